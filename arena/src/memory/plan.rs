//! Sizing: where each part of an arena lies, worked out in `const` context.

use core::alloc::Layout;
use core::fmt;
use core::marker::PhantomData;

use super::parts::{SeatState, Shared};
use crate::node::{Budget, Inner, Kind, Leaf, PoolLayout, Shape};
use crate::platform::MAX_HANDLES;
use crate::quota::Shares;
use crate::reclaim::Reclaim;

/// A number of inner nodes and a number of leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NodeCounts {
    /// Inner nodes.
    pub inner: usize,
    /// Leaves.
    pub leaves: usize,
}

/// Why a map or an arena could not be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SizeError {
    /// The number of handles is not between 1 and 256.
    Handles,
    /// It would take more nodes than 32-bit links can name, or more than `isize::MAX` bytes.
    TooLarge,
    /// The buffer is too short.
    ShortBuffer {
        /// The length that a buffer at the same address needs, padding for alignment included.
        needed: usize,
    },
    /// The allocator refused.
    OutOfMemory,
}

impl fmt::Display for SizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Handles => write!(f, "the number of handles must be 1 to {MAX_HANDLES}"),
            Self::TooLarge => f.write_str("the capacity is too large to index"),
            Self::ShortBuffer { needed } => write!(f, "the buffer must be {needed} bytes long"),
            Self::OutOfMemory => f.write_str("the allocator is out of memory"),
        }
    }
}

impl core::error::Error for SizeError {}

/// The dimensions of an arena. The pairs are indexed by [`Kind`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub handles: usize,
    /// The slots, without the sentinel.
    pub slots: [u32; 2],
    pub pool_offsets: [usize; 2],
    pub layout: Layout,
    pub shares: Shares,
}

/// The dimensions of an arena of one shape and policy.
#[derive(Debug)]
pub struct PlanFor<S, P>(pub(crate) Plan, pub(crate) PhantomData<(S, P)>);

impl<S: Shape, P: Reclaim> PlanFor<S, P> {
    pub(crate) const SEATS_OFFSET: usize =
        size_of::<Shared<P>>().next_multiple_of(align_of::<SeatState<S::Budget, P>>());

    /// Plans for a tree of at most `tree` nodes, with a [`Quota`](crate::Quota) of `credits`.
    pub const fn new(tree: NodeCounts, credits: usize, handles: usize) -> Result<Self, SizeError> {
        const {
            assert!(S::ARITY >= 1 && S::ARITY <= 256, "a node has 1 to 256 children");
            assert!(S::KEYS <= 0xffff && S::ENTRIES <= 0xffff, "a node has at most 65,535 keys");
        }
        if handles == 0 || handles > MAX_HANDLES {
            return Err(SizeError::Handles);
        }
        let [for_leaves, for_inner] = <S::Budget as Budget>::RATIONS;
        let leaves = tree.leaves.saturating_add(P::HEADROOM);
        let leaves = leaves.saturating_add(for_leaves.reserve(handles));
        let inner = tree.inner.saturating_add(P::HEADROOM);
        let inner = inner.saturating_add(for_inner.reserve(handles));

        let seats = Self::SEATS_OFFSET + handles * size_of::<SeatState<S::Budget, P>>();
        let (inner_pool, leaf_pool) =
            (PoolLayout::of::<S>(Kind::Inner), PoolLayout::of::<S>(Kind::Leaf));
        let Some((inner_offset, end)) = append(seats, inner_pool, inner) else {
            return Err(SizeError::TooLarge);
        };
        let Some((leaf_offset, end)) = append(end, leaf_pool, leaves) else {
            return Err(SizeError::TooLarge);
        };
        let align = align_of::<(Shared<P>, SeatState<S::Budget, P>, Aligned<S>)>();
        let (Ok(layout), true) =
            (Layout::from_size_align(end, align), credits <= u32::MAX as usize)
        else {
            return Err(SizeError::TooLarge);
        };
        let plan = Plan {
            handles,
            slots: [leaves as u32, inner as u32],
            pool_offsets: [leaf_offset, inner_offset],
            layout: layout.pad_to_align(),
            shares: Shares::new(credits as u32, handles as u32),
        };
        Ok(Self(plan, PhantomData))
    }

    /// The size and alignment of the whole arena, if there is a plan.
    pub const fn layout(plan: Result<Self, SizeError>) -> Result<Layout, SizeError> {
        match plan {
            Ok(Self(plan, _)) => Ok(plan.layout),
            Err(error) => Err(error),
        }
    }
}

/// No bytes, but as aligned as a slot of either kind.
pub(crate) type Aligned<S> = ([Inner<S>; 0], [Leaf<S>; 0]);

/// Where a pool of so many slots starts and ends, if it comes after `offset`.
const fn append(offset: usize, pool: PoolLayout, slots: usize) -> Option<(usize, usize)> {
    // No term reaches 2^96, so the sum cannot wrap.
    let (lead, align) = (pool.lead as u128, pool.align as u128);
    if !pool.reaches(slots) {
        return None;
    }
    let start = ((offset as u128 + lead + align - 1) & !(align - 1)) - lead;
    let end = start + pool.sentinel as u128 + slots as u128 * pool.slot as u128;
    if end <= isize::MAX as u128 { Some((start as usize, end as usize)) } else { None }
}
