//! The map on a chromatic tree: a red-black tree whose rebalancing may lag behind its updates.
//!
//! An update clones about two entries, so it suits those that are large or costly to clone. It
//! rebalances less than the AVL tree.
//!
//! ```
//! use downtree::chromatic::StaticMap;
//!
//! static NAMES: StaticMap<u8, &str, 16, 2> = StaticMap::new();
//!
//! let mut names = NAMES.handle()?;
//! names.insert(7, "watchdog")?;
//! assert_eq!(names.get(&7), Some("watchdog"));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod steps;

use downtree_arena::host_or_chip;

use crate::Policy;
use crate::aliases::aliases;
use crate::template::{Retry, Summary, Walk};
use crate::tree::binary::{Balance, Binary};
use crate::tree::{Tree, rule};

aliases!("chromatic", Chromatic);

/// The chromatic tree of Nurmi and Soisalon-Soininen, as Brown, Ellen and Ruppert made it
/// lock-free.
///
/// If its path has more than `SLACK` violations, an update takes up to two rebalancing steps, or six
/// on a 64-bit target. `SLACK` is at most 32. With 0 an update cleans the whole path, and a quiet
/// tree is red-black.
#[derive(Debug)]
#[non_exhaustive]
pub struct Chromatic<const SLACK: u8 = 6>;

/// A node's label. Every path from the root to a leaf has the same total weight.
type Weight = u16;

const RED: Weight = 0;
const BLACK: Weight = 1;

impl<const SLACK: u8> Tree for Chromatic<SLACK> {}

impl<const SLACK: u8> Balance for Chromatic<SLACK> {
    const SLACK: u32 = SLACK as u32;
    /// More steps leave a slightly shallower tree, and a host cares less for its slowest call.
    const STEPS_AN_UPDATE: usize = host_or_chip(6, 2);
    const STEPS: &'static [&'static str] = steps::NAMES;
    const LEAF: Weight = BLACK;

    #[inline]
    fn after_insert(leaf: Weight) -> Weight {
        leaf - 1
    }

    #[inline]
    fn after_remove(parent: Weight, sibling: Weight) -> Weight {
        parent + sibling
    }

    #[inline]
    fn at_root(_: Weight) -> Weight {
        BLACK
    }

    /// A red child of a red parent is one violation, and so is each unit of weight beyond black.
    #[inline]
    fn violations(above: Weight, weight: Weight) -> u32 {
        match weight {
            BLACK => 0,
            RED => u32::from(above == RED),
            _ => u32::from(weight) - 1,
        }
    }

    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Binary<K, V>, P>,
    ) -> Result<usize, Retry> {
        steps::rebalance::<Self, K, V, P>(walk)
    }

    fn weight(weight: Weight) -> u32 {
        weight.into()
    }

    fn inspect(node: Summary, _: &[Summary]) -> Result<(), &'static str> {
        rule(node.is_inner() || node.label() != RED, "no leaf is red")
    }
}
