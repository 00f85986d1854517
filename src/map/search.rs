//! Finding one's way down a tree.

use core::borrow::Borrow;
use core::marker::PhantomData;
use core::ops::Bound;

use downtree_arena::always_copy;

use super::rank::{below, up_to};
use crate::template::{Node, Retry, Shape, Walk};
use crate::tree::ABOVE_ROOT;
use crate::{Policy, Tree};

/// Which leaf a search is for.
pub(crate) enum Target<'q, Q: ?Sized> {
    First,
    Last,
    Key(&'q Q),
}

always_copy!(Target<'_, Q> where Q: ?Sized);

impl<Q: Ord + ?Sized> Target<'_, Q> {
    /// Walks to the target's leaf, and returns how many violations it met. A search that `stops` ends
    /// at the first one instead.
    #[inline(always)]
    pub fn search<T: Tree, S: Shape<Key: Borrow<Q>>, P: Policy>(
        self,
        walk: &mut Walk<'_, S, P>,
        stops: bool,
    ) -> Result<u32, Retry> {
        let mut violations = Violations::<T>::new(stops);
        match self {
            // With a loop of its own, a binary tree need not match the target at every level.
            Self::Key(key) if S::KEYS == 1 => {
                walk.descend_by(|node| violations.pass(node).map(|()| Self::Key(key).child(node)))
            }
            _ => walk.descend_by(
                #[inline(always)]
                |node| {
                    violations.pass(node)?;
                    Some(self.child(node))
                },
            ),
        }?;
        Ok(violations.total(walk))
    }

    /// The child of an inner node that leads to the target.
    #[inline(always)]
    pub fn child<S: Shape<Key: Borrow<Q>>>(self, inner: Node<'_, S>) -> usize {
        match self {
            Self::First => 0,
            Self::Last => inner.keys().len(),
            Self::Key(key) if S::KEYS == 1 => usize::from(inner.keys()[0].borrow() <= key),
            Self::Key(key) => up_to(inner.keys(), S::KEYS, key),
        }
    }

    /// The target's position in a leaf, or else where it would go.
    #[inline(always)]
    pub fn position<S: Shape<Key: Borrow<Q>>>(self, leaf: Node<'_, S>) -> Result<usize, usize> {
        let keys = leaf.keys();
        match self {
            Self::First => keys.first().map(|_| 0).ok_or(0),
            Self::Last => keys.len().checked_sub(1).ok_or(0),
            Self::Key(key) => {
                let index = below(keys, S::ENTRIES, key);
                let found = keys.get(index).is_some_and(|other| other.borrow().cmp(key).is_eq());
                if found { Ok(index) } else { Err(index) }
            }
        }
    }
}

/// Counts the violations on a path, from the root down.
pub(super) struct Violations<T> {
    count: u32,
    /// Whether the search ends at the first one.
    stops: bool,
    /// The label of the last node.
    above: u16,
    tree: PhantomData<T>,
}

impl<T: Tree> Violations<T> {
    #[inline]
    pub fn new(stops: bool) -> Self {
        Self { count: 0, stops, above: ABOVE_ROOT, tree: PhantomData }
    }

    /// Counts those at the next inner node, and returns `None` if the search ends there.
    #[inline(always)]
    pub fn pass<S: Shape>(&mut self, inner: Node<'_, S>) -> Option<()> {
        let label = inner.summary().label();
        if let here @ 1.. = T::violations(core::mem::replace(&mut self.above, label), label) {
            core::hint::cold_path();
            self.count += here;
            return (!self.stops).then_some(());
        }
        Some(())
    }

    /// The count, down to the node where the search has ended.
    #[inline]
    pub fn total<S: Shape, P: Policy>(self, walk: &Walk<'_, S, P>) -> u32 {
        if self.stops && self.count > 0 {
            return self.count;
        }
        self.count + T::violations(self.above, walk.leaf().summary().label())
    }
}

/// How many of a leaf's keys come before a range that starts at `bound`.
#[inline]
pub(super) fn before_start<S, Q>(leaf: Node<'_, S>, bound: Bound<&Q>) -> usize
where
    S: Shape<Key: Borrow<Q>>,
    Q: Ord + ?Sized,
{
    match bound {
        Bound::Included(key) => below(leaf.keys(), S::ENTRIES, key),
        Bound::Excluded(key) => up_to(leaf.keys(), S::ENTRIES, key),
        Bound::Unbounded => 0,
    }
}

/// How many of a leaf's keys do not come after a range that ends at `bound`.
#[inline]
pub(super) fn within_end<S, Q>(leaf: Node<'_, S>, bound: Bound<&Q>) -> usize
where
    S: Shape<Key: Borrow<Q>>,
    Q: Ord + ?Sized,
{
    match bound {
        Bound::Included(key) => before_start(leaf, Bound::Excluded(key)),
        Bound::Excluded(key) => before_start(leaf, Bound::Included(key)),
        Bound::Unbounded => leaf.keys().len(),
    }
}
