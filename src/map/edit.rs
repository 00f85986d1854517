//! How every update runs: search, decide, let the tree reshape, commit, rebalance.

use core::borrow::Borrow;

use downtree_arena::{Budget, BudgetOf, CreditOf, HOST};

use super::Handle;
use super::search::Target;
use crate::template::{Flank, Retry, Shape, Walk};
use crate::tree::Remains;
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
    #[inline]
    pub const fn nothing() -> Self {
        Self { key: None, value: None }
    }

    #[inline]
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
    Untidy(Remains),
    /// Not begun: the path has too many violations for a change of shape.
    Blocked,
    /// Not begun: it has taken this rebalancing step instead.
    Rebalanced(usize),
    Full,
}

impl Ended {
    /// Takes a step for the violation that a search has stopped at.
    #[inline(always)]
    pub fn rebalance<K: Clone, V: Clone, T: Tree, P: Policy>(
        walk: Walk<'_, T::Shape<K, V>, P>,
    ) -> Result<Self, Retry> {
        core::hint::cold_path();
        T::rebalance(walk.moved()).map(|taken| Self::Rebalanced(taken.step))
    }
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
            self.edit_with(target, pending, |found, new, _| Ok(judge(found, new)))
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
        self.edit_with(target, pending, |found, new, _| Ok(judge(found, new)))
    }

    /// Here `judge` also sees the walk, and may ask to retry.
    #[inline(always)]
    fn edit_with<Q>(
        &mut self,
        target: Option<Target<'_, Q>>,
        pending: &mut Pending<K, V>,
        mut judge: impl FnMut(
            Found<'_, K, V>,
            &mut Option<V>,
            &Walk<'_, T::Shape<K, V>, P>,
        ) -> Result<Verdict, Retry>,
    ) -> Result<(), Refusal>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.keep_trying(target, pending, |mut walk, was_blocked, pending, credit| {
            let target = target.unwrap_or_else(|| Target::Key(pending.key().borrow()));
            let violations = target.search::<T, _, _>(&mut walk, was_blocked)?;
            if was_blocked && violations > 0 {
                return Ended::rebalance::<K, V, T, P>(walk);
            }
            let leaf = walk.leaf();
            let position = target.position(leaf);
            let (Ok(index) | Err(index)) = position;
            let found = position.ok().map(|at| (&leaf.keys()[at], &leaf.values()[at]));
            let stores = match judge(found, &mut pending.value, &walk)? {
                Verdict::Store => true,
                Verdict::Remove if found.is_some() => false,
                _ => return Ok(Ended::Done),
            };
            let change = Change { index, drops: found.is_some(), stores, violations };
            change.commit::<K, V, T, P>(walk, None, pending, credit)
        })
    }

    /// Runs `attempt` until it has ended, and then rebalances the target's path if it asks.
    ///
    /// An attempt is told whether the last one was blocked. If so it stops at the first violation
    /// and takes a step there, or else reaches a leaf where nothing can block it. A separate search
    /// for the violation could miss it for ever, if `Ord` sent the two different ways.
    #[inline(always)]
    pub(super) fn keep_trying<Q>(
        &mut self,
        target: Option<Target<'_, Q>>,
        pending: &mut Pending<K, V>,
        mut attempt: impl FnMut(
            Walk<'_, T::Shape<K, V>, P>,
            bool,
            &mut Pending<K, V>,
            &mut CreditOf<'_, '_, T::Shape<K, V>, P>,
        ) -> Result<Ended, Retry>,
    ) -> Result<(), Refusal>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let mut was_blocked = false;
        let remains = loop {
            // Held across retries: giving it back each time could starve another insert for ever.
            let mut credit = self.quota.credit();
            let ended = self.tree.update(|walk| attempt(walk, was_blocked, pending, &mut credit));
            drop(credit);
            match ended.map_err(|_| Refusal::Stalled)? {
                Ended::Untidy(remains) if !self.defers => break remains,
                Ended::Done | Ended::Untidy(_) => return Ok(()),
                Ended::Full => return Err(Refusal::Full),
                Ended::Blocked => was_blocked = true,
                Ended::Rebalanced(step) => {
                    self.record(step);
                    was_blocked = false;
                }
            }
        };
        let target = target.unwrap_or_else(|| Target::Key(pending.key().borrow()));
        // If this stalls, a later update on the path takes over.
        _ = self.rebalance_towards(target, T::STEPS_AN_UPDATE, remains);
        Ok(())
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
        let edited = self.edit(Some(target), pending, |found, new| {
            let verdict;
            (verdict, result) = found.map(|(key, value)| judge(key, value, new)).unzip();
            verdict.unwrap_or(Verdict::Keep)
        });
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

impl<K: Ord + Clone, V: Clone, T: Tree> Handle<'_, K, V, T> {
    /// As [`look`](Self::look), and removes the entry if `read` says so. Its value is pending until then.
    /// Returns whether there was an entry.
    pub(crate) fn look_and_take<Q>(
        &mut self,
        key: &Q,
        pending: &mut Pending<K, V>,
        mut read: impl FnMut(&V, &dyn Fn() -> bool) -> Option<bool>,
    ) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let mut is_present = false;
        let ended = self.edit_with(Some(Target::Key(key)), pending, |found, pending, walk| {
            is_present = found.is_some();
            let Some((_, value)) = found else { return Ok(Verdict::Keep) };
            let goes =
                read(pending.insert(value.clone()), &|| walk.confirm().is_ok()).ok_or(Retry)?;
            Ok(if goes { Verdict::Remove } else { Verdict::Keep })
        });
        assert!(ended.is_ok(), "a removal is never refused");
        is_present
    }
}

/// What an update does at one position of its leaf.
pub(super) struct Change {
    pub index: usize,
    /// Whether the entry there goes.
    pub drops: bool,
    /// Whether the pending value comes.
    pub stores: bool,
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
        let Self { index, drops, stores, mut violations } = self;
        let len = walk.leaf().keys().len() + usize::from(stores) - usize::from(drops);
        let reshapes = !T::leaf_holds(len, walk.depth()) || flank.is_some();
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
        let mut remains = Remains::Unknown;
        let clone;
        if reshapes {
            let mut edit = T::reshape(walk, index, drops, key.as_ref())?;
            if violations == 0 && T::SLACK == 0 {
                remains = Remains::At(edit.new.name());
            }
            violations += edit.violations;
            clone = clone_if_untidy(key, violations);
            if let Some(flank) = flank {
                edit.update.link_flank(flank)?;
            }
            edit.update.commit(edit.new, key, value)?;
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
        Ok(if violations > T::SLACK { Ended::Untidy(remains) } else { Ended::Done })
    }
}
