//! The methods that leave an owned map as it is.

use core::borrow::Borrow;
use core::ops::{ControlFlow, RangeBounds};

use super::OwnedHandle;
use crate::Tree;
use crate::map::after_dropping;
use crate::map::progress::Progress;
use crate::map::scan::Scan;
use crate::map::search::Target;

impl<K: Ord + Clone, V, T: Tree> OwnedHandle<'_, K, V, T> {
    /// Calls `read` on the key's value, where it lies, and returns what that does.
    ///
    /// `read` runs at most once. If another handle removes the value meanwhile, its last reader
    /// drops it. The [module](super) has an example.
    pub fn get_with<Q, R>(&mut self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        V: Sync,
    {
        let mut read = Some(read);
        self.slots.look(Target::Key(key), |_, &slot, is_in_map| {
            self.values.read(slot, is_in_map, |value| read.take().map(|read| read(value)))
        })?
    }

    /// Whether the key is in the map.
    pub fn contains_key<Q>(&mut self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.slots.contains_key(key)
    }

    /// The least key.
    pub fn first(&mut self) -> Option<K> {
        self.slots.first_with(|key, _| key.clone())
    }

    /// The greatest key.
    pub fn last(&mut self) -> Option<K> {
        self.slots.last_with(|key, _| key.clone())
    }

    /// The least key above this one.
    pub fn successor<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.slots.successor(key).map(|(key, _)| key)
    }

    /// The greatest key below this one.
    pub fn predecessor<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.slots.predecessor(key).map(|(key, _)| key)
    }

    /// The least key that is not below this one.
    pub fn ceiling<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.slots.ceiling(key).map(|(key, _)| key)
    }

    /// The greatest key that is not above this one.
    pub fn floor<Q>(&mut self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.slots.floor(key).map(|(key, _)| key)
    }

    /// Calls `visit` on each entry within `bounds`, in ascending order, until that breaks.
    ///
    /// It sees every key that is present throughout, each as [`get_with`](Self::get_with) does, at
    /// O(log n). It can run on for as long as other handles insert ahead of it within `bounds`.
    ///
    /// ```
    /// use core::ops::ControlFlow::{Break, Continue};
    ///
    /// let map = downtree::flat::StaticOwnedMap::<u32, String, 4, 1>::new();
    /// let mut map = map.handle().unwrap();
    /// map.insert(1, "busy".into()).unwrap();
    /// map.insert(2, "idle".into()).unwrap();
    /// let idle = map.visit(.., |&key, state| if state == "idle" { Break(key) } else { Continue(()) });
    /// assert_eq!(idle, Break(2));
    /// ```
    pub fn visit<B>(
        &mut self,
        bounds: impl RangeBounds<K>,
        mut visit: impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B>
    where
        V: Sync,
    {
        let (mut flow, mut passed) = (ControlFlow::Continue(()), None);
        let mut progress = Progress::default();
        while flow.is_continue()
            && let Some(key) =
                self.slots.key_after(&Scan::over(&bounds), passed.as_ref(), &mut progress)
        {
            flow = self.get_with(&key, |value| visit(&key, value)).unwrap_or(flow);
            passed = Some(key);
        }
        after_dropping((bounds, visit, passed), flow)
    }
}
