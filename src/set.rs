//! The set: a [`map`](crate::map) whose values are `()`.
//!
//! Each method has the guarantees and the cost of the map's method that it names.
//!
//! ```
//! use downtree::chromatic::StaticSet;
//!
//! static READY: StaticSet<u8, 32, 2> = StaticSet::new();
//!
//! let mut ready = READY.handle()?;
//! assert!(ready.insert(5)? && ready.insert(3)? && !ready.insert(5)?);
//! assert_eq!(ready.pop_first(), Some(3));
//! assert!(ready.iter().eq([5]));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

use core::borrow::Borrow;
use core::fmt;
use core::iter::FusedIterator;
use core::ops::RangeBounds;

use downtree_arena::Source;

use crate::constructors::constructors;
use crate::map::scan::Scan;
use crate::map::{Dynamic, Fixed, Handle, Iter, MapIn, Range, Storage, after_dropping};
use crate::{
    CheckError, Hazard, InsertError, InsertIfAbsentError, NoHandle, Policy, SizeError, Stats, Tree,
};

/// A lock-free ordered set whose memory is sized at run time.
pub type Set<'m, K, T, P = Hazard> = SetIn<K, T, P, Dynamic<'m>>;

/// A lock-free ordered set of up to `CAPACITY` keys, for up to `HANDLES` handles at once, with its
/// memory inside it.
pub type StaticSet<K, const CAPACITY: usize, const HANDLES: usize, T, P = Hazard> =
    SetIn<K, T, P, Fixed<CAPACITY, HANDLES>>;

/// A lock-free ordered set in storage `M`: a [`Set`] or a [`StaticSet`].
#[cfg_attr(feature = "defmt", derive(defmt::Format), defmt(bound()))]
pub struct SetIn<K, T: Tree, P: Policy, M: Storage>(Unit<K, T, P, M>);

type Unit<K, T, P, M> = MapIn<K, (), T, P, M>;

constructors!(SetIn<K, T: Tree, P: Policy> around Unit);

impl<K, T: Tree, P: Policy, M: Storage> SetIn<K, T, P, M> {
    /// Takes a handle, unless all are in use. See [`MapIn::handle`].
    pub fn handle(&self) -> Result<SetHandle<'_, K, T, P>, NoHandle> {
        self.0.handle().map(SetHandle)
    }

    /// The most keys that the set can hold.
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// How many keys the set holds. See [`MapIn::len`].
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the length is 0.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Runs the structural check. See [`MapIn::check`].
    pub fn check(&self) -> Result<Stats, CheckError>
    where
        K: Ord + Clone,
    {
        self.0.check()
    }
}

/// Takes a handle to list the keys, and shows none if no handle is free.
impl<K: Ord + Clone + fmt::Debug, T: Tree, P: Policy, M: Storage> fmt::Debug for SetIn<K, T, P, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.handle() {
            Ok(mut handle) => f.debug_set().entries(handle.iter()).finish(),
            Err(_) => f.debug_set().finish_non_exhaustive(),
        }
    }
}

/// One thread's, task's or interrupt level's access to a set. See [`Handle`].
pub struct SetHandle<'a, K, T: Tree, P: Policy = Hazard>(Handle<'a, K, (), T, P>);

impl<'a, K: Ord + Clone, T: Tree, P: Policy> SetHandle<'a, K, T, P> {
    /// Adds the key, and returns whether it is new. A key that is present stays. See [`Handle::insert_if_absent`].
    pub fn insert(&mut self, key: K) -> Result<bool, InsertError<K, ()>> {
        match self.0.insert_if_absent(key, ()) {
            Ok(()) => Ok(true),
            Err(InsertIfAbsentError::Present { .. }) => Ok(false),
            Err(InsertIfAbsentError::Refused(error)) => Err(error),
        }
    }

    /// As [`Handle::try_extend`].
    pub fn try_extend(
        &mut self,
        keys: impl IntoIterator<Item = K>,
    ) -> Result<(), InsertError<K, ()>> {
        let mut keys = keys.into_iter();
        let inserted = keys.try_for_each(|key| self.insert(key).map(drop));
        crate::map::after_dropping(keys, inserted)
    }

    /// As [`Handle::try_extend_from_slice`].
    pub fn try_extend_from_slice(&mut self, keys: &[K]) -> Result<(), crate::ExtendError> {
        self.0.insert_each(keys.iter().map(|key| (key.clone(), ())))
    }

    /// Whether the key is in the set. See [`Handle::contains_key`].
    pub fn contains<Q>(&mut self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.0.contains_key(key)
    }

    /// Removes the key, and returns whether it was present. See [`Handle::remove`].
    pub fn remove<Q>(&mut self, key: &Q) -> P::Outcome<bool>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        map_outcome::<P, _, _>(self.0.remove(key), |value| value.is_some())
    }

    /// The least key above `key`. See [`Handle::successor`].
    pub fn successor<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        key_of(self.0.successor(key))
    }

    /// The greatest key below `key`. See [`Handle::predecessor`].
    pub fn predecessor<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        key_of(self.0.predecessor(key))
    }

    /// The least key at or above `key`. See [`Handle::ceiling`].
    pub fn ceiling<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        key_of(self.0.ceiling(key))
    }

    /// The greatest key at or below `key`. See [`Handle::floor`].
    pub fn floor<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        key_of(self.0.floor(key))
    }

    /// The least key. See [`Handle::first`].
    pub fn first(&mut self) -> Option<K> {
        key_of(self.0.first())
    }

    /// Removes the least key. See [`Handle::pop_first`].
    pub fn pop_first(&mut self) -> P::Outcome<Option<K>> {
        self.pop_first_if(|_| true)
    }

    /// Removes the least key, if `condition` holds for it. See [`Handle::pop_first_if`].
    pub fn pop_first_if(&mut self, mut condition: impl FnMut(&K) -> bool) -> P::Outcome<Option<K>> {
        map_outcome::<P, _, _>(self.0.pop_first_if(move |key, ()| condition(key)), key_of)
    }

    /// The greatest key. See [`Handle::last`].
    pub fn last(&mut self) -> Option<K> {
        key_of(self.0.last())
    }

    /// Removes the greatest key. See [`Handle::pop_last`].
    pub fn pop_last(&mut self) -> P::Outcome<Option<K>> {
        self.pop_last_if(|_| true)
    }

    /// Removes the greatest key, if `condition` holds for it. See [`Handle::pop_last_if`].
    pub fn pop_last_if(&mut self, mut condition: impl FnMut(&K) -> bool) -> P::Outcome<Option<K>> {
        map_outcome::<P, _, _>(self.0.pop_last_if(move |key, ()| condition(key)), key_of)
    }

    /// Iterates over the keys within `bounds`. See [`Handle::range`].
    pub fn range<Q, R>(&mut self, bounds: R) -> Keys<Range<'_, 'a, K, (), Q, R, T, P>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        Keys(self.0.range(bounds))
    }

    /// Iterates over all keys. See [`Handle::iter`].
    pub fn iter(&mut self) -> Keys<Iter<'_, 'a, K, (), T, P>> {
        Keys(self.0.iter())
    }

    /// The first `N` keys within `bounds`, at one instant. See [`Handle::snapshot`].
    pub fn snapshot<const N: usize>(&mut self, bounds: impl RangeBounds<K>) -> heapless::Vec<K, N> {
        let keys = self.0.at_one_instant(Scan::over(&bounds), |key, ()| key.clone());
        after_dropping(bounds, keys)
    }

    /// Removes the keys that `keep` rejects. See [`Handle::retain`].
    pub fn retain(&mut self, mut keep: impl FnMut(&K) -> bool) -> P::Outcome<()> {
        self.0.retain(|key, ()| keep(key))
    }

    /// Removes the keys within `bounds`, and counts them. See [`Handle::remove_range`].
    pub fn remove_range<Q>(&mut self, bounds: impl RangeBounds<Q>) -> P::Outcome<usize>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.0.remove_range(bounds)
    }

    /// Removes every key. See [`Handle::clear`].
    pub fn clear(&mut self) -> P::Outcome<()> {
        self.0.clear()
    }

    /// The most keys that the set can hold. See [`Handle::capacity`].
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// How many keys the set holds. See [`Handle::len`].
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the length is 0. See [`Handle::is_empty`].
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Drops removed keys now. See [`Handle::reclaim`].
    pub fn reclaim(&mut self) {
        self.0.reclaim();
    }

    /// The same handle as one of a map, which can also tune, rebalance, measure and draw the tree.
    pub fn as_map(&mut self) -> &mut Handle<'a, K, (), T, P> {
        &mut self.0
    }
}

impl<K, T: Tree, P: Policy> fmt::Debug for SetHandle<'_, K, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<'h, 'a, K: Ord + Clone, T: Tree, P: Policy> IntoIterator for &'h mut SetHandle<'a, K, T, P> {
    type Item = K;
    type IntoIter = Keys<Iter<'h, 'a, K, (), T, P>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// An iterator over a set's keys, from [`SetHandle::range`] or [`SetHandle::iter`].
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct Keys<I>(I);

impl<K, I: Iterator<Item = (K, ())>> Iterator for Keys<I> {
    type Item = K;

    fn next(&mut self) -> Option<K> {
        key_of(self.0.next())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, I: DoubleEndedIterator<Item = (K, ())>> DoubleEndedIterator for Keys<I> {
    fn next_back(&mut self) -> Option<K> {
        key_of(self.0.next_back())
    }
}

impl<K, I: FusedIterator<Item = (K, ())>> FusedIterator for Keys<I> {}

fn key_of<K>(entry: Option<(K, ())>) -> Option<K> {
    entry.map(|(key, ())| key)
}

fn map_outcome<P: Policy, A, B>(outcome: P::Outcome<A>, f: impl FnOnce(A) -> B) -> P::Outcome<B> {
    P::outcome(P::into_result(outcome).map(f))
}
