//! The owners of an arena's memory.

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::panic::RefUnwindSafe;
use core::ptr::NonNull;

use super::arena::Arena;
use super::parts::{SeatState, Shared};
use super::plan::{Aligned, Plan, PlanFor, SizeError};
use super::solid::{Bytes, Solid};
use super::source::{Block, Source};
use crate::node::{
    AtomicLink, Budget, BudgetOf, Header, Inner, Kind, Leaf, Needs, PoolLayout, Shape,
};
use crate::platform::{OnHosts, WellApart};
use crate::reclaim::{Hazard, Reclaim};

/// An arena in memory that is borrowed for `'m`, or on the heap.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Region<'m, S: Shape, P: Reclaim> {
    /// Freed after the teardown, even if that panics.
    block: Block,
    plan: Plan,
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
    /// Builds an arena in one piece of `source`.
    #[inline(always)]
    pub fn new(
        source: &mut Source<'m>,
        PlanFor(plan, _): PlanFor<S, P>,
    ) -> Result<Self, SizeError> {
        let block = source.take(plan.layout)?;
        // SAFETY: we own the bytes, and nothing else uses them yet.
        #[cfg(downtree_loom)]
        unsafe {
            let base = block.base;
            base.cast().write(Shared::<P>::default());
            let seats = base.add(PlanFor::<S, P>::SEATS_OFFSET).cast::<SeatState<S::Budget, P>>();
            (0..plan.handles).for_each(|seat| seats.add(seat).write(SeatState::default()));
            let slots = Arena::<S, P>::at(base, &plan).slots;
            for kind in Kind::ALL {
                slots.register(crate::Link::first(kind));
                (0..plan.slots[kind as usize]).for_each(|i| slots.register(slots.link(kind, i)));
            }
        }
        Ok(Self { block, plan, owns: PhantomData })
    }

    /// The arena.
    #[inline]
    pub fn arena(&self) -> Arena<'_, S, P> {
        // SAFETY: the block has the plan's layout.
        unsafe { Arena::at(self.block.base, &self.plan) }
    }
}

impl<S: Shape, P: Reclaim> Drop for Region<'_, S, P> {
    fn drop(&mut self) {
        // SAFETY: every seat borrowed the region.
        unsafe { self.arena().tear_down() }
    }
}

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
/// parameters, but it can add up a struct of arrays. The plan then lays the bytes out afresh, so
/// none of them may be padding.
#[repr(C)]
struct Room<S: Shape, P: Reclaim, D: Dimensions<S, P>> {
    aligned: (Aligned<S>, [SeatState<S::Budget, P>; 0]),
    bytes: RoomBytes<S, P, D>,
}

type RoomBytes<S, P, D> = Solid<Varying<S, P, D>, Aligned<S>, UNVARYING>;

/// The shared words but for the policy's, and an entry node.
const UNVARYING: usize =
    size_of::<WellApart<Shared<Hazard>>>() + size_of::<(Header, usize, AtomicLink)>();

/// As large as the rest of an arena.
#[repr(C)]
struct Varying<S: Shape, P: Reclaim, D: Dimensions<S, P>> {
    policy: Bytes<WellApart<P::Common>>,
    seats: D::PerHandle<Bytes<SeatState<S::Budget, P>>>,
    /// Each pool must start at its own alignment, and its sentinel must end at it.
    alignment: [Paddings<S>; 2],
    sentinels: OnHosts<Pair<S>>,
    reserve: D::PerHandle<Reserve<S>>,
    headroom: P::Headroom<Pair<S>>,
    tree: D::Tree,
    /// With no padding at the end, the only bytes of a [`Room`] that are not solid round it up.
    nil: Bytes<Header>,
}

type Pair<S> = (Bytes<Inner<S>>, Bytes<Leaf<S>>);
/// As many bytes as `T`'s alignment.
type Padding<T> = Bytes<(u8, [T; 0])>;
type Paddings<S> = (Padding<Inner<S>>, Padding<Leaf<S>>);
/// One seat's share of the reserve.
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
            // The leaves come last. What is left of the plan's layout after them is never used.
            let (pool, leaves) = (PoolLayout::of::<S>(Kind::Leaf), Kind::Leaf as usize);
            let end =
                plan.pool_offsets[leaves] + pool.sentinel + plan.slots[leaves] as usize * pool.slot;
            assert!(end <= RoomBytes::<S, P, D>::LEN, "the plan does not fit the storage");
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
