//! The methods that change one key of the map, or each in turn.
//!
//! Each looks at a view, and then tries to change it. If the view has gone stale, what it offered
//! comes back, and it looks again.

use core::borrow::Borrow;
use core::ops::Bound::{Included, Unbounded};

use downtree_arena::table::{Draft, Stale};

use super::iter::{Cursor, End};
use super::{BY_KEY, Handle, View, find};
use crate::map::after_dropping;
use crate::table::full;
use crate::{InsertError, InsertIfAbsentError, InsertIfError, RemoveIfError};

impl<K: Ord + Clone, V: Clone> Handle<'_, K, V> {
    /// Maps `key` to `value`, and returns the value that it had. A key that is present stays, and
    /// the caller's is dropped.
    ///
    /// # Errors
    ///
    /// If the key is new and the map is full, the key and the value come back.
    ///
    /// ```
    /// let map = downtree::table::StaticMap::<u32, char, 1, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// assert_eq!(map.insert(1, 'a'), Ok(None));
    /// assert_eq!(map.insert(1, 'b'), Ok(Some('a')));
    /// assert_eq!(map.insert(2, 'c').unwrap_err().value, 'c');
    /// ```
    pub fn insert(&mut self, mut key: K, mut value: V) -> Result<Option<V>, InsertError<K, V>> {
        loop {
            let (view, (at, present)) = self.0.look(|view| {
                find(view, &key).map(|(at, entry)| (at, entry.map(|(key, _)| key.clone())))
            });
            match present {
                Some(present) => match view.replace([at], [at], (present, value), value_of) {
                    Ok(previous) => return Ok(Some(after_dropping(key, previous))),
                    Err(back) => value = back.1,
                },
                None if view.is_full() => return Err(full(key, value)),
                None => match view.insert([at], (key, value)) {
                    Ok(()) => return Ok(None),
                    Err(back) => (key, value) = back,
                },
            }
        }
    }

    /// Maps `key` to `value`, unless the key is present.
    ///
    /// # Errors
    ///
    /// If the key is present or the map is full, the key and the value come back.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// use downtree::InsertIfAbsentError::Present;
    ///
    /// assert_eq!(map.insert_if_absent(1, 'a'), Ok(()));
    /// assert!(matches!(map.insert_if_absent(1, 'b'), Err(Present { current: 'a', .. })));
    /// ```
    pub fn insert_if_absent(
        &mut self,
        mut key: K,
        mut value: V,
    ) -> Result<(), InsertIfAbsentError<K, V>> {
        loop {
            let (view, (at, current)) = self.0.look(|view| {
                find(view, &key).map(|(at, entry)| (at, entry.map(|(_, value)| value.clone())))
            });
            if let Some(current) = current {
                return Err(InsertIfAbsentError::Present { key, value, current });
            } else if view.is_full() {
                return Err(InsertIfAbsentError::Refused(full(key, value)));
            }
            let Err(back) = view.insert([at], (key, value)) else { return Ok(()) };
            (key, value) = back;
        }
    }

    /// Inserts a new key if `condition` holds for the entries just before and just after it. The
    /// condition is asked again if the map changes before the key is in.
    ///
    /// # Errors
    ///
    /// If the key is present, the condition does not hold or the map is full, the key and the value
    /// come back.
    ///
    /// ```
    /// // Ranges that never overlap, from each one's start to its end.
    /// let ranges = downtree::table::StaticMap::<u32, u32, 16, 1>::new();
    /// let mut ranges = ranges.handle().unwrap();
    /// let mut claim = |start, end| {
    ///     ranges.insert_if(start, end, |before, after| {
    ///         before.is_none_or(|(_, &its_end)| its_end <= start)
    ///             && after.is_none_or(|(&its_start, _)| end <= its_start)
    ///     })
    /// };
    /// assert!(claim(10, 20).is_ok() && claim(20, 30).is_ok() && claim(5, 15).is_err());
    /// ```
    pub fn insert_if(
        &mut self,
        mut key: K,
        mut value: V,
        mut condition: impl FnMut(Option<(&K, &V)>, Option<(&K, &V)>) -> bool,
    ) -> Result<(), InsertIfError<K, V>> {
        let outcome = loop {
            let (view, gap) = self.0.look(|view| {
                let (at, None) = find(view, &key)? else { return Ok(None) };
                let holds = view.around(BY_KEY, at, |before, after| {
                    condition(before.map(|(k, v)| (k, v)), after.map(|(k, v)| (k, v)))
                })?;
                Ok(Some((at, holds)))
            });
            match gap {
                None => break Err(InsertIfError::Present { key, value }),
                Some((_, false)) => break Err(InsertIfError::Declined { key, value }),
                Some(_) if view.is_full() => break Err(InsertIfError::Refused(full(key, value))),
                Some((at, _)) => match view.insert([at], (key, value)) {
                    Ok(()) => break Ok(()),
                    Err(back) => (key, value) = back,
                },
            }
        };
        after_dropping(condition, outcome)
    }

    /// Replaces the key's value by what `change` makes of it, and returns the value that it had.
    /// Does nothing if the key is absent. `change` runs again if another handle gets in first.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<&str, u32, 8, 1>::new();
    /// # let mut hits = map.handle().unwrap();
    /// hits.insert("/", 1).unwrap();
    /// assert_eq!(hits.update("/", |count| count + 1), Some(1));
    /// assert_eq!(hits.get("/"), Some(2));
    /// ```
    pub fn update<Q>(&mut self, key: &Q, mut change: impl FnMut(&V) -> V) -> Option<V>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        loop {
            let (view, (at, new)) = self.0.look(|view| {
                let (at, entry) = find(view, key)?;
                Ok((at, entry.map(|(key, value)| (key.clone(), change(value)))))
            });
            if let Ok(previous) = view.replace([at], [at], new?, value_of) {
                return Some(after_dropping(change, previous));
            }
        }
    }

    /// Removes the key, and returns the value that it had.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// map.insert(1, 'a').unwrap();
    /// assert_eq!((map.remove(&1), map.remove(&1)), (Some('a'), None));
    /// ```
    pub fn remove<Q>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.remove_if(key, |_| true).ok()
    }

    /// Removes the key if `condition` holds for its value, and returns that value. The condition may
    /// be asked more than once.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// use downtree::RemoveIfError::Mismatch;
    ///
    /// map.insert(1, 'a').unwrap();
    /// assert_eq!(map.remove_if(&1, |value| *value == 'x'), Err(Mismatch('a')));
    /// assert_eq!(map.remove_if(&1, |value| *value == 'a'), Ok('a'));
    /// ```
    pub fn remove_if<Q>(
        &mut self,
        key: &Q,
        mut condition: impl FnMut(&V) -> bool,
    ) -> Result<V, RemoveIfError<V>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let choose = move |view: &mut View<'_, K, V>| {
            Ok(match find(view, key)? {
                (at, Some((_, value))) if condition(value) => Ok(at),
                (_, Some((_, value))) => Err(RemoveIfError::Mismatch(value.clone())),
                (_, None) => Err(RemoveIfError::Absent),
            })
        };
        self.take(choose, value_of)
    }

    /// Removes the entry with the least key.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!((map.pop_first(), map.pop_last()), (Some((10, 'a')), Some((30, 'c'))));
    /// assert_eq!(map.pop_first_if(|key, _| *key <= 15), None);
    /// ```
    pub fn pop_first(&mut self) -> Option<(K, V)> {
        self.take(|view| Ok((view.len() > 0).then_some(0).ok_or(())), <_>::clone).ok()
    }

    /// Removes the entry with the least key, if `condition` holds for it. The condition may be asked
    /// more than once. [`pop_first`](Self::pop_first) has an example.
    pub fn pop_first_if(&mut self, mut condition: impl FnMut(&K, &V) -> bool) -> Option<(K, V)> {
        let choose = move |view: &mut View<'_, K, V>| {
            let first = view.entry(BY_KEY, 0)?.filter(|(key, value)| condition(key, value));
            Ok(first.map(|_| 0).ok_or(()))
        };
        self.take(choose, <_>::clone).ok()
    }

    /// Removes the entry with the greatest key. [`pop_first`](Self::pop_first) has an example.
    pub fn pop_last(&mut self) -> Option<(K, V)> {
        self.take(|view| Ok(view.len().checked_sub(1).ok_or(())), <_>::clone).ok()
    }

    /// Removes the entries that `keep` rejects, in key order. It may be asked more than once about
    /// an entry.
    ///
    /// Atomic for each key, and sure to reach every key that is present throughout. It ends at the
    /// greatest key that was in the map when it began. It clones each key, to keep its place.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// map.retain(|key, _| key % 20 == 10);
    /// assert!(map.iter().eq([(10, 'a'), (30, 'c')]));
    /// ```
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool) {
        let last = self.0.read(|view| {
            Ok(view.entry(BY_KEY, view.len().wrapping_sub(1))?.map(|(key, _)| key.clone()))
        });
        let Some(last) = last else { return };
        let (bounds, mut cursor) = ((Unbounded, Included(last)), Cursor::START);
        loop {
            let (view, next) = self.0.look(|view| {
                cursor.next::<_, K, _>(view, &bounds, End::Front, |(key, value)| keep(key, value))
            });
            let Some((at, key, stays)) = next else { return };
            if stays || view.remove([at], |_| ()).is_ok() {
                cursor.pass(End::Front, key);
            }
        }
    }

    /// Removes every entry, at one instant. If they have destructors, it then drops each at the
    /// cost of an update, unless another handle's insert does so first.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// map.insert(1, 'a').unwrap();
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&mut self) {
        loop {
            let mut draft = Draft::new(self.0.look(|_| Ok(())).0);
            draft.clear();
            if draft.commit([], []).is_ok() {
                return;
            }
        }
    }

    /// Removes the entry at the position that `choose` gives, and returns what `pick` makes of it.
    #[inline]
    fn take<R, E>(
        &mut self,
        mut choose: impl FnMut(&mut View<'_, K, V>) -> Result<Result<usize, E>, Stale>,
        pick: impl Fn(&(K, V)) -> R,
    ) -> Result<R, E> {
        let outcome = loop {
            match self.0.look(&mut choose) {
                (_, Err(error)) => break Err(error),
                (view, Ok(at)) => {
                    if let Ok(picked) = view.remove([at], &pick) {
                        break Ok(picked);
                    }
                }
            }
        };
        after_dropping(choose, outcome)
    }
}

fn value_of<K, V: Clone>((_, value): &(K, V)) -> V {
    value.clone()
}
