//! The loop that runs attempts until one succeeds.

use core::fmt;

use downtree_arena::{Arena, Seat};

use super::{Retry, Shape, Walk};
use crate::{Hazard, NoHandle, Policy};

/// An update found no free node, and had no effect.
///
/// Either the tree has outgrown the counts that its arena was made for, or the policy is
/// [`Quiescence`](crate::Quiescence) and a handle is stalled. A tree that has
/// outgrown its counts may be unable to shrink again, as a removal needs a new node too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Exhausted;

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the arena has no free node")
    }
}

impl core::error::Error for Exhausted {}

/// What an attempt does when it finds no free node.
#[inline]
pub(super) fn ran_out<S: Shape, P: Policy>() -> Retry {
    assert!(Seat::<S, P>::MAY_RUN_OUT, "the arena is sized for the worst case, yet it ran out");
    Retry
}

/// One thread's, task's or interrupt level's access to a tree. Dropping it frees its place.
pub struct Handle<'m, S: Shape, P: Policy = Hazard> {
    pub(crate) seat: Seat<'m, S, P>,
}

impl<'m, S: Shape, P: Policy> Handle<'m, S, P> {
    #[inline]
    pub(crate) fn new(arena: Arena<'m, S, P>) -> Result<Self, NoHandle> {
        Ok(Self { seat: Seat::take(arena)? })
    }

    /// Reads the tree: calls `attempt` with a walk at the root until it does not ask to retry.
    ///
    /// Each node that a walk reaches was in the tree at some instant of the attempt. Lock-free;
    /// under [`Quiescence`](crate::Quiescence) a walk that only descends never retries.
    #[inline(always)]
    pub fn query<R>(
        &mut self,
        mut attempt: impl for<'a> FnMut(&mut Walk<'a, S, P>) -> Result<R, Retry>,
    ) -> R {
        loop {
            let seat = self.seat.pin();
            // SAFETY: the seat has just been pinned.
            if let Ok(result) = attempt(&mut unsafe { Walk::new(&seat) }) {
                return result;
            }
        }
    }

    /// Changes the tree: as [`query`](Self::query), but the closure owns the walk, and so can turn
    /// it into an [`Update`](super::Update). Nodes that it builds and does not commit are dropped.
    ///
    /// Lock-free, provided that the closure retries only when a step tells it to, or after an SCX.
    #[inline(always)]
    pub fn update<R>(
        &mut self,
        attempt: impl for<'a> FnMut(Walk<'a, S, P>) -> Result<R, Retry>,
    ) -> Result<R, Exhausted> {
        self.update_with(true, attempt)
    }

    /// As [`update`](Self::update), with no `leaves` got ready unless it builds or removes some.
    #[inline(always)]
    pub(crate) fn update_with<R>(
        &mut self,
        leaves: bool,
        mut attempt: impl for<'a> FnMut(Walk<'a, S, P>) -> Result<R, Retry>,
    ) -> Result<R, Exhausted> {
        loop {
            {
                let seat = self.seat.pin();
                // SAFETY: the seat has just been pinned.
                let drafts =
                    unsafe { if leaves { seat.attempt() } else { seat.attempt_above_leaves() } };
                // SAFETY: as above.
                let outcome = attempt(unsafe { Walk::new(&seat) });
                if let Ok(result) = outcome {
                    // Before the `return`, which would leak the result if a destructor panicked.
                    drafts.succeed();
                    return Ok(result);
                }
            }
            if self.seat.is_exhausted() {
                return Err(Exhausted);
            }
        }
    }

    /// Sets whether an update that loses a race pauses before it tries again, as it does at first.
    ///
    /// Only a 64-bit program with feature `std` ever pauses, for up to 512 spin-loop hints.
    pub fn set_back_off(&mut self, pause: bool) {
        self.seat.pauses = pause;
    }

    /// Drops the nodes that this handle has removed and that no handle protects any longer.
    pub fn reclaim(&mut self) {
        self.seat.reclaim();
    }
}

opaque_debug!(Handle<'_, S, P> where S: Shape, P: Policy);
