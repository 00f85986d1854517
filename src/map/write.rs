//! The methods that change the map.

use core::borrow::Borrow;
use core::ops::RangeBounds;

use super::edit::{Pending, Verdict};
use super::read::clone_entry;
use super::scan::Scan;
use super::search::Target;
use super::{Handle, after_dropping};
use crate::{
    ExchangeError, ExtendError, InsertError, InsertIfAbsentError, Policy, Refusal, RemoveIfError,
    Stalled, Tree,
};

impl<'a, K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'a, K, V, T, P> {
    /// Maps `key` to `value`, and returns the value that it had. A key that is present stays, and
    /// the caller's is dropped.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// # Errors
    ///
    /// If the key is new and the map is full, the key and the value come back.
    ///
    /// ```
    /// let map = downtree::chromatic::StaticMap::<u32, char, 1, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// assert_eq!(map.insert(1, 'a'), Ok(None));
    /// assert_eq!(map.insert(1, 'b'), Ok(Some('a')));
    /// assert_eq!(map.insert(2, 'c').unwrap_err().value, 'c');
    /// ```
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Result<Option<V>, InsertError<K, V>> {
        let (mut entry, mut previous) = (Pending { key: Some(key), value: Some(value) }, None);
        let stored = self.edit::<K>(None, &mut entry, |found, _| {
            previous = found.map(|(_, value)| value.clone());
            Verdict::Store
        });
        match stored {
            Ok(()) => Ok(after_dropping(entry.key, previous)),
            Err(reason) => Err(refused(entry, reason)),
        }
    }

    /// Maps `key` to `value`, unless the key is present.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// # Errors
    ///
    /// If the key is present or the map is full, the key and the value come back.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// use downtree::InsertIfAbsentError::Present;
    ///
    /// assert_eq!(map.insert_if_absent(1, 'a'), Ok(()));
    /// assert!(matches!(map.insert_if_absent(1, 'b'), Err(Present { current: 'a', .. })));
    /// ```
    pub fn insert_if_absent(&mut self, key: K, value: V) -> Result<(), InsertIfAbsentError<K, V>> {
        let (mut entry, mut current) = (Pending { key: Some(key), value: Some(value) }, None);
        let stored = self.edit::<K>(None, &mut entry, |found, _| {
            current = found.map(|(_, value)| value.clone());
            if found.is_some() { Verdict::Keep } else { Verdict::Store }
        });
        match (stored, current) {
            (Ok(()), None) => Ok(()),
            (Ok(()), Some(current)) => {
                let (key, value) = (unused(entry.key), unused(entry.value));
                Err(InsertIfAbsentError::Present { key, value, current })
            }
            (Err(reason), _) => Err(InsertIfAbsentError::Refused(refused(entry, reason))),
        }
    }

    /// Inserts `value` if the key is absent, and otherwise replaces its value by what `change` makes
    /// of it. Returns the value that was there.
    ///
    /// Atomic, lock-free, O(log n). `change` may run again if the attempt loses a race. A refusal
    /// hands back `key` and `value`.
    ///
    /// ```
    /// let hits = downtree::btree::StaticMap::<&str, u32, 16, 1>::new();
    /// let mut hits = hits.handle().unwrap();
    /// for page in ["/", "/about", "/"] {
    ///     hits.insert_or_update(page, 1, |count| count + 1).unwrap();
    /// }
    /// assert_eq!(hits.get("/"), Some(2));
    /// ```
    pub fn insert_or_update(
        &mut self,
        key: K,
        value: V,
        mut change: impl FnMut(&V) -> V,
    ) -> Result<Option<V>, InsertError<K, V>> {
        let (mut entry, mut previous) = (Pending { key: Some(key), value: Some(value) }, None);
        // The caller's value, while a changed one is pending.
        let mut aside = None;
        let stored = self.edit::<K>(None, &mut entry, |found, pending| {
            previous = found.map(|(_, value)| value.clone());
            if let Some((_, value)) = found {
                let changed = pending.replace(change(value));
                aside = aside.take().or(changed);
            } else if aside.is_some() {
                *pending = aside.take();
            }
            Verdict::Store
        });
        match stored {
            Ok(()) => Ok(after_dropping((entry.key, aside, change), previous)),
            Err(reason) => {
                let (value, changed) = match aside {
                    Some(value) => (Some(value), entry.value),
                    None => (entry.value, None),
                };
                drop((changed, previous, change));
                Err(refused(Pending { key: entry.key, value }, reason))
            }
        }
    }

    /// Inserts each entry in turn, as [`insert`](Self::insert) does, until one is refused. That one
    /// comes back in the error; pass `&mut entries` to keep those after it too.
    ///
    /// ```
    /// let map = downtree::flat::StaticMap::<u32, char, 2, 1>::new();
    /// let mut entries = [(10, 'a'), (20, 'b'), (30, 'c'), (40, 'd')].into_iter();
    /// let refused = map.handle().unwrap().try_extend(&mut entries).unwrap_err();
    /// assert_eq!((refused.key, refused.value, entries.next()), (30, 'c', Some((40, 'd'))));
    /// ```
    pub fn try_extend(
        &mut self,
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<(), InsertError<K, V>> {
        let mut entries = entries.into_iter();
        let inserted = entries.try_for_each(|(key, value)| self.insert(key, value).map(drop));
        after_dropping(entries, inserted)
    }

    /// Inserts a clone of each entry in turn, as [`insert`](Self::insert) does, until one is refused.
    ///
    /// # Errors
    ///
    /// The error says how many went in.
    ///
    /// ```
    /// let map = downtree::btree::StaticMap::<u32, char, 2, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// let refused = map.try_extend_from_slice(&[(10, 'a'), (20, 'b'), (30, 'c')]).unwrap_err();
    /// assert_eq!((refused.inserted, map.last()), (2, Some((20, 'b'))));
    /// ```
    pub fn try_extend_from_slice(&mut self, entries: &[(K, V)]) -> Result<(), ExtendError> {
        self.insert_each(entries.iter().cloned())
    }

    /// As [`try_extend`](Self::try_extend), but a refusal says how many entries went in.
    pub(crate) fn insert_each(
        &mut self,
        entries: impl Iterator<Item = (K, V)>,
    ) -> Result<(), ExtendError> {
        entries.enumerate().try_for_each(|(inserted, (key, value))| {
            let previous = self.insert(key, value);
            previous.map(drop).map_err(|refused| ExtendError { inserted, reason: refused.reason })
        })
    }

    /// Replaces the key's value by what `change` makes of it, and returns the value that it had.
    /// Does nothing if the key is absent. `change` runs again if another handle gets in first.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.update(&20, char::to_ascii_uppercase), Some('b'));
    /// assert_eq!(map.get(&20), Some('B'));
    /// ```
    pub fn update<Q>(&mut self, key: &Q, mut change: impl FnMut(&V) -> V) -> P::Outcome<Option<V>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let previous = self.change(Target::Key(key), &mut Pending::nothing(), |_, value, new| {
            *new = Some(change(value));
            (Verdict::Store, value.clone())
        });
        P::outcome(after_dropping(change, previous))
    }

    /// Replaces the key's value by `new` if it equals `expected`, and returns the value that it had.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// # Errors
    ///
    /// If the key is absent or has another value, `new` comes back.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// use downtree::ExchangeError::Mismatch;
    ///
    /// assert_eq!(map.compare_exchange(&20, &'b', 'x'), Ok('b'));
    /// assert_eq!(map.compare_exchange(&20, &'b', 'y'), Err(Mismatch { current: 'x', new: 'y' }));
    /// ```
    pub fn compare_exchange<Q>(
        &mut self,
        key: &Q,
        expected: &V,
        new: V,
    ) -> Result<V, ExchangeError<V>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        V: PartialEq,
    {
        let mut entry = Pending { key: None, value: Some(new) };
        let outcome = self.change(Target::Key(key), &mut entry, |_, value, _| {
            if value == expected {
                (Verdict::Store, Ok(value.clone()))
            } else {
                (Verdict::Keep, Err(value.clone()))
            }
        });
        let new = entry.value;
        match outcome {
            Ok(Some(Ok(previous))) => Ok(previous),
            Ok(Some(Err(current))) => Err(ExchangeError::Mismatch { current, new: unused(new) }),
            Ok(None) => Err(ExchangeError::Absent { new: unused(new) }),
            Err(Stalled) => Err(ExchangeError::Stalled { new: unused(new) }),
        }
    }

    /// Removes the key, and returns the value that it had.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.remove(&20), Some('b'));
    /// assert_eq!(map.remove(&20), None);
    /// ```
    #[inline]
    pub fn remove<Q>(&mut self, key: &Q) -> P::Outcome<Option<V>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        P::outcome(self.take(Target::Key(key), |_, value| Some(value.clone())))
    }

    /// Removes the key if `condition` holds for its value, and returns that value. The condition may
    /// be asked more than once.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// use downtree::RemoveIfError::Mismatch;
    ///
    /// assert_eq!(map.remove_if(&20, |value| *value == 'x'), Err(Mismatch('b')));
    /// assert_eq!(map.remove_if(&20, |value| *value == 'b'), Ok('b'));
    /// ```
    pub fn remove_if<Q>(
        &mut self,
        key: &Q,
        mut condition: impl FnMut(&V) -> bool,
    ) -> P::Outcome<Result<V, RemoveIfError<V>>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let outcome = self.change(Target::Key(key), &mut Pending::nothing(), |_, value, _| {
            if condition(value) {
                (Verdict::Remove, Ok(value.clone()))
            } else {
                (Verdict::Keep, Err(RemoveIfError::Mismatch(value.clone())))
            }
        });
        let outcome = after_dropping(condition, outcome);
        P::outcome(outcome.map(|found| found.unwrap_or(Err(RemoveIfError::Absent))))
    }

    /// Removes the entry with the least key.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.pop_first(), Some((10, 'a')));
    /// ```
    #[inline]
    pub fn pop_first(&mut self) -> P::Outcome<Option<(K, V)>> {
        self.pop_first_if(|_, _| true)
    }

    /// Removes the entry with the least key, if `condition` holds for it. The condition may be
    /// asked more than once.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.pop_first_if(|key, _| *key <= 15), Some((10, 'a')));
    /// assert_eq!(map.pop_first_if(|key, _| *key <= 15), None);
    /// ```
    #[inline]
    pub fn pop_first_if(
        &mut self,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> P::Outcome<Option<(K, V)>> {
        let popped =
            self.take::<K, _>(Target::First, |k, v| condition(k, v).then(|| clone_entry(k, v)));
        P::outcome(after_dropping(condition, popped))
    }

    /// Removes the entry with the greatest key.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.pop_last(), Some((30, 'c')));
    /// ```
    #[inline]
    pub fn pop_last(&mut self) -> P::Outcome<Option<(K, V)>> {
        self.pop_last_if(|_, _| true)
    }

    /// Removes the entry with the greatest key, if `condition` holds for it. The condition may be
    /// asked more than once.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.pop_last_if(|key, _| *key >= 25), Some((30, 'c')));
    /// assert_eq!(map.pop_last_if(|key, _| *key >= 25), None);
    /// ```
    #[inline]
    pub fn pop_last_if(
        &mut self,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> P::Outcome<Option<(K, V)>> {
        let popped =
            self.take::<K, _>(Target::Last, |k, v| condition(k, v).then(|| clone_entry(k, v)));
        P::outcome(after_dropping(condition, popped))
    }

    /// Removes the entries that `keep` rejects, in key order. It may be asked more than once about
    /// an entry.
    ///
    /// Atomic for each key, and sure to reach every key that is present throughout. Lock-free,
    /// O(n log n). If it stalls, the removals so far stand.
    ///
    /// It ends at the greatest key that was in the map when it began, and never goes back. A key
    /// that arrives between its position and that end may be visited too, at O(log n). So other
    /// handles can prolong it, but only by one visit for each distinct key up to the end.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// map.retain(|key, _| key % 20 == 10);
    /// assert!(map.iter().eq([(10, 'a'), (30, 'c')]));
    /// ```
    pub fn retain(&mut self, keep: impl FnMut(&K, &V) -> bool) -> P::Outcome<()> {
        P::outcome(self.sweep::<K>(Scan::over(&..), keep).map(drop))
    }

    /// Removes the entries within `bounds`, and returns how many this call removed.
    ///
    /// As [`retain`](Self::retain), at O(log n) for each key in the range. It ends at the greatest
    /// key that was in the range when it began.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!(map.remove_range(15..), 2);
    /// ```
    pub fn remove_range<Q>(&mut self, bounds: impl RangeBounds<Q>) -> P::Outcome<usize>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        P::outcome(self.sweep(Scan::over(&bounds), |_, _| false))
    }

    /// Removes every entry, as [`retain`](Self::retain) does. Keys that arrive meanwhile may stay.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&mut self) -> P::Outcome<()> {
        P::outcome(self.sweep::<K>(Scan::over(&..), |_, _| false).map(drop))
    }
}

#[inline]
pub(super) fn refused<K, V>(entry: Pending<K, V>, reason: Refusal) -> InsertError<K, V> {
    InsertError { key: unused(entry.key), value: unused(entry.value), reason }
}

/// What the caller passed in, after an update that did not store it.
#[inline]
pub(super) fn unused<X>(given: Option<X>) -> X {
    given.unwrap_or_else(|| panic!("only a successful SCX takes it"))
}
