//! The owners of an arena's memory.

use core::alloc::Layout;
use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::panic::RefUnwindSafe;
use core::ptr::NonNull;

use super::arena::Arena;
use super::parts::{SeatState, Shared};
use super::plan::{Aligned, Plan, PlanFor, SizeError};
use crate::node::{AtomicLink, Budget, BudgetOf, Header, Inner, Leaf, Needs, Shape};
use crate::platform::OnHosts;
use crate::reclaim::Reclaim;

/// The first part of a buffer that has a layout.
pub fn aligned_part(
    buffer: &mut [MaybeUninit<u8>],
    layout: Layout,
) -> Result<&mut [MaybeUninit<u8>], SizeError> {
    let padding = buffer.as_ptr().addr().wrapping_neg() % layout.align();
    let needed = padding + layout.size();
    buffer.get_mut(padding..needed).ok_or(SizeError::ShortBuffer { needed })
}

/// An arena in memory that is borrowed for `'m`, or on the heap.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Region<'m, S: Shape, P: Reclaim> {
    base: NonNull<u8>,
    plan: Plan,
    /// Freed after the teardown, even if that panics.
    #[cfg(feature = "alloc")]
    heap: Option<super::heap::Block>,
    owns: PhantomData<(&'m mut (), Leaf<S>, P)>,
}

// SAFETY: the region owns its keys and values.
unsafe impl<S: Shape<Key: Send, Value: Send>, P: Reclaim> Send for Region<'_, S, P> {}
// SAFETY: as for sending a `Seat`, which is all that sharing allows.
unsafe impl<S: Shape<Key: Send + Sync, Value: Send + Sync>, P: Reclaim> Sync for Region<'_, S, P> {}

// A panic leaves an arena whole.
impl<S: Shape<Key: RefUnwindSafe, Value: RefUnwindSafe>, P: Reclaim> RefUnwindSafe
    for Region<'_, S, P>
{
}

impl<'m, S: Shape, P: Reclaim> Region<'m, S, P> {
    /// Builds an arena at the first suitably aligned byte of `buffer`.
    pub fn new_in(
        buffer: &'m mut [MaybeUninit<u8>],
        plan: PlanFor<S, P>,
    ) -> Result<Self, SizeError> {
        let bytes = aligned_part(buffer, plan.0.layout)?;
        // SAFETY: the bytes fit the layout, and are ours for `'m`.
        Ok(unsafe { Self::in_dirty(NonNull::from(bytes).cast(), plan) })
    }

    /// Builds an arena in one allocation from `bump`.
    #[cfg(feature = "bumpalo")]
    pub fn new_in_bump(bump: &'m bumpalo::Bump, plan: PlanFor<S, P>) -> Result<Self, SizeError> {
        let base = bump.try_alloc_layout(plan.0.layout).map_err(|_| SizeError::OutOfMemory)?;
        // SAFETY: the allocation fits the layout, and is ours for `'m`.
        Ok(unsafe { Self::in_dirty(base, plan) })
    }

    /// Builds an arena in one allocation from the heap.
    #[cfg(feature = "alloc")]
    pub fn on_heap(plan: PlanFor<S, P>) -> Result<Self, SizeError> {
        let (block, base) =
            super::heap::Block::zeroed(plan.0.layout).ok_or(SizeError::OutOfMemory)?;
        // SAFETY: the block fits the layout, and lives as long as the region.
        let mut region = unsafe { Self::in_zeroed(base, plan) };
        region.heap = Some(block);
        Ok(region)
    }

    unsafe fn in_dirty(base: NonNull<u8>, plan: PlanFor<S, P>) -> Self {
        // SAFETY: the caller owns this many bytes.
        unsafe {
            base.write_bytes(0, plan.0.layout.size());
            Self::in_zeroed(base, plan)
        }
    }

    unsafe fn in_zeroed(base: NonNull<u8>, PlanFor(plan, _): PlanFor<S, P>) -> Self {
        // SAFETY: the caller owns the bytes, and nothing else uses them yet.
        #[cfg(downtree_loom)]
        unsafe {
            base.cast().write(Shared::<P>::default());
            let seats = base.add(PlanFor::<S, P>::SEATS_OFFSET).cast::<SeatState<S::Budget, P>>();
            (0..plan.handles).for_each(|seat| seats.add(seat).write(SeatState::default()));
            let slots = Arena::<S, P>::at(base, &plan).slots;
            for kind in crate::Kind::ALL {
                slots.register(crate::Link::first(kind));
                (0..plan.slots[kind as usize]).for_each(|i| slots.register(slots.link(kind, i)));
            }
        }
        Self {
            base,
            plan,
            #[cfg(feature = "alloc")]
            heap: None,
            owns: PhantomData,
        }
    }

    /// The arena.
    #[inline]
    pub fn arena(&self) -> Arena<'_, S, P> {
        // SAFETY: every constructor zeroed memory of this plan.
        unsafe { Arena::at(self.base, &self.plan) }
    }
}

impl<S: Shape, P: Reclaim> Drop for Region<'_, S, P> {
    fn drop(&mut self) {
        // SAFETY: every seat borrowed the region.
        unsafe { self.arena().tear_down() }
    }
}

/// As many bytes as a `T` has, with no alignment.
#[repr(C, packed)]
#[allow(missing_debug_implementations, reason = "never read as a value")]
pub struct Bytes<T>(MaybeUninit<T>);

/// The dimensions of an [`Inline`] arena.
pub trait Dimensions<S: Shape, P: Reclaim> {
    /// The plan. One that does not fit the bytes is a compile error.
    const PLAN: Result<PlanFor<S, P>, SizeError>;
    /// A type that is as large as the tree's own nodes, less those that an SCX sheds.
    type Tree;
    /// An array with an element for each handle.
    type PerHandle<T>;
}

/// Enough bytes for an arena. Stable Rust cannot compute an array's length from generic
/// parameters, but it can add up a struct of arrays. The plan then lays the bytes out afresh.
#[repr(C)]
struct Room<S: Shape, P: Reclaim, D: Dimensions<S, P>> {
    aligned: Aligned<S>,
    shared: Shared<P>,
    seats: D::PerHandle<SeatState<S::Budget, P>>,
    /// Each pool must start at its own alignment, and its sentinel must end at it.
    alignment: [Paddings<S>; 2],
    sentinels: (OnHosts<Pair<S>>, Stubs),
    reserve: D::PerHandle<Reserve<S>>,
    headroom: P::Headroom<Pair<S>>,
    tree: D::Tree,
}

type Pair<S> = (Bytes<Inner<S>>, Bytes<Leaf<S>>);
/// As many bytes as `T`'s alignment.
type Padding<T> = Bytes<(u8, [T; 0])>;
/// One seat's share of the reserve.
type Paddings<S> = (Padding<Inner<S>>, Padding<Leaf<S>>);
type Stubs = (Bytes<(Header, usize, AtomicLink)>, Bytes<Header>);
type Reserve<S> = (
    <<BudgetOf<S> as Budget>::Inner as Needs>::Reserve<Bytes<Inner<S>>>,
    <<BudgetOf<S> as Budget>::Leaves as Needs>::Reserve<Bytes<Leaf<S>>>,
);

/// An arena inside the value itself. It is all zeros at first, so a `static` one is in `.bss`.
#[allow(missing_debug_implementations, reason = "raw memory")]
pub struct Inline<S: Shape, P: Reclaim, D: Dimensions<S, P>>(
    UnsafeCell<MaybeUninit<Room<S, P, D>>>,
);

// SAFETY: as for `Region`. Links are indices, so an arena can move.
unsafe impl<S: Shape<Key: Send, Value: Send>, P: Reclaim, D: Dimensions<S, P>> Send
    for Inline<S, P, D>
{
}
// SAFETY: as for `Region`.
unsafe impl<S: Shape<Key: Send + Sync, Value: Send + Sync>, P: Reclaim, D: Dimensions<S, P>> Sync
    for Inline<S, P, D>
{
}

impl<S: Shape<Key: RefUnwindSafe, Value: RefUnwindSafe>, P: Reclaim, D: Dimensions<S, P>>
    RefUnwindSafe for Inline<S, P, D>
{
}

impl<S: Shape, P: Reclaim, D: Dimensions<S, P>> Inline<S, P, D> {
    const PLAN: &'static Plan = &match D::PLAN {
        Ok(PlanFor(plan, _)) => {
            assert!(plan.layout.size() <= size_of::<Self>(), "the plan does not fit the storage");
            assert!(plan.layout.align() <= align_of::<Self>());
            plan
        }
        Err(SizeError::Handles) => panic!("the number of handles must be 1 to 256"),
        Err(_) => panic!("the capacity is too large to index"),
    };

    /// An empty arena.
    #[allow(clippy::new_without_default, reason = "only ever wrapped")]
    pub const fn new() -> Self {
        let _ = Self::PLAN;
        Self(UnsafeCell::new(MaybeUninit::zeroed()))
    }

    /// The arena.
    #[inline]
    pub fn arena(&self) -> Arena<'_, S, P> {
        // SAFETY: `new` zeroed the bytes, and `PLAN` asserts that they fit.
        unsafe { Arena::at(NonNull::from(&self.0).cast(), Self::PLAN) }
    }
}

impl<S: Shape, P: Reclaim, D: Dimensions<S, P>> Drop for Inline<S, P, D> {
    fn drop(&mut self) {
        // SAFETY: every seat borrowed `self`.
        unsafe { self.arena().tear_down() }
    }
}
