//! Batches: removing or inserting many keys of a leaf in one SCX, where the tree allows it.
//!
//! A batch gets one attempt, and only on a path without a violation. Otherwise its caller goes on key
//! by key, so progress rests on the single updates alone.

use core::cell::Cell;
use core::ops::Bound::Included;
use core::{iter, mem};

use downtree_arena::{Budget, BudgetOf, CreditOf, Turnover};

use super::Handle;
use super::edit::{Ended, Pending};
use super::search::{Target, before_start, descend_if_sound, within_end};
use crate::template::{Retry, Shape, Walk};
use crate::tree::{Batch, Edit, Left};
use crate::{ExtendError, Policy, Tree};

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'_, K, V, T, P> {
    pub(super) const BATCHES: bool = <BudgetOf<T::Shape<K, V>>>::BATCHES;

    /// Removes the rest of a leaf, from `at` up to `last`, and moves `at` to the last key that went.
    /// Returns how many, or `None` if it has done nothing.
    pub(super) fn clear_leaf(&mut self, at: &mut Pending<K, V>, last: &K) -> Option<usize> {
        let (target, mut cleared) = (Target::Key(at.key()), None);
        self.try_once(target, |mut walk, credit| {
            descend_if_sound::<T, _, _>(&mut walk, |node| target.child(node))?;
            let leaf = walk.leaf();
            let gone = before_start(leaf, Included(at.key()))..within_end(leaf, Included(last));
            let Some(reached) = gone.clone().last().map(|index| leaf.keys()[index].clone()) else {
                return Ok(Ended::Done);
            };
            let batch = Batch { gone: gone.clone(), arrivals: 0, fresh: iter::empty() };
            let ended = commit::<K, V, T, P>(walk, batch, credit)?;
            cleared = Some((gone.len(), reached));
            Ok(ended)
        });
        let (removed, reached) = cleared?;
        at.advance(reached);
        Some(removed)
    }

    /// Inserts clones of what `entry` makes of each item.
    pub(crate) fn fill<I>(
        &mut self,
        items: &[I],
        entry: impl Fn(&I) -> (&K, &V) + Copy,
    ) -> Result<(), ExtendError> {
        let mut inserted = 0;
        while let rest @ [next, ..] = &items[inserted..] {
            let batched = if Self::BATCHES { self.fill_leaf(rest, entry) } else { 0 };
            if batched == 0 {
                let (key, value) = entry(next);
                self.insert(key.clone(), value.clone())
                    .map_err(|refused| ExtendError { inserted, reason: refused.reason })?;
            }
            inserted += batched.max(1);
        }
        Ok(())
    }

    /// Inserts the first few items, for as long as they are new keys of one leaf and ascend. Returns
    /// how many.
    fn fill_leaf<I>(&mut self, items: &[I], entry: impl Fn(&I) -> (&K, &V) + Copy) -> usize {
        let (key, two_leaves) = (|item| entry(item).0, 2 * <T::Shape<K, V>>::ENTRIES);
        let pairs = items.windows(2).take(two_leaves - T::FEWEST_ENTRIES);
        let ascending = 1 + pairs.take_while(|pair| key(&pair[0]) < key(&pair[1])).count();
        if ascending < 3 {
            return 0;
        }
        let (target, mut filled) = (Target::Key(key(&items[0])), 0);
        self.try_once(target, |mut walk, credit| {
            // A leaf's range only grows, so it still reaches the routing keys that led to it.
            let run = Cell::new(&items[..ascending]);
            descend_if_sound::<T, _, _>(&mut walk, |node| {
                let child = target.child(node);
                if let Some(end) = node.keys().get(child) {
                    run.update(|run| &run[..run.partition_point(|item| entry(item).0 < end)]);
                }
                child
            })?;
            let (keys, mut before, mut arrivals) = (walk.leaf().keys(), 0, 0);
            for (nth, item) in run.get().iter().take(two_leaves - keys.len()).enumerate() {
                before += keys[before..].iter().take_while(|&old| old < key(item)).count();
                if keys.get(before).is_some_and(|old| old <= key(item)) {
                    break;
                }
                arrivals |= 1 << (before + nth);
            }
            let batch = Batch { gone: 0..0, arrivals, fresh: run.get().iter().map(entry) };
            let added = batch.turnover().added;
            commit::<K, V, T, P>(walk, batch, credit).inspect(|_| filled = added)
        });
        filled
    }

    /// Runs `attempt` once, if a batch may begin, and rebalances the target's path as it asks. What
    /// stalls here is left for the next single update to report.
    #[inline(always)]
    fn try_once(
        &mut self,
        target: Target<'_, K>,
        mut attempt: impl FnMut(
            Walk<'_, T::Shape<K, V>, P>,
            &mut CreditOf<'_, '_, T::Shape<K, V>, P>,
        ) -> Result<Ended, Retry>,
    ) {
        _ = self.keep_trying(Some(target), &mut Pending::nothing(), {
            let mut is_over = !self.quota.allows_batch();
            move |walk, _, credit| match mem::replace(&mut is_over, true) {
                true => Ok(Ended::Done),
                false => attempt(walk, credit),
            }
        });
    }
}

/// Carries out a batch on the walk's leaf. It asks to retry if the map has no room for all of it.
fn commit<'e, K: Clone + 'e, V: Clone + 'e, T: Tree, P: Policy>(
    walk: Walk<'_, T::Shape<K, V>, P>,
    batch: Batch<impl Iterator<Item = (&'e K, &'e V)>>,
    credit: &mut CreditOf<'_, '_, T::Shape<K, V>, P>,
) -> Result<Ended, Retry> {
    let change = batch.turnover();
    if change == Turnover::default() {
        return Ok(Ended::Done);
    }
    let Edit { update, new, violations } = T::rewrite(walk, batch)?;
    update.commit_batch(new, change, credit.quota_mut())?;
    Ok(if violations > T::SLACK { Ended::Untidy(Left::Unknown) } else { Ended::Done })
}
