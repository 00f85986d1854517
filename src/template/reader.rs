//! The hazard handshake: one protected step from a node to its child.

use downtree_arena::sync::{Acquire, Intent, Relaxed, SeqCst};
use downtree_arena::{Guards, Link, Seat, Slots};

use super::{Retry, Shape};
use crate::Policy;
use crate::scx::help_remove;

/// The parts of a seat that a step needs, copied out so that they stay in registers.
pub(super) struct Reader<'a, S: Shape, P: Policy> {
    seat: &'a Seat<'a, S, P>,
    pub slots: Slots<'a, S>,
    guards: Guards<'a, P>,
}

impl<S: Shape, P: Policy> Clone for Reader<'_, S, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Shape, P: Policy> Copy for Reader<'_, S, P> {}

impl<'a, S: Shape, P: Policy> Reader<'a, S, P> {
    #[inline(always)]
    pub fn new(seat: &'a Seat<'a, S, P>) -> Self {
        Self { seat, slots: seat.slots(), guards: seat.guards() }
    }

    /// Protects the root in the slot for level 1.
    #[inline(always)]
    pub fn reach_root(self) -> Link {
        // SAFETY: the entry node is never removed.
        let field = &unsafe { self.slots.children(Link::ENTRY) }[0];
        loop {
            // SeqCst: pairs with the swing, for the root's contents. If the root is a leaf there may
            // be no fence, so this alone keeps a read after the caller's earlier `SeqCst` stores.
            let root = field.load(SeqCst);
            // Second time round this is the hazard's validation. In a shallow tree the root is
            // often still published from the last operation, which saves the fence.
            if self.guards.get(1) == root {
                return root;
            }
            self.guards.publish(1, root);
            if !P::HAZARDS {
                return root;
            }
        }
    }

    /// Protects a child in `slot`.
    ///
    /// # Safety
    ///
    /// `parent` is an inner node that some other slot protects.
    #[inline(always)]
    pub unsafe fn reach(self, parent: Link, child: usize, slot: usize) -> Result<Link, Retry> {
        // SAFETY: the caller's promise.
        let (fields, header) = unsafe { (self.slots.children(parent), self.slots.header(parent)) };
        let field = &fields[child];
        // Acquire, here or below: pairs with the swing, for the child's contents.
        let link = field.load(if P::HAZARDS { Relaxed } else { Acquire });
        self.slots.prefetch(link, Intent::Read);
        self.guards.publish(slot, link);
        if P::HAZARDS {
            // A node leaves the tree when its parent's field changes or its parent is marked.
            if field.load(Acquire) != link {
                return Err(Retry);
            }
            if header.is_marked() {
                // SAFETY: the caller's promise.
                return Err(unsafe { help_remove(self.seat, parent) });
            }
        }
        Ok(link)
    }
}
