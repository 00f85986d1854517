//! The hazard handshake: one protected step from a node to its child.

use core::hint::select_unpredictable;

use downtree_arena::sync::{Acquire, Intent, Relaxed, SeqCst};
use downtree_arena::{
    AtomicLink, Budget, BudgetOf, Guards, HOST, Kind, Link, Seat, Slots, always_copy,
};

use super::{Retry, Shape};
use crate::Policy;
use crate::scx::met_mark;

/// The slot, among those of its kind, that protects the root.
const ROOT_SLOT: usize = 0;

/// The parts of a seat that a step needs, copied out so that they stay in registers.
pub(super) struct Reader<'a, S: Shape, P: Policy> {
    pub seat: &'a Seat<'a, S, P>,
    pub slots: Slots<'a, S>,
    guards: &'a Guards<BudgetOf<S>, P>,
}

always_copy!(Reader<'_, S, P> where S: Shape, P: Policy);

impl<'a, S: Shape, P: Policy> Reader<'a, S, P> {
    #[inline]
    pub fn new(seat: &'a Seat<'a, S, P>) -> Self {
        Self { seat, slots: seat.slots(), guards: seat.guards() }
    }

    /// Protects the root in the first slot of its kind.
    #[inline(always)]
    pub fn reach_root(self) -> Link {
        // SAFETY: the entry node is never removed.
        let field = unsafe { self.slots.child(Link::ENTRY, 0) };
        loop {
            // SeqCst: pairs with the swing, for the root's contents. If the root is a leaf there may
            // be no fence, so this alone keeps a read after the caller's earlier `SeqCst` stores.
            let mut root = field.load(SeqCst);
            if S::Budget::ONE_LEAF {
                root = root.known(Kind::Leaf);
            }
            // Second time round this is the hazard's validation. In a shallow tree the root is
            // often still published from the last operation, which saves the fence.
            if self.guards.get(root.kind(), ROOT_SLOT) == root {
                return root;
            }
            self.guards.publish(root.kind(), ROOT_SLOT, root);
            if !P::HAZARDS {
                return root;
            }
        }
    }

    /// Protects a child in one of two slots, by its kind.
    ///
    /// # Safety
    ///
    /// `parent` is an inner node that some other slot protects. If it is the entry node, `child` is 0.
    #[inline(always)]
    pub unsafe fn reach(
        self,
        parent: Link,
        child: usize,
        slots: [usize; 2],
    ) -> Result<Link, Retry> {
        // SAFETY: the caller's promise.
        let field = unsafe { self.slots.child(parent, child) };
        // Acquire, here or below: pairs with the swing, for the child's contents.
        let fetch = |field: &AtomicLink| {
            let link = field.load(if P::HAZARDS { Relaxed } else { Acquire });
            self.slots.prefetch(link, Intent::Read);
            link
        };
        let link = if HOST && S::ARITY == 2 {
            // Neither load has to wait for the comparison that chooses between them.
            // SAFETY: the caller's promise. On a host even the entry node has both fields.
            let [left, right] = [0, 1].map(|child| unsafe { self.slots.child(parent, child) });
            select_unpredictable(child == 0, fetch(left), fetch(right))
        } else {
            fetch(field)
        };
        self.guards.publish_either(slots, link);
        if P::HAZARDS {
            // SAFETY: the caller's promise.
            unsafe { self.confirm(parent, child, link) }?;
        }
        Ok(link)
    }

    /// Asks to retry unless `link` is still in the tree, as that child of `parent`.
    ///
    /// # Safety
    ///
    /// As for [`reach`](Self::reach), and `child` is below the arity.
    #[inline(always)]
    pub unsafe fn confirm(self, parent: Link, child: usize, link: Link) -> Result<(), Retry> {
        // SAFETY: the caller's promise.
        unsafe {
            // A node leaves the tree when its parent's field changes or its parent is marked.
            if self.slots.child_unchecked(parent, child).load(Acquire) != link {
                Err(Retry)
            } else if self.slots.header_of(Kind::Inner, parent).is_marked() {
                Err(met_mark(self.seat, parent))
            } else {
                Ok(())
            }
        }
    }
}
