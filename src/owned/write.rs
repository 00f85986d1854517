//! The methods that change an owned map. Whoever removes an entry empties its slot.

use core::borrow::Borrow;
use core::cell::Cell;
use core::ops::Bound::Included;

use downtree_arena::Slab;

use super::{InsertOwnedError, OwnedHandle};
use crate::map::after_dropping;
use crate::map::edit::{Pending, Verdict};
use crate::map::progress::Progress;
use crate::map::scan::Scan;
use crate::map::search::Target;
use crate::{InsertError, Refusal, RemoveIfError, Tree};

/// A value that has left the map. Dropping this drops it.
#[derive(Debug)]
pub struct Removed<V>(Option<V>);

impl<V> Removed<V> {
    /// The value, or `None` if another handle was reading it when it left. Its last reader drops it.
    ///
    /// So a value that must go back to a pool has to do that in its `Drop`.
    pub fn into_inner(self) -> Option<V> {
        self.0
    }
}

impl<K: Ord + Clone, V, T: Tree> OwnedHandle<'_, K, V, T> {
    /// Gives a key this value, and returns the one that it had.
    ///
    /// Only a new key can be refused, and only by a full map; key and value then come back. The
    /// [module](super) has an example.
    pub fn insert(&mut self, key: K, value: V) -> Result<Option<Removed<V>>, InsertError<K, V>> {
        self.put(key, value, Verdict::Store).map_err(|(key, value, _)| full(key, value))
    }

    /// Inserts the entry unless the key is present.
    ///
    /// ```
    /// let map = downtree::flat::StaticOwnedMap::<u32, String, 4, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// assert!(map.insert_if_absent(1, "first".into()).is_ok());
    /// assert!(map.insert_if_absent(1, "second".into()).is_err());
    /// ```
    pub fn insert_if_absent(&mut self, key: K, value: V) -> Result<(), InsertOwnedError<K, V>> {
        match self.put(key, value, Verdict::Keep) {
            Ok(_) => Ok(()),
            Err((key, value, None)) => Err(InsertOwnedError::Present { key, value }),
            Err((key, value, Some(_))) => Err(InsertOwnedError::Refused(full(key, value))),
        }
    }

    /// Removes a key, and returns its value. The [module](super) has an example.
    pub fn remove<Q>(&mut self, key: &Q) -> Option<Removed<V>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.take(Target::Key(key), &mut |_| ())
    }

    /// Removes a key if `condition` holds for its value, and returns that value.
    ///
    /// It removes only the very value that the condition accepted. If another handle replaces that
    /// meanwhile, the condition is asked about the new one. A change in place, such as to an atomic
    /// in the value, is no replacement: let the condition itself claim such a value.
    ///
    /// ```
    /// use downtree::RemoveIfError::Mismatch;
    ///
    /// let map = downtree::flat::StaticOwnedMap::<u32, String, 4, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// map.insert(1, "busy".into()).unwrap();
    /// assert_eq!(map.remove_if(&1, |state| state == "idle").unwrap_err(), Mismatch(()));
    /// map.insert(1, "idle".into()).unwrap();
    /// assert!(map.remove_if(&1, |state| state == "idle").is_ok());
    /// ```
    pub fn remove_if<Q>(
        &mut self,
        key: &Q,
        mut condition: impl FnMut(&V) -> bool,
    ) -> Result<Removed<V>, RemoveIfError>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        V: Sync,
    {
        let (pending, outgoing) = (Pending::nothing(), &Cell::new(None));
        let mut swap = Swap { values: &self.values, pending, incoming: None, outgoing };
        // A slot keeps its value for as long as its entry is in the map.
        let is_present = self.slots.look_and_take(key, &mut swap.pending, |&slot, is_in_map| {
            outgoing.set(Some(slot));
            self.values.read(slot, is_in_map, &mut condition)
        });
        let error = if is_present { RemoveIfError::Mismatch(()) } else { RemoveIfError::Absent };
        let outcome = swap.settle().ok_or(error);
        after_dropping(condition, outcome)
    }

    /// Removes the entries that `keep` rejects, in key order, each as [`remove_if`](Self::remove_if)
    /// does. It ends at the greatest key that was in the map when it began.
    ///
    /// Atomic for each key, and sure to reach every key that is present throughout. O(n log n).
    ///
    /// ```
    /// let map = downtree::flat::StaticOwnedMap::<u32, String, 4, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// map.insert(1, "busy".into()).unwrap();
    /// map.insert(2, "idle".into()).unwrap();
    /// map.retain(|_, state| state != "idle");
    /// assert_eq!(map.last(), Some(1));
    /// ```
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool)
    where
        V: Sync,
    {
        let Some(last) = self.last() else { return };
        let scan = Scan { end: Included(&last), ..Scan::over(&..) };
        let (mut passed, mut progress) = (None, Progress::default());
        while let Some(key) = self.slots.key_after(&scan, passed.as_ref(), &mut progress) {
            drop(self.remove_if(&key, |value| !keep(&key, value)));
            passed = Some(key);
        }
    }

    /// Removes the entry with the least key.
    ///
    /// ```
    /// let map = downtree::flat::StaticOwnedMap::<u32, String, 4, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// map.insert(1, "first".into()).unwrap();
    /// let (key, removed) = map.pop_first().unwrap();
    /// assert_eq!((key, removed.into_inner().as_deref()), (1, Some("first")));
    /// ```
    pub fn pop_first(&mut self) -> Option<(K, Removed<V>)> {
        self.pop(Target::First)
    }

    /// Removes the entry with the greatest key.
    pub fn pop_last(&mut self) -> Option<(K, Removed<V>)> {
        self.pop(Target::Last)
    }

    fn pop(&mut self, end: Target<'_, K>) -> Option<(K, Removed<V>)> {
        let mut key = None;
        let removed = self.take(end, &mut |found| key = Some(found.clone()));
        key.zip(removed)
    }

    /// Stores the entry, or does `if_present`. If it is not stored it comes back, with any refusal.
    #[allow(clippy::type_complexity, reason = "an entry and a reason")]
    fn put(
        &mut self,
        key: K,
        value: V,
        if_present: Verdict,
    ) -> Result<Option<Removed<V>>, (K, V, Option<Refusal>)> {
        let Some(vacancy) = self.values.claim() else { unreachable!("each handle has a slot") };
        let (incoming, outgoing) = (Some(vacancy.fill(value)), &Cell::new(None));
        let pending = Pending { key: Some(key), value: incoming };
        let mut swap = Swap { values: &self.values, pending, incoming, outgoing };
        let edited = self.slots.edit::<K>(None, &mut swap.pending, |found, _| {
            outgoing.set(found.map(|(_, &slot)| slot));
            found.map_or(Verdict::Store, |_| if_present)
        });
        match (swap.pending.value.and_then(|_| swap.pending.key.take()), swap.settle()) {
            // It has never been in the map, so nobody is reading it.
            (Some(key), Some(Removed(Some(value)))) => Err((key, value, edited.err())),
            (_, removed) => Ok(after_dropping(swap, removed)),
        }
    }

    fn take<Q>(&mut self, target: Target<'_, Q>, see: &mut dyn FnMut(&K)) -> Option<Removed<V>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (pending, outgoing) = (Pending::nothing(), &Cell::new(None));
        let mut swap = Swap { values: &self.values, pending, incoming: None, outgoing };
        let edited = self.slots.edit(Some(target), &mut swap.pending, |found, pending| {
            *pending = found.inspect(|(key, _)| see(key)).map(|(_, &slot)| slot);
            outgoing.set(*pending);
            pending.map_or(Verdict::Keep, |_| Verdict::Remove)
        });
        assert!(edited.is_ok(), "a removal is never refused");
        swap.settle()
    }
}

fn full<K, V>(key: K, value: V) -> InsertError<K, V> {
    InsertError { key, value, reason: Refusal::Full }
}

/// An update's two slots. The one that ends up without an entry is emptied, even after a panic.
struct Swap<'s, 'm, K, V> {
    values: &'s Slab<'m, V>,
    /// It has a value until the update has been made.
    pending: Pending<K, u32>,
    incoming: Option<u32>,
    outgoing: &'s Cell<Option<u32>>,
}

impl<K, V> Swap<'_, '_, K, V> {
    fn settle(&mut self) -> Option<Removed<V>> {
        let (incoming, outgoing) = (self.incoming.take(), self.outgoing.take());
        let slot = if self.pending.value.is_some() { incoming } else { outgoing };
        slot.map(|slot| Removed(self.values.remove(slot)))
    }
}

impl<K, V> Drop for Swap<'_, '_, K, V> {
    fn drop(&mut self) {
        drop(self.settle());
    }
}
