//! Making a map, and lending handles from it.

use core::alloc::Layout;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use crate::buffer::{self, Bytes, Collection, Places};
use crate::status::Status::{self, *};
use crate::{size_t, tree};

/// cbindgen:ignore
type TreeMap = tree::Map<'static, u64, usize>;
/// cbindgen:ignore
pub(crate) type TreeHandle = tree::Handle<'static, u64, usize>;

/// A map. It lies inside the buffer given to `downtree_init`, and any context may share it.
pub struct Map {
    tree: TreeMap,
    places: Places<Handle>,
}

/// One context's access to a map. It may move between contexts, but no two calls on it may overlap.
pub struct Handle {
    pub(crate) tree: TreeHandle,
}

impl Collection for Map {
    type Handle = Handle;
    type Capacity = usize;

    fn arena(capacity: usize, handles: usize) -> Option<Layout> {
        TreeMap::layout(capacity, handles).ok()
    }

    fn new(arena: Bytes, capacity: usize, places: Places<Handle>) -> Option<Self> {
        Some(Self { tree: TreeMap::new_in(arena, capacity, places.len()).ok()?, places })
    }
}

/// Gives the size of the buffer for a map of `capacity` keys and `handles` handles (1 to 256).
/// It differs between targets and between versions. DOWNTREE_SIZE is the same as a constant.
///
/// Returns OK or BAD_SIZE.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_size(
    capacity: size_t,
    handles: size_t,
    bytes: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    buffer::size::<Map>(capacity, handles, bytes)
}

/// Makes an empty map in `buffer`, which may have any alignment and contents. The buffer must then
/// stay in place, untouched, for as long as the map or a handle is used. There is nothing to
/// destroy: after that, free it or use it again.
///
/// Returns OK, BAD_SIZE, or SHORT_BUFFER if `bytes` is less than `downtree_size` gives.
#[unsafe(no_mangle)]
#[cfg_attr(feature = "btree", unsafe(export_name = "downtree_init_for_btree"))]
pub unsafe extern "C" fn downtree_init(
    buffer: Option<NonNull<c_void>>,
    bytes: size_t,
    capacity: size_t,
    handles: size_t,
    map: Option<&mut MaybeUninit<*mut Map>>,
) -> Status {
    // SAFETY: the caller gives up the buffer.
    unsafe { buffer::init(buffer, bytes, capacity, handles, map) }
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
    handle.write(map.places.lend(Handle { tree }));
    DowntreeOk
}

/// Gives a handle back. It must not be used, or released, again.
///
/// Returns OK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_release(handle: Option<NonNull<Handle>>) -> Status {
    // SAFETY: `downtree_acquire` lent it, and the caller gives it up.
    unsafe { buffer::release(handle) }
}

/// Checks the order, balance and memory accounts of the whole map. No update may be in progress.
///
/// Returns OK or CORRUPT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_check(handle: Option<&mut Handle>) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    handle.tree.check().map_or(DowntreeCorrupt, |_| DowntreeOk)
}
