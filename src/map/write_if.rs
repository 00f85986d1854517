//! Inserting a key only between neighbours that the caller has approved.

use super::edit::{Change, Ended, Pending};
use super::search::{Target, Violations};
use super::write::{refused, unused};
use super::{Handle, after_dropping};
use crate::template::{Node, Shape};
use crate::{InsertIfError, Policy, Tree};

impl<'a, K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'a, K, V, T, P> {
    /// Inserts a new key if `condition` holds for the entries just before and just after it, and
    /// they are still there, as they were and with nothing between them, when it takes effect. The
    /// condition is asked again if they are not.
    ///
    /// Atomic, lock-free, O(log n).
    ///
    /// # Errors
    ///
    /// If the key is present, the condition does not hold or the map is full, the key and the value
    /// come back.
    ///
    /// ```
    /// use downtree::InsertIfError::Declined;
    ///
    /// // Ranges that never overlap, from each one's start to its end.
    /// let ranges = downtree::btree::StaticMap::<u32, u32, 64, 1>::new();
    /// let mut ranges = ranges.handle().unwrap();
    /// let mut claim = |start, end| {
    ///     ranges.insert_if(start, end, |before, after| {
    ///         before.is_none_or(|(_, &its_end)| its_end <= start)
    ///             && after.is_none_or(|(&its_start, _)| end <= its_start)
    ///     })
    /// };
    /// assert_eq!(claim(10, 20), Ok(()));
    /// assert_eq!(claim(20, 30), Ok(()));
    /// assert_eq!(claim(5, 15), Err(Declined { key: 5, value: 15 }));
    /// ```
    pub fn insert_if(
        &mut self,
        key: K,
        value: V,
        mut condition: impl FnMut(Option<(&K, &V)>, Option<(&K, &V)>) -> bool,
    ) -> Result<(), InsertIfError<K, V>> {
        let (mut entry, mut present) = (Pending { key: Some(key), value: Some(value) }, false);
        let ended =
            self.keep_trying::<K>(None, &mut entry, |mut walk, was_blocked, pending, credit| {
                let target = Target::Key(pending.key());
                let mut violations = Violations::<T>::new(was_blocked);
                let [left, right] = walk.descend_noting_forks(|node| {
                    violations.pass(node).map(|()| target.child(node))
                })?;
                let violations = violations.total(&walk);
                if was_blocked && violations > 0 {
                    return Ended::rebalance::<K, V, T, P>(walk);
                }
                let (position, len) = (target.position(walk.leaf()), walk.leaf().keys().len());
                present = position.is_ok();
                let Err(index) = position else { return Ok(Ended::Done) };

                // Only the root can be empty, so at most one neighbour is in another leaf.
                let (mut before, mut after, mut flank) = (None, None, None);
                let leaf = match left.filter(|_| index == 0).or(right.filter(|_| index == len)) {
                    None => walk.leaf(),
                    Some(fork) => {
                        let ([leaf, other], way) = walk.flank(fork, index == 0)?;
                        let last = other.keys().len().wrapping_sub(1);
                        (before, after, flank) =
                            (entry_at(other, last), entry_at(other, 0), Some(way));
                        leaf
                    }
                };
                let before = entry_at(leaf, index.wrapping_sub(1)).or(before);
                if !condition(before, entry_at(leaf, index).or(after)) {
                    return Ok(Ended::Done);
                }
                let change = Change { index, drops: false, stores: true, violations };
                change.commit::<K, V, T, P>(walk, flank, pending, credit)
            });
        drop(condition);
        match ended {
            Err(reason) => Err(InsertIfError::Refused(refused(entry, reason))),
            Ok(()) if entry.value.is_none() => after_dropping(entry, Ok(())),
            Ok(()) => {
                let (key, value) = (unused(entry.key), unused(entry.value));
                Err(match present {
                    true => InsertIfError::Present { key, value },
                    false => InsertIfError::Declined { key, value },
                })
            }
        }
    }
}

fn entry_at<S: Shape>(leaf: Node<'_, S>, index: usize) -> Option<(&S::Key, &S::Value)> {
    leaf.keys().get(index).zip(leaf.values().get(index))
}
