//! An exact capacity without a counter that all writers share.
//!
//! Each key in the map has spent one credit. The unspent credits are spread over the seats. A
//! seat takes from its own first and from the others after that, always one at a time, so that a
//! handle which halts strands no more than the insert it was making.

use crate::plan::Plan;
use crate::seat::SeatState;
use crate::sync::{Relaxed, SeqCst, fence};
use crate::watch::Watch;

/// One seat's access to the credits.
///
/// A seat's word holds its gain or loss since the start, so all-zero bytes are a full quota.
#[derive(Debug)]
pub struct Quota<'m> {
    seats: &'m [SeatState],
    watch: &'m Watch,
    plan: &'m Plan,
    index: usize,
    /// The seat that last had a credit to take.
    lender: usize,
}

impl<'m> Quota<'m> {
    #[inline]
    pub(crate) fn new(
        seats: &'m [SeatState],
        watch: &'m Watch,
        plan: &'m Plan,
        index: usize,
    ) -> Self {
        Self { seats, watch, plan, index, lender: index }
    }

    /// How many credits there are in all.
    #[inline]
    pub fn total(&self) -> usize {
        self.plan.credits()
    }

    /// How many credits are spent. Exact only while none is on the move.
    pub fn spent(&self) -> usize {
        // Relaxed: the caller orders the updates that it wants counted.
        let words = self.seats.iter().map(|seat| seat.credits.load(Relaxed)).enumerate();
        words.fold(self.total(), |spent, (seat, word)| {
            spent.saturating_sub(self.balance(seat, word) as usize)
        })
    }

    /// A place for one credit, not yet taken.
    #[inline]
    pub fn credit(&mut self) -> Credit<'_, 'm> {
        Credit { quota: self, held: false }
    }

    /// Gives back the credit of a key that has left the map.
    #[cfg_attr(target_pointer_width = "64", inline)]
    pub fn refund(&self) {
        // SeqCst: orders the removal before the insert that takes this credit.
        let before = self.seats[self.index].credits.fetch_add(1, SeqCst);
        #[cfg(downtree_hook)]
        crate::Probe::CreditsWrapped.report_if(before == u32::MAX);
        if self.balance(self.index, before) == 0 {
            // Pairs with the fence in `borrow`: it sees this credit, or we see its flag.
            fence(SeqCst);
            self.watch.spoil(self.seats.len());
        }
    }

    #[inline]
    fn balance(&self, seat: usize, word: u32) -> u32 {
        word.wrapping_add(self.plan.share + u32::from((seat as u32) < self.plan.odd_shares))
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn take_from(&self, seat: usize) -> bool {
        let credits = &self.seats[seat].credits;
        // SeqCst: pairs with `refund`. The word is a plain count, so ABA does it no harm.
        let mut word = credits.load(SeqCst);
        while self.balance(seat, word) != 0 {
            match credits.compare_exchange(word, word.wrapping_sub(1), SeqCst, SeqCst) {
                Ok(_) => return true,
                Err(newer) => word = newer,
            }
        }
        false
    }

    /// Takes a credit from any seat, or proves that there is none.
    ///
    /// A pass is not an instant: a credit may arrive at a seat behind it. Its bringer then spoils
    /// the watch before it returns. So if the watch holds, each credit that the pass missed
    /// belongs to an operation that is still in progress.
    #[cold]
    fn borrow(&mut self) -> bool {
        loop {
            self.watch.raise(self.index);
            fence(SeqCst);
            for _ in self.seats {
                if self.take_from(self.lender) {
                    #[cfg(downtree_hook)]
                    crate::Probe::CreditBorrowed.report_if(true);
                    return true;
                }
                self.lender = if self.lender + 1 < self.seats.len() { self.lender + 1 } else { 0 };
            }
            if self.watch.holds(self.index) {
                return false;
            }
        }
    }
}

/// The credit of one insert. Unless it is spent, dropping it gives it back.
#[derive(Debug)]
pub struct Credit<'q, 'm> {
    quota: &'q mut Quota<'m>,
    held: bool,
}

impl Credit<'_, '_> {
    /// Takes the credit if it is not held yet. `false` means that the map is full.
    #[inline]
    pub fn take(&mut self) -> bool {
        self.held = self.held || self.quota.take_from(self.quota.index) || self.quota.borrow();
        self.held
    }

    /// Leaves the credit with the key that was inserted.
    #[inline]
    pub fn spend(&mut self) {
        self.held = false;
    }
}

impl Drop for Credit<'_, '_> {
    #[inline]
    fn drop(&mut self) {
        if self.held {
            self.quota.refund();
        }
    }
}
