//! Changes of shape, in updates and in rebalancing.
//!
//! Every one has the same form: one or two neighbouring children give way to one or two new ones,
//! and their parent is copied. A parent that no longer fits becomes two halves under a tagged node,
//! and one that has too few children is labelled underfull.

use super::leaves::Entries;
use super::row::{Packed, Row, Run};
use super::{SOUND, TAGGED, UNDERFULL, fewest_children};
use crate::Policy;
use crate::template::{Retry, Shape, Subtree, Update, Walk};
use crate::tree::{Edit, Rebalanced, Remains};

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

pub(super) const NAMES: &[&str] = &["absorb", "split", "join", "share"];

/// What happens to the children of the parent of the walk's node.
enum Reshaping<'k, K> {
    /// The walk's leaf takes a key at this index, and splits if it is full.
    Insert(usize, &'k K),
    /// The walk's leaf loses the entry at this index, and joins or shares with a sibling.
    Remove(usize),
    /// The tagged child at this place gives way to its halves.
    Absorb(usize),
    /// The walk's underfull node joins or shares with a sibling.
    Refill,
}

/// Inserts `key`, or else removes from a leaf that has no entry to spare.
#[inline(always)]
pub(super) fn update<'a, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'a, S, P>,
    index: usize,
    key: Option<&S::Key>,
) -> Result<Edit<'a, S, P>, Retry> {
    let change = key.map_or(Reshaping::Remove(index), |key| Reshaping::Insert(index, key));
    reshape(walk, change, &mut Step::Absorb)
}

/// Removes or raises the violation at the walk's node, or its sibling's tag if that is in the way.
#[inline(always)]
pub(super) fn rebalance<S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
) -> Result<Rebalanced, Retry> {
    let place = walk.turn(0);
    let sibling = if place == 0 { 1 } else { place - 1 };
    let change = if walk.node().summary().label() == TAGGED {
        Reshaping::Absorb(place)
    } else if walk.guess_label(sibling) == TAGGED {
        Reshaping::Absorb(sibling)
    } else {
        Reshaping::Refill
    };
    let mut step = Step::Absorb;
    let is_siblings = matches!(change, Reshaping::Absorb(absorbed) if absorbed != place);
    let Edit { update, new, violations } = reshape(walk, change, &mut step)?;
    let remains = match violations {
        _ if is_siblings => Remains::Unknown,
        0 => Remains::Nothing,
        _ => Remains::At(new.name()),
    };
    update.scx(new).map(|()| Rebalanced { step: step as usize, remains })
}

/// Carries out a change. If it is a rebalancing step, says which in `step`.
#[inline(never)]
fn reshape<'a, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'a, S, P>,
    change: Reshaping<'_, S::Key>,
    step: &mut Step,
) -> Result<Edit<'a, S, P>, Retry> {
    let (place, depth) = (walk.turn(0), walk.depth());
    let from = match change {
        Reshaping::Insert(..) => place,
        Reshaping::Absorb(place) => place,
        Reshaping::Remove(_) | Reshaping::Refill => place.saturating_sub(1),
    };
    // A root leaf has no parent, and is the only child.
    let (mut update, old) = walk.llx(depth.min(1))?;
    let (mut before, mut after) = (Run::EMPTY, Run::EMPTY);
    let first = if depth == 0 {
        old
    } else {
        after = open(&mut update, old)?.1;
        before = after.front(from);
        after.next_child()
    };

    let middle = match change {
        Reshaping::Insert(index, _) | Reshaping::Remove(index) => {
            let left = update.llx_leaf(first)?;
            let mut entries = if let Reshaping::Insert(_, key) = change {
                Entries::with(left, index, key)
            } else {
                let (_, right) = (after.next_key(), update.llx_leaf(after.next_child())?);
                let (leaf, sibling) = if place == 0 { (left, right) } else { (right, left) };
                Entries::without(leaf, index, sibling, place == 0)
            };
            entries.pack(&mut update)?
        }
        Reshaping::Absorb(_) => {
            let (TAGGED, mut halves) = open(&mut update, first)? else { return Err(Retry) };
            Packed {
                first: halves.next_child(),
                second: Some((halves.next_key(), halves.next_child())),
            }
        }
        Reshaping::Refill => {
            let (left_label, mut left) = open(&mut update, first)?;
            let (right_label, mut right) = open(&mut update, after.next_child())?;
            if left_label == TAGGED || right_label == TAGGED {
                return Err(Retry);
            }
            let before = left.front(left.keys.len());
            let second = Some((after.next_key(), right.next_child()));
            let row =
                Row { before, middle: Packed { first: left.next_child(), second }, after: right };
            // A node that has just joined has room for one more.
            *step = if row.len() < S::ARITY { Step::Join } else { Step::Share };
            row.pack(&mut update, SOUND, S::ARITY - 1)?
        }
    };

    let row = Row { before, middle, after };
    let label = match row.len() {
        // A root with one child gives way to that child.
        1 => return Ok(Edit { update, new: row.middle.first, violations: 0 }),
        _ if depth <= 1 => SOUND,
        count if count > S::ARITY => TAGGED,
        count if count < fewest_children::<S>() => UNDERFULL,
        _ => SOUND,
    };
    if row.len() > S::ARITY {
        *step = Step::Split;
    }
    let new = row.pack(&mut update, label, S::ARITY)?.under(&mut update, label)?;
    Ok(Edit { update, new, violations: u32::from(label != SOUND) })
}

/// Removes an inner node, and returns its label and its keys and children.
#[inline(always)]
fn open<'a, S: Shape, P: Policy>(
    update: &mut Update<'a, S, P>,
    subtree: Subtree<'a>,
) -> Result<(u16, Run<'a, 'a, S::Key>), Retry> {
    let (node, children) = update.llx_inner(subtree)?;
    Ok((node.summary().label(), Run { keys: node.keys(), children }))
}
