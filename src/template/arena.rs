//! Storage for a tree that is written on the template.

use core::alloc::Layout;
use core::fmt;
use core::mem::MaybeUninit;

use downtree_arena::{Bytes, Dimensions, Inline, Inner, Leaf, PlanFor, Region, Source};

use super::{Handle, NodeCounts, Shape};
use crate::{Hazard, NoHandle, Policy, SizeError};

/// The memory of one tree, sized at run time. The tree starts out as nil.
///
/// Give it the most inner nodes and leaves that the tree can hold at once. The arena adds what
/// handles need on top, so that under [`Hazard`] a tree within those counts is never
/// [`Exhausted`](super::Exhausted).
///
/// ```
/// use core::mem::MaybeUninit;
/// use downtree::template::{Arena, NodeCounts, Nodes};
///
/// let mut buffer = [MaybeUninit::uninit(); 16_384];
/// let worst_case = NodeCounts { inner: 99, leaves: 100 };
/// let arena = Arena::<Nodes<u32, u32, 2, 1, 1>>::new_in(&mut buffer, worst_case, 1)?;
/// assert!(arena.handle()?.query(|walk| Ok(walk.node().summary().is_nil())));
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
pub struct Arena<'m, S: Shape, P: Policy = Hazard>(Region<'m, S, P>);

impl<'m, S: Shape, P: Policy> Arena<'m, S, P> {
    /// The size and alignment of the memory that the constructors use.
    pub const fn layout(nodes: NodeCounts, handles: usize) -> Result<Layout, SizeError> {
        PlanFor::<S, P>::layout(PlanFor::new(nodes, 0, handles))
    }

    /// Makes an arena in the caller's bytes, which may be dirty or misaligned.
    pub fn new_in(
        buffer: &'m mut [MaybeUninit<u8>],
        nodes: NodeCounts,
        handles: usize,
    ) -> Result<Self, SizeError> {
        Region::new(&mut Source::Buffer(buffer), PlanFor::new(nodes, 0, handles)?).map(Self)
    }

    /// Makes an arena with one heap allocation.
    #[cfg(feature = "alloc")]
    pub fn with_capacity(nodes: NodeCounts, handles: usize) -> Result<Self, SizeError> {
        Region::new(&mut Source::Heap, PlanFor::new(nodes, 0, handles)?).map(Self)
    }

    /// Takes a free handle.
    pub fn handle(&self) -> Result<Handle<'_, S, P>, NoHandle> {
        open(self.0.arena())
    }
}

/// An [`Arena`] inside the value itself, for a tree of at most `INNER` inner nodes and `LEAVES`
/// leaves. The [module's example](super) uses one.
pub struct StaticArena<
    S: Shape,
    const INNER: usize,
    const LEAVES: usize,
    const HANDLES: usize,
    P: Policy = Hazard,
>(Inline<S, P, Counts<INNER, LEAVES, HANDLES>>);

struct Counts<const INNER: usize, const LEAVES: usize, const HANDLES: usize>;

impl<S: Shape, P: Policy, const INNER: usize, const LEAVES: usize, const HANDLES: usize>
    Dimensions<S, P> for Counts<INNER, LEAVES, HANDLES>
{
    const PLAN: Result<PlanFor<S, P>, SizeError> =
        PlanFor::new(NodeCounts { inner: INNER, leaves: LEAVES }, 0, HANDLES);
    type Tree = ([Bytes<Inner<S>>; INNER], [Bytes<Leaf<S>>; LEAVES]);
    type PerHandle<T> = [T; HANDLES];
}

impl<S: Shape, const INNER: usize, const LEAVES: usize, const HANDLES: usize, P: Policy>
    StaticArena<S, INNER, LEAVES, HANDLES, P>
{
    /// An arena whose tree is nil. An impossible size fails to compile.
    pub const fn new() -> Self {
        Self(Inline::new())
    }

    /// Takes a free handle.
    pub fn handle(&self) -> Result<Handle<'_, S, P>, NoHandle> {
        open(self.0.arena())
    }
}

impl<S: Shape, const INNER: usize, const LEAVES: usize, const HANDLES: usize, P: Policy> Default
    for StaticArena<S, INNER, LEAVES, HANDLES, P>
{
    fn default() -> Self {
        Self::new()
    }
}

/// Generic code can name a map's own shape, whose budget trusts the tree to keep within it.
#[inline]
fn open<S: Shape, P: Policy>(
    arena: downtree_arena::Arena<'_, S, P>,
) -> Result<Handle<'_, S, P>, NoHandle> {
    const { assert!(S::IS_PLAIN || cfg!(downtree_loom), "a tree's shape must be a `Nodes`") };
    Handle::new(arena)
}

opaque_debug!(Arena<'_, S, P> where S: Shape, P: Policy);

impl<S: Shape, const INNER: usize, const LEAVES: usize, const HANDLES: usize, P: Policy> fmt::Debug
    for StaticArena<S, INNER, LEAVES, HANDLES, P>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StaticArena").finish_non_exhaustive()
    }
}
