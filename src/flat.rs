//! The map on one sorted leaf, which each update replaces by a copy.
//!
//! It is for tables of up to about 64 small entries, where it takes the least memory and code and
//! has the shortest slowest call. It never rebalances, and no handle ever has to finish another's
//! update. An update clones every other entry, so its cost grows with the length.
//!
//! ```
//! use downtree::flat::StaticMap;
//!
//! static HANDLERS: StaticMap<u8, fn() -> u32, 16, 2> = StaticMap::new();
//!
//! let mut handlers = HANDLERS.handle()?;
//! handlers.insert(3, || 42)?;
//! assert_eq!(handlers.get(&3).map(|handler| handler()), Some(42));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

use downtree_arena::{Budget, Bytes, Leaf, Row, Uses, Within};

use crate::Policy;
use crate::aliases::static_aliases;
use crate::template::{Nodes, Retry, Summary, Walk};
use crate::tree::{Edit, Rebalanced, Rules, Tree, rule};

static_aliases!("flat", Flat<CAPACITY>, CAPACITY);

/// The tree that is one leaf, with room for `CAPACITY` entries: at most 65,535.
///
/// A map on it may have a smaller capacity. A larger one is
/// [`SizeError::TooLarge`](crate::SizeError::TooLarge).
#[derive(Debug)]
#[non_exhaustive]
pub struct Flat<const CAPACITY: usize>;

mod sealed {
    /// A handle reads one leaf and builds one, and what it retires takes the place of what it built.
    #[derive(Debug, Default)]
    pub struct OneLeaf;
}

impl Budget for sealed::OneLeaf {
    type Leaves = Uses<1, 1, 0, 0>;
    type Inner = Uses<0, 0, 0, 0>;
    type PerBookmark<T: Default> = Row<T, 0>;
    /// The leaf and the entry node, which needs no slot.
    const PATH: usize = 2;
}

impl<const CAPACITY: usize> Tree for Flat<CAPACITY> {}

impl<const CAPACITY: usize> Rules for Flat<CAPACITY> {
    type Shape<K, V> = Within<Nodes<K, V, 1, 0, CAPACITY>, sealed::OneLeaf>;
    type Room<K, V, const KEYS: usize> = Bytes<Leaf<Self::Shape<K, V>>>;
    const MOST_KEYS: usize = CAPACITY;
    /// There is no leaf but the root.
    const FEWEST_ENTRIES: usize = usize::MAX;
    const INNER_PER_LEAF: (usize, usize) = (0, 1);

    const SLACK: u32 = 0;
    const STEPS_AN_UPDATE: usize = 0;
    const MOST_VIOLATIONS: u32 = 0;
    const STEPS: &'static [&'static str] = &[];

    #[inline]
    fn violations(_: u16, _: u16) -> u32 {
        0
    }

    #[inline]
    fn leaf_holds(_: usize, _: usize) -> bool {
        true
    }

    fn reshape<'a, K: Clone, V: Clone, P: Policy>(
        _: Walk<'a, Self::Shape<K, V>, P>,
        _: usize,
        _: bool,
        _: Option<&K>,
    ) -> Result<Edit<'a, Self::Shape<K, V>, P>, Retry> {
        unreachable!("the leaf holds any number of keys")
    }

    fn rebalance<K: Clone, V: Clone, P: Policy>(
        _: Walk<'_, Self::Shape<K, V>, P>,
    ) -> Result<Rebalanced, Retry> {
        unreachable!("the leaf has no violation")
    }

    fn weight(_: u16) -> u32 {
        0
    }

    fn inspect(node: Summary, _: &[Summary], _: bool) -> Result<(), &'static str> {
        rule(!node.is_inner(), "the root is a leaf")
    }
}
