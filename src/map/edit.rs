//! How every update runs: search, decide, let the tree reshape, commit, clean up.

use core::borrow::Borrow;

use downtree_arena::Quota;

use super::Handle;
use super::search::Target;
use crate::template::{Node, Retry, Shape, Walk};
use crate::tree::{ABOVE_ROOT, Edit, splice};
use crate::{Policy, Refusal, Stalled, Tree};

/// What to do with an entry that is in the map, and what to return if that goes through.
pub(crate) enum Verdict<R> {
    Keep(R),
    /// Store the caller's spare value.
    Replace(R),
    Remove(R),
}

/// How an attempt that did not have to retry has ended.
enum Attempt<R, Path> {
    Done(R),
    /// Done, but the path now has too many violations.
    Untidy(R, Path),
    /// Not begun: the path had too many violations already, and this step was made on it.
    Repaired(usize),
}

impl<K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'_, K, V, T, P> {
    /// Inserts `key` and `value`, and takes them if it does. If the key is present, takes only the
    /// value, and only if `overwrite`; either way, returns the value that it had.
    #[inline(always)]
    pub(super) fn put(
        &mut self,
        key: &mut Option<K>,
        value: &mut Option<V>,
        overwrite: bool,
    ) -> Result<Option<V>, Refusal> {
        loop {
            // Held across retries: giving it back each time could starve another insert for ever.
            let mut credit = self.quota.credit();
            let attempt = self.tree.update(
                #[inline(always)]
                |mut walk| {
                    let new_key = key.as_ref().expect("only a successful SCX takes the key");
                    let Some(violations) = search::<T, _, _, _>(&mut walk, Target::Key(new_key))?
                    else {
                        return T::rebalance(walk).map(Attempt::Repaired);
                    };
                    let index = match Target::Key(new_key).position(walk.node()) {
                        Ok(index) => {
                            let previous = walk.node().values()[index].clone();
                            if overwrite {
                                replace(walk, index, value)?;
                            }
                            return Ok(Attempt::Done(Ok(Some(previous))));
                        }
                        Err(index) => index,
                    };
                    if !credit.take() {
                        // The key must still be absent now that the map is known to be full, and
                        // an LLX shows that its leaf is still in the tree.
                        return walk.llx(0).map(|_| Attempt::Done(Err(Refusal::Full)));
                    }
                    let edit = T::insert(walk, index, new_key)?;
                    let path = (violations + edit.violations > T::SLACK).then(|| new_key.clone());
                    let (new_key, new_value) = key.take().zip(value.take()).ok_or(Retry)?;
                    if let Err(entry) = edit.update.scx_with(edit.new, new_key, new_value) {
                        (*key, *value) = (Some(entry.0), Some(entry.1));
                        return Err(Retry);
                    }
                    credit.spend();
                    Ok(match path {
                        Some(path) => Attempt::Untidy(Ok(None), path),
                        None => Attempt::Done(Ok(None)),
                    })
                },
            );
            drop(credit);
            match attempt.map_err(|_| Refusal::Stalled)? {
                Attempt::Done(found) => return found,
                Attempt::Untidy(found, path) => {
                    self.clean_up(Target::Key(&path));
                    return found;
                }
                Attempt::Repaired(step) => self.record(step),
            }
        }
    }

    /// Shows the target's entry to `judge` and carries out the verdict, at one instant. Returns
    /// `None` if there is no such entry.
    #[inline(always)]
    pub(super) fn change<Q, R>(
        &mut self,
        target: Target<'_, Q>,
        spare: &mut Option<V>,
        mut judge: impl FnMut(&K, &V, &mut Option<V>) -> Verdict<R>,
    ) -> Result<Option<R>, Stalled>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        loop {
            let attempt = self.tree.update(
                #[inline(always)]
                |mut walk| {
                    let Some(violations) = search::<T, _, _, _>(&mut walk, target)? else {
                        return T::rebalance(walk).map(Attempt::Repaired);
                    };
                    let leaf = walk.node();
                    let Ok(index) = target.position(leaf) else { return Ok(Attempt::Done(None)) };
                    Ok(match judge(&leaf.keys()[index], &leaf.values()[index], spare) {
                        Verdict::Keep(result) => Attempt::Done(Some(result)),
                        Verdict::Replace(result) => {
                            replace(walk, index, spare)?;
                            Attempt::Done(Some(result))
                        }
                        Verdict::Remove(result) => {
                            if violations + remove::<K, V, T, P>(walk, index, &self.quota)?
                                > T::SLACK
                            {
                                Attempt::Untidy(Some(result), ())
                            } else {
                                Attempt::Done(Some(result))
                            }
                        }
                    })
                },
            );
            match attempt.map_err(|_| Stalled)? {
                Attempt::Done(result) => return Ok(result),
                Attempt::Untidy(result, ()) => {
                    self.clean_up(target);
                    return Ok(result);
                }
                Attempt::Repaired(step) => self.record(step),
            }
        }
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
        let taken = self.change(target, &mut None, |key, value, _| match pick(key, value) {
            None => Verdict::Keep(None),
            picked => Verdict::Remove(picked),
        });
        taken.map(Option::flatten)
    }

    /// Rebalances, topmost violation first, until the target's path has none. If that stalls, a
    /// later update on the path takes over.
    #[inline(never)]
    fn clean_up<Q>(&mut self, target: Target<'_, Q>)
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        while let Ok(Some(step)) = self.tree.update(|mut walk| {
            let found = find_violation::<T, _, _, _>(&mut walk, target)?;
            found.then(|| T::rebalance(walk)).transpose()
        }) {
            self.record(step);
        }
    }
}

/// Walks to the target's leaf, and returns the number of violations on the way. If there
/// are more than the slack already, as after an abandoned cleanup, walks to the topmost instead and
/// returns `None`.
#[cfg_attr(target_pointer_width = "64", inline(always))]
fn search<T: Tree, S: Shape<Key: Borrow<Q>>, P: Policy, Q: Ord + ?Sized>(
    walk: &mut Walk<'_, S, P>,
    target: Target<'_, Q>,
) -> Result<Option<u32>, Retry> {
    // Two loops, so that neither asks at each level what kind of target it has.
    let violations = match target {
        Target::Key(key) => tally::<T, S, P>(
            walk,
            #[inline(always)]
            |node| Target::Key(key).child(node),
        ),
        edge => {
            let last = matches!(edge, Target::Last);
            tally::<T, S, P>(walk, |node| if last { node.keys().len() } else { 0 })
        }
    }?;
    if violations <= T::SLACK {
        return Ok(Some(violations));
    }
    walk.restart();
    Ok((!find_violation::<T, S, P, Q>(walk, target)?).then_some(0))
}

/// Walks towards the target until it meets a violation, and returns whether it did.
#[cfg_attr(target_pointer_width = "64", inline(always))]
fn find_violation<T: Tree, S: Shape<Key: Borrow<Q>>, P: Policy, Q: Ord + ?Sized>(
    walk: &mut Walk<'_, S, P>,
    target: Target<'_, Q>,
) -> Result<bool, Retry> {
    let mut above = ABOVE_ROOT;
    walk.descend_by(|node| {
        let label = node.summary().label();
        (T::violations(above, label) == 0).then(|| {
            above = label;
            target.child(node)
        })
    })?;
    Ok(T::violations(above, walk.node().summary().label()) > 0)
}

#[inline(always)]
fn tally<T: Tree, S: Shape, P: Policy>(
    walk: &mut Walk<'_, S, P>,
    child: impl Fn(Node<'_, S>) -> usize,
) -> Result<u32, Retry> {
    let (mut above, mut violations) = (ABOVE_ROOT, 0);
    walk.descend_by(
        #[inline(always)]
        |node| {
            let label = node.summary().label();
            violations += T::violations(core::mem::replace(&mut above, label), label);
            Some(child(node))
        },
    )?;
    Ok(violations + T::violations(above, walk.node().summary().label()))
}

/// Removes position `index` of the walk's leaf, and returns the violations that this makes.
#[cfg_attr(target_pointer_width = "64", inline(always))]
fn remove<K: Clone, V: Clone, T: Tree, P: Policy>(
    walk: Walk<'_, T::Shape<K, V>, P>,
    index: usize,
    quota: &Quota<'_>,
) -> Result<u32, Retry> {
    let Edit { update, new, violations } = T::remove(walk, index)?;
    update.scx(new)?;
    quota.refund();
    Ok(violations)
}

/// Gives position `index` of the walk's leaf the value in `spare`, and takes that if it succeeds.
#[cfg_attr(target_pointer_width = "64", inline(always))]
fn replace<S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
    index: usize,
    spare: &mut Option<S::Value>,
) -> Result<(), Retry> {
    let key = walk.node().keys()[index].clone();
    let Edit { update, new, .. } = splice(walk, index, 1, true)?;
    let value = spare.take().expect("only a successful SCX takes the value");
    update.scx_with(new, key, value).map_err(|(_, value)| {
        *spare = Some(value);
        Retry
    })
}
