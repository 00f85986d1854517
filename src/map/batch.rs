//! Sweeps and fills, which change many keys: a leaf at a time where the tree has batches.
//!
//! A batch gets one attempt. The user's code runs for a whole leaf before its SCX, and may itself be
//! what defeats that, so the keys of a batch that has lost go one by one.

use core::borrow::Borrow;
use core::cell::Cell;
use core::iter;
use core::ops::Bound::Included;

use downtree_arena::{Budget, BudgetOf, CreditOf, Turnover};

use super::Handle;
use super::edit::{Ended, Pending};
use super::scan::Scan;
use super::search::{Target, before_start, descend_if_sound, within_end};
use crate::template::{Retry, Shape, Walk};
use crate::tree::{Batch, Edit, Left};
use crate::{ExtendError, Policy, Stalled, Tree};

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'_, K, V, T, P> {
    const BATCHES: bool = <BudgetOf<T::Shape<K, V>>>::BATCHES;

    /// Removes the entries of a forward scan that `keep` rejects, and counts them.
    pub(super) fn sweep<Q>(
        &mut self,
        scan: Scan<'_, Q>,
        mut keep: impl FnMut(&K, &V) -> bool,
    ) -> Result<usize, Stalled>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        // Later keys are new, and to follow them could take for ever.
        let last = self.nearest(Scan { backwards: true, ..scan }, |key, _| key.clone());
        let Some(last) = &last else { return Ok(0) };
        let scan = Scan { end: Included(last.borrow()), ..scan };
        let (mut removed, mut passed, mut one_by_one) = (0, None, 0_usize);
        while let Some(key) = self.key_after(&scan, passed.as_ref()) {
            if Self::BATCHES && one_by_one == 0 && self.quota.allows_batch() {
                if let Some((gone, reached)) = self.sweep_leaf(&key, last, &mut keep) {
                    removed += gone;
                    // Not `Option::or`, which would leak its result if a destructor panicked.
                    passed = reached;
                    if passed.as_ref().is_none_or(|reached| *reached <= key) {
                        passed = Some(key);
                    }
                    continue;
                }
                one_by_one = <T::Shape<K, V>>::ENTRIES;
            }
            let gone = self.take::<K, _>(Target::Key(&key), |k, v| (!keep(k, v)).then_some(()))?;
            removed += usize::from(gone.is_some());
            (passed, one_by_one) = (Some(key), one_by_one.saturating_sub(1));
        }
        Ok(removed)
    }

    /// Sweeps what the leaf of `first` has from there to `last`. Returns how many entries went and
    /// the last key that it saw, or `None` if it has lost.
    fn sweep_leaf(
        &mut self,
        first: &K,
        last: &K,
        keep: &mut impl FnMut(&K, &V) -> bool,
    ) -> Option<(usize, Option<K>)> {
        let (target, mut swept) = (Target::Key(first), None);
        self.try_once(target, |mut walk, credit| {
            if !descend_if_sound::<T, _, _>(&mut walk, |node| target.child(node))? {
                return Ok(Ended::Blocked);
            }
            let leaf = walk.leaf();
            let (keys, values) = (leaf.keys(), leaf.values());
            let asked = before_start(leaf, Included(first))..within_end(leaf, Included(last));
            let reached = asked.clone().next_back().map(|at| keys[at].clone());
            let gone = asked.map(|at| u64::from(!keep(&keys[at], &values[at])) << at).sum();
            let batch = Batch { gone, arrivals: 0, fresh: iter::empty() };
            let removed = batch.turnover().removed;
            let ended = commit::<K, V, T, P>(walk, batch, credit)?;
            swept = Some((removed, reached));
            Ok(ended)
        });
        swept
    }

    /// Inserts clones of what `entry` makes of each item.
    pub(crate) fn fill<I>(
        &mut self,
        items: &[I],
        entry: impl Fn(&I) -> (&K, &V) + Copy,
    ) -> Result<(), ExtendError> {
        let mut inserted = 0;
        while let rest @ [next, ..] = &items[inserted..] {
            let batched = match Self::BATCHES && self.quota.allows_batch() {
                true => self.fill_leaf(rest, entry),
                false => 0,
            };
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
            let is_sound = descend_if_sound::<T, _, _>(&mut walk, |node| {
                let child = target.child(node);
                if let Some(end) = node.keys().get(child) {
                    run.update(|run| &run[..run.partition_point(|item| entry(item).0 < end)]);
                }
                child
            })?;
            if !is_sound {
                return Ok(Ended::Blocked);
            }
            let (keys, mut before, mut arrivals) = (walk.leaf().keys(), 0, 0);
            for (nth, item) in run.get().iter().take(two_leaves - keys.len()).enumerate() {
                before += keys[before..].iter().take_while(|&old| old < key(item)).count();
                if keys.get(before).is_some_and(|old| old <= key(item)) {
                    break;
                }
                arrivals |= 1 << (before + nth);
            }
            let batch = Batch { gone: 0, arrivals, fresh: run.get().iter().map(entry) };
            let added = batch.turnover().added;
            commit::<K, V, T, P>(walk, batch, credit).inspect(|_| filled = added)
        });
        filled
    }

    /// Runs `attempt` until it has ended or lost a race, and rebalances the target's path as it asks.
    /// What stalls here is left for the next single update to report.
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
            let mut lost = false;
            move |walk, _, credit| match lost {
                true => Ok(Ended::Done),
                false => attempt(walk, credit).inspect_err(|_| lost = true),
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
