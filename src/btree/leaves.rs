//! Updates that split, join or share leaves. Each entry that stays is cloned once.

use core::ops::Range;

use super::SOUND;
use super::inner::{Packed, Parent, over};
use crate::Policy;
use crate::template::{Node, Retry, Shape, Subtree, Update, Walk};
use crate::tree::Edit;

/// A stretch of the entries that are to be laid out in new leaves.
enum Part<'k, S: Shape> {
    Cloned(&'k [S::Key], &'k [S::Value]),
    /// The entry that is being inserted.
    Gap(&'k S::Key),
}

impl<'k, S: Shape> Part<'k, S> {
    fn of(leaf: Node<'k, S>, range: Range<usize>) -> Self {
        Self::Cloned(&leaf.keys()[range.clone()], &leaf.values()[range])
    }

    fn keys(&self) -> &'k [S::Key] {
        match *self {
            Self::Cloned(keys, _) => keys,
            Self::Gap(key) => core::slice::from_ref(key),
        }
    }
}

/// Inserts into a full leaf, which becomes two.
#[inline(never)]
pub(super) fn split<'a, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'a, S, P>,
    index: usize,
    key: &S::Key,
) -> Result<Edit<'a, S, P>, Retry> {
    let parts =
        |leaf| [Part::of(leaf, 0..index), Part::Gap(key), Part::of(leaf, index..S::ENTRIES)];
    if walk.depth() == 0 {
        let (mut update, old) = walk.llx(0)?;
        let (leaf, _) = update.llx(old)?;
        let halves = pack(&mut update, &parts(leaf))?;
        let new = over(&mut update, halves, SOUND)?;
        return Ok(Edit { update, new, violations: 0 });
    }
    let place = walk.turn(0);
    let (mut parent, mut leaves) = Parent::open(walk, place..place + 1)?;
    let (leaf, _) = parent.remove_next(&mut leaves)?;
    let halves = pack(&mut parent.update, &parts(leaf))?;
    parent.rebuild(halves)
}

/// Removes from a leaf that has no entry to spare, which then joins or shares with a sibling.
#[inline(never)]
pub(super) fn join_or_share<S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'_, S, P>,
    index: usize,
) -> Result<Edit<'_, S, P>, Retry> {
    let place = walk.turn(0);
    let first = place.saturating_sub(1);
    let (mut parent, mut leaves) = Parent::open(walk, first..first + 2)?;
    let (left, right) = (parent.remove_next(&mut leaves)?.0, parent.remove_next(&mut leaves)?.0);
    let from = |leaf: Node<'_, S>, start| start..leaf.keys().len();
    let parts = if place == first {
        [(left, 0..index), (left, from(left, index + 1)), (right, from(right, 0))]
    } else {
        [(left, from(left, 0)), (right, 0..index), (right, from(right, index + 1))]
    };
    let packed = pack(&mut parent.update, &parts.map(|(leaf, range)| Part::of(leaf, range)))?;
    parent.rebuild(packed)
}

/// Lays entries out in one leaf if that leaves room, and otherwise evenly in two.
fn pack<'a, 'k, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    update: &mut Update<'a, S, P>,
    parts: &[Part<'k, S>; 3],
) -> Result<Packed<'a, 'k, S::Key>, Retry> {
    let count: usize = parts.iter().map(|part| part.keys().len()).sum();
    let middle = parts.iter().flat_map(Part::keys).nth(count / 2);
    Ok(match middle.filter(|_| count >= S::ENTRIES) {
        None => Packed::One(leaf(update, parts, 0..count)?),
        Some(middle) => {
            let left = leaf(update, parts, 0..count / 2)?;
            Packed::Two(left, middle, leaf(update, parts, count / 2..count)?)
        }
    })
}

/// Builds a leaf from a range of the parts' entries.
fn leaf<'a, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    update: &mut Update<'a, S, P>,
    parts: &[Part<'_, S>; 3],
    mut wanted: Range<usize>,
) -> Result<Subtree<'a>, Retry> {
    let mut leaf = update.leaf(SOUND)?;
    for part in parts {
        let len = part.keys().len();
        let here = wanted.start.min(len)..wanted.end.min(len);
        wanted = wanted.start - here.start..wanted.end - here.end;
        leaf = match part {
            _ if here.is_empty() => leaf,
            Part::Cloned(keys, values) => leaf.extend(&keys[here.clone()], &values[here]),
            Part::Gap(_) => leaf.gap(),
        };
    }
    Ok(leaf.finish())
}
