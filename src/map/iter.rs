//! Iteration, a chunk at a time.
//!
//! Between calls an iterator holds only clones, so parking or forgetting one costs the map nothing.

use core::borrow::Borrow;
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ops::Bound::Excluded;
use core::ops::{RangeBounds, RangeFull};

use downtree_arena::buffer::{Buffer, Discard, End};
use downtree_arena::host_or_chip;

use super::Handle;
use super::progress::Progress;
use super::scan::Scan;
use crate::{Hazard, Policy, Tree};

/// The most entries that one search from the root is good for.
pub(super) const CHUNK: usize = host_or_chip(32, 8);
/// The buffer's size. Entries larger than two `u64` come in shorter chunks.
const BYTES: usize = 16 * CHUNK;

/// An iterator over all of a map, from [`Handle::iter`].
pub type Iter<'h, 'a, K, V, T, P = Hazard> = Range<'h, 'a, K, V, K, RangeFull, T, P>;

/// An iterator over part of a map, from [`Handle::range`].
///
/// It buffers 512 bytes of entries, or 128 on a 32-bit target, or two entries if that is more.
#[must_use = "iterators are lazy"]
pub struct Range<'h, 'a, K, V, Q: ?Sized, R, T: Tree, P: Policy = Hazard>(
    pub(super) Cursor<'h, 'a, K, V, V, Q, R, T, P>,
);

/// An iterator over a map's keys, from [`Handle::keys`]. It buffers as a [`Range`] does.
#[must_use = "iterators are lazy"]
pub struct Keys<'h, 'a, K, V, T: Tree, P: Policy = Hazard>(
    pub(super) Cursor<'h, 'a, K, V, (), K, RangeFull, T, P>,
);

/// The state of an iterator that yields each key with a `W`, which it makes of the value.
pub(super) struct Cursor<'h, 'a, K, V, W, Q: ?Sized, R, T: Tree, P: Policy> {
    handle: &'h mut Handle<'a, K, V, T, P>,
    bounds: R,
    /// For each end, the next entry that it will yield is on top.
    fetched: Buffer<(K, W), BYTES>,
    /// The last key that was fetched from the front, and from the back.
    reached: [Option<K>; 2],
    /// Whether everything between the ends has been fetched.
    met: bool,
    progress: Progress,
    query: PhantomData<fn(&Q)>,
}

impl<'h, 'a, K, V, W, Q, R, T, P> Cursor<'h, 'a, K, V, W, Q, R, T, P>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
    T: Tree,
    P: Policy,
{
    pub(super) fn new(handle: &'h mut Handle<'a, K, V, T, P>, bounds: R) -> Self {
        let (fetched, reached, progress) = (Buffer::empty(), [None, None], Progress::default());
        Self { handle, bounds, fetched, reached, met: false, progress, query: PhantomData }
    }

    #[inline(always)]
    fn step(&mut self, near: End, far: End, pick: impl Fn(&V) -> W) -> Option<(K, W)> {
        if self.fetched.len(near) == 0 {
            if !self.met {
                self.fetch(near, pick);
            }
            if self.fetched.len(near) == 0 {
                // The ends have met, and what is left is the far end's, from its bottom up.
                self.fetched.reverse(far);
                let entry = self.fetched.pop(far);
                self.fetched.reverse(far);
                return entry;
            }
        }
        self.fetched.pop(near)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let fetched = self.fetched.len(End::Front) + self.fetched.len(End::Back);
        (fetched, self.met.then_some(fetched))
    }

    /// Fetches at least one entry, or finds that the ends have met.
    fn fetch(&mut self, near: End, pick: impl Fn(&V) -> W) {
        let Self { handle, bounds, fetched, reached, progress, .. } = self;
        let backwards = matches!(near, End::Back);
        let [start, end] = reached.each_ref().map(|key| Some(Excluded(key.as_ref()?.borrow())));
        // Many iterators are asked for only an entry or two.
        let limit =
            fetched.spare(near).min(if start.or(end).is_none() { CHUNK / 4 } else { CHUNK });
        let (start, end) =
            (start.unwrap_or(bounds.start_bound()), end.unwrap_or(bounds.end_bound()));
        let scan = Scan { start, end, backwards };

        // The chunk counts only once `reached` has moved: a panic must not repeat its entries.
        let chunk = Discard(fetched, near);
        let met = handle.tree.query(|walk| {
            let visit = |keys: &[K], values: &[V]| {
                let entries = keys.iter().zip(values);
                let clone = |(key, value): (&K, &V)| (key.clone(), pick(value));
                match near {
                    End::Front => chunk.0.extend(End::Front, entries, clone),
                    End::Back => chunk.0.extend(End::Back, entries.rev(), clone),
                }
                true
            };
            let outcome = scan.run(walk, limit, visit, drop);
            outcome.or_else(|retry| if chunk.0.len(near) == 0 { Err(retry) } else { Ok(false) })
        });
        // An inconsistent `Ord` could lead the scan back.
        let reached = &mut reached[near as usize];
        let advances = |key: &&K| {
            reached
                .as_ref()
                .is_none_or(|before| if backwards { *key < before } else { before < *key })
        };
        let last = chunk.0.top(near).filter(|_| !met).map(|(key, _)| key).filter(advances).cloned();
        chunk.0.reverse(near);
        core::mem::forget(chunk);
        self.met = last.is_none() || progress.is_circling(handle, fetched.len(near));
        *reached = last;
    }
}

impl<K, V, Q, R, T, P> Iterator for Range<'_, '_, K, V, Q, R, T, P>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
    T: Tree,
    P: Policy,
{
    type Item = (K, V);

    #[inline]
    fn next(&mut self) -> Option<(K, V)> {
        self.0.step(End::Front, End::Back, V::clone)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, V, Q: ?Sized, R, T: Tree, P: Policy> DoubleEndedIterator for Range<'_, '_, K, V, Q, R, T, P>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord,
    R: RangeBounds<Q>,
{
    #[inline]
    fn next_back(&mut self) -> Option<(K, V)> {
        self.0.step(End::Back, End::Front, V::clone)
    }
}

impl<K, V, Q: ?Sized, R, T: Tree, P: Policy> FusedIterator for Range<'_, '_, K, V, Q, R, T, P> where
    Self: Iterator
{
}

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Iterator for Keys<'_, '_, K, V, T, P> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.step(End::Front, End::Back, |_| ()).map(|(key, ())| key)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> DoubleEndedIterator
    for Keys<'_, '_, K, V, T, P>
{
    #[inline]
    fn next_back(&mut self) -> Option<K> {
        self.0.step(End::Back, End::Front, |_| ()).map(|(key, ())| key)
    }
}

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> FusedIterator for Keys<'_, '_, K, V, T, P> {}

impl<'h, 'a, K: Ord + Clone, V: Clone, T: Tree, P: Policy> IntoIterator
    for &'h mut Handle<'a, K, V, T, P>
{
    type Item = (K, V);
    type IntoIter = Iter<'h, 'a, K, V, T, P>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

opaque_debug!(Range<'_, '_, K, V, Q, R, T, P> where K, V, Q: ?Sized, R, T: Tree, P: Policy);
opaque_debug!(Keys<'_, '_, K, V, T, P> where K, V, T: Tree, P: Policy);
