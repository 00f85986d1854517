//! The handle, and what it can do without touching the tree.

use downtree_arena::{Arena, QuotaOf};

use crate::{Hazard, NoHandle, Policy, Tree, template};

/// One thread's, task's or interrupt level's access to a map. Dropping it frees its place.
///
/// Its type depends on neither the storage nor the capacity. It is `Send`, so it can be kept in a
/// task's local state.
///
/// No method waits for another handle, masks interrupts or allocates. *Atomic* means that a call
/// takes effect at one instant between its start and its return. *Lock-free* means that it starts
/// again only when another handle has made progress. Costs are for n keys, without contention.
/// Those of updates are amortised: one may do rebalancing and freeing that earlier ones put off.
///
/// A method that returns `P::Outcome<X>` returns plain `X` under the default policy: see
/// [`Policy::Outcome`].
///
/// Results are clones, since other handles may still be reading the originals. An original is
/// dropped later, inside an update, [`reclaim`](Self::reclaim) or drop of *any* handle of the map.
pub struct Handle<'a, K, V, T: Tree, P: Policy = Hazard> {
    pub(super) tree: template::Handle<'a, T::Shape<K, V>, P>,
    pub(super) quota: QuotaOf<'a, T::Shape<K, V>, P>,
    /// Whether updates leave rebalancing to other handles.
    pub(super) defers: bool,
    #[cfg(feature = "events")]
    steps: [u32; crate::tree::MOST_STEPS],
}

impl<'h, K, V, T: Tree, P: Policy> Handle<'h, K, V, T, P> {
    #[inline]
    pub(super) fn new(arena: Arena<'h, T::Shape<K, V>, P>) -> Result<Self, NoHandle> {
        let tree = template::Handle::new(arena)?;
        Ok(Self {
            quota: tree.seat.quota(),
            tree,
            defers: false,
            #[cfg(feature = "events")]
            steps: Default::default(),
        })
    }

    /// As the map's [`capacity`](super::MapIn::capacity).
    pub fn capacity(&self) -> usize {
        self.quota.total()
    }

    /// As the map's [`len`](super::MapIn::len).
    pub fn len(&self) -> usize {
        self.quota.spent()
    }

    /// As the map's [`is_empty`](super::MapIn::is_empty).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Drops the keys and values that this handle has removed or replaced, and those that dropped
    /// handles left behind, unless some handle may still be reading them.
    ///
    /// It does not reach other live handles. One that has copied a value's node, by updating a
    /// nearby key, keeps a clone of the value until it reclaims, is dropped or makes enough updates.
    ///
    /// Capacity never depends on this; it only makes destructors run sooner. Lock-free, O(handles).
    ///
    /// ```
    /// # use std::sync::Arc;
    /// # let map = downtree::chromatic::StaticMap::<u32, Arc<()>, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// let buffer = Arc::new(());
    /// map.insert(1, buffer.clone()).unwrap();
    /// map.remove(&1);
    /// map.reclaim();
    /// assert_eq!(Arc::strong_count(&buffer), 1);
    /// ```
    pub fn reclaim(&mut self) {
        self.tree.reclaim();
    }

    /// Sets whether an update that loses a race pauses before it tries again, as it does at first.
    ///
    /// Only a 64-bit program with feature `std` ever pauses, for up to 512 spin-loop hints:
    /// some microseconds. That raises the throughput of a contended map. Turn it off in a thread with
    /// a deadline, or in a signal handler.
    ///
    /// ```
    /// # let map = downtree::btree::StaticMap::<u32, char, 8, 1>::new();
    /// let mut urgent = map.handle().unwrap();
    /// urgent.set_back_off(false);
    /// assert_eq!(urgent.insert(1, 'a'), Ok(None));
    /// ```
    pub fn set_back_off(&mut self, pause: bool) {
        self.tree.set_back_off(pause);
    }

    /// The helping and rebalancing that this handle has done.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, (), 64, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// (0..64).for_each(|key| _ = map.insert(key, ()));
    /// assert!(map.events().steps().any(|(_, count)| count > 0));
    /// ```
    #[cfg(feature = "events")]
    pub fn events(&self) -> crate::Events {
        crate::Events {
            helped: self.tree.seat.scratch().helped.get(),
            names: T::STEPS,
            steps: self.steps,
        }
    }

    #[inline]
    pub(super) fn record(&mut self, step: usize) {
        debug_assert!(step < T::STEPS.len());
        #[cfg(feature = "events")]
        {
            self.steps[step] = self.steps[step].wrapping_add(1);
        }
    }
}

sized_debug!(Handle<'_, K, V, T, P> where K, V, T: Tree, P: Policy);
