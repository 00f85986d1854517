//! Laying out a collection in the caller's buffer.
//!
//! The buffer holds the [`Collection`], then a [`Place`] for each handle, then the arena. C therefore
//! holds only pointers. Keys and values own nothing, so a collection is never dropped.

use core::alloc::Layout;
use core::cell::UnsafeCell;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::slice;
use core::sync::atomic::Ordering::{Acquire, Release};

use portable_atomic::AtomicBool;

use crate::status::Status::{self, *};

/// cbindgen:ignore
pub(crate) type Bytes = &'static mut [MaybeUninit<u8>];

/// A map, a queue, a table or timers.
pub(crate) trait Collection: Sized {
    type Handle: 'static;
    /// How much it holds.
    type Capacity: Copy;

    fn arena(capacity: Self::Capacity, handles: usize) -> Option<Layout>;

    /// An empty one, with a handle for each place.
    fn new(arena: Bytes, capacity: Self::Capacity, places: Places<Self::Handle>) -> Option<Self>;
}

/// Room for a handle, which has its address. On hosts, it shares no cache line with another.
#[repr(C)]
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
struct Place<H> {
    handle: UnsafeCell<MaybeUninit<H>>,
    is_taken: AtomicBool,
}

/// As many places as the collection has handles.
pub(crate) struct Places<H: 'static>(&'static [Place<H>]);

impl<H> Places<H> {
    fn new(places: &'static mut [MaybeUninit<Place<H>>]) -> Self {
        for place in &mut *places {
            let handle = UnsafeCell::new(MaybeUninit::uninit());
            place.write(Place { handle, is_taken: AtomicBool::new(false) });
        }
        // SAFETY: each was written just now.
        Self(unsafe { places.assume_init_ref() })
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Keeps one of the collection's handles until its [`release`].
    pub fn lend(&self, handle: H) -> *mut H {
        // Only a holder of a handle holds a place, so one is free at every instant: a pass fails
        // only when other callers succeed.
        // Acquire: pairs with the Release in `release`, after the last use of the place.
        let is_won = |place: &&Place<H>| !place.is_taken.swap(true, Acquire);
        let place = loop {
            if let Some(place) = self.0.iter().find(is_won) {
                break place;
            }
        };
        // SAFETY: winning the flag gave this caller the only access.
        unsafe { (*place.handle.get()).write(handle) };
        ptr::from_ref(place).cast_mut().cast()
    }
}

/// # Safety
///
/// [`Places::lend`] returned `handle`, and nothing uses it any more.
pub(crate) unsafe fn release<H>(handle: Option<NonNull<H>>) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    // SAFETY: it points to a place with a handle in it, which the caller gives up.
    let (place, handle) = unsafe { (handle.cast::<Place<H>>().as_ref(), handle.read()) };
    // Release: publishes that the place is vacated to the Acquire in `lend`.
    place.is_taken.store(false, Release);
    // Last, so that whoever takes this handle finds a place for it.
    drop(handle);
    DowntreeOk
}

/// Where the parts lie, from the buffer's first suitably aligned byte.
struct Plan {
    whole: Layout,
    places_at: usize,
    arena_at: usize,
}

impl Plan {
    fn new<C: Collection>(capacity: C::Capacity, handles: usize) -> Option<Self> {
        let arena = C::arena(capacity, handles)?;
        let places = Layout::array::<Place<C::Handle>>(handles).ok()?;
        let (head, places_at) = Layout::new::<C>().extend(places).ok()?;
        let (whole, arena_at) = head.extend(arena).ok()?;
        Some(Self { whole, places_at, arena_at })
    }

    /// Enough for a buffer at any address.
    fn bytes(&self) -> usize {
        self.whole.size() + self.whole.align() - 1
    }
}

pub(crate) fn size<C: Collection>(
    capacity: C::Capacity,
    handles: usize,
    bytes: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(bytes) = bytes else { return DowntreeNullPointer };
    let Some(plan) = Plan::new::<C>(capacity, handles) else { return DowntreeBadSize };
    bytes.write(plan.bytes());
    DowntreeOk
}

/// # Safety
///
/// `buffer` has `bytes` bytes, which nothing else touches for as long as the collection is used.
pub(crate) unsafe fn init<C: Collection>(
    buffer: Option<NonNull<c_void>>,
    bytes: usize,
    capacity: C::Capacity,
    handles: usize,
    made: Option<&mut MaybeUninit<*mut C>>,
) -> Status {
    let (Some(buffer), Some(made)) = (buffer, made) else { return DowntreeNullPointer };
    let Some(plan) = Plan::new::<C>(capacity, handles) else { return DowntreeBadSize };
    if bytes < plan.bytes() {
        return DowntreeShortBuffer;
    }
    // SAFETY: the caller gives up the buffer. The plan's parts lie apart in it, and are aligned.
    let (head, places, arena) = unsafe {
        let start = buffer.byte_add(buffer.addr().get().wrapping_neg() % plan.whole.align());
        let at = |offset| start.byte_add(offset).as_ptr();
        (
            start.cast::<MaybeUninit<C>>().as_mut(),
            slice::from_raw_parts_mut(at(plan.places_at).cast(), handles),
            slice::from_raw_parts_mut(at(plan.arena_at).cast(), plan.whole.size() - plan.arena_at),
        )
    };
    let Some(collection) = C::new(arena, capacity, Places::new(places)) else {
        return DowntreeShortBuffer;
    };
    made.write(head.write(collection));
    DowntreeOk
}
