//! Starting a walk where earlier ones have been, instead of at the root.

use core::marker::PhantomData;
use core::ptr;

use downtree_arena::{Budget, BudgetOf, Guards, Header, Kind, Link, host_or_chip};

use super::reader::{Reader, Turns};
use super::{Handle, Node, Retry, Shape, Stamp, Walk};
use crate::Policy;

/// The inner nodes that some walks have passed, by level. None is protected.
///
/// A node's key range only grows, so while it is in the tree it stays on the path of any key that has
/// led to it.
pub(crate) struct Trail<'m, S: Shape, P: Policy> {
    /// Those of the seat that it belongs to.
    guards: &'m Guards<BudgetOf<S>, P>,
    /// As counted before any of the states was read.
    wraps: u32,
    /// Each link, or nil, with its state.
    nodes: [(Link, u32); host_or_chip(64, 0)],
    /// The level where the last walk ended, or 0 if it asked to retry.
    end: u32,
}

impl<'m, S: Shape, P: Policy> Handle<'m, S, P> {
    /// A trail that has no node yet.
    #[inline(always)]
    pub(crate) fn trail(&self) -> Trail<'m, S, P> {
        let (guards, wraps) = (self.seat.guards(), self.seat.wraps());
        Trail { guards, wraps, nodes: [(Link::NIL, 0); _], end: 0 }
    }
}

impl<S: Shape, P: Policy> Walk<'_, S, P> {
    /// As [`descend_by`](Self::descend_by), and notes each inner node in `trail`, if there is one.
    #[inline(always)]
    pub(crate) fn descend_leaving(
        &mut self,
        trail: Option<&mut Trail<'_, S, P>>,
        turns: Turns,
        choose: impl FnMut(Node<'_, S>) -> Option<usize>,
    ) -> Result<(), Retry> {
        let Some(trail) = trail else { return self.descend_noting(turns, choose, |_, _| ()) };
        assert!(ptr::eq(trail.guards, self.seat.guards()), "the trail is another handle's");
        let slots = self.seat.slots();
        trail.end = 0;
        self.descend_noting(turns, choose, |level, link| {
            if let Some(place) = trail.nodes.get_mut(level as usize) {
                // SAFETY: the walk is at this inner node.
                *place = (link, unsafe { slots.header_of(Kind::Inner, link) }.state());
            }
        })?;
        trail.end = self.level;
        Ok(())
    }

    /// From the root, moves to the node `up` levels above the end of `trail` if that is still in the
    /// tree, and says whether it has. No ancestor is within reach from there, and its depth is as it was.
    #[inline(always)]
    pub(crate) fn pick_up(&mut self, trail: &Trail<'_, S, P>, up: u32) -> bool {
        assert!(ptr::eq(trail.guards, self.seat.guards()), "the trail is another handle's");
        let level = trail.end.saturating_sub(up);
        let Some(&(link, state)) = trail.nodes.get(level as usize) else { return false };
        if link.is_nil() || Header::is_mark(state) {
            return false;
        }
        let (stamp, slot) =
            (Stamp { link, state, brand: PhantomData }, (level as usize - 1) % S::Budget::PATH);
        let regained = Reader::new(self.seat).regain(stamp, slot, Some(trail.wraps)).is_ok();
        if regained {
            (self.at, self.level, self.top, self.slot) = (link, level, level, slot);
        } else {
            // The slot may have been the root's.
            self.restart();
        }
        regained
    }
}
