//! Laying out a map in the caller's buffer, and lending handles from it.
//!
//! The buffer holds the [`Map`], then a [`Place`] for each handle, then the arena. C therefore
//! holds only pointers. Keys and values own nothing, so a map is never dropped.

use core::alloc::Layout;
use core::cell::UnsafeCell;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::slice;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Release};

use downtree::chromatic as tree;

use crate::size_t;
use crate::status::Status::{self, *};

/// cbindgen:ignore
type TreeMap = tree::Map<'static, u64, usize>;
/// cbindgen:ignore
pub(crate) type TreeHandle = tree::Handle<'static, u64, usize>;

/// A map. It lies inside the buffer given to `downtree_init`, and any context may share it.
pub struct Map {
    tree: TreeMap,
    places: &'static [Place],
}

/// One context's access to a map. It may move between contexts, but no two calls on it may overlap.
pub struct Handle {
    pub(crate) tree: TreeHandle,
    place_is_taken: &'static AtomicBool,
}

/// Room for a handle. On hosts, it shares no cache line with another.
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
struct Place {
    handle: UnsafeCell<MaybeUninit<Handle>>,
    is_taken: AtomicBool,
}

/// Where the parts lie, from the buffer's first suitably aligned byte.
struct Plan {
    whole: Layout,
    places_at: usize,
    arena_at: usize,
}

impl Plan {
    fn new(capacity: usize, handles: usize) -> Option<Self> {
        let arena = TreeMap::layout(capacity, handles).ok()?;
        let places = Layout::array::<Place>(handles).ok()?;
        let (head, places_at) = Layout::new::<Map>().extend(places).ok()?;
        let (whole, arena_at) = head.extend(arena).ok()?;
        Some(Self { whole, places_at, arena_at })
    }

    /// Enough for a buffer at any address.
    fn bytes(&self) -> usize {
        self.whole.size() + self.whole.align() - 1
    }
}

/// Gives the size of the buffer for a map of `capacity` keys and `handles` handles (1 to 256).
/// It differs between targets and between versions.
///
/// Returns OK or BAD_SIZE.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_size(
    capacity: size_t,
    handles: size_t,
    bytes: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    let Some(bytes) = bytes else { return DowntreeNullPointer };
    let Some(plan) = Plan::new(capacity, handles) else { return DowntreeBadSize };
    bytes.write(plan.bytes());
    DowntreeOk
}

/// Makes an empty map in `buffer`, which may have any alignment and contents. The buffer must then
/// stay in place, untouched, for as long as the map or a handle is used. There is nothing to
/// destroy: after that, free it or use it again.
///
/// Returns OK, BAD_SIZE, or SHORT_BUFFER if `bytes` is less than `downtree_size` gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_init(
    buffer: Option<NonNull<c_void>>,
    bytes: size_t,
    capacity: size_t,
    handles: size_t,
    map: Option<&mut MaybeUninit<*mut Map>>,
) -> Status {
    let (Some(buffer), Some(map)) = (buffer, map) else { return DowntreeNullPointer };
    let Some(plan) = Plan::new(capacity, handles) else { return DowntreeBadSize };
    if bytes < plan.bytes() {
        return DowntreeShortBuffer;
    }
    let padding = buffer.addr().get().wrapping_neg() % plan.whole.align();
    // SAFETY: the caller gives up at least this many bytes for as long as the map is used.
    let buffer = unsafe { slice::from_raw_parts_mut(buffer.as_ptr().cast(), plan.bytes()) };
    let (head, arena) = buffer[padding..].split_at_mut(plan.arena_at);
    let (head, places) = head.split_at_mut(plan.places_at);

    let Ok(tree) = TreeMap::new_in(arena, capacity, handles) else { return DowntreeShortBuffer };
    let places = &mut room_for::<Place>(places)[..handles];
    for place in &mut *places {
        let handle = UnsafeCell::new(MaybeUninit::uninit());
        place.write(Place { handle, is_taken: AtomicBool::new(false) });
    }
    // SAFETY: each was written just now.
    let places = unsafe { places.assume_init_ref() };
    map.write(room_for(head)[0].write(Map { tree, places }));
    DowntreeOk
}

fn room_for<T>(bytes: &mut [MaybeUninit<u8>]) -> &mut [MaybeUninit<T>] {
    // SAFETY: any bytes are a valid `MaybeUninit`.
    unsafe { bytes.align_to_mut().1 }
}

/// Gives the number of keys. It is exact when no update is in progress.
///
/// Returns OK.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_len(map: Option<&Map>, len: Option<&mut MaybeUninit<size_t>>) -> Status {
    let (Some(map), Some(len)) = (map, len) else { return DowntreeNullPointer };
    len.write(map.tree.len());
    DowntreeOk
}

/// Takes a handle. It is cheap enough to do for a single call.
///
/// Returns OK or NO_HANDLE.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_acquire(
    map: Option<&'static Map>,
    handle: Option<&mut MaybeUninit<*mut Handle>>,
) -> Status {
    let (Some(map), Some(handle)) = (map, handle) else { return DowntreeNullPointer };
    let Ok(tree) = map.tree.handle() else { return DowntreeNoHandle };

    // Only a holder of one of the tree's handles holds a place, so one is free at every instant:
    // a pass fails only when other callers succeed.
    // Acquire: pairs with the Release in `downtree_release`, after the last use of the place.
    let is_won = |place: &&Place| !place.is_taken.swap(true, Acquire);
    let place = map.places.iter().cycle().find(is_won).expect("a map has a place");
    // SAFETY: winning the flag gave this caller the only access.
    let room = unsafe { &mut *place.handle.get() };
    handle.write(room.write(Handle { tree, place_is_taken: &place.is_taken }));
    DowntreeOk
}

/// Gives a handle back. It must not be used, or released, again.
///
/// Returns OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_release(handle: Option<NonNull<Handle>>) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    // SAFETY: `downtree_acquire` wrote it, and the caller gives it up.
    let Handle { tree, place_is_taken } = unsafe { handle.read() };
    // Release: publishes that the place is vacated to the Acquire in `downtree_acquire`.
    place_is_taken.store(false, Release);
    // Last, so that whoever takes this handle finds a place for it.
    drop(tree);
    DowntreeOk
}

/// Checks the order, balance and memory accounts of the whole map. No update may be in progress.
///
/// Returns OK or CORRUPT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_check(handle: Option<&mut Handle>) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    handle.tree.check().map_or(DowntreeCorrupt, |_| DowntreeOk)
}
