//! Which seats are taken.

use core::fmt;

use crate::sync::{Acquire, AtomicU32, Relaxed, Release, SeqCst};

/// Every handle is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NoHandle;

impl fmt::Display for NoHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("every handle is in use")
    }
}

impl core::error::Error for NoHandle {}

/// How many seats are taken.
#[derive(Debug, Default)]
pub struct Roster(AtomicU32);

/// Whether one seat is.
#[derive(Debug, Default)]
pub struct Taken(AtomicU32);

impl Roster {
    /// Takes a free seat, and returns its index.
    #[inline]
    pub fn take<'s>(
        &self,
        seats: impl ExactSizeIterator<Item = &'s Taken> + Clone,
    ) -> Result<usize, NoHandle> {
        // A pass over the flags could miss a seat that is freed behind it. The count decides at
        // one instant, and once it has let us in, some flag stays clear until we find it.
        let mut taken = self.0.load(SeqCst);
        loop {
            if taken as usize == seats.len() {
                return Err(NoHandle);
            }
            // SeqCst: pairs with `vacate`, so a refusal is in order with every drop.
            match self.0.compare_exchange(taken, taken + 1, SeqCst, SeqCst) {
                Ok(_) => break,
                Err(newer) => taken = newer,
            }
        }
        loop {
            // Acquire: pairs with `vacate`, and hands us the seat's private parts. The exchange
            // writes nothing while the seat is taken, so it cannot undo that plain store.
            let claim = |Taken(flag): &Taken| {
                flag.load(Relaxed) == 0 && flag.compare_exchange(0, 1, Acquire, Relaxed).is_ok()
            };
            if let Some(index) = seats.clone().position(claim) {
                return Ok(index);
            }
            // Loom would otherwise show the same stale flags for ever.
            #[cfg(downtree_loom)]
            loom::hint::spin_loop();
        }
    }

    /// Gives up a seat.
    #[inline]
    pub fn vacate(&self, seat: &Taken) {
        // Release: pairs with `take`.
        seat.0.store(0, Release);
        self.0.fetch_sub(1, SeqCst);
    }
}
