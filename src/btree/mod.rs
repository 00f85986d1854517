//! The map on a relaxed (a,b)-tree, whose wide nodes make it the fastest beyond a few dozen keys.
//!
//! Every update copies a leaf, and so clones that leaf's other keys and values. Choose it unless
//! they are very costly to clone.
//!
//! ```
//! use downtree::btree::StaticMap;
//!
//! static PAGES: StaticMap<u64, u32, 1000, 2> = StaticMap::new();
//!
//! let mut pages = PAGES.handle()?;
//! for page in 0..1000 {
//!     pages.insert(page << 12, 0o755)?;
//! }
//! assert_eq!(pages.range(0x1000..0x4000).count(), 3);
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod leaves;
mod row;
mod steps;
mod width;

use crate::Policy;
use crate::aliases::aliases;
use crate::template::{Retry, Shape, Summary, Walk};
use crate::tree::{Edit, Rebalanced, Rules, Tree, rule};
use width::Width;

aliases!("btree", BTree);

/// The relaxed (a,b)-tree of Jacobsen and Larsen, with leaves of up to `WIDTH` entries and inner
/// nodes of up to twice as many children. `WIDTH` is 4, 8, 16 or 32.
///
/// Each handle reserves over a dozen nodes, so 8 suits small chips.
#[derive(Debug)]
#[non_exhaustive]
pub struct BTree<const WIDTH: usize = 16>;

// The labels. A leaf splits, joins or shares in the same SCX as the update that calls for it, so
// only inner nodes have violations. An update that changes the shape first cleans its path, so it
// never makes one worse: that bounds the arena even if cleanups are abandoned or put off.

const SOUND: u16 = 0;
/// Stands over the two halves of a node that split, and does not count towards the height.
const TAGGED: u16 = 1;
/// Has one child too few.
const UNDERFULL: u16 = 2;

/// The fewest children of a sound inner node other than the root: the tree's *a*.
const fn fewest_children<S: Shape>() -> usize {
    S::ARITY / 2
}

impl<const WIDTH: usize> Tree for BTree<WIDTH> where Self: Width {}

impl<const WIDTH: usize> Rules for BTree<WIDTH>
where
    Self: Width,
{
    type Shape<K, V> = <Self as Width>::Shape<K, V>;
    type Room<K, V, const CAPACITY: usize> = [<Self as Width>::Filler<K, V>; CAPACITY];
    const FEWEST_ENTRIES: usize = <Self as Width>::FEWEST_ENTRIES;

    /// A node of n children accounts for n - 1 leaves. So an underfull one accounts for a - 2, and
    /// a tagged one and its two halves, which stay as they are, for 2a between the three.
    const INNER_PER_LEAF: (usize, usize) = {
        let a = fewest_children::<Self::Shape<(), ()>>();
        if 3 * (a - 2) < 2 * a { (1, a - 2) } else { (3, 2 * a) }
    };

    const SLACK: u32 = 0;
    /// Each step leaves at most one violation, a level higher.
    const STEPS_AN_UPDATE: usize = usize::MAX;
    const MOST_VIOLATIONS: u32 = 0;
    const STEPS: &'static [&'static str] = steps::NAMES;

    #[inline]
    fn violations(_: u16, label: u16) -> u32 {
        u32::from(label != SOUND)
    }

    #[inline]
    fn leaf_holds(len: usize, depth: usize) -> bool {
        len <= WIDTH && (len >= <Self as Width>::FEWEST_ENTRIES || depth == 0)
    }

    #[inline(always)]
    fn reshape<'a, K: Clone, V: Clone, P: Policy>(
        walk: Walk<'a, Self::Shape<K, V>, P>,
        index: usize,
        _: bool,
        key: Option<&K>,
    ) -> Result<Edit<'a, Self::Shape<K, V>, P>, Retry> {
        steps::update(walk, index, key)
    }

    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Self::Shape<K, V>, P>,
    ) -> Result<Rebalanced, Retry> {
        steps::rebalance(walk)
    }

    fn weight(label: u16) -> u32 {
        u32::from(label != TAGGED)
    }

    fn inspect(node: Summary, children: &[Summary], is_root: bool) -> Result<(), &'static str> {
        let (a, degree) = (fewest_children::<Self::Shape<(), ()>>(), children.len());
        match node.label() {
            SOUND if !node.is_inner() => rule(
                is_root || node.key_count() >= <Self as Width>::FEWEST_ENTRIES,
                "a leaf has enough entries",
            ),
            SOUND => {
                rule(degree >= if is_root { 2 } else { a }, "a sound node has enough children")
            }
            UNDERFULL => rule(!is_root && degree == a - 1, "an underfull node lacks one child"),
            _ => rule(
                !is_root
                    && degree == 2
                    && children.iter().all(|c| c.is_inner() && c.label() == SOUND),
                "a tagged node has two sound inner children",
            ),
        }
    }
}
