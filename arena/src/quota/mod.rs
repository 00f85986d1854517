//! An exact capacity without a counter that all writers share.
//!
//! Each key in the map has spent one credit. The unspent credits are spread over the seats. A
//! seat takes from its own first and from the others after that, and never ahead of need, so that a
//! handle which halts strands no more than the inserts that it was making.

mod ledger;
mod tally;

pub(crate) use ledger::Ledger;
pub use ledger::{Swing, Turnover};
use tally::{Round, Tally};

use crate::platform::OnHosts;
use crate::store::Finally;
use crate::sync::{AtomicU32, AtomicUsize, Probe, Relaxed, SeqCst, Watch, fence};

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
    /// How many readers of the length a batch has made start again. While there are any, no new
    /// batch begins. Relaxed, throughout: only their speed depends on it.
    readers: OnHosts<AtomicU32>,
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

    #[inline(always)]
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

    /// Its ledger and its descriptor's status, if the tree has batches.
    fn ledger(&self) -> Option<(&Ledger, &AtomicUsize)>;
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
    #[inline(always)]
    pub fn total(&self) -> usize {
        self.shares.total as usize
    }

    /// How many credits were spent at one instant of the call. Each update that was in progress
    /// then may count as one more.
    pub fn spent(&self) -> usize {
        let tallies = self.seats.iter().map(|seat| &seat.account().spent);
        let mut no_batches = None;
        loop {
            let (batched, singly) = (self.batched(), self.bank.round.sum(tallies.clone()));
            if self.batched() == batched {
                let net = batched.added.wrapping_sub(batched.removed) as u32;
                return singly.wrapping_add(net).min(self.shares.total) as usize;
            }
            no_batches.get_or_insert_with(|| {
                self.bank.readers.iter().for_each(|count| _ = count.fetch_add(1, Relaxed));
                Finally(|| {
                    self.bank.readers.iter().for_each(|count| _ = count.fetch_sub(1, Relaxed))
                })
            });
        }
    }

    /// The sum of the ledgers. If two such sums are equal, it held all the while between them.
    #[inline]
    fn batched(&self) -> Turnover {
        let ledgers = self.seats.iter().filter_map(H::ledger);
        ledgers.fold(Turnover::default(), |sum, (ledger, status)| sum + ledger.totals(status))
    }

    /// Whether a seat that has a ledger may begin a [`batch`](Self::batch) now.
    #[inline(always)]
    pub fn allows_batch(&self) -> bool {
        self.bank.readers.iter().all(|count| count.load(Relaxed) == 0)
    }

    /// Runs `scx` if there is a credit for each key that it adds, and returns whether it committed.
    /// The length, and the credits of the keys that it removes, change at its very swing.
    ///
    /// # Safety
    ///
    /// `at` describes `scx`, whose field is in this arena and stays protected. `change` is what it does.
    #[inline]
    pub unsafe fn batch(
        &mut self,
        change: Turnover,
        at: Swing,
        scx: impl FnOnce() -> bool,
    ) -> bool {
        let Some((ledger, _)) = self.seats[usize::from(self.index)].ledger() else { return false };
        let mut credits = 0;
        while credits < change.added && self.find() {
            // Where that one came from there are probably more.
            credits += 1;
            for seat in [self.index, self.lender].map(usize::from) {
                let (account, most) = (self.seats[seat].account(), (change.added - credits) as u32);
                credits += withdraw_up_to(account, self.shares.of(seat), most) as usize;
            }
        }
        let committed = credits == change.added && ledger.record(change, at, scx);
        if !committed {
            (0..credits).for_each(|_| self.deposit());
        }
        committed
    }

    /// A place for one credit, not yet taken.
    #[inline(always)]
    pub fn credit(&mut self) -> Credit<'_, 'm, H> {
        Credit { quota: self, held: false }
    }

    #[inline]
    fn take(&mut self) -> bool {
        let taken = H::UNLIMITED || self.find();
        if taken {
            self.own.spent.add(1, &self.bank.round);
        }
        taken
    }

    #[inline(always)]
    fn find(&mut self) -> bool {
        withdraw(self.own, self.share) || self.borrow()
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
    /// belongs to an operation that is still in progress. A batch brings many, so none may have come.
    #[inline(never)]
    fn borrow(&mut self) -> bool {
        let (index, mut lender) = (usize::from(self.index), usize::from(self.lender));
        // The first pass is not watched, which spares the flags while credits are plentiful.
        let (mut watched, mut batched) = (false, Turnover::default());
        loop {
            for _ in self.seats {
                let seat = &self.seats[lender];
                if withdraw(seat.account(), self.shares.of(lender))
                    || seat.ledger().is_some_and(|(ledger, status)| ledger.draw(status))
                {
                    Probe::CreditBorrowed.report();
                    self.lender = lender as u8;
                    return true;
                }
                lender = if lender + 1 < self.seats.len() { lender + 1 } else { 0 };
            }
            if watched && self.bank.watch.holds(index) && self.batched().removed == batched.removed
            {
                return false;
            }
            self.bank.watch.raise(index);
            fence(SeqCst);
            (watched, batched) = (true, self.batched());
        }
    }
}

/// Takes a credit from a seat that started with `share`, if it has one.
#[inline(always)]
fn withdraw(account: &Account, share: u32) -> bool {
    withdraw_up_to(account, share, 1) != 0
}

/// Takes as many as it has, up to `most`, and returns how many.
#[inline(always)]
fn withdraw_up_to(account: &Account, share: u32, most: u32) -> u32 {
    // SeqCst: pairs with `refund`. The word is a plain count, so ABA does it no harm.
    let mut word = account.credits.load(SeqCst);
    while let taken @ 1.. = word.wrapping_add(share).min(most) {
        match account.credits.compare_exchange(word, word.wrapping_sub(taken), SeqCst, SeqCst) {
            Ok(_) => return taken,
            Err(newer) => word = newer,
        }
    }
    0
}

/// The credit of one insert. Unless it is spent, dropping it gives it back.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Credit<'q, 'm, H: Holder> {
    quota: &'q mut Quota<'m, H>,
    held: bool,
}

impl<'m, H: Holder> Credit<'_, 'm, H> {
    /// The quota that it is from.
    #[inline(always)]
    pub fn quota(&self) -> &Quota<'m, H> {
        self.quota
    }

    /// The same, for a batch.
    #[inline(always)]
    pub fn quota_mut(&mut self) -> &mut Quota<'m, H> {
        self.quota
    }

    /// Takes the credit if it is not held yet. `false` means that the map is full.
    #[inline(always)]
    pub fn take(&mut self) -> bool {
        self.held = self.held || self.quota.take();
        self.held
    }

    /// Leaves the credit with the key that was inserted.
    #[inline(always)]
    pub fn spend(&mut self) {
        self.held = false;
    }
}

impl<H: Holder> Drop for Credit<'_, '_, H> {
    #[inline(always)]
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
