//! What a search tree tells the map about itself.
//!
//! All three trees are leaf-oriented: the entries are in the leaves, in order, and an inner node
//! with n keys has n + 1 children. A key belongs to the child after the last routing key that is
//! not above it. The map does the searching; a tree only says how its shape changes.

#![forbid(unsafe_code)]

pub(crate) mod binary;

use crate::Policy;
use crate::template::{NodeCounts, Retry, Shape, Subtree, Summary, Update, Walk};

/// A balanced search tree: [`Chromatic`](crate::chromatic::Chromatic), [`Avl`](crate::avl::Avl)
/// or [`BTree`](crate::btree::BTree). This trait is sealed.
pub trait Tree: Rules {}

/// The label that stands in for the root's parent.
pub(crate) const ABOVE_ROOT: u16 = 1;

/// The most rebalancing steps that a tree has.
#[cfg(feature = "events")]
pub(crate) const MOST_STEPS: usize = 22;

/// An update that lacks only its SCX.
#[allow(missing_debug_implementations, reason = "not exported")]
pub struct Edit<'a, S: Shape, P: Policy> {
    pub update: Update<'a, S, P>,
    pub new: Subtree<'a>,
    /// The violations at the top of `new`.
    pub violations: u32,
}

pub trait Rules: 'static {
    type Shape<K, V>: Shape<Key = K, Value = V>;

    /// A type that is at least as large as one key's share of the worst-case tree.
    type Filler<K, V>;
    /// The fewest entries in a leaf other than the root.
    const FEWEST_ENTRIES: usize;
    /// The most inner nodes for each leaf, as a fraction.
    const INNER_PER_LEAF: (usize, usize);

    /// How many violations a path may have before an update cleans it up.
    const SLACK: u32;
    /// The names of the rebalancing steps.
    const STEPS: &'static [&'static str];

    /// The violations at a node, from its label and its parent's.
    fn violations(above: u16, label: u16) -> u32;

    /// Makes a gap for `key` at position `index` of the walk's leaf.
    fn insert<'a, K: Clone, V: Clone, P: Policy>(
        walk: Walk<'a, Self::Shape<K, V>, P>,
        index: usize,
        key: &K,
    ) -> Result<Edit<'a, Self::Shape<K, V>, P>, Retry>;

    /// Leaves out position `index` of the walk's leaf.
    fn remove<'a, K: Clone, V: Clone, P: Policy>(
        walk: Walk<'a, Self::Shape<K, V>, P>,
        index: usize,
    ) -> Result<Edit<'a, Self::Shape<K, V>, P>, Retry>;

    /// Performs one rebalancing step for the walk's node, which has the topmost violation on its
    /// path, and returns the step's index in `STEPS`.
    ///
    /// A violation that survives stays on the search path of every key that led to it.
    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Self::Shape<K, V>, P>,
    ) -> Result<usize, Retry>;

    /// What a node adds to a sum that is the same on every path.
    fn weight(label: u16) -> u32;

    /// Checks the rules that concern one node and its children, and names one that is broken.
    fn inspect(node: Summary, children: &[Summary], is_root: bool) -> Result<(), &'static str>;
}

/// The most nodes in a tree of `capacity` keys.
pub(crate) const fn worst_case<T: Rules>(capacity: usize) -> NodeCounts {
    let leaves = capacity / T::FEWEST_ENTRIES;
    let (inner, per_leaves) = T::INNER_PER_LEAF;
    NodeCounts {
        inner: (leaves.saturating_mul(inner) / per_leaves).saturating_add(1),
        leaves: leaves.saturating_add(1),
    }
}

/// `Ok` if a rule holds, or else its name.
pub(crate) fn rule(holds: bool, name: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(name) }
}

/// Copies the walk's leaf without `dropped` entries from `index` on, and with a gap there if asked.
#[inline(always)]
pub(crate) fn splice<'a, S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    walk: Walk<'a, S, P>,
    index: usize,
    dropped: usize,
    gap: bool,
) -> Result<Edit<'a, S, P>, Retry> {
    let (mut update, old) = walk.llx(0)?;
    let (old, _) = update.llx(old)?;
    let (keys, values, rest) = (old.keys(), old.values(), index + dropped);
    let mut leaf = update.leaf(old.summary().label())?.extend(&keys[..index], &values[..index]);
    if gap {
        leaf = leaf.gap();
    }
    let new = leaf.extend(&keys[rest..], &values[rest..]).finish();
    Ok(Edit { update, new, violations: 0 })
}

/// Defines a tree module's six names, with the tree's default parameters and policy.
///
/// They are aliases because Rust does not apply a type parameter's default when it infers.
macro_rules! aliases {
    ($tree:ident) => {
        #[doc = concat!("A [`Map`](crate::map::Map) on the default [`", stringify!($tree), "`].")]
        pub type Map<'m, K, V> = crate::map::Map<'m, K, V, $tree>;
        #[doc = concat!("A [`StaticMap`](crate::map::StaticMap) on the default [`", stringify!($tree), "`].")]
        pub type StaticMap<K, V, const CAPACITY: usize, const HANDLES: usize> =
            crate::map::StaticMap<K, V, CAPACITY, HANDLES, $tree>;
        /// The [`Handle`](crate::map::Handle) of a [`Map`] or a [`StaticMap`].
        pub type Handle<'a, K, V> = crate::map::Handle<'a, K, V, $tree>;
        #[doc = concat!("A [`Set`](crate::set::Set) on the default [`", stringify!($tree), "`].")]
        pub type Set<'m, K> = crate::set::Set<'m, K, $tree>;
        #[doc = concat!("A [`StaticSet`](crate::set::StaticSet) on the default [`", stringify!($tree), "`].")]
        pub type StaticSet<K, const CAPACITY: usize, const HANDLES: usize> =
            crate::set::StaticSet<K, CAPACITY, HANDLES, $tree>;
        /// The [`SetHandle`](crate::set::SetHandle) of a [`Set`] or a [`StaticSet`].
        pub type SetHandle<'a, K> = crate::set::SetHandle<'a, K, $tree>;
    };
}

pub(crate) use aliases;
