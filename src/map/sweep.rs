//! Removing many keys, in order.

use core::borrow::Borrow;
use core::ops::Bound::{Excluded, Included};

use super::Handle;
use super::edit::{Change, Ended, Pending};
use super::progress::Progress;
use super::scan::Scan;
use super::search::{Target, before_start, within_end};
use super::write::unused;
use crate::{Policy, Stalled, Tree};

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'_, K, V, T, P> {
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
        let (mut removed, mut passed, mut progress) = (0, None, Progress::default());
        while let Some(key) = self.key_after(&scan, passed.as_ref(), &mut progress) {
            let mut at = Pending { key: Some(key), value: None };
            removed += self.sift_leaf(&mut at, last, &mut keep)?;
            passed = Some(unused(at.key));
        }
        Ok(removed)
    }

    /// Sweeps the rest of a leaf, up to `last`, with one search for each entry that goes. Moves `at`
    /// from the first key to ask about to the last that it has.
    fn sift_leaf(
        &mut self,
        at: &mut Pending<K, V>,
        last: &K,
        keep: &mut impl FnMut(&K, &V) -> bool,
    ) -> Result<usize, Stalled> {
        let (mut removed, mut is_past, mut has_more) = (0, false, true);
        while has_more {
            let ended = self.keep_trying::<K>(None, at, |mut walk, was_blocked, at, credit| {
                let target = Target::Key(at.key());
                let violations = target.search::<T, _, _>(&mut walk, was_blocked)?;
                if was_blocked && violations > 0 {
                    return Ended::rebalance::<K, V, T, P>(walk);
                }
                let leaf = walk.leaf();
                let (keys, values) = (leaf.keys(), leaf.values());
                let start = if is_past { Excluded(at.key()) } else { Included(at.key()) };
                let rest = before_start(leaf, start)..within_end(leaf, Included(last));
                let rejected = rest.clone().find(|&index| !keep(&keys[index], &values[index]));
                has_more = rejected.is_some_and(|index| index + 1 < rest.end);
                if let Some(index) = rejected.or(rest.last()) {
                    at.key = Some(keys[index].clone());
                }
                let Some(index) = rejected else { return Ok(Ended::Done) };

                is_past = false;
                let change = Change { index, drops: true, stores: false, violations };
                let ended = change.commit::<K, V, T, P>(walk, None, at, credit)?;
                is_past = ended != Ended::Blocked;
                removed += usize::from(is_past);
                Ok(ended)
            });
            ended.map_err(|_| Stalled)?;
        }
        Ok(removed)
    }
}
