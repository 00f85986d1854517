//! Laying entries out in new leaves. Each entry that stays is cloned once.

use super::SOUND;
use super::row::Packed;
use crate::Policy;
use crate::template::{Node, Retry, Shape, Subtree, Update};

/// The entries of one or two new leaves, in three stretches.
pub(super) struct Entries<'k, S: Shape> {
    parts: [Part<'k, S>; 3],
    /// Whether the update's own key is among the lower half.
    is_low: bool,
}

/// Keys and their values. A key without a value is the one that is being inserted.
struct Part<'k, S: Shape>(&'k [S::Key], &'k [S::Value]);

impl<'k, S: Shape> Part<'k, S> {
    #[inline]
    fn of(leaf: Node<'k, S>) -> Self {
        Self(leaf.keys(), leaf.values())
    }

    /// The entries before `index`, and those from `index + skipped` on.
    #[inline]
    fn around(leaf: Node<'k, S>, index: usize, skipped: usize) -> (Self, Self) {
        let (keys, values, rest) = (leaf.keys(), leaf.values(), index + skipped);
        (Self(&keys[..index], &values[..index]), Self(&keys[rest..], &values[rest..]))
    }
}

impl<'k, S: Shape<Key: Clone, Value: Clone>> Entries<'k, S> {
    /// Those of a leaf, with a gap for `key` at `index`.
    #[inline]
    pub fn with(leaf: Node<'k, S>, index: usize, key: &'k S::Key) -> Self {
        let (before, after) = Part::around(leaf, index, 0);
        let gap = Part(core::slice::from_ref(key), &[]);
        Self { parts: [before, gap, after], is_low: index < S::ENTRIES / 2 }
    }

    /// Those of a leaf but the one at `index`, and those of its sibling on one side.
    #[inline]
    pub fn without(leaf: Node<'k, S>, index: usize, sibling: Node<'k, S>, is_low: bool) -> Self {
        let ((before, after), sibling) = (Part::around(leaf, index, 1), Part::of(sibling));
        Self {
            parts: if is_low { [before, after, sibling] } else { [sibling, before, after] },
            is_low,
        }
    }

    /// Lays them out in one leaf if they fit, and otherwise evenly in two. An odd entry goes to the
    /// side of the update, where the opposite update then changes no shape.
    #[inline(always)]
    pub fn pack<'a, P: Policy>(
        &mut self,
        update: &mut Update<'a, S, P>,
    ) -> Result<Packed<'a, 'k, S::Key>, Retry> {
        let count = self.parts[0].0.len() + self.parts[1].0.len() + self.parts[2].0.len();
        let low = if count > S::ENTRIES { (count + usize::from(self.is_low)) / 2 } else { count };
        let first = self.leaf(update, low)?;
        let [a, b, c] = &self.parts;
        let second = match a.0.first().or(b.0.first()).or(c.0.first()) {
            Some(key) => Some((key, self.leaf(update, count - low)?)),
            None => None,
        };
        Ok(Packed { first, second })
    }

    /// Builds a leaf of the next `count` entries.
    fn leaf<'a, P: Policy>(
        &mut self,
        update: &mut Update<'a, S, P>,
        mut count: usize,
    ) -> Result<Subtree<'a>, Retry> {
        let mut leaf = update.leaf(SOUND)?;
        for Part(keys, values) in &mut self.parts {
            let taken = count.min(keys.len());
            if taken > 0 {
                let here = &keys[..taken];
                leaf = match values.split_off(..taken) {
                    Some(values) => leaf.extend(here, values),
                    None => leaf.gap(),
                };
                (*keys, count) = (&keys[taken..], count - taken);
            }
        }
        Ok(leaf.finish())
    }
}
