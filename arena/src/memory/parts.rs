//! The state of every lower layer, gathered into what is shared and what each seat has.

use core::cell::Cell;

use super::roster::{Roster, Taken};
use crate::node::{Budget, Kind};
use crate::platform::{Apart, OnHosts, WellApart};
use crate::quota::{Account, Bank, Holder};
use crate::reclaim::{Guards, Member, Reclaim};
use crate::scx::{Descriptor, Finished, Owner};
use crate::store::{OpenGap, Pool, Stocks};
use crate::sync::AtomicU32;

/// The words that belong to no seat.
pub(crate) struct Shared<P: Reclaim> {
    pub pools: [Apart<Pool>; 2],
    pub roster: Apart<Roster>,
    pub policy: P::Common,
    pub bank: Bank,
    /// How often a node's generation has come round.
    pub wraps: AtomicU32,
}

/// One handle's part of the arena. It outlives the handle, so taking one sets nothing up.
#[repr(C)]
#[allow(missing_debug_implementations, reason = "its arrays have no such bound")]
pub struct SeatState<B: Budget, P: Reclaim> {
    apart: [WellApart<()>; 0],
    pub(crate) guards: Guards<B, P>,
    account: Account,
    pub(crate) taken: Taken,
    post: P::Post<B>,
    pub(crate) descriptor: Apart<Descriptor<B>>,
    /// For the seat's holder, or the owner of the whole arena, but for what the stock says.
    pub(crate) local: Local<B>,
}

/// What only a seat's holder changes.
#[derive(Default)]
pub(crate) struct Local<B: Budget> {
    pub stocks: Stocks<B>,
    pub open_gap: OpenGap,
    pub scratch: Scratch,
    /// The kind of node that the last attempt could not get, plus one.
    starved: Cell<u8>,
    pub finished: Finished,
    /// Something about each bookmark.
    pub notes: B::PerBookmark<Cell<[u32; 2]>>,
}

/// Private words for the layers above the arena. With its state here, an update is one pointer,
/// and stays in a register.
#[derive(Debug, Default)]
pub struct Scratch {
    /// The outline of the SCX that is being prepared.
    pub outline: Cell<u32>,
    /// How often the holder has helped another seat's SCX.
    pub helped: Cell<u32>,
    /// Whose SCX the last attempt ran into.
    pub obstacle: Cell<u16>,
    /// How many subtrees the update has handed out and not placed.
    pub loose: Cell<u16>,
    /// The low bits of the descriptor's generation at the last lost race.
    pub(crate) lost_at: OnHosts<Cell<u16>>,
    /// How many nodes of V are the walk's path.
    pub path_len: Cell<u8>,
    /// How many leaves the update protects off its path.
    pub side_leaves: Cell<u8>,
}

impl<B: Budget> Local<B> {
    #[inline]
    pub fn shortage(&self) -> Option<Kind> {
        Kind::ALL.get(usize::from(self.starved.get()).wrapping_sub(1)).copied()
    }

    #[inline]
    pub fn set_shortage(&self, kind: Option<Kind>) {
        self.starved.set(kind.map_or(0, |kind| kind as u8 + 1));
    }
}

// SAFETY: all is atomic but `local`, which one thread uses at a time.
unsafe impl<B: Budget, P: Reclaim> Sync for SeatState<B, P> {}

impl<B: Budget, P: Reclaim> Member<B, P> for SeatState<B, P> {
    #[inline]
    fn guards(&self) -> &Guards<B, P> {
        &self.guards
    }

    #[inline]
    fn post(&self) -> &P::Post<B> {
        &self.post
    }
}

impl<B: Budget, P: Reclaim> Holder for SeatState<B, P> {
    const UNLIMITED: bool = B::ONE_LEAF;

    #[inline]
    fn account(&self) -> &Account {
        &self.account
    }
}

impl<B: Budget, P: Reclaim> Owner for SeatState<B, P> {
    type Budget = B;

    #[inline]
    fn descriptor(&self) -> &Descriptor<B> {
        &self.descriptor.0
    }
}

// Loom's atomics are more than their bytes, so there the parts are built.

#[cfg(downtree_loom)]
impl<P: Reclaim> Default for Shared<P> {
    fn default() -> Self {
        let (pools, roster, policy, bank, wraps) = Default::default();
        Self { pools, roster, policy, bank, wraps }
    }
}

#[cfg(downtree_loom)]
impl<B: Budget, P: Reclaim> Default for SeatState<B, P> {
    fn default() -> Self {
        let (apart, guards, account, taken, post, descriptor, local) = Default::default();
        Self { apart, guards, account, taken, post, descriptor, local }
    }
}
