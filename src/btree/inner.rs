//! Rebuilding inner nodes, and the rebalancing steps.
//!
//! Every change of shape has one form: one or two neighbouring children give way to one or two new
//! ones, and their parent is copied. A parent that no longer fits becomes two halves under a tagged
//! node, and one that has too few children is labelled underfull.

use core::ops::Range;

use super::{SOUND, TAGGED, UNDERFULL, fewest_children};
use crate::Policy;
use crate::template::{Children, Node, Retry, Shape, Subtree, Update, Walk};
use crate::tree::Edit;

#[derive(Clone, Copy)]
enum Step {
    /// A tagged node's two children move up into its parent.
    Absorb,
    /// The same, but the parent overflows and the tag moves up.
    Split,
    /// An underfull node and its sibling become one.
    Join,
    /// They even out their children.
    Share,
}

pub(super) const STEP_NAMES: &[&str] = &["absorb", "split", "join", "share"];

/// One new subtree, or two and the key between them.
pub(super) enum Packed<'a, 'k, K> {
    One(Subtree<'a>),
    Two(Subtree<'a>, &'k K, Subtree<'a>),
}

/// A removed inner node, with some neighbouring children taken out of it.
pub(super) struct Parent<'a, S: Shape, P: Policy> {
    pub update: Update<'a, S, P>,
    keys: &'a [S::Key],
    taken: Range<usize>,
    before: Children<'a>,
    after: Children<'a>,
    is_root: bool,
}

impl<'a, S: Shape<Key: Clone>, P: Policy> Parent<'a, S, P> {
    /// Begins to replace the parent of the walk's node, and takes out the children in `taken`.
    pub fn open(walk: Walk<'a, S, P>, taken: Range<usize>) -> Result<(Self, Children<'a>), Retry> {
        let is_root = walk.depth() == 1;
        let (mut update, old) = walk.llx(1)?;
        let (node, mut after) = remove(&mut update, old)?;
        let (before, children) = (after.split_front(taken.start), after.split_front(taken.len()));
        Ok((Self { update, keys: node.keys(), taken, before, after, is_root }, children))
    }

    /// Removes the next of the children that were taken out.
    pub fn remove_next(
        &mut self,
        taken: &mut Children<'a>,
    ) -> Result<(Node<'a, S>, Children<'a>), Retry> {
        remove(&mut self.update, taken.next().unwrap_or(Subtree::nil()))
    }

    /// Builds the parent again, with `new` in place of the children that were taken out.
    pub fn rebuild(self, new: Packed<'a, '_, S::Key>) -> Result<Edit<'a, S, P>, Retry> {
        let Self { mut update, keys, taken, before, after, is_root } = self;
        let (first, key, second) = match new {
            // A root with one child gives way to that child.
            Packed::One(new) if before.len() + after.len() == 0 => {
                return Ok(Edit { update, new, violations: 0 });
            }
            Packed::One(only) => (only, None, None),
            Packed::Two(left, key, right) => (left, Some(key), Some(right)),
        };
        let count = before.len() + 1 + usize::from(key.is_some()) + after.len();
        let keys = keys[..taken.start].iter().chain(key).chain(&keys[taken.end - 1..]);
        let children = before.chain([first]).chain(second).chain(after);
        let (label, new) = if count > S::ARITY {
            let label = if is_root { SOUND } else { TAGGED };
            let halves = halve(&mut update, count, keys, children)?;
            (label, over(&mut update, halves, label)?)
        } else {
            let label = if is_root || count >= fewest_children::<S>() { SOUND } else { UNDERFULL };
            (label, update.inner(label, keys.cloned(), children)?)
        };
        Ok(Edit { update, new, violations: u32::from(label != SOUND) })
    }
}

/// Removes a node, and returns it with just the children that it has.
fn remove<'a, S: Shape, P: Policy>(
    update: &mut Update<'a, S, P>,
    subtree: Subtree<'a>,
) -> Result<(Node<'a, S>, Children<'a>), Retry> {
    let (node, mut children) = update.llx(subtree)?;
    Ok((node, children.split_front(children.len().min(node.keys().len() + 1))))
}

/// Deals `count` children, and the keys between them, to two sound nodes.
fn halve<'a, 'k, S: Shape<Key: Clone>, P: Policy>(
    update: &mut Update<'a, S, P>,
    count: usize,
    mut keys: impl Iterator<Item = &'k S::Key>,
    mut children: impl Iterator<Item = Subtree<'a>>,
) -> Result<Packed<'a, 'k, S::Key>, Retry> {
    let half = count / 2;
    let left =
        update.inner(SOUND, keys.by_ref().take(half - 1).cloned(), children.by_ref().take(half))?;
    let middle = keys.next().expect("there is a key between any two children");
    Ok(Packed::Two(left, middle, update.inner(SOUND, keys.cloned(), children)?))
}

/// Makes one subtree of two, under a node with this label.
pub(super) fn over<'a, S: Shape<Key: Clone>, P: Policy>(
    update: &mut Update<'a, S, P>,
    packed: Packed<'a, '_, S::Key>,
    label: u16,
) -> Result<Subtree<'a>, Retry> {
    match packed {
        Packed::One(only) => Ok(only),
        Packed::Two(left, key, right) => update.inner(label, [key.clone()], [left, right]),
    }
}

/// Removes or raises the violation at the walk's node, or its sibling's tag if that is in the way.
pub(super) fn rebalance<S: Shape<Key: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
) -> Result<usize, Retry> {
    let place = walk.turn(0);
    let sibling = if place == 0 { 1 } else { place - 1 };
    let (step, Edit { update, new, .. }) = if walk.node().summary().label() == TAGGED {
        absorb(walk, place)
    } else if walk.peek(1, sibling)?.label() == TAGGED {
        absorb(walk, sibling)
    } else {
        join_or_share(walk, place.min(sibling))
    }?;
    update.scx(new)?;
    Ok(step as usize)
}

fn absorb<S: Shape<Key: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
    place: usize,
) -> Result<(Step, Edit<'_, S, P>), Retry> {
    let (mut parent, mut taken) = Parent::open(walk, place..place + 1)?;
    let (tagged, mut halves) = parent.remove_next(&mut taken)?;
    let (TAGGED, Some(left), Some(right)) =
        (tagged.summary().label(), halves.next(), halves.next())
    else {
        return Err(Retry);
    };
    let step = if parent.keys.len() == S::KEYS { Step::Split } else { Step::Absorb };
    Ok((step, parent.rebuild(Packed::Two(left, &tagged.keys()[0], right))?))
}

fn join_or_share<S: Shape<Key: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
    first: usize,
) -> Result<(Step, Edit<'_, S, P>), Retry> {
    let (mut parent, mut taken) = Parent::open(walk, first..first + 2)?;
    let (left, left_children) = parent.remove_next(&mut taken)?;
    let (right, right_children) = parent.remove_next(&mut taken)?;
    if [left, right].iter().any(|node| node.summary().label() == TAGGED) {
        return Err(Retry);
    }
    let count = left_children.len() + right_children.len();
    let keys = left.keys().iter().chain([&parent.keys[first]]).chain(right.keys());
    let children = left_children.chain(right_children);
    let (step, packed) = if count < S::ARITY {
        (Step::Join, Packed::One(parent.update.inner(SOUND, keys.cloned(), children)?))
    } else {
        (Step::Share, halve(&mut parent.update, count, keys, children)?)
    };
    Ok((step, parent.rebuild(packed)?))
}
