//! What a tree asks of each seat. A seat's arrays and the arena's reserve both follow from it.

use core::ops::Deref;
use core::{array, slice};

use super::link::Kind;
use crate::platform::host_or_chip;

/// How a tree uses the nodes of one kind.
#[derive(Clone, Copy, Debug)]
pub struct Ration {
    /// The most that an attempt protects at once: the seat's hazard slots.
    pub protects: usize,
    /// The most that an attempt builds.
    pub builds: usize,
    /// The most that an SCX removes beyond those that it builds.
    pub sheds: usize,
    /// How many retired nodes may gather between scans. This trades memory for time.
    pub batch: usize,
}

impl Ration {
    /// The most that a seat holds, free or retired, when an attempt begins.
    pub const fn at_start(self) -> usize {
        self.builds + 2 * self.batch
    }

    /// The most that a seat ever holds: an SCX swaps its drafts for what it removes.
    pub const fn at_most(self) -> usize {
        self.at_start() + self.sheds
    }

    /// The free slots that a seat keeps from a scan. That is more than it uses before the next, and
    /// leaves room for a tree that shrinks, so neither drift sends it to the shared pool each time.
    pub const fn kept(self) -> usize {
        self.builds + self.batch * 3 / 2
    }

    /// The slots that `handles` seats need beside the tree.
    ///
    /// Each can keep from the others what it holds, and a node in the hand-over cell of each hazard
    /// slot. The one that is asking for a slot holds less than [`at_start`](Self::at_start).
    pub const fn reserve(self, handles: usize) -> usize {
        handles * (self.protects + self.at_most()) - self.sheds
    }
}

/// A [`Ration`], with the arrays that stable Rust cannot size from a constant.
pub trait Needs: Default + 'static {
    /// The numbers.
    const RATION: Ration;
    /// An element for each hazard slot.
    type PerSlot<T: Default>: Default + Deref<Target = [T]>;
    /// An element for each node that a seat can hold.
    type PerHeld<T: Default>: Default + Deref<Target = [T]>;
    /// As large as one `T` for each of both.
    type Reserve<T>;
}

/// The [`Needs`] with these numbers.
#[derive(Debug, Default)]
pub struct Uses<const PROTECTS: usize, const BUILDS: usize, const SHEDS: usize, const BATCH: usize>;

impl<const PROTECTS: usize, const BUILDS: usize, const SHEDS: usize, const BATCH: usize> Needs
    for Uses<PROTECTS, BUILDS, SHEDS, BATCH>
{
    const RATION: Ration =
        Ration { protects: PROTECTS, builds: BUILDS, sheds: SHEDS, batch: BATCH };
    type PerSlot<T: Default> = Row<T, PROTECTS>;
    type PerHeld<T: Default> = Held<T, BUILDS, SHEDS, BATCH>;
    type Reserve<T> = (Row<T, PROTECTS>, Held<T, BUILDS, SHEDS, BATCH>);
}

/// All that a tree asks of a seat. To go beyond it is a panic, or an update that finds no node.
pub trait Budget: Default + 'static {
    /// Slot 0 protects the walk's leaf, and the rest protect leaves off its path.
    type Leaves: Needs;
    /// The first [`PATH`](Self::PATH) slots protect the walk's path, and the rest protect
    /// bookmarks, or nodes off the path.
    type Inner: Needs;
    /// An element for each bookmark that a walk keeps.
    type PerBookmark<T: Default>: Default + Deref<Target = [T]>;

    /// How many nodes of its path a walk can reach, the last one included. At most 4.
    const PATH: usize;
    /// Whether release builds check the postconditions whose breach only leaks nodes.
    const CHECKED: bool = false;
    /// Whether every inner node has all its keys, so that a search need not count them.
    const FULL_INNER: bool = false;
    /// Whether the tree is never more than one leaf.
    const ONE_LEAF: bool = Self::Inner::RATION.builds == 0;

    /// The ration of each kind.
    const RATIONS: [Ration; 2] = [Self::Leaves::RATION, Self::Inner::RATION];

    /// The ration of one kind.
    #[inline(always)]
    fn of(kind: Kind) -> Ration {
        match kind {
            Kind::Leaf => Self::Leaves::RATION,
            Kind::Inner => Self::Inner::RATION,
        }
    }
}

/// The budget of a tree that does not state one. Its updates reach three ancestors, remove four
/// nodes off the path and build eight, each of either kind. One more slot of each kind is for a
/// peek beside four bookmarks. With a larger batch, an arena of tiny nodes would outgrow the
/// buffers that were sized for version 0.1.0.
#[derive(Debug, Default)]
pub struct Roomy;

impl Budget for Roomy {
    type Leaves = Uses<5, 8, 5, { host_or_chip(19, 2) }>;
    type Inner = Uses<9, 8, 7, { host_or_chip(19, 2) }>;
    type PerBookmark<T: Default> = Row<T, 4>;
    const PATH: usize = 4;
    const CHECKED: bool = true;
}

/// An element for each hazard slot of a seat.
#[derive(Default)]
#[repr(C)]
#[allow(missing_debug_implementations, reason = "its arrays have no such bound")]
pub struct PerSlot<B: Budget, T: Default> {
    leaves: <B::Leaves as Needs>::PerSlot<T>,
    inner: <B::Inner as Needs>::PerSlot<T>,
}

impl<B: Budget, T: Default> PerSlot<B, T> {
    /// Those of one kind.
    #[inline(always)]
    pub fn of(&self, kind: Kind) -> &[T] {
        match kind {
            Kind::Leaf => &self.leaves,
            Kind::Inner => &self.inner,
        }
    }
}

/// An array that has a default at any length.
#[derive(Debug)]
#[repr(transparent)]
pub struct Row<T, const N: usize>([T; N]);

impl<T: Default, const N: usize> Default for Row<T, N> {
    fn default() -> Self {
        Self(array::from_fn(|_| T::default()))
    }
}

impl<T, const N: usize> Deref for Row<T, N> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

/// An array of [`Ration::at_most`].
#[derive(Debug, Default)]
#[repr(C)]
pub struct Held<T, const BUILDS: usize, const SHEDS: usize, const BATCH: usize>(
    Row<T, BUILDS>,
    Row<T, SHEDS>,
    [Row<T, BATCH>; 2],
);

impl<T, const BUILDS: usize, const SHEDS: usize, const BATCH: usize> Deref
    for Held<T, BUILDS, SHEDS, BATCH>
{
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: a `repr(C)` struct of arrays of one type has no padding.
        unsafe { slice::from_raw_parts((&raw const *self).cast(), BUILDS + SHEDS + 2 * BATCH) }
    }
}
