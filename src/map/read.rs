//! The methods that leave the map as it is. None of them drops a key or value of the map's.

use core::borrow::Borrow;
use core::ops::Bound::{Excluded, Included, Unbounded};
use core::ops::{ControlFlow, RangeBounds};

use super::iter::{CHUNK, Cursor};
use super::progress::Progress;
use super::scan::Scan;
use super::search::Target;
use super::{Handle, Iter, Keys, Range, after_dropping};
use crate::template::Retry;
use crate::{Policy, Tree};

pub(super) fn clone_entry<K: Clone, V: Clone>(key: &K, value: &V) -> (K, V) {
    (key.clone(), value.clone())
}

impl<'a, K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'a, K, V, T, P> {
    /// A clone of the key's value.
    ///
    /// Atomic, O(log n). Lock-free, and wait-free under [`Quiescence`](crate::Quiescence).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.get(&20), Some('b'));
    /// assert_eq!(map.get(&25), None);
    /// ```
    #[inline]
    pub fn get<Q>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.get_with(key, V::clone)
    }

    /// What `read` makes of the key's value, which is not cloned. `read` runs at most once.
    ///
    /// Atomic, O(log n), with the progress of [`get`](Self::get).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.get_with(&20, char::to_ascii_uppercase), Some('B'));
    /// ```
    #[inline]
    pub fn get_with<Q, R>(&mut self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (target, mut read) = (Target::Key(key), Some(read));
        self.tree.query(|walk| {
            walk.descend_by(|node| Some(target.child(node)))?;
            let leaf = walk.leaf();
            let value = target.position(leaf).ok().and_then(|index| leaf.values().get(index));
            Ok(value.zip(read.take()).map(|(value, read)| read(value)))
        })
    }

    /// Shows the target's entry to `read`, with a test of whether it is still in the map. Starts
    /// again if `read` returns nothing, which it may do only if the entry has gone or that test fails.
    pub(crate) fn look<Q, R>(
        &mut self,
        target: Target<'_, Q>,
        mut read: impl FnMut(&K, &V, &dyn Fn() -> bool) -> Option<R>,
    ) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.tree.query(|walk| {
            walk.descend_by(|node| Some(target.child(node)))?;
            let leaf = walk.leaf();
            let Ok(at) = target.position(leaf) else { return Ok(None) };
            let result = read(&leaf.keys()[at], &leaf.values()[at], &|| walk.confirm().is_ok());
            result.map(Some).ok_or(Retry)
        })
    }

    /// Whether the key is in the map.
    ///
    /// Atomic, O(log n), with the progress of [`get`](Self::get).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert!(map.contains_key(&20));
    /// ```
    #[inline]
    pub fn contains_key<Q>(&mut self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.get_with(key, |_| ()).is_some()
    }

    /// The entry with the least key above `key`.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.successor(&20), Some((30, 'c')));
    /// ```
    pub fn successor<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.nearest(Scan::up_from(Excluded(key)), clone_entry)
    }

    /// The entry with the greatest key below `key`.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.predecessor(&20), Some((10, 'a')));
    /// ```
    pub fn predecessor<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.nearest(Scan::down_from(Excluded(key)), clone_entry)
    }

    /// The entry with the least key at or above `key`.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.ceiling(&15), Some((20, 'b')));
    /// ```
    pub fn ceiling<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.nearest(Scan::up_from(Included(key)), clone_entry)
    }

    /// The entry with the greatest key at or below `key`.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.floor(&25), Some((20, 'b')));
    /// ```
    pub fn floor<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.nearest(Scan::down_from(Included(key)), clone_entry)
    }

    /// The entry with the least key.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.first(), Some((10, 'a')));
    /// ```
    pub fn first(&mut self) -> Option<(K, V)> {
        self.first_with(clone_entry)
    }

    /// Calls `read` on the entry with the least key, where it lies, and returns what that does.
    ///
    /// As [`first`](Self::first), with no clone of the value. `read` runs at most once.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.first_with(|&key, _| key), Some(10));
    /// ```
    pub fn first_with<R>(&mut self, read: impl FnOnce(&K, &V) -> R) -> Option<R> {
        self.nearest::<K, _>(Scan::up_from(Unbounded), read)
    }

    /// The entry with the greatest key.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.last(), Some((30, 'c')));
    /// ```
    pub fn last(&mut self) -> Option<(K, V)> {
        self.last_with(clone_entry)
    }

    /// As [`first_with`](Self::first_with), for the greatest key.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.last_with(|_, value| value.is_lowercase()), Some(true));
    /// ```
    pub fn last_with<R>(&mut self, read: impl FnOnce(&K, &V) -> R) -> Option<R> {
        self.nearest::<K, _>(Scan::down_from(Unbounded), read)
    }

    /// Iterates over the entries within `bounds`, in strict key order from either end. Reversed
    /// bounds yield nothing.
    ///
    /// Not atomic: it yields every key that is present throughout, and may or may not yield one that
    /// comes or goes meanwhile. Each entry was in the map at some time during the iteration.
    /// Lock-free, with one O(log n) search for each chunk of entries.
    ///
    /// It can run on for as long as other handles insert ahead of it within `bounds`. To prevent
    /// that, end the bounds at the key from [`last`](Self::last), or use [`Iterator::take`].
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert!(map.range(15..).eq([(20, 'b'), (30, 'c')]));
    /// assert_eq!(map.range(..30).next_back(), Some((20, 'b')));
    /// ```
    pub fn range<Q, R>(&mut self, bounds: R) -> Range<'_, 'a, K, V, Q, R, T, P>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        Range(Cursor::new(self, bounds))
    }

    /// Iterates over all entries, as [`range`](Self::range) does.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.iter().map(|(_, value)| value).collect::<String>(), "abc");
    /// ```
    pub fn iter(&mut self) -> Iter<'_, 'a, K, V, T, P> {
        self.range(..)
    }

    /// Iterates over all keys, as [`range`](Self::range) does, and clones no value.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert!(map.keys().eq([10, 20, 30]));
    /// ```
    pub fn keys(&mut self) -> Keys<'_, 'a, K, V, T, P> {
        Keys(Cursor::new(self, ..))
    }

    /// Calls `visit` on each entry within `bounds`, where it lies, until that breaks.
    ///
    /// It sees what [`range`](Self::range) would yield, in the same order and at the same cost, but
    /// clones no value, and only one key of each leaf. `visit` runs inside an operation, as the
    /// closure of [`get_with`](Self::get_with) does.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// use core::ops::ControlFlow::{Break, Continue};
    ///
    /// let found = map.visit(15.., |&key, &value| if value == 'c' { Break(key) } else { Continue(()) });
    /// assert_eq!(found, Break(30));
    /// ```
    pub fn visit<Q, B>(
        &mut self,
        bounds: impl RangeBounds<Q>,
        mut visit: impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (mut flow, mut passed) = (ControlFlow::Continue(()), None::<K>);
        let mut progress = Progress::default();
        loop {
            let start = passed.as_ref().map_or(bounds.start_bound(), |key| Excluded(key.borrow()));
            let (scan, mut reached, mut seen) = (Scan { start, ..Scan::over(&bounds) }, None, 0);
            // In chunks, so that quiescence is never held up for long.
            let ended = self.tree.query(|walk| {
                let show = |keys: &[K], values: &[V]| {
                    if let Some(last) = keys.last() {
                        (reached, seen) = (Some(last.clone()), seen + keys.len());
                        flow = keys.iter().zip(values).try_for_each(|(k, v)| visit(k, v));
                    }
                    flow.is_continue()
                };
                let outcome =
                    scan.run(walk, if P::HAZARDS { 32 * CHUNK } else { CHUNK }, show, drop);
                outcome.or_else(|retry| reached.as_ref().map(|_| false).ok_or(retry))
            });
            // An inconsistent `Ord` could lead the scan back.
            passed = reached.filter(|key| passed.as_ref().is_none_or(|passed| passed < key));
            if ended || flow.is_break() || passed.is_none() || progress.is_circling(self, seen) {
                return after_dropping((bounds, visit, passed), flow);
            }
        }
    }

    /// The first `N` entries within `bounds`, as they were at one instant.
    ///
    /// Atomic, lock-free, O(N + log n). It starts again if a leaf that it has read changes, so a
    /// long snapshot of a busy range may take many tries. On the stack it takes about twice the
    /// size of the result, and 8 bytes for each of `N`.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.snapshot::<2>(..), [(10, 'a'), (20, 'b')]);
    /// ```
    pub fn snapshot<const N: usize>(
        &mut self,
        bounds: impl RangeBounds<K>,
    ) -> heapless::Vec<(K, V), N> {
        let entries = self.at_one_instant(Scan::over(&bounds), clone_entry);
        after_dropping(bounds, entries)
    }
}
