//! The eleven rebalancing steps of Boyar, Fagerberg and Larsen, and the choice between them.
//!
//! In the diagrams `w[near, far]` is an inner node of weight `w`, a capital is an overweight node
//! that is copied with one unit less, and a small letter is a subtree that is kept. Each step takes
//! the removed nodes from the top down, and returns the new top node.

use super::{BLACK, RED, Weight};
use crate::Policy;
use crate::template::{Retry, Subtree, Walk};
use crate::tree::binary::{Balance, Binary, Editor, Fork, Side, label_above};

#[derive(Clone, Copy)]
enum Step {
    Blk,
    Rb1,
    Rb2,
    Push,
    W1,
    W2,
    W3,
    W4,
    W5,
    W6,
    W7,
}

#[rustfmt::skip]
pub(super) const NAMES: &[&str] = &[
    "BLK", "BLK mirror", "RB1", "RB1 mirror", "RB2", "RB2 mirror", "PUSH", "PUSH mirror",
    "W1", "W1 mirror", "W2", "W2 mirror", "W3", "W3 mirror", "W4", "W4 mirror",
    "W5", "W5 mirror", "W6", "W6 mirror", "W7", "W7 mirror",
];

type Done<'a, K> = Result<(Step, Fork<'a, K>), Retry>;

/// Removes or raises the violation at the walk's node.
pub(super) fn rebalance<B: Balance, K: Clone, V: Clone, P: Policy>(
    mut walk: Walk<'_, Binary<K, V>, P>,
) -> Result<usize, Retry> {
    let side = Side::of(&walk, 0);
    // The side of the parent that has a red-red violation. No overweight step applies below a red
    // parent with a red sibling, so that pair comes first.
    let red_red = if walk.node().summary().label() == RED {
        Some(side)
    } else if label_above(&walk, 1) == RED && walk.guess_label(side.other() as usize) == RED {
        Some(side.other())
    } else {
        None
    };
    let outer = red_red.map(|side| side == Side::of(&walk, 1));
    if outer.is_some() {
        walk.ascend();
    }
    let (mut editor, top) = Editor::begin(walk)?;
    let (step, top) = match outer {
        Some(outer) => editor.red_red(top, outer),
        None => editor.overweight(top),
    }?;
    editor.commit::<B>(step as usize, top)
}

impl<'a, K: Clone, V: Clone, P: Policy> Editor<'a, K, V, P> {
    /// `top.near` is red, and so was its outer or its inner child when the walk passed.
    fn red_red(&mut self, top: Fork<'a, K>, outer: bool) -> Done<'a, K> {
        let Fork { label: w, key, near, far } = top;
        if self.label(&far)? == RED {
            // BLK: `w[0[a,b], 0[c,d]]` becomes `w-1[1[a,b], 1[c,d]]`.
            let (near, far) = (self.relabel(near, BLACK)?, self.relabel(far, BLACK)?);
            return Ok((Step::Blk, Fork::new(w - 1, key, near, far)));
        }
        let red = self.open(near)?;
        if self.label(if outer { &red.near } else { &red.far })? != RED {
            return Err(Retry);
        }
        if outer { self.rb1(w, key, red, far) } else { self.rb2(w, key, red, far) }
    }

    /// RB1: `w[0[a,b], c]` becomes `w[a, 0[b,c]]`.
    fn rb1(&mut self, w: Weight, key: &'a K, red: Fork<'a, K>, c: Subtree<'a>) -> Done<'a, K> {
        let far = self.join(RED, key, red.far, c)?;
        Ok((Step::Rb1, Fork::new(w, red.key, red.near, far)))
    }

    /// RB2: `w[0[a, 0[b,c]], d]` becomes `w[0[a,b], 0[c,d]]`.
    #[inline(always)]
    fn rb2(&mut self, w: Weight, key: &'a K, red: Fork<'a, K>, d: Subtree<'a>) -> Done<'a, K> {
        let bc = self.open(red.far)?;
        let near = self.join(RED, red.key, red.near, bc.near)?;
        let far = self.join(RED, key, bc.far, d)?;
        Ok((Step::Rb2, Fork::new(w, bc.key, near, far)))
    }

    /// `top.near`, called `L`, is overweight.
    fn overweight(&mut self, top: Fork<'a, K>) -> Done<'a, K> {
        let Fork { label: w, key, near: l, far } = top;
        let sibling_weight = self.label(&far)?;
        if sibling_weight > BLACK {
            // W7: `w[L, M]` becomes `w+1[L, M]`.
            let (l, m) = (self.lighten(l)?, self.lighten(far)?);
            return Ok((Step::W7, Fork::new(w + 1, key, l, m)));
        }
        // The paths through `L` weigh at least 2, so a lighter sibling is not a leaf.
        let sibling = self.open(far)?;
        if sibling_weight == BLACK {
            let l = self.lighten(l)?;
            return self.black_sibling(w, key, l, sibling);
        }
        if w == RED {
            // The sibling has turned red since the walk looked.
            return Err(Retry);
        }
        if self.label(&sibling.near)? == RED {
            self.mirror();
            return self.rb2(w, key, sibling.mirrored(), l);
        }
        let l = self.lighten(l)?;
        self.red_sibling(w, key, l, sibling)
    }

    /// `w[L, 1[..]]`, with `L` already copied.
    fn black_sibling(
        &mut self,
        w: Weight,
        key: &'a K,
        l: Subtree<'a>,
        s: Fork<'a, K>,
    ) -> Done<'a, K> {
        if self.label(&s.far)? == RED {
            // W5: `w[L, 1[b, 0[c,d]]]` becomes `w[1[L,b], 1[c,d]]`.
            let (near, far) = (self.join(BLACK, key, l, s.near)?, self.relabel(s.far, BLACK)?);
            Ok((Step::W5, Fork::new(w, s.key, near, far)))
        } else if self.label(&s.near)? == RED {
            // W6: `w[L, 1[0[b,c], d]]` becomes `w[1[L,b], 1[c,d]]`.
            let bc = self.open(s.near)?;
            let near = self.join(BLACK, key, l, bc.near)?;
            let far = self.join(BLACK, s.key, bc.far, s.far)?;
            Ok((Step::W6, Fork::new(w, bc.key, near, far)))
        } else {
            // PUSH: `w[L, 1[b,c]]` becomes `w+1[L, 0[b,c]]`.
            let far = self.join(RED, s.key, s.near, s.far)?;
            Ok((Step::Push, Fork::new(w + 1, key, l, far)))
        }
    }

    /// `w[L, 0[nephew, e]]` with `L` already copied, where neither `w` nor the nephew is red.
    fn red_sibling(
        &mut self,
        w: Weight,
        key: &'a K,
        l: Subtree<'a>,
        s: Fork<'a, K>,
    ) -> Done<'a, K> {
        let e = s.far;
        if self.label(&s.near)? > BLACK {
            // W1: `w[L, 0[M, e]]` becomes `w[1[L,M], e]`.
            let m = self.lighten(s.near)?;
            return Ok((Step::W1, Fork::new(w, s.key, self.join(BLACK, key, l, m)?, e)));
        }
        let nephew = self.open(s.near)?;
        if self.label(&nephew.far)? == RED {
            // W4: `w[L, 0[1[b, 0[c,d]], e]]` becomes `w[1[L,b], 0[1[c,d], e]]`.
            let near = self.join(BLACK, key, l, nephew.near)?;
            let cd = self.relabel(nephew.far, BLACK)?;
            Ok((Step::W4, Fork::new(w, nephew.key, near, self.join(RED, s.key, cd, e)?)))
        } else if self.label(&nephew.near)? == RED {
            // W3: `w[L, 0[1[0[b,c], d], e]]` becomes `w[0[1[L,b], 1[c,d]], e]`.
            let bc = self.open(nephew.near)?;
            let lb = self.join(BLACK, key, l, bc.near)?;
            let cd = self.join(BLACK, nephew.key, bc.far, nephew.far)?;
            Ok((Step::W3, Fork::new(w, s.key, self.join(RED, bc.key, lb, cd)?, e)))
        } else {
            // W2: `w[L, 0[1[b,c], e]]` becomes `w[1[L, 0[b,c]], e]`.
            let bc = self.join(RED, nephew.key, nephew.near, nephew.far)?;
            Ok((Step::W2, Fork::new(w, s.key, self.join(BLACK, key, l, bc)?, e)))
        }
    }

    /// Copies an overweight node with one unit less.
    fn lighten(&mut self, heavy: Subtree<'a>) -> Result<Subtree<'a>, Retry> {
        let weight = self.label(&heavy)?;
        self.relabel(heavy, weight - 1)
    }
}
