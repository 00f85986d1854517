//! What the two reclamation policies share: retiring nodes in batches.

use crate::limits::{MAX_REMOVED, MAX_RETIRED};
use crate::link::{Kind, Link};
use crate::seat::Seat;
use crate::shape::Shape;
use crate::sync::Relaxed;

pub trait Sealed {}

/// A way to tell when nobody can still be reading a retired node. This trait is sealed.
#[doc(hidden)]
pub trait Reclaim: Sealed + Sized + Send + Sync + 'static {
    /// Whether each node must be published in a hazard slot before it is read.
    const HAZARDS: bool;
    /// Extra slots of each kind.
    const HEADROOM: usize;
    /// An array of `HEADROOM`.
    type Headroom<T>;

    /// Begins an operation.
    fn enter<S: Shape>(seat: &Seat<'_, S, Self>);
    /// Ends an operation.
    fn leave<S: Shape>(seat: &Seat<'_, S, Self>);
    /// Makes room in the seat's retired list. The seat is pinned, and has not touched a node yet.
    fn flush<S: Shape>(seat: &Seat<'_, S, Self>);
    /// Frees all that the seat can reach and nobody protects. The seat is not pinned.
    fn drain<S: Shape>(seat: &mut Seat<'_, S, Self>);
}

/// The longest that a retired list may be when an update begins.
pub(crate) const RETIRED_LIMIT: usize = MAX_RETIRED - MAX_REMOVED;

impl<S: Shape, P: Reclaim> Seat<'_, S, P> {
    /// Has some nodes freed once nobody protects them.
    ///
    /// # Safety
    ///
    /// The caller's committed SCX removed them, and is the only one of its attempt.
    #[inline(always)]
    pub unsafe fn retire(&self, links: impl Iterator<Item = Link>) {
        self.local().retired.extend(links);
    }

    /// Frees every retired node that this seat can reach and nobody protects.
    pub fn reclaim(&mut self) {
        struct Account<'s, 'm, S: Shape, P: Reclaim>(&'s mut Seat<'m, S, P>);

        impl<S: Shape, P: Reclaim> Drop for Account<'_, '_, S, P> {
            fn drop(&mut self) {
                self.0.account();
            }
        }

        P::drain(Account(self).0);
    }

    /// Reclaims after a shortage. Returns whether that has left more slots of `kind` to take.
    #[inline]
    pub fn recover(&mut self, kind: Kind) -> bool {
        if P::HAZARDS {
            // The reserve covers all that is retired, so the tree itself has outgrown the arena.
            return false;
        }
        let cached = self.local().cache(kind).len.get();
        self.reclaim();
        // Relaxed: a hint; the next attempt finds out for itself.
        self.local().cache(kind).len.get() > cached
            || !self.arena.pool(kind).free.load(Relaxed).is_nil()
    }
}
