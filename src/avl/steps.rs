//! The rebalancing steps. Each takes one unit off a tag below an untagged parent.
//!
//! That changes the node's height by one. If it then differs from its sibling's by two, a rotation
//! evens them out. The new top node keeps the parent's height, by a tag of -1, 0 or 1.

use super::Rank;
use crate::Policy;
use crate::template::{Retry, Subtree, Walk};
use crate::tree::binary::{Balance, Binary, Editor, Fork};

#[derive(Clone, Copy)]
enum Step {
    Raise,
    Lower,
    LowerBoth,
    LowerInner,
    Rotate,
    RotateTwice,
}

#[rustfmt::skip]
pub(super) const NAMES: &[&str] = &[
    "raise", "raise mirror", "lower", "lower mirror", "lower both", "lower both mirror",
    "lower inner", "lower inner mirror", "rotate", "rotate mirror",
    "rotate twice", "rotate twice mirror",
];

type Done<'a, K> = Result<(Step, Fork<'a, K>), Retry>;

/// Removes or raises one unit of the tag at the walk's node, or of its sibling's if that is in the
/// way.
pub(super) fn rebalance<B: Balance, K: Clone, V: Clone, P: Policy>(
    walk: Walk<'_, Binary<K, V>, P>,
) -> Result<usize, Retry> {
    let (mut editor, top) = Editor::begin(walk)?;
    let (step, mut top) = editor.ease(top)?;
    let untagged = Rank::over(editor.rank(&top.near)?, editor.rank(&top.far)?);
    top.label = untagged.with_height(Rank::from(top.label).height).label();
    editor.commit::<B>(step as usize, top)
}

impl<'a, K: Clone, V: Clone, P: Policy> Editor<'a, K, V, P> {
    /// `top.near` is tagged. The result still has `top`'s label.
    fn ease(&mut self, mut top: Fork<'a, K>) -> Done<'a, K> {
        let (mut node, mut sibling) = (self.rank(&top.near)?, self.rank(&top.far)?);
        if sibling.height - node.eased().height == 2 && sibling.tag < 0 {
            // The sibling would have to be rotated, which its tag forbids. Ease that first.
            self.mirror();
            (top, node, sibling) = (top.mirrored(), sibling, node);
        }
        let eased = node.eased();
        if eased.height - sibling.height == 2 {
            return self.rotate(top);
        }
        top.near = self.relabel(top.near, eased.label())?;
        if sibling.height - eased.height < 2 {
            Ok((if node.tag < 0 { Step::Raise } else { Step::Lower }, top))
        } else if sibling.tag > 0 {
            top.far = self.relabel(top.far, sibling.eased().label())?;
            Ok((Step::LowerBoth, top))
        } else {
            self.mirror();
            self.rotate(top.mirrored())
        }
    }

    /// `[[outer, inner], short]`, where the near node without its tag is two above `short`.
    fn rotate(&mut self, top: Fork<'a, K>) -> Done<'a, K> {
        let Fork { label, key, near, far: short } = top;
        let Fork { key: tall_key, near: outer, far: inner, .. } = self.open(near)?;
        let inner_rank = self.rank(&inner)?;
        if self.rank(&outer)?.height >= inner_rank.height {
            // Becomes `[outer, [inner, short]]`.
            let far = self.untagged(key, inner, short)?;
            Ok((Step::Rotate, Fork::new(label, tall_key, outer, far)))
        } else if inner_rank.tag > 0 {
            // The excess is only `inner`'s tag, so the shape stays.
            let inner = self.relabel(inner, inner_rank.eased().label())?;
            let near = self.untagged(tall_key, outer, inner)?;
            Ok((Step::LowerInner, Fork::new(label, key, near, short)))
        } else {
            // With `inner` as `[a,b]`, becomes `[[outer, a], [b, short]]`.
            let ab = self.open(inner)?;
            let near = self.untagged(tall_key, outer, ab.near)?;
            let far = self.untagged(key, ab.far, short)?;
            Ok((Step::RotateTwice, Fork::new(label, ab.key, near, far)))
        }
    }

    fn untagged(
        &mut self,
        key: &K,
        near: Subtree<'a>,
        far: Subtree<'a>,
    ) -> Result<Subtree<'a>, Retry> {
        let rank = Rank::over(self.rank(&near)?, self.rank(&far)?);
        self.join(rank.label(), key, near, far)
    }

    fn rank(&self, subtree: &Subtree<'a>) -> Result<Rank, Retry> {
        self.label(subtree).map(Rank::from)
    }
}
