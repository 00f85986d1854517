//! Iteration, a batch at a time.
//!
//! Between calls an iterator holds only clones, so parking or forgetting one costs the map nothing.

use core::borrow::Borrow;
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ops::{Bound, RangeBounds, RangeFull};

use heapless::Vec;

use super::Handle;
use super::scan::Scan;
use crate::{Hazard, Policy, Tree};

/// The entries that one search from the root is good for.
const BATCH: usize =
    if cfg!(all(target_pointer_width = "64", not(downtree_narrow))) { 32 } else { 8 };

/// An iterator over all of a map, from [`Handle::iter`].
pub type Iter<'h, 'a, K, V, T, P = Hazard> = Range<'h, 'a, K, V, K, RangeFull, T, P>;

/// An iterator over part of a map, from [`Handle::range`].
///
/// Each end buffers up to 32 entries, or 8 on a 32-bit target.
#[must_use = "iterators are lazy"]
pub struct Range<'h, 'a, K, V, Q: ?Sized, R, T: Tree, P: Policy = Hazard> {
    handle: &'h mut Handle<'a, K, V, T, P>,
    bounds: R,
    front: End<K, V>,
    back: End<K, V>,
    /// Whether everything between the ends has been fetched.
    met: bool,
    query: PhantomData<fn(&Q)>,
}

struct End<K, V> {
    /// The next one that this end will yield is the last.
    fetched: Vec<(K, V), BATCH>,
    /// The last key that was fetched.
    reached: Option<K>,
}

impl<K, V> End<K, V> {
    const fn new() -> Self {
        Self { fetched: Vec::new(), reached: None }
    }
}

impl<'h, 'a, K, V, Q, R, T, P> Range<'h, 'a, K, V, Q, R, T, P>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
    T: Tree,
    P: Policy,
{
    pub(super) fn new(handle: &'h mut Handle<'a, K, V, T, P>, bounds: R) -> Self {
        Self { handle, bounds, front: End::new(), back: End::new(), met: false, query: PhantomData }
    }

    #[inline(always)]
    fn step(&mut self, backwards: bool) -> Option<(K, V)> {
        if !self.met && (if backwards { &self.back } else { &self.front }).fetched.is_empty() {
            self.fetch(backwards);
        }
        let (near, far) = (&mut self.front.fetched, &mut self.back.fetched);
        let (near, far) = if backwards { (far, near) } else { (near, far) };
        near.pop().or_else(|| (!far.is_empty()).then(|| far.remove(0)))
    }

    /// Fetches at least one entry, or finds that the ends have met.
    fn fetch(&mut self, backwards: bool) {
        let Self { handle, bounds, front, back, .. } = self;
        let start = front.reached.as_ref().map(|key| Bound::Excluded(key.borrow()));
        let end = back.reached.as_ref().map(|key| Bound::Excluded(key.borrow()));
        // Many iterators are asked for only an entry or two.
        let limit = if start.or(end).is_none() { BATCH / 4 } else { BATCH };
        let (start, end) =
            (start.unwrap_or(bounds.start_bound()), end.unwrap_or(bounds.end_bound()));
        let scan = Scan { start, end, backwards };

        // The batch counts only once `reached` has moved: a panic must not repeat its entries.
        let batch = Discard(if backwards { &mut back.fetched } else { &mut front.fetched });
        let met = handle.tree.query(|walk| {
            // The push cannot fail, as the limit is at most `BATCH`.
            let visit = |key: &K, value: &V| drop(batch.0.push((key.clone(), value.clone())));
            let outcome = scan.run(walk, limit, visit, drop);
            outcome.or_else(|retry| if batch.0.is_empty() { Err(retry) } else { Ok(false) })
        });
        // In a tree that an inconsistent `Ord` has put out of order, the batches could go round.
        let advances = |key: &&K| match backwards {
            true => back.reached.as_ref().is_none_or(|before| *key < before),
            false => front.reached.as_ref().is_none_or(|before| before < *key),
        };
        let reached = batch.0.last().filter(|_| !met).map(|(key, _)| key).filter(advances).cloned();
        batch.0.reverse();
        core::mem::forget(batch);
        self.met = reached.is_none();
        (if backwards { back } else { front }).reached = reached;
    }
}

/// Empties a batch if it is dropped.
struct Discard<'b, K, V>(&'b mut Vec<(K, V), BATCH>);

impl<K, V> Drop for Discard<'_, K, V> {
    fn drop(&mut self) {
        self.0.clear();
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
        self.step(false)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let fetched = self.front.fetched.len() + self.back.fetched.len();
        (fetched, self.met.then_some(fetched))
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
        self.step(true)
    }
}

impl<K, V, Q: ?Sized, R, T: Tree, P: Policy> FusedIterator for Range<'_, '_, K, V, Q, R, T, P> where
    Self: Iterator
{
}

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
