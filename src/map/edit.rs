//! How every update runs: search, decide, let the tree reshape, commit, rebalance.

use core::borrow::Borrow;

use downtree_arena::{Budget, BudgetOf, CreditOf, HOST};

use super::Handle;
use super::search::{Streak, Target};
use crate::template::{Flank, Retry, Shape, Walk};
use crate::tree::{Edit, Left};
use crate::{Policy, Refusal, Stalled, Tree};

/// What to do about the target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Keep,
    /// Give it the pending value. If it is absent, that takes the pending key too.
    Store,
    Remove,
}

/// The entry that an update is to store. Its SCX takes the two parts if it succeeds. Any change
/// leaves no value pending, which tells whether it was made even after a panic.
pub(crate) struct Pending<K, V> {
    pub key: Option<K>,
    pub value: Option<V>,
}

impl<K, V> Pending<K, V> {
    #[inline(always)]
    pub const fn nothing() -> Self {
        Self { key: None, value: None }
    }

    #[inline(always)]
    pub fn key(&self) -> &K {
        self.key.as_ref().unwrap_or_else(|| panic!("only a successful SCX takes the key"))
    }
}

/// The target's entry, if it is in the map.
type Found<'e, K, V> = Option<(&'e K, &'e V)>;

type AnyJudge<'j, K, V> = dyn FnMut(Found<'_, K, V>, &mut Option<V>) -> Verdict + 'j;

/// How an attempt that did not have to retry has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ended {
    Done,
    /// Done, and the path has more violations than the slack.
    Untidy(Left),
    /// Not begun: the path has too many violations for a change of shape.
    Blocked,
    Full,
}

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'_, K, V, T, P> {
    /// Shows the target's entry, if any, to `judge` and carries out the verdict, at one instant.
    /// Without a target, the pending key is the target. `judge` may set the pending value.
    #[inline(always)]
    pub(crate) fn edit<Q>(
        &mut self,
        target: Option<Target<'_, Q>>,
        pending: &mut Pending<K, V>,
        mut judge: impl FnMut(Found<'_, K, V>, &mut Option<V>) -> Verdict,
    ) -> Result<(), Refusal>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        if HOST || <T::Shape<K, V>>::KEYS != 1 {
            self.edit_with(target, pending, judge)
        } else {
            self.edit_with_any(target, pending, &mut judge)
        }
    }

    /// One copy of the loop for every method. A binary tree on a chip is short of flash, and the
    /// indirect call is little beside its search.
    #[inline(never)]
    fn edit_with_any<Q>(
        &mut self,
        target: Option<Target<'_, Q>>,
        pending: &mut Pending<K, V>,
        judge: &mut AnyJudge<'_, K, V>,
    ) -> Result<(), Refusal>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.edit_with(target, pending, judge)
    }

    #[inline(always)]
    fn edit_with<Q>(
        &mut self,
        target: Option<Target<'_, Q>>,
        pending: &mut Pending<K, V>,
        mut judge: impl FnMut(Found<'_, K, V>, &mut Option<V>) -> Verdict,
    ) -> Result<(), Refusal>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let (inserts, mut streak) = (target.is_none(), self.streak);
        let hint = if inserts { streak } else { Streak::default() };
        let edited = self.keep_trying(
            target,
            pending,
            #[inline(always)]
            |mut walk, pending, credit| {
                let target = target.unwrap_or_else(|| Target::Key(pending.key().borrow()));
                let violations = target.search::<T, _, _>(&mut walk, hint)?;
                let leaf = walk.leaf();
                let position = target.position(leaf);
                let (Ok(index) | Err(index)) = position;
                if inserts {
                    streak.note(&walk, index);
                }
                let found = position.ok().map(|at| (&leaf.keys()[at], &leaf.values()[at]));
                let stores = match judge(found, &mut pending.value) {
                    Verdict::Store => true,
                    Verdict::Remove if found.is_some() => false,
                    _ => return Ok(Ended::Done),
                };
                let len = leaf.keys().len() + usize::from(stores) - usize::from(found.is_some());
                let change = Change { index, drops: found.is_some(), stores, len, violations };
                change.commit::<K, V, T, P>(walk, None, pending, credit)
            },
        );
        self.streak = streak;
        edited
    }

    /// Runs `attempt` until it has ended, and rebalances the target's path as it asks.
    #[inline(always)]
    pub(super) fn keep_trying<Q>(
        &mut self,
        target: Option<Target<'_, Q>>,
        pending: &mut Pending<K, V>,
        mut attempt: impl FnMut(
            Walk<'_, T::Shape<K, V>, P>,
            &mut Pending<K, V>,
            &mut CreditOf<'_, '_, T::Shape<K, V>, P>,
        ) -> Result<Ended, Retry>,
    ) -> Result<(), Refusal>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        loop {
            // Held across retries: giving it back each time could starve another insert for ever.
            let mut credit = self.quota.credit();
            let ended = self.tree.update(
                #[inline(always)]
                |walk| attempt(walk, pending, &mut credit),
            );
            drop(credit);

            let ended = ended.map_err(|_| Refusal::Stalled)?;
            let (steps, left) = match ended {
                Ended::Full => return Err(Refusal::Full),
                Ended::Blocked => (1, Left::Unknown),
                Ended::Untidy(left) if !self.defers => (T::STEPS_AN_UPDATE, left),
                _ => return Ok(()),
            };
            let target = target.unwrap_or_else(|| Target::Key(pending.key().borrow()));
            match self.rebalance_towards(target, steps, left) {
                // A later update on the path takes over what has stalled.
                _ if ended != Ended::Blocked => return Ok(()),
                Ok(_) => {}
                Err(Stalled) => return Err(Refusal::Stalled),
            }
        }
    }

    /// An [`edit`](Self::edit) of an entry that is in the map. Returns what `judge` made of it, or
    /// `None` if there is no such entry.
    #[inline(always)]
    pub(super) fn change<Q, R>(
        &mut self,
        target: Target<'_, Q>,
        pending: &mut Pending<K, V>,
        mut judge: impl FnMut(&K, &V, &mut Option<V>) -> (Verdict, R),
    ) -> Result<Option<R>, Stalled>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let mut result = None;
        let edited = self.edit(
            Some(target),
            pending,
            #[inline(always)]
            |found, new| {
                let verdict;
                (verdict, result) = found.map(|(key, value)| judge(key, value, new)).unzip();
                verdict.unwrap_or(Verdict::Keep)
            },
        );
        if edited.is_ok() { Ok(result) } else { Err(Stalled) }
    }

    /// Removes the target's entry if `pick` makes something of it.
    #[inline(always)]
    pub(crate) fn take<Q, R>(
        &mut self,
        target: Target<'_, Q>,
        mut pick: impl FnMut(&K, &V) -> Option<R>,
    ) -> Result<Option<R>, Stalled>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let taken = self.change(target, &mut Pending::nothing(), |key, value, _| {
            let picked = pick(key, value);
            (if picked.is_some() { Verdict::Remove } else { Verdict::Keep }, picked)
        });
        taken.map(Option::flatten)
    }
}

/// What an update does at one position of its leaf.
pub(super) struct Change {
    pub index: usize,
    /// Whether the entry there goes.
    pub drops: bool,
    /// Whether the pending value comes.
    pub stores: bool,
    /// The leaf's length afterwards.
    pub len: usize,
    /// Those on the path.
    pub violations: u32,
}

impl Change {
    /// With a `flank`, it is an insertion that takes effect only while that leaf is in the tree. If a
    /// new key leaves its path untidy, a clone of it stays pending, to find the path by.
    #[inline(always)]
    pub fn commit<'a, K: Clone, V: Clone, T: Tree, P: Policy>(
        self,
        walk: Walk<'a, T::Shape<K, V>, P>,
        flank: Option<Flank<'a>>,
        pending: &mut Pending<K, V>,
        credit: &mut CreditOf<'_, '_, T::Shape<K, V>, P>,
    ) -> Result<Ended, Retry> {
        let Self { index, drops, stores, len, mut violations } = self;
        let reshapes = !T::leaf_holds(len, walk.depth());
        if reshapes && drops != stores && violations > T::MOST_VIOLATIONS {
            return Ok(Ended::Blocked);
        }
        if !drops {
            if <BudgetOf<T::Shape<K, V>>>::ONE_LEAF && len > credit.quota().total() {
                return Ok(Ended::Full);
            } else if !credit.take() {
                // The key must still be absent now that the map is known to be full.
                return walk.confirm().map(|()| Ended::Full);
            }
        }

        // An overwrite keeps the key that was there.
        let mut kept = (drops && stores).then(|| walk.leaf().keys()[index].clone());
        let key = if drops { &mut kept } else { &mut pending.key };
        let value = if stores { &mut pending.value } else { &mut None };
        let clone_if_untidy = |key: &Option<K>, violations| {
            key.as_ref().filter(|_| !drops && violations > T::SLACK).cloned()
        };
        let mut left = Left::Unknown;
        let clone;
        if reshapes || flank.is_some() {
            let edit = match reshapes {
                true => T::reshape(walk, index, drops, key.as_ref())?,
                false => open_gap(walk, index)?,
            };
            if violations == 0 && T::SLACK == 0 {
                left = Left::At(edit.new.name());
            }
            violations += edit.violations;
            clone = clone_if_untidy(key, violations);
            match flank {
                Some(flank) => edit.update.commit_beside(flank, edit.new, key, value)?,
                None => edit.update.commit(edit.new, key, value)?,
            }
        } else {
            clone = clone_if_untidy(key, violations);
            walk.splice(index, drops.into(), key, value)?;
        }

        if !drops {
            credit.spend();
            pending.key = clone;
        } else if !stores {
            credit.quota().refund();
            pending.value = None;
        }
        Ok(if violations > T::SLACK { Ended::Untidy(left) } else { Ended::Done })
    }
}

/// What [`Walk::splice`] does for an insertion, short of the SCX.
fn open_gap<S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
    index: usize,
) -> Result<Edit<'_, S, P>, Retry> {
    let (mut update, old) = walk.llx(0)?;
    let old = update.llx_leaf(old)?;
    let (keys, values) = (old.keys().split_at(index), old.values().split_at(index));
    let new = update.leaf(old.summary().label())?.extend(keys.0, values.0).gap();
    let new = new.extend(keys.1, values.1).finish();
    Ok(Edit { update, new, violations: 0 })
}
