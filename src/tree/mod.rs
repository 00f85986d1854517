//! What a search tree tells the map about itself.
//!
//! All the trees are leaf-oriented: the entries are in the leaves, in order, and an inner node
//! with n keys has n + 1 children. A key belongs to the child after the last routing key that is
//! not above it. The map does the searching; a tree only says how its shape changes.

#![forbid(unsafe_code)]

pub(crate) mod binary;

use crate::Policy;
use crate::template::{Name, NodeCounts, Retry, Shape, Subtree, Summary, Update, Walk};

/// A search tree: [`Flat`](crate::flat::Flat), [`BTree`](crate::btree::BTree),
/// [`Chromatic`](crate::chromatic::Chromatic) or [`Avl`](crate::avl::Avl). This trait is sealed.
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

/// What remains of one violation, for which an update is responsible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remains {
    Nothing,
    /// It is at this node. Whoever else replaces that becomes responsible.
    At(Name),
    /// Only a search of the path can tell.
    Unknown,
}

/// A rebalancing step that has been taken.
#[derive(Clone, Copy, Debug)]
pub struct Rebalanced {
    /// Its index in [`Rules::STEPS`].
    pub step: usize,
    pub remains: Remains,
}

pub trait Rules: 'static {
    type Shape<K, V>: Shape<Key = K, Value = V>;

    /// A type that is at least as large as the worst-case tree of so many keys, less the nodes that
    /// one SCX can shed.
    type Room<K, V, const CAPACITY: usize>;
    /// The most keys in any tree.
    const MOST_KEYS: usize = usize::MAX;
    /// The fewest entries in a leaf other than the root.
    const FEWEST_ENTRIES: usize;
    /// The most inner nodes for each leaf, as a fraction.
    const INNER_PER_LEAF: (usize, usize);

    /// How many violations a path may have before an update rebalances it.
    const SLACK: u32;
    /// The most steps that the update then takes.
    const STEPS_AN_UPDATE: usize;
    /// How many violations a path may have when an update changes its shape. Any more are
    /// rebalanced first.
    const MOST_VIOLATIONS: u32;
    /// Whether a step can replace a leaf.
    const STEPS_COPY_LEAVES: bool = false;
    /// The names of the rebalancing steps.
    const STEPS: &'static [&'static str];

    /// The violations at a node, from its label and its parent's.
    fn violations(above: u16, label: u16) -> u32;

    /// Whether the map may simply replace a leaf at `depth` by one of `len` entries.
    fn leaf_holds(len: usize, depth: usize) -> bool;

    /// Where it may not, and for any insertion below the root: leaves out position `index` of the
    /// walk's leaf if `drops`, and makes a gap there if there is a `key`.
    fn reshape<'a, K: Clone, V: Clone, P: Policy>(
        walk: Walk<'a, Self::Shape<K, V>, P>,
        index: usize,
        drops: bool,
        key: Option<&K>,
    ) -> Result<Edit<'a, Self::Shape<K, V>, P>, Retry>;

    /// Performs one rebalancing step for the walk's node, which has a violation. None of the
    /// ancestors that the walk has passed has one.
    ///
    /// A violation that survives stays on the search path of every key that led to it.
    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Self::Shape<K, V>, P>,
    ) -> Result<Rebalanced, Retry>;

    /// What a node adds to a sum that is the same on every path.
    fn weight(label: u16) -> u32;

    /// Checks the rules that concern one node and its children, and names one that is broken.
    fn inspect(node: Summary, children: &[Summary], is_root: bool) -> Result<(), &'static str>;
}

/// The most nodes in a tree of `capacity` keys.
pub(crate) const fn worst_case<T: Rules>(capacity: usize) -> NodeCounts {
    let (leaves, (inner, per_leaves)) = (capacity / T::FEWEST_ENTRIES, T::INNER_PER_LEAF);
    // The root needs neither its share of entries nor its share of children.
    NodeCounts {
        inner: (leaves.saturating_mul(inner) / per_leaves).saturating_add((inner > 0) as usize),
        leaves: if leaves == 0 { 1 } else { leaves },
    }
}

/// `Ok` if a rule holds, or else its name.
pub(crate) fn rule(holds: bool, name: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(name) }
}
