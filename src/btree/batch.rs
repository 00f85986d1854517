//! Replacing a leaf by what a batch makes of it, with a split or a join if that does not fit.

use super::SOUND;
use super::row::{Packed, Row};
use super::steps::{Parent, Step};
use crate::Policy;
use crate::template::{Retry, Shape, Subtree, Update, Walk};
use crate::tree::{Batch, Edit};

/// The entries of up to two of the widest leaves. A fill interleaves new ones with old, so they are
/// listed one by one, where a single update has only three stretches.
type Listing<'k, S> = heapless::Vec<(&'k <S as Shape>::Key, &'k <S as Shape>::Value), 64>;

/// `fewest` are the entries that the walk's leaf must keep.
pub(super) fn rewrite<'a, 'e, S: Shape<Key: Clone + 'e, Value: Clone + 'e>, P: Policy>(
    walk: Walk<'a, S, P>,
    batch: Batch<impl Iterator<Item = (&'e S::Key, &'e S::Value)>>,
    fewest: usize,
) -> Result<Edit<'a, S, P>, Retry> {
    let (len, place, depth) = (batch.len_after(walk.leaf()), walk.turn(0), walk.depth());
    let mut entries = Listing::<S>::new();
    if (fewest..=S::ENTRIES).contains(&len) {
        let (mut update, old) = walk.llx(0)?;
        batch.apply(update.llx_leaf(old)?, &mut entries);
        let new = leaf(&mut update, &entries)?;
        return Ok(Edit { update, new, violations: 0 });
    }

    let joins = len < fewest;
    let Parent { mut update, before, first, mut after } =
        Parent::open(walk, place.saturating_sub(joins.into()))?;
    let mut own = update.llx_leaf(first)?;
    let mut later = None;
    if joins {
        let (_, right) = (after.next_key(), update.llx_leaf(after.next_child())?);
        if place == 0 {
            later = Some(right);
        } else {
            entries.extend(own.keys().iter().zip(own.values()));
            own = right;
        }
    }
    batch.apply(own, &mut entries);
    if let Some(sibling) = later {
        entries.extend(sibling.keys().iter().zip(sibling.values()));
    }

    let halves = if entries.len() > S::ENTRIES { 2 } else { 1 };
    let (low, high) = entries.split_at(entries.len() / halves);
    let first = leaf(&mut update, low)?;
    let second = high.first().map(|&(key, _)| Ok((key, leaf(&mut update, high)?))).transpose()?;
    let row = Row { before, middle: Packed { first, second }, after };
    Parent::close(update, row, depth, &mut Step::Absorb)
}

fn leaf<'a, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    update: &mut Update<'a, S, P>,
    entries: &[(&S::Key, &S::Value)],
) -> Result<Subtree<'a>, Retry> {
    let mut leaf = update.leaf(SOUND)?;
    for &(key, value) in entries {
        leaf = leaf.push(key.clone(), value.clone());
    }
    Ok(leaf.finish())
}
