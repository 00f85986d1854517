//! The owners of a slab's memory: `| head | bitmap | slots |`.

use core::alloc::Layout;
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::mem::{MaybeUninit, offset_of};
use core::panic::RefUnwindSafe;
use core::ptr::NonNull;
use core::slice;

use super::{Head, Slab, Slot};
use crate::memory::{Block, SizeError, Source};
use crate::sync::AtomicU32;

/// Where the slots start, at the earliest.
const fn slots_offset<X>(capacity: usize) -> usize {
    let bitmap = capacity.div_ceil(32) * size_of::<AtomicU32>();
    (size_of::<Head>() + bitmap).next_multiple_of(align_of::<Slot<X>>())
}

/// # Safety
///
/// `base` is valid during `'m` for a slab of this capacity whose slots start at `offset`. It started
/// out zeroed, and has only ever been used as this slab.
#[inline]
unsafe fn view<'m, X>(base: NonNull<u8>, capacity: usize, offset: usize) -> Slab<'m, X> {
    // SAFETY: the parts are in bounds and aligned, and zero is valid for every field.
    unsafe {
        let (taken, slots) = (base.add(size_of::<Head>()), base.add(offset));
        Slab {
            head: base.cast().as_ref(),
            taken: slice::from_raw_parts(taken.cast().as_ptr(), capacity.div_ceil(32)),
            slots: slice::from_raw_parts(slots.cast().as_ptr(), capacity),
        }
    }
}

/// A slab in memory that is borrowed for `'m`, or on the heap.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct RegionSlab<'m, X> {
    block: Block,
    capacity: usize,
    owns: PhantomData<(&'m mut (), Slot<X>)>,
}

// SAFETY: it owns its items.
unsafe impl<X: Send> Send for RegionSlab<'_, X> {}
// SAFETY: as for a `Slot`.
unsafe impl<X: Send> Sync for RegionSlab<'_, X> {}
impl<X> RefUnwindSafe for RegionSlab<'_, X> {}

impl<'m, X> RegionSlab<'m, X> {
    /// The size and alignment for so many items.
    pub const fn layout(capacity: usize) -> Result<Layout, SizeError> {
        if let (Ok(slots), true) =
            (Layout::array::<Slot<X>>(capacity), capacity <= u32::MAX as usize)
            && let Some(size) = slots.size().checked_add(slots_offset::<X>(capacity))
            && let Ok(layout) = Layout::from_size_align(size, slots.align())
        {
            return Ok(layout);
        }
        Err(SizeError::TooLarge)
    }

    /// Makes an empty slab in one piece of `source`.
    #[inline(always)]
    pub fn new(source: &mut Source<'m>, capacity: usize) -> Result<Self, SizeError> {
        let block = source.take(Self::layout(capacity)?)?;
        // SAFETY: we own the bytes, and nothing else uses them yet. Loom's atomics must be built.
        #[cfg(downtree_loom)]
        unsafe {
            let (words, slots) =
                (block.base.cast::<AtomicU32>(), block.base.add(slots_offset::<X>(capacity)));
            let words = (0..2 + capacity.div_ceil(32)).map(|at| words.add(at).as_ptr());
            let states =
                (0..capacity).map(|at| &raw mut (*slots.cast::<Slot<X>>().add(at).as_ptr()).state);
            words.chain(states).for_each(|word| word.write(AtomicU32::default()));
        }
        Ok(Self { block, capacity, owns: PhantomData })
    }

    /// A view of it.
    #[inline]
    pub fn slab(&self) -> Slab<'_, X> {
        // SAFETY: the block has the layout of this capacity.
        unsafe { view(self.block.base, self.capacity, slots_offset::<X>(self.capacity)) }
    }
}

impl<X> Drop for RegionSlab<'_, X> {
    fn drop(&mut self) {
        self.slab().clear();
    }
}

/// A slab's memory. Each part lies where it is declared, so a move loses none of it as padding.
#[repr(C)]
struct Room<X, const CAPACITY: usize, const HANDLES: usize, const SPARE: usize> {
    head: Head,
    /// The bitmap, with the next field. A type cannot divide, so each slot's bit takes a byte.
    first_word: u32,
    other_words: PerSlot<u8, CAPACITY, HANDLES, SPARE>,
    slots: PerSlot<Slot<X>, CAPACITY, HANDLES, SPARE>,
}

/// An array with an element for each slot.
#[repr(C)]
struct PerSlot<T, const CAPACITY: usize, const HANDLES: usize, const SPARE: usize>(
    [T; CAPACITY],
    [[T; SPARE]; HANDLES],
);

/// A slab with its memory inside it: `CAPACITY` slots, and `SPARE` more for each handle.
#[allow(missing_debug_implementations, reason = "raw memory")]
pub struct InlineSlab<X, const CAPACITY: usize, const HANDLES: usize, const SPARE: usize>(
    UnsafeCell<MaybeUninit<Room<X, CAPACITY, HANDLES, SPARE>>>,
);

// SAFETY: as for `RegionSlab`.
unsafe impl<X: Send, const C: usize, const H: usize, const S: usize> Sync
    for InlineSlab<X, C, H, S>
{
}
impl<X, const C: usize, const H: usize, const S: usize> RefUnwindSafe for InlineSlab<X, C, H, S> {}

impl<X, const C: usize, const H: usize, const S: usize> InlineSlab<X, C, H, S> {
    const SLOTS: usize = C + H * S;
    const OFFSET: usize = offset_of!(Room<X, C, H, S>, slots);

    /// An empty slab. It is all zeros.
    #[allow(clippy::new_without_default, reason = "only ever wrapped")]
    pub const fn new() -> Self {
        const {
            assert!(RegionSlab::<X>::layout(Self::SLOTS).is_ok(), "too many items");
            assert!(slots_offset::<X>(Self::SLOTS) <= Self::OFFSET);
        }
        Self(UnsafeCell::new(MaybeUninit::zeroed()))
    }

    /// A view of it.
    #[inline]
    pub fn slab(&self) -> Slab<'_, X> {
        // SAFETY: `new` zeroed the bytes, and asserts that they fit.
        unsafe { view(NonNull::from(&self.0).cast(), Self::SLOTS, Self::OFFSET) }
    }
}

impl<X, const C: usize, const H: usize, const S: usize> Drop for InlineSlab<X, C, H, S> {
    fn drop(&mut self) {
        self.slab().clear();
    }
}
