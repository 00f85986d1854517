//! What the binary trees share: insertion, removal, and a way to write mirror cases once.

use downtree_arena::{Budget, Bytes, Inner, Leaf, Row, Uses, Within, host_or_chip};

use super::{ABOVE_ROOT, Edit, Rebalanced, Remains, Rules, rule};
use crate::Policy;
use crate::template::{Nodes, Retry, Subtree, Summary, Update, Walk};

/// One key in each inner node, and one entry in each leaf but the root of an empty tree.
pub type Binary<K, V> = Within<Nodes<K, V, 2, 1, 1>, BinaryBudget>;

/// What the binary trees ask of a seat.
///
/// | | Leaves | Inner nodes |
/// |---|---|---|
/// | Protects | The walk's, and its sibling or nephew | Four on the path, and four bookmarks or up to three off the path |
/// | Builds | Two, in an insertion or W7 | Five, in W3 or W4 |
/// | Sheds | One, in a removal | One, in a removal |
#[derive(Debug, Default)]
pub struct BinaryBudget;

impl Budget for BinaryBudget {
    type Leaves = Uses<2, 2, 1, { host_or_chip(20, 4) }>;
    type Inner = Uses<8, 5, 1, { host_or_chip(20, 4) }>;
    type PerBookmark<T: Default> = Row<T, 4>;
    const PATH: usize = 4;
    const FULL_INNER: bool = true;
}

/// How far past its slack a path may get before updates wait for it to be rebalanced.
const GRACE: u32 = 6;

/// How a binary tree keeps its balance. The methods named as in [`Rules`] mean the same.
pub trait Balance: 'static {
    const SLACK: u32;
    /// For a tree with some slack. One without cleans the whole path.
    const STEPS_AN_UPDATE: usize;
    /// Each step, followed by its mirror image.
    const STEPS: &'static [&'static str];
    /// The label of both leaves after an insertion.
    const LEAF: u16;

    /// The label of the inner node that takes a leaf's place in an insertion.
    fn after_insert(leaf: u16) -> u16;
    /// The label of the sibling that takes its parent's place in a removal.
    fn after_remove(parent: u16, sibling: u16) -> u16;
    /// What a label turns into at the root, where no violation is needed to keep paths equal.
    fn at_root(label: u16) -> u16;

    fn violations(above: u16, label: u16) -> u32;
    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Binary<K, V>, P>,
    ) -> Result<usize, Retry>;
    fn weight(label: u16) -> u32;
    fn inspect(node: Summary, children: &[Summary]) -> Result<(), &'static str>;
}

/// Which child.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    /// The side of its parent that the walk's ancestor `up` levels above is on.
    #[inline]
    pub fn of<K, V, P: Policy>(walk: &Walk<'_, Binary<K, V>, P>, up: usize) -> Self {
        if walk.turn(up) & 1 == 0 { Self::Left } else { Self::Right }
    }

    #[inline]
    pub fn other(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }
}

/// An inner node in pieces: one that has been taken apart, or one that is to be built.
pub struct Fork<'a, K> {
    pub label: u16,
    pub key: &'a K,
    pub near: Subtree<'a>,
    pub far: Subtree<'a>,
}

impl<'a, K> Fork<'a, K> {
    #[inline]
    pub fn new(label: u16, key: &'a K, near: Subtree<'a>, far: Subtree<'a>) -> Self {
        Self { label, key, near, far }
    }

    /// The same node, for an editor that has been [mirrored](Editor::mirror).
    #[inline]
    pub fn mirrored(self) -> Self {
        Self { near: self.far, far: self.near, ..self }
    }
}

/// An update as seen from one side. Diagrams draw the near child on the left; with the right side
/// as the near one, the same code performs the mirror image.
pub struct Editor<'a, K, V, P: Policy> {
    update: Update<'a, Binary<K, V>, P>,
    near: Side,
    at_root: bool,
}

impl<'a, K: Clone, V: Clone, P: Policy> Editor<'a, K, V, P> {
    /// Begins to replace the parent of the walk's node, and takes it apart. The node is its near
    /// child.
    #[inline(always)]
    pub fn begin(walk: Walk<'a, Binary<K, V>, P>) -> Result<(Self, Fork<'a, K>), Retry> {
        let (near, at_root) = (Side::of(&walk, 0), walk.depth() == 1);
        let (update, top) = walk.llx(1)?;
        let mut editor = Self { update, near, at_root };
        let top = editor.open(top)?;
        Ok((editor, top))
    }

    /// Swaps near and far from here on.
    pub fn mirror(&mut self) {
        self.near = self.near.other();
    }

    /// The label at the top of a subtree.
    #[inline(always)]
    pub fn label(&self, subtree: &Subtree<'a>) -> Result<u16, Retry> {
        self.update.label(subtree)
    }

    /// Removes an inner node.
    #[inline(always)]
    pub fn open(&mut self, subtree: Subtree<'a>) -> Result<Fork<'a, K>, Retry> {
        let (node, children) = self.update.llx_inner(subtree)?;
        let [near, far] = children.pair(self.near as usize);
        Ok(Fork { label: node.summary().label(), key: &node.keys()[0], near, far })
    }

    /// Builds an inner node.
    #[inline(always)]
    pub fn join(
        &mut self,
        label: u16,
        key: &K,
        near: Subtree<'a>,
        far: Subtree<'a>,
    ) -> Result<Subtree<'a>, Retry> {
        self.update.fork(label, key, [near, far], self.near as usize)
    }

    /// Replaces the top of a subtree, leaf or inner node, by a copy with another label.
    pub fn relabel(&mut self, subtree: Subtree<'a>, label: u16) -> Result<Subtree<'a>, Retry> {
        if subtree.is_inner() {
            let Fork { key, near, far, .. } = self.open(subtree)?;
            return self.join(label, key, near, far);
        }
        let leaf = self.update.llx_leaf(subtree)?;
        self.copy(label, &leaf.keys()[0], &leaf.values()[0])
    }

    /// Builds a leaf with clones of an entry.
    fn copy(&mut self, label: u16, key: &K, value: &V) -> Result<Subtree<'a>, Retry> {
        Ok(self.update.leaf(label)?.push(key.clone(), value.clone()).finish())
    }

    /// Builds the top node of rebalancing step number `step` and commits. Returns the index in
    /// `STEPS` of the step or of its mirror image.
    #[inline(always)]
    pub fn commit<B: Balance>(mut self, step: usize, top: Fork<'a, K>) -> Result<usize, Retry> {
        let new = self.join(self.top_label::<B>(top.label), top.key, top.near, top.far)?;
        self.update.scx(new)?;
        Ok(2 * step + self.near as usize)
    }

    #[inline]
    fn top_label<B: Balance>(&self, label: u16) -> u16 {
        if self.at_root { B::at_root(label) } else { label }
    }
}

/// The label of the walk's ancestor `up` levels above.
#[inline(always)]
pub fn label_above<K, V, P: Policy>(walk: &Walk<'_, Binary<K, V>, P>, up: usize) -> u16 {
    walk.ancestor(up).map_or(ABOVE_ROOT, |node| node.summary().label())
}

/// `leaf` becomes `[new, leaf]` or `[leaf, new]`, or just `new` if it has no entry that stays. A
/// field never goes back to nil, so an empty leaf stands for the empty tree.
///
/// The old leaf is copied even if its label stays, so that no leaf's key range ever shrinks.
#[inline(always)]
fn replace_leaf<'a, B: Balance, K: Clone, V: Clone, P: Policy>(
    walk: Walk<'a, Binary<K, V>, P>,
    index: usize,
    drops: bool,
    key: Option<&K>,
) -> Result<Edit<'a, Binary<K, V>, P>, Retry> {
    let (above, at_root) = (label_above(&walk, 1), walk.depth() == 0);
    let (mut update, old) = walk.llx(0)?;
    let old = update.llx_leaf(old)?;
    let fresh = update.leaf(if drops { old.summary().label() } else { B::LEAF })?;
    let fresh = if key.is_some() { fresh.gap() } else { fresh }.finish();
    let ([old_key], [old_value], Some(key), false) = (old.keys(), old.values(), key, drops) else {
        return Ok(Edit { update, new: fresh, violations: 0 });
    };
    let (near, routing_key) = if index == 0 { (Side::Left, old_key) } else { (Side::Right, key) };
    let mut editor = Editor { update, near, at_root };
    let label = editor.top_label::<B>(B::after_insert(old.summary().label()));
    let copy = editor.copy(B::LEAF, old_key, old_value)?;
    let new = editor.join(label, routing_key, fresh, copy)?;
    Ok(Edit { update: editor.update, new, violations: B::violations(above, label) })
}

/// `[leaf, sibling]` becomes `sibling`.
#[inline(always)]
fn remove<B: Balance, K: Clone, V: Clone, P: Policy>(
    walk: Walk<'_, Binary<K, V>, P>,
) -> Result<Edit<'_, Binary<K, V>, P>, Retry> {
    let above = label_above(&walk, 2);
    let (mut editor, parent) = Editor::begin(walk)?;
    editor.update.llx_leaf(parent.near)?;
    let label = editor.top_label::<B>(B::after_remove(parent.label, editor.label(&parent.far)?));
    let new = editor.relabel(parent.far, label)?;
    Ok(Edit { update: editor.update, new, violations: B::violations(above, label) })
}

impl<B: Balance> Rules for B {
    type Shape<K, V> = Binary<K, V>;
    type Room<K, V, const CAPACITY: usize> =
        [(Bytes<Inner<Binary<K, V>>>, Bytes<Leaf<Binary<K, V>>>); CAPACITY];
    const FEWEST_ENTRIES: usize = 1;
    const INNER_PER_LEAF: (usize, usize) = (1, 1);
    const SLACK: u32 = {
        assert!(B::SLACK <= 32, "the slack is at most 32");
        B::SLACK
    };
    const STEPS_AN_UPDATE: usize = if B::SLACK == 0 { usize::MAX } else { B::STEPS_AN_UPDATE };
    const MOST_VIOLATIONS: u32 = B::SLACK + GRACE;
    const STEPS_COPY_LEAVES: bool = true;
    const STEPS: &'static [&'static str] = B::STEPS;

    #[inline]
    fn violations(above: u16, label: u16) -> u32 {
        B::violations(above, label)
    }

    /// Overwrites are too like insertions to be worth code of their own.
    #[inline]
    fn leaf_holds(_: usize, _: usize) -> bool {
        false
    }

    #[inline(always)]
    fn reshape<'a, K: Clone, V: Clone, P: Policy>(
        walk: Walk<'a, Binary<K, V>, P>,
        index: usize,
        drops: bool,
        key: Option<&K>,
    ) -> Result<Edit<'a, Binary<K, V>, P>, Retry> {
        if key.is_none() && walk.depth() > 0 {
            remove::<B, K, V, P>(walk)
        } else {
            replace_leaf::<B, K, V, P>(walk, index, drops, key)
        }
    }

    fn rebalance<K: Clone, V: Clone, P: Policy>(
        walk: Walk<'_, Binary<K, V>, P>,
    ) -> Result<Rebalanced, Retry> {
        B::rebalance(walk).map(|step| Rebalanced { step, remains: Remains::Unknown })
    }

    fn weight(label: u16) -> u32 {
        B::weight(label)
    }

    fn inspect(node: Summary, children: &[Summary], is_root: bool) -> Result<(), &'static str> {
        rule(node.key_count() == 1 || (is_root && !node.is_inner()), "a node has one key")?;
        rule(!is_root || node.label() == B::at_root(node.label()), "the root has no violation")?;
        B::inspect(node, children)
    }
}
