//! An update that depends on the leaf beside its own, wherever in the tree that is.
//!
//! Its SCX also freezes that leaf's parent, so the leaf stays. So that SCXs cannot defeat each other in
//! a circle, it freezes the *fork* where the two paths part, then the left side, and then the right.
//! Where the fork is the top of the update's own nodes, those come first on either side: they are one
//! connected piece, and an SCX that freezes the one node after them commits.

use downtree_arena::sync::Relaxed;
use downtree_arena::{Budget, Kind, Link};

use super::reader::Reader;
use super::{Node, Retry, Shape, Stamp, Update, Walk};
use crate::Policy;

/// A child of a node that a walk has left.
#[derive(Clone, Copy)]
pub(crate) struct Branch<'a> {
    node: Stamp<'a>,
    child: usize,
}

/// The way to a leaf that is not the walk's. A seat has no hazard slots to spare for it.
pub(crate) struct Flank<'a> {
    fork: Stamp<'a>,
    parent: Branch<'a>,
    leaf: Stamp<'a>,
    backwards: bool,
    wraps: Option<u32>,
}

impl<'a, S: Shape, P: Policy> Walk<'a, S, P> {
    /// As [`descend_by`](Self::descend_by). Returns where the paths to the leaves on the left and on
    /// the right of this one branch off.
    pub(crate) fn descend_noting_forks(
        &mut self,
        mut choose: impl FnMut(Node<'_, S>) -> Option<usize>,
    ) -> Result<[Option<Branch<'a>>; 2], Retry> {
        let (mut left, mut right) = (None, None);
        while let Some(inner) = self.inner()
            && let Some(child) = choose(inner)
        {
            let (last, node) = (inner.keys().len(), self.stamp()?);
            left = child.checked_sub(1).map(|child| Branch { node, child }).or(left);
            right = (child < last).then_some(Branch { node, child: child + 1 }).or(right);
            self.descend(child)?;
        }
        Ok([left, right])
    }

    /// Returns the walk's leaf and the first leaf below `fork`, or the last if `backwards`. Both were
    /// in the tree at one instant.
    ///
    /// # Panics
    ///
    /// If the walk is not at a leaf, or has bookmarks, or `fork` is no child of an inner node.
    pub(crate) fn flank(
        &mut self,
        fork: Branch<'a>,
        backwards: bool,
    ) -> Result<([Node<'_, S>; 2], Flank<'a>), Retry> {
        assert!(fork.node.link.is_inner() && self.bookmarks.slots_used(1) == 0);
        let (seat, reader) = (self.seat, Reader::new(self.seat));
        // At a leaf, the slot for an inner node of its level is free.
        let (mut parent, mut slots) = (fork, [self.slot, S::Budget::PATH]);
        reader.regain(fork.node, slots[0], self.wraps)?;
        let leaf = loop {
            // SAFETY: the parent is in the first slot. The walk's leaf is in another than this one.
            let link = unsafe { reader.reach(parent.node.link, parent.child, [1, slots[1]]) }?;
            // SAFETY: it has been reached.
            let (stamp, node) = unsafe { (reader.stamp(link)?, reader.slots.node(link)) };
            if !link.is_inner() {
                break (stamp, node);
            }
            parent = Branch { node: stamp, child: if backwards { node.keys().len() } else { 0 } };
            slots.reverse();
        };
        // `link_flank` needs two slots that name no node of its V.
        slots.into_iter().for_each(|slot| seat.guards().hold(Kind::Inner, slot, Link::NIL));
        self.confirm()?;
        Ok((
            [self.leaf(), leaf.1],
            Flank { fork: fork.node, parent, leaf: leaf.0, backwards, wraps: self.wraps },
        ))
    }
}

impl<'a, S: Shape, P: Policy> Update<'a, S, P> {
    /// Makes the SCX depend on the flank's leaf staying in the tree. It is the last LLX of an update.
    ///
    /// # Panics
    ///
    /// If the update has removed an inner node off its path.
    pub(crate) fn link_flank(&mut self, flank: Flank<'a>) -> Result<(), Retry> {
        let (linked, reader) = (self.linked, Reader::new(self.linked.0));
        let Flank { fork, parent, leaf, backwards, wraps } = flank;
        // Adds a node to V, and returns whether it is new there.
        let link = |stamp: Stamp<'a>| {
            if linked.contains(stamp.link) {
                return reader.validate(stamp, wraps).map(|()| false);
            }
            let is_free = |&slot: &_| !linked.contains(linked.0.guards().get(Kind::Inner, slot));
            let slot = (0..S::Budget::of(Kind::Inner).protects).find(is_free);
            reader.regain(
                stamp,
                slot.unwrap_or_else(|| panic!("no hazard slot is free")),
                wraps,
            )?;
            // SAFETY: `flank` has descended from it, and its slot is not free from now on.
            unsafe { linked.llx(stamp.link) }.map(|()| true)
        };
        // The freezing starts at the fork and goes round V, so the left leaf's parent comes first.
        if !backwards && fork.link != parent.node.link {
            link(parent.node)?;
        }
        if link(fork)? {
            linked.freeze_from_latest();
        }
        link(parent.node)?;

        // SAFETY: the parent is linked, and `flank` has descended by this field.
        let field = unsafe { reader.slots.child_unchecked(parent.node.link, parent.child) };
        // Relaxed: the LLX orders this.
        (field.load(Relaxed) == leaf.link).then_some(()).ok_or(Retry)?;
        reader.validate(leaf, wraps)?;
        // The fork was not linked first. A change from before its LLX must not abort the SCX.
        self.vlx()
    }
}
