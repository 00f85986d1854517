//! The two ways to tell when nobody can still be reading a retired node.

mod guards;
mod hazard;
mod quiescence;

pub use guards::Guards;
use guards::Protection;
pub use hazard::Hazard;
pub use quiescence::Quiescence;

use crate::node::{Budget, Kind, Link, Shape};
use crate::store::Store;

/// A reclamation policy. This trait is sealed.
#[doc(hidden)]
pub trait Reclaim: Protection {
    /// Extra slots of each kind.
    const HEADROOM: usize;
    /// An array of `HEADROOM`.
    type Headroom<T>;
    /// What the policy keeps for the whole arena.
    type Common: Default + 'static;
    /// What it keeps for each seat.
    type Post<B: Budget>: Default + 'static;

    /// Begins an operation.
    fn enter<B: Budget>(common: &Self::Common, own: &impl Member<B, Self>);
    /// Ends an operation.
    fn leave<S: Shape>(own: &impl Member<S::Budget, Self>);
    /// Takes the retired nodes of `kind` out of the stock, and frees a bounded number of nodes. The
    /// seat is inside an operation, and is using no node.
    fn flush<S: Shape>(team: Team<'_, S, Self, impl Member<S::Budget, Self>>, kind: Kind);
    /// As [`flush`](Self::flush), if that takes no call and leaves a full stock. Otherwise does
    /// nothing, and says so.
    #[inline]
    fn flush_quickly<S: Shape>(
        _: Team<'_, S, Self, impl Member<S::Budget, Self>>,
        _: Kind,
    ) -> bool {
        false
    }
    /// Frees the nodes of `kind` that nobody protects. It stops at `most` if there could be any
    /// number. The seat is outside any operation.
    fn drain<S: Shape>(
        team: Team<'_, S, Self, impl Member<S::Budget, Self>>,
        kind: Kind,
        most: usize,
    );
    /// How many nodes the policy holds. `chain` counts those of a limbo list.
    fn census<B: Budget>(
        common: &Self::Common,
        seats: &[impl Member<B, Self>],
        chain: impl Fn(Link) -> usize,
    ) -> usize;
}

/// A seat, as a policy sees it.
pub trait Member<B: Budget, P: Reclaim> {
    /// Its hazard slots.
    fn guards(&self) -> &Guards<B, P>;
    /// The policy's own part of it.
    fn post(&self) -> &P::Post<B>;
}

/// A seat that is reclaiming, and all the others.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Team<'s, S: Shape, P: Reclaim, M> {
    pub(crate) common: &'s P::Common,
    pub(crate) seats: &'s [M],
    pub(crate) own: &'s M,
    pub(crate) store: Store<'s, S>,
}

impl<'s, S: Shape, P: Reclaim, M> Team<'s, S, P, M> {
    /// Every seat but our own, whose hazard slots may be stale while it is using no node.
    #[inline(always)]
    fn others(self) -> impl Iterator<Item = &'s M> {
        self.seats.iter().filter(move |&seat| !core::ptr::eq(seat, self.own))
    }
}

always_copy!(Team<'_, S, P, M> where S: Shape, P: Reclaim, M);
