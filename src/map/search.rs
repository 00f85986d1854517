//! Finding one's way down a tree.

use core::borrow::Borrow;
use core::ops::Bound;

use downtree_arena::{Budget, HOST, OnHosts, always_copy};

use super::rank::{below, up_to};
use crate::template::{Course, Node, Retry, Shape, Walk};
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
    /// Walks to the target's leaf, and returns how many violations it met.
    #[inline(always)]
    pub fn search<T: Tree, S: Shape<Key: Borrow<Q>>, P: Policy>(
        self,
        walk: &mut Walk<'_, S, P>,
        streak: Streak,
    ) -> Result<u32, Retry> {
        self.search_until::<T, _, _>(walk, u32::MAX, streak)
    }

    /// Walks to the topmost violation on the target's path, and returns whether there is one.
    #[inline(always)]
    pub fn find_violation<T: Tree, S: Shape<Key: Borrow<Q>>, P: Policy>(
        self,
        walk: &mut Walk<'_, S, P>,
        streak: Streak,
    ) -> Result<bool, Retry> {
        Ok(self.search_until::<T, _, _>(walk, 0, streak)? > 0)
    }

    /// As [`descend`], on the target's path.
    #[inline(always)]
    fn search_until<T: Tree, S: Shape<Key: Borrow<Q>>, P: Policy>(
        self,
        walk: &mut Walk<'_, S, P>,
        most: u32,
        streak: Streak,
    ) -> Result<u32, Retry> {
        let (steady, random) = (Course::Steady, Course::Random);
        match self {
            _ if S::Budget::ONE_LEAF => Ok(0),
            // With a branch to predict, a host runs down the edge ahead of the comparisons.
            Self::Key(key) if streak.is_long() => {
                descend::<T, _, _>(walk, most, steady, move |node| {
                    if node.keys().last().is_some_and(|last| last.borrow() <= key) {
                        return node.keys().len();
                    }
                    core::hint::cold_path();
                    Self::Key(key).child(node)
                })
            }
            _ if S::KEYS > 1 => descend::<T, _, _>(
                walk,
                most,
                random,
                #[inline(always)]
                move |node| self.child(node),
            ),
            Self::Key(key) => {
                descend::<T, _, _>(walk, most, random, move |node| Self::Key(key).child(node))
            }
            edge => {
                let side = usize::from(matches!(edge, Self::Last));
                descend::<T, _, _>(walk, most, steady, move |node| node.keys().len() * side)
            }
        }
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

/// Which of a handle's last eight inserts seemed to be of a new greatest key, a bit for each. It is
/// only a hint, and a chip has no use for it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Streak(OnHosts<u8>);

impl Streak {
    /// Notes that an insert has come to `position` in the walk's leaf.
    #[inline(always)]
    pub fn note<S: Shape, P: Policy>(&mut self, walk: &Walk<'_, S, P>, position: usize) {
        if HOST {
            let is_last = position == walk.leaf().keys().len() && walk.turn(0) > 0;
            self.0.iter_mut().for_each(|bits| *bits = *bits << 1 | u8::from(is_last));
        }
    }

    #[inline(always)]
    fn is_long(self) -> bool {
        HOST && self.0.contains(&u8::MAX)
    }
}

/// Walks by way of each inner node's `child` to a leaf, or until it has met more than `most`
/// violations, and returns how many it met.
#[inline(always)]
fn descend<T: Tree, S: Shape, P: Policy>(
    walk: &mut Walk<'_, S, P>,
    most: u32,
    course: Course,
    child: impl Fn(Node<'_, S>) -> usize,
) -> Result<u32, Retry> {
    let (mut above, mut violations) = (ABOVE_ROOT, 0);
    walk.descend_on(
        course,
        #[inline(always)]
        |node| {
            let label = node.summary().label();
            if let here @ 1.. = T::violations(core::mem::replace(&mut above, label), label) {
                core::hint::cold_path();
                violations += here;
                (violations <= most).then_some(())?;
            }
            Some(child(node))
        },
    )?;
    if violations <= most {
        violations += T::violations(above, walk.leaf().summary().label());
    }
    Ok(violations)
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
