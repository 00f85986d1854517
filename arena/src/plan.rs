//! Sizing: where each part of an arena lies, worked out in `const` context.

use core::alloc::Layout;
use core::fmt;
use core::marker::PhantomData;

use crate::arena::Shared;
use crate::limits::{MAX_HANDLES, RESERVE, links_reach};
use crate::node::{Inner, Leaf};
use crate::reclaim::Reclaim;
use crate::seat::SeatState;
use crate::shape::Shape;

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

/// The dimensions of an arena. The pairs are indexed by [`Kind`](crate::Kind).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) handles: usize,
    pub(crate) slots: [u32; 2],
    pub(crate) pool_offsets: [usize; 2],
    pub(crate) layout: Layout,
    /// Each seat starts with `share` credits, and the first `odd_shares` with one more.
    pub(crate) share: u32,
    pub(crate) odd_shares: u32,
}

impl Plan {
    pub(crate) const SEATS_OFFSET: usize =
        size_of::<Shared>().next_multiple_of(align_of::<SeatState>());

    /// The size of the quota.
    #[inline]
    pub const fn credits(&self) -> usize {
        self.share as usize * self.handles + self.odd_shares as usize
    }
}

/// The dimensions of an arena of one shape and policy.
#[derive(Debug)]
pub struct PlanFor<S, P>(pub(crate) Plan, pub(crate) PhantomData<(S, P)>);

impl<S: Shape, P: Reclaim> PlanFor<S, P> {
    /// Plans for a tree of at most `tree` nodes, with a [`Quota`](crate::Quota) of `credits`.
    pub const fn new(tree: NodeCounts, credits: usize, handles: usize) -> Result<Self, SizeError> {
        const {
            assert!(S::ARITY >= 1 && S::ARITY <= 256, "a node has 1 to 256 children");
            assert!(S::KEYS <= 0xffff && S::ENTRIES <= 0xffff, "a node has at most 65,535 keys");
        }
        if handles == 0 || handles > MAX_HANDLES {
            return Err(SizeError::Handles);
        }
        // One slot of each kind is a sentinel: nil and the entry node.
        let spare = P::HEADROOM.saturating_add(1 + handles * RESERVE);
        let (inner, leaves) = (tree.inner.saturating_add(spare), tree.leaves.saturating_add(spare));
        if !links_reach(inner, size_of::<Inner<S>>())
            || !links_reach(leaves, size_of::<Leaf<S>>())
            || credits > u32::MAX as usize
        {
            return Err(SizeError::TooLarge);
        }
        let Some((layout, _)) = append::<SeatState>(Layout::new::<Shared>(), handles) else {
            return Err(SizeError::TooLarge);
        };
        let Some((layout, inner_offset)) = append::<Inner<S>>(layout, inner) else {
            return Err(SizeError::TooLarge);
        };
        let Some((layout, leaf_offset)) = append::<Leaf<S>>(layout, leaves) else {
            return Err(SizeError::TooLarge);
        };
        let plan = Plan {
            handles,
            slots: [leaves as u32, inner as u32],
            pool_offsets: [leaf_offset, inner_offset],
            layout: layout.pad_to_align(),
            share: (credits / handles) as u32,
            odd_shares: (credits % handles) as u32,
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

/// `layout` followed by `count` of `T`, and the offset of the first.
const fn append<T>(layout: Layout, count: usize) -> Option<(Layout, usize)> {
    match Layout::array::<T>(count) {
        Ok(array) => match layout.extend(array) {
            Ok(extended) => Some(extended),
            Err(_) => None,
        },
        Err(_) => None,
    }
}
