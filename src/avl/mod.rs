//! The map on a relaxed AVL tree: an AVL tree whose rebalancing may lag behind its updates.
//!
//! It is a little shallower than the chromatic tree, in the same memory.
//!
//! ```
//! use downtree::avl::StaticMap;
//!
//! static LEVELS: StaticMap<u16, i8, 16, 2> = StaticMap::new();
//!
//! let mut levels = LEVELS.handle()?;
//! levels.insert(433, -71)?;
//! assert_eq!(levels.floor(&500), Some((433, -71)));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod steps;

use crate::Policy;
use crate::aliases::aliases;
use crate::template::{Retry, Summary, Walk};
use crate::tree::binary::{Balance, Binary};
use crate::tree::{Tree, rule};

aliases!("avl", Avl);

/// Larsen's leaf-oriented AVL tree with relaxed balance.
///
/// An update takes up to six rebalancing steps if its path has more than `SLACK` violations, which
/// is at most 32. With 0 it cleans the whole path, and a quiet tree is a strict AVL tree.
#[derive(Debug)]
#[non_exhaustive]
pub struct Avl<const SLACK: u8 = 6>;

/// A node's label. The relaxed heights of siblings differ by at most 1.
///
/// No update changes the relaxed height of the subtree that it replaces, except at the root. So the
/// height can be stored, and the balance is read from the children.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Rank {
    /// The relaxed height: the tag, plus 1 more than the taller child's if there are children.
    height: i8,
    /// At least -1. Any other value than 0 is that many violations.
    tag: i8,
}

impl Rank {
    #[inline]
    const fn from(label: u16) -> Self {
        Self { height: label as i8, tag: (label >> 8) as i8 }
    }

    #[inline]
    const fn label(self) -> u16 {
        u16::from_le_bytes([self.height as u8, self.tag as u8])
    }

    /// An untagged parent of two nodes.
    #[inline]
    fn over(a: Self, b: Self) -> Self {
        Self { height: 1 + a.height.max(b.height), tag: 0 }
    }

    /// The same node, tagged so as to have this height.
    #[inline]
    fn with_height(self, height: i8) -> Self {
        Self { height, tag: self.tag + (height - self.height) }
    }

    /// The same node with one violation less.
    #[inline]
    fn eased(self) -> Self {
        self.with_height(self.height - self.tag.signum())
    }
}

const LEAF: Rank = Rank { height: 0, tag: 0 };

impl<const SLACK: u8> Tree for Avl<SLACK> {}

impl<const SLACK: u8> Balance for Avl<SLACK> {
    const SLACK: u32 = SLACK as u32;
    const STEPS_AN_UPDATE: usize = 6;
    const STEPS: &'static [&'static str] = steps::NAMES;
    const LEAF: u16 = LEAF.label();

    #[inline]
    fn after_insert(leaf: u16) -> u16 {
        Rank::over(LEAF, LEAF).with_height(Rank::from(leaf).height).label()
    }

    #[inline]
    fn after_remove(parent: u16, sibling: u16) -> u16 {
        Rank::from(sibling).with_height(Rank::from(parent).height).label()
    }

    #[inline]
    fn at_root(label: u16) -> u16 {
        let rank = Rank::from(label);
        rank.with_height(rank.height - rank.tag).label()
    }

    #[inline]
    fn violations(_: u16, label: u16) -> u32 {
        Rank::from(label).tag.unsigned_abs().into()
    }

    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Binary<K, V>, P>,
    ) -> Result<usize, Retry> {
        steps::rebalance::<Self, K, V, P>(walk)
    }

    /// Paths need no sum: `inspect` checks each height against the children's.
    fn weight(_: u16) -> u32 {
        0
    }

    fn inspect(node: Summary, children: &[Summary]) -> Result<(), &'static str> {
        let rank = Rank::from(node.label());
        let untagged = match children {
            [left, right] => {
                let (left, right) = (Rank::from(left.label()), Rank::from(right.label()));
                rule(left.height.abs_diff(right.height) <= 1, "siblings differ by at most 1")?;
                Rank::over(left, right)
            }
            _ => LEAF,
        };
        rule(rank.tag >= -i8::from(node.is_inner()), "a tag is at least -1, or 0 at a leaf")?;
        rule(untagged.with_height(rank.height) == rank, "a height agrees with the children's")
    }
}
