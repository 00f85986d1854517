//! Going through the keys in order. Between steps no entry is protected, so an iterator that is parked
//! or forgotten costs the map nothing.

use core::borrow::Borrow;
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ops::Bound::Excluded;
use core::ops::{self, RangeBounds, RangeFull};

use downtree_arena::table::Stale;

use super::{BY_KEY, Handle, View, end, start};

/// An iterator over all of a map, from [`Handle::iter`].
pub type Iter<'h, 'a, K, V> = Range<'h, 'a, K, V, K, RangeFull>;

/// An iterator over part of a map, from [`Handle::range`].
#[must_use = "iterators are lazy"]
pub struct Range<'h, 'a, K, V, Q: ?Sized, R> {
    handle: &'h mut Handle<'a, K, V>,
    bounds: R,
    cursor: Cursor<K>,
    has_ended: bool,
    query: PhantomData<fn(&Q)>,
}

/// An end of a range.
#[derive(Clone, Copy)]
pub(super) enum End {
    Front,
    Back,
}

/// How far a pass over a range has come from each end.
pub(super) struct Cursor<K> {
    passed: [Option<K>; 2],
    /// The positions that were left in the last view. For as long as the map does not change, the
    /// cursor goes by these and not by key, so no lie in `Ord` can send it round in a circle.
    left: Option<ops::Range<usize>>,
}

impl<K: Clone> Cursor<K> {
    pub const START: Self = Self { passed: [None, None], left: None };

    /// Finds the next entry from one end, and returns its position, a clone of its key, and what
    /// `read` makes of it. It must be given every view that its handle takes.
    pub fn next<V, Q: Ord + ?Sized, R>(
        &mut self,
        view: &mut View<'_, K, V>,
        bounds: &impl RangeBounds<Q>,
        from: End,
        read: impl FnOnce(&(K, V)) -> R,
    ) -> Result<Option<(usize, K, R)>, Stale>
    where
        K: Borrow<Q>,
    {
        let mut left = match self.left.take() {
            Some(left) if view.is_unchanged() => left,
            _ => {
                let [front, back] = self.passed.each_ref().map(|key| key.as_ref().map(K::borrow));
                start(view, front.map_or(bounds.start_bound(), Excluded))?
                    ..end(view, back.map_or(bounds.end_bound(), Excluded))?
            }
        };
        let next = match from {
            End::Front => left.next(),
            End::Back => left.next_back(),
        };
        let Some(at) = next else { return Ok(None) };
        let found = view.entry(BY_KEY, at)?.map(|entry| (at, entry.0.clone(), read(entry)));
        self.left = Some(left);
        Ok(found)
    }

    /// Notes that the key which [`next`](Self::next) found has been dealt with.
    pub fn pass(&mut self, from: End, key: K) {
        self.passed[from as usize] = Some(key);
    }
}

impl<'h, 'a, K, V, Q, R> Range<'h, 'a, K, V, Q, R>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
{
    pub(super) fn new(handle: &'h mut Handle<'a, K, V>, bounds: R) -> Self {
        Self { handle, bounds, cursor: Cursor::START, has_ended: false, query: PhantomData }
    }

    fn step(&mut self, from: End) -> Option<(K, V)> {
        if self.has_ended {
            return None;
        }
        let next =
            self.handle.0.read(|view| self.cursor.next(view, &self.bounds, from, <_>::clone));
        self.has_ended = next.is_none();
        let (_, key, entry) = next?;
        self.cursor.pass(from, key);
        Some(entry)
    }
}

impl<K, V, Q, R> Iterator for Range<'_, '_, K, V, Q, R>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
{
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.step(End::Front)
    }
}

impl<K, V, Q, R> DoubleEndedIterator for Range<'_, '_, K, V, Q, R>
where
    K: Ord + Clone + Borrow<Q>,
    V: Clone,
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
{
    fn next_back(&mut self) -> Option<(K, V)> {
        self.step(End::Back)
    }
}

impl<K, V, Q: ?Sized, R> FusedIterator for Range<'_, '_, K, V, Q, R> where Self: Iterator {}

impl<'h, 'a, K: Ord + Clone, V: Clone> IntoIterator for &'h mut Handle<'a, K, V> {
    type Item = (K, V);
    type IntoIter = Iter<'h, 'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

opaque_debug!(Range<'_, '_, K, V, Q, R> where K, V, Q: ?Sized, R);
