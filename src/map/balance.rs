//! Rebalancing: after an update, or when a handle has time for it.

use core::borrow::Borrow;

use super::Handle;
use super::search::Target;
use crate::tree::Remains;
use crate::{Policy, Stalled, Tree};

impl<'m, K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'m, K, V, T, P> {
    /// Sets whether this handle's updates leave rebalancing to others. At first they do not.
    ///
    /// That shortens the slowest call of an interrupt handler. Other handles catch up when they
    /// update nearby keys, or call [`rebalance`](Self::rebalance). If none does, a path gets as
    /// unbalanced as its tree allows, and this handle then takes the steps that it must.
    ///
    /// ```
    /// let map = downtree::chromatic::StaticMap::<u32, (), 64, 2>::new();
    /// let (mut handler, mut idle) = (map.handle().unwrap(), map.handle().unwrap());
    /// handler.defer_rebalancing(true);
    /// (0..12).for_each(|key| _ = handler.insert(key, ()));
    /// assert_eq!(idle.stats().height, 11);
    ///
    /// while idle.rebalance(4) == 4 {}
    /// assert_eq!(idle.stats().violations, 0);
    /// ```
    pub fn defer_rebalancing(&mut self, defer: bool) {
        self.defers = defer;
    }

    /// Takes up to `steps` rebalancing steps, and returns how many it took. Fewer means that it
    /// has been over the whole tree, which is then strictly balanced unless others have changed it.
    ///
    /// No promise depends on this. Each step is atomic and lock-free, and costs about as much as an
    /// update; finding them takes a search for each leaf that it passes, so O(n log n) at most.
    /// [`defer_rebalancing`](Self::defer_rebalancing) has an example.
    pub fn rebalance(&mut self, steps: usize) -> P::Outcome<usize> {
        P::outcome(self.rebalance_all(steps))
    }

    fn rebalance_all(&mut self, most: usize) -> Result<usize, Stalled> {
        let (mut taken, mut from) = (0, None::<K>);
        // No tree has more leaves, so neither other handles nor a lying `Ord` can keep this going.
        for _ in 0..self.capacity() {
            let target = from.as_ref().map_or(Target::First, Target::Key);
            taken += self.rebalance_towards(target, most - taken, Remains::Unknown)?;
            let next = if taken < most { self.next_routing_key(target) } else { None };
            let Some(next) = next else { break };
            from = Some(next);
        }
        Ok(taken)
    }

    /// The least key that leads to the leaf after the target's.
    fn next_routing_key(&mut self, target: Target<'_, K>) -> Option<K> {
        self.tree.query(|walk| {
            let mut next = None;
            walk.descend_by(|node| {
                let child = target.child(node);
                next = node.keys().get(child).cloned().or(next.take());
                Some(child)
            })?;
            Ok(next)
        })
    }

    /// Takes up to `most` steps on the target's path, each for its topmost violation, and returns
    /// how many it took. It stops early once nothing `remains` of the caller's own violation.
    pub(super) fn rebalance_towards<Q>(
        &mut self,
        target: Target<'_, Q>,
        most: usize,
        mut remains: Remains,
    ) -> Result<usize, Stalled>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        for count in 0..most {
            let taken = self.tree.update_with(T::STEPS_COPY_LEAVES, |mut walk| {
                let found = target.search::<T, _, _>(&mut walk, true)? > 0;
                let is_own = remains == Remains::At(walk.name());
                found.then(|| Ok((T::rebalance(walk.moved())?, is_own))).transpose()
            });
            let Some((taken, is_own)) = taken.map_err(|_| Stalled)? else { return Ok(count) };
            self.record(taken.step);
            remains = if is_own { taken.remains } else { Remains::Unknown };
            if remains == Remains::Nothing {
                return Ok(count + 1);
            }
        }
        Ok(most)
    }
}
