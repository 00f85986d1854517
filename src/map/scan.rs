//! Visiting entries in order: the one routine behind nearest-key queries, iterators and snapshots.
//!
//! A leaf's key range only grows while the leaf is in the tree. So if a leaf is still there after
//! the walk has reached the next one, the two were neighbours at that instant, with nothing between
//! them. That takes no more hazard slots than a search does.

use core::borrow::Borrow;
use core::ops::{Bound, Range, RangeBounds};

use super::Handle;
use super::progress::Progress;
use super::search::{Target, before_start, within_end};
use crate::template::{Resumed, Retry, Shape, Stamp, Walk};
use crate::{Policy, Tree};

/// A range of keys, and the end to start from.
pub(crate) struct Scan<'q, Q: ?Sized> {
    pub start: Bound<&'q Q>,
    pub end: Bound<&'q Q>,
    pub backwards: bool,
}

impl<'q, Q: Ord + ?Sized> Scan<'q, Q> {
    pub fn over(bounds: &'q impl RangeBounds<Q>) -> Self {
        Self { start: bounds.start_bound(), end: bounds.end_bound(), backwards: false }
    }

    pub fn up_from(start: Bound<&'q Q>) -> Self {
        Self { start, end: Bound::Unbounded, backwards: false }
    }

    pub fn down_from(end: Bound<&'q Q>) -> Self {
        Self { start: Bound::Unbounded, end, backwards: true }
    }

    /// Shows up to `limit` entries to `visit`, each leaf's in ascending order, for as long as that
    /// wants more. Returns whether it has seen the whole range.
    /// `leave` gets the stamp of each leaf but the last, of which there are at most `limit`.
    ///
    /// If this asks to retry, the entries so far are still in order and have no key missing.
    #[inline]
    pub fn run<'a, S: Shape<Key: Borrow<Q> + Clone>, P: Policy>(
        &self,
        walk: &mut Walk<'a, S, P>,
        mut limit: usize,
        mut visit: impl FnMut(&[S::Key], &[S::Value]) -> bool,
        mut leave: impl FnMut(Stamp<'a>),
    ) -> Result<bool, Retry> {
        let (mut start, mut end) = (self.start, self.end);
        let edge = if self.backwards { Target::Last } else { Target::First };
        self.land(
            walk,
            match if self.backwards { end } else { start } {
                Bound::Included(key) | Bound::Excluded(key) => Target::Key(key),
                Bound::Unbounded => edge,
            },
        )?;
        if limit > S::ENTRIES {
            walk.look_ahead(self.backwards);
        }
        let mut stamp = None;
        loop {
            let leaf = walk.leaf();
            let (from, to) = (before_start(leaf, start), within_end(leaf, end));
            let wanted = self.nearest(from..to.max(from), limit);
            limit -= wanted.len();
            if !visit(&leaf.keys()[wanted.clone()], &leaf.values()[wanted]) || limit == 0 {
                return Ok(false);
            }
            if if self.backwards { from > 0 } else { to < leaf.keys().len() } {
                return Ok(true);
            }

            let previous = stamp.map_or_else(|| walk.stamp(), Ok)?;
            if !self.next_leaf(walk, edge)? {
                // `next_leaf` may have searched afresh, so it takes the same leaf to prove the end.
                return walk.validate(previous).map(|()| true);
            }
            stamp = Some(walk.stamp()?);
            walk.validate(previous)?;
            leave(previous);
            *(if self.backwards { &mut end } else { &mut start }) = Bound::Unbounded;
        }
    }

    /// The first `limit` of some positions, in the scan's direction.
    fn nearest(&self, positions: Range<usize>, limit: usize) -> Range<usize> {
        let count = positions.len().min(limit);
        if self.backwards {
            positions.end - count..positions.end
        } else {
            positions.start..positions.start + count
        }
    }

    /// Descends to the target's leaf, bookmarking the subtrees that the scan will come to later.
    #[inline]
    fn land<S: Shape<Key: Borrow<Q>>, P: Policy>(
        &self,
        walk: &mut Walk<'_, S, P>,
        target: Target<'_, Q>,
    ) -> Result<(), Retry> {
        while let Some(node) = walk.inner() {
            let (child, children) = (target.child(node), node.keys().len() + 1);
            walk.bookmark(if self.backwards { 0..child } else { child + 1..children });
            walk.descend(child)?;
        }
        Ok(())
    }

    /// Moves to the next leaf, or returns `false` if there is none.
    #[inline]
    fn next_leaf<S: Shape<Key: Borrow<Q> + Clone>, P: Policy>(
        &self,
        walk: &mut Walk<'_, S, P>,
        edge: Target<'_, Q>,
    ) -> Result<bool, Retry> {
        loop {
            match walk.resume(self.backwards)? {
                Resumed::Moved => return self.land(walk, edge).map(|()| true),
                Resumed::Finished => return Ok(false),
                Resumed::Forgotten => {
                    // Finding this leaf again leaves bookmarks at its nearest ancestors.
                    let key = walk.node().keys().first().ok_or(Retry)?.clone();
                    walk.restart();
                    self.land(walk, Target::Key(key.borrow()))?;
                }
            }
        }
    }
}

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'_, K, V, T, P> {
    /// What `pick` makes of a scan's first entry.
    pub(crate) fn nearest<Q, R>(
        &mut self,
        scan: Scan<'_, Q>,
        pick: impl FnOnce(&K, &V) -> R,
    ) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let mut pick = Some(pick);
        self.tree.query(|walk| {
            let mut found = None;
            // The scan ends with this entry, so it cannot ask to retry afterwards.
            let visit = |keys: &[K], values: &[V]| {
                if let ([key], [value]) = (keys, values) {
                    found = pick.take().map(|pick| pick(key, value));
                }
                true
            };
            scan.run(walk, 1, visit, drop)?;
            Ok(found)
        })
    }

    /// A forward scan's next key, if it has `passed` one.
    pub(crate) fn key_after<Q>(
        &mut self,
        scan: &Scan<'_, Q>,
        passed: Option<&K>,
        progress: &mut Progress,
    ) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let start = passed.map_or(scan.start, |key| Bound::Excluded(key.borrow()));
        let next = self.nearest(Scan { start, ..*scan }, |key, _| key.clone());
        // An inconsistent `Ord` could lead the scan back.
        next.filter(|key| {
            passed.is_none_or(|passed| passed < key) && !progress.is_circling(self, 1)
        })
    }

    /// What `pick` makes of a scan's first `N` entries at one instant.
    pub(crate) fn at_one_instant<R, const N: usize>(
        &mut self,
        scan: Scan<'_, K>,
        pick: impl Fn(&K, &V) -> R,
    ) -> heapless::Vec<R, N> {
        let mut entries = heapless::Vec::new();
        self.tree.query(|walk| {
            entries.clear();
            let mut stamps = heapless::Vec::<_, N>::new();
            // Neither push can fail, as the limit is `N`.
            let visit = |keys: &[K], values: &[V]| {
                keys.iter()
                    .zip(values)
                    .for_each(|(key, value)| drop(entries.push(pick(key, value))));
                true
            };
            scan.run(walk, N, visit, |stamp| _ = stamps.push(stamp))?;
            // All these leaves were in the tree when the last one was stamped.
            stamps.into_iter().try_for_each(|stamp| walk.validate(stamp))
        });
        entries
    }
}
