//! A seat's hazard slots.

use core::hint::select_unpredictable;
use core::marker::PhantomData;

use crate::node::{AtomicLink, Budget, Kind, Link, PerSlot};
use crate::platform::HOST;
use crate::sync::{Relaxed, Release};

/// Whether a policy reads hazard slots.
pub trait Protection: Sized + Send + Sync + 'static {
    /// Whether each node must be published in a hazard slot before it is read.
    const HAZARDS: bool;
}

/// A row of slots for each kind of node, so that a scan, and the reserve, of one kind need not
/// count the other's. Under quiescence nobody else reads them, and they only record a path.
#[allow(missing_debug_implementations, reason = "its arrays have no such bound")]
pub struct Guards<B: Budget, P>(pub(super) PerSlot<B, AtomicLink>, PhantomData<P>);

impl<B: Budget, P> Default for Guards<B, P> {
    fn default() -> Self {
        Self(PerSlot::default(), PhantomData)
    }
}

impl<B: Budget, P: Protection> Guards<B, P> {
    /// Publishes `link`. It is protected if, after this, the caller sees that it is not retired.
    #[inline]
    pub fn publish(&self, kind: Kind, slot: usize, link: Link) {
        if P::HAZARDS {
            // Pairs with the fence of a scan: it sees this slot, or we see the node's removal.
            self.0.of(kind)[slot].store_and_fence(link);
        } else {
            self.hold(kind, slot, link);
        }
    }

    /// As [`publish`](Self::publish), in one of two slots, by the link's kind.
    #[inline(always)]
    pub fn publish_either(&self, [leaf, inner]: [usize; 2], link: Link) {
        if HOST && P::HAZARDS {
            // The end of a search is always mispredicted. This way the fence is under way by then.
            let (leaf, inner) = (&self.0.of(Kind::Leaf)[leaf], &self.0.of(Kind::Inner)[inner]);
            select_unpredictable(link.is_inner(), inner, leaf).store_and_fence(link);
        } else if link.is_inner() {
            self.publish(Kind::Inner, inner, link);
        } else {
            self.publish(Kind::Leaf, leaf, link);
        }
    }

    /// Stores `link` with no fence. That protects a node which an earlier slot protects already,
    /// since a scan reads the slots in order.
    #[inline]
    pub fn hold(&self, kind: Kind, slot: usize, link: Link) {
        // Release: our reads of the slot's previous node come before a scan frees it.
        self.0.of(kind)[slot].store(link, if P::HAZARDS { Release } else { Relaxed });
    }

    /// What `slot` holds.
    #[inline]
    pub fn get(&self, kind: Kind, slot: usize) -> Link {
        // Relaxed: only we write it.
        self.0.of(kind)[slot].load(Relaxed)
    }

    pub(super) fn clear(&self) {
        for kind in Kind::ALL {
            (0..B::of(kind).protects).for_each(|slot| self.hold(kind, slot, Link::NIL));
        }
    }
}
