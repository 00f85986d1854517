//! An exact capacity without a counter that all writers share.
//!
//! Each key in the map has spent one credit. The unspent credits are spread over the seats. A
//! seat takes from its own first and from the others after that, and never ahead of need, so that a
//! handle which halts strands no more than the one insert that it was making.

mod tally;

use tally::{Round, Tally};

use crate::sync::{AtomicU32, Probe, SeqCst, Watch, fence};

/// One seat's part of the quota.
#[derive(Debug, Default)]
pub struct Account {
    /// The seat's gain or loss since the start, so that all-zero bytes are a full quota.
    credits: AtomicU32,
    /// The credits that the seat has taken, less those that it has given back.
    spent: Tally,
}

/// The part of the quota that belongs to no seat.
#[derive(Debug, Default)]
pub(crate) struct Bank {
    /// Spoiled when a seat that had no credit gets one.
    watch: Watch,
    round: Round,
}

/// How the credits start out: each seat has `each`, and the first `odd` have one more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shares {
    pub total: u32,
    each: u32,
    odd: u32,
}

impl Shares {
    pub const fn new(total: u32, seats: u32) -> Self {
        Self { total, each: total / seats, odd: total % seats }
    }

    #[inline]
    fn of(&self, seat: usize) -> u32 {
        self.each + u32::from((seat as u32) < self.odd)
    }
}

/// A seat, as the quota sees it.
pub trait Holder {
    /// Whether the tree bounds its own size, so that credits need only be counted.
    const UNLIMITED: bool;

    /// The seat's account.
    fn account(&self) -> &Account;
}

/// One seat's access to the credits.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Quota<'m, H> {
    seats: &'m [H],
    own: &'m Account,
    bank: &'m Bank,
    shares: &'m Shares,
    /// The credits that the seat started with.
    share: u32,
    index: u8,
    /// The seat that last had a credit to take.
    lender: u8,
}

impl<'m, H: Holder> Quota<'m, H> {
    #[inline]
    pub(crate) fn new(seats: &'m [H], bank: &'m Bank, shares: &'m Shares, index: usize) -> Self {
        let (own, share, index) = (seats[index].account(), shares.of(index), index as u8);
        Self { seats, own, bank, shares, share, index, lender: index }
    }

    /// How many credits there are in all.
    #[inline]
    pub fn total(&self) -> usize {
        self.shares.total as usize
    }

    /// How many credits were spent at one instant of the call. Each update that was in progress
    /// then may count as one more.
    pub fn spent(&self) -> usize {
        let tallies = self.seats.iter().map(|seat| &seat.account().spent);
        self.bank.round.sum(tallies).min(self.shares.total) as usize
    }

    /// A number that differs from the last call's only if some update has been at work since. If it is
    /// the same, at most one update of each seat has added a key between the calls.
    #[cold]
    pub fn activity(&self) -> u64 {
        let rounds = self.seats.iter().map(|seat| u64::from(seat.account().spent.last_round()));
        let activity = rounds.sum();
        // This begins a round, which each seat notes when it next counts a key.
        self.spent();
        activity
    }

    /// The most keys that the map can hold, at one time or another, while its
    /// [`activity`](Self::activity) stays the same.
    #[inline]
    pub fn most_while_idle(&self) -> usize {
        self.total().saturating_add(self.seats.len())
    }

    /// A place for one credit, not yet taken.
    #[inline]
    pub fn credit(&mut self) -> Credit<'_, 'm, H> {
        Credit { quota: self, held: false }
    }

    #[inline]
    fn take(&mut self) -> bool {
        let taken = H::UNLIMITED || withdraw(self.own, self.share) || self.borrow();
        if taken {
            self.own.spent.add(1, &self.bank.round);
        }
        taken
    }

    /// Gives back a credit: that of a key which has left the map, or one that was not needed.
    #[inline]
    pub fn refund(&self) {
        self.own.spent.add(-1, &self.bank.round);
        if !H::UNLIMITED {
            self.deposit();
        }
    }

    #[inline(never)]
    fn deposit(&self) {
        // SeqCst: orders the removal before the insert that takes this credit.
        let before = self.own.credits.fetch_add(1, SeqCst);
        Probe::CreditsWrapped.report_if(before == u32::MAX);
        if before.wrapping_add(self.share) == 0 {
            // Pairs with the fence in `borrow`: it sees this credit, or we see its flag.
            fence(SeqCst);
            self.bank.watch.spoil(self.seats.len());
        }
    }

    /// Takes a credit from any seat, or proves that there is none.
    ///
    /// A pass is not an instant: a credit may arrive at a seat behind it. Its bringer then spoils
    /// the watch before it returns. So if the watch holds, each credit that the pass missed
    /// belongs to an operation that is still in progress.
    #[inline(never)]
    fn borrow(&mut self) -> bool {
        let (index, mut lender) = (usize::from(self.index), usize::from(self.lender));
        // The first pass is not watched, which spares the flags while credits are plentiful.
        let mut watched = false;
        loop {
            for _ in self.seats {
                if withdraw(self.seats[lender].account(), self.shares.of(lender)) {
                    Probe::CreditBorrowed.report();
                    self.lender = lender as u8;
                    return true;
                }
                lender = if lender + 1 < self.seats.len() { lender + 1 } else { 0 };
            }
            if watched && self.bank.watch.holds(index) {
                return false;
            }
            self.bank.watch.raise(index);
            fence(SeqCst);
            watched = true;
        }
    }
}

/// Takes a credit from a seat that started with `share`, if it has one.
#[inline(always)]
fn withdraw(account: &Account, share: u32) -> bool {
    // SeqCst: pairs with `refund`. The word is a plain count, so ABA does it no harm.
    let mut word = account.credits.load(SeqCst);
    while word.wrapping_add(share) != 0 {
        match account.credits.compare_exchange(word, word.wrapping_sub(1), SeqCst, SeqCst) {
            Ok(_) => return true,
            Err(newer) => word = newer,
        }
    }
    false
}

/// The credit of one insert. Unless it is spent, dropping it gives it back.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Credit<'q, 'm, H: Holder> {
    quota: &'q mut Quota<'m, H>,
    held: bool,
}

impl<'m, H: Holder> Credit<'_, 'm, H> {
    /// The quota that it is from.
    #[inline]
    pub fn quota(&self) -> &Quota<'m, H> {
        self.quota
    }

    /// Takes the credit if it is not held yet. `false` means that the map is full.
    #[inline]
    pub fn take(&mut self) -> bool {
        self.held = self.held || self.quota.take();
        self.held
    }

    /// Leaves the credit with the key that was inserted.
    #[inline]
    pub fn spend(&mut self) {
        self.held = false;
    }
}

impl<H: Holder> Drop for Credit<'_, '_, H> {
    #[inline]
    fn drop(&mut self) {
        if self.held {
            unneeded(self.quota);
        }
    }
}

#[cold]
#[inline(never)]
fn unneeded<H: Holder>(quota: &Quota<'_, H>) {
    quota.refund();
}
