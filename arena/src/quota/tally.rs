//! The number of keys, without a counter that all writers share.
//!
//! Each seat counts its own inserts less its own removals. A sum that was read seat by seat could
//! be off by any amount, so a reader first begins a new *round*, and a seat that sees a new round
//! saves its count before it changes it again. The counts of one round are then from one instant,
//! give or take each seat's update in progress.
//!
//! A count is stored with `Release`, which spares each update a barrier. That a later round sees it
//! rests on the `SeqCst` swing after it being a barrier. Processors make it one, though the
//! language's model does not promise it; only the number is at stake.

use crate::sync::{AtomicU32, Relaxed, Release, SeqCst};

/// One seat's count. It wraps, and only the sum over all seats means anything.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    count: AtomicU32,
    /// The count when the seat first saw `round`.
    saved: AtomicU32,
    round: AtomicU32,
}

/// The current round, which writers only read.
#[derive(Debug, Default)]
pub(crate) struct Round(AtomicU32);

impl Tally {
    /// Changes the count by one, up or down.
    #[inline]
    pub fn add(&self, change: i32, round: &Round) {
        // SeqCst: in one order with the swings and with the start of a round.
        let round = round.0.load(SeqCst);
        // Relaxed, both: only we write them.
        let count = self.count.load(Relaxed);
        if self.round.load(Relaxed) != round {
            // Release, all three: whoever reads one of these sees those before it, and the round.
            self.saved.store(count, Release);
            self.round.store(round, Release);
        }
        self.count.store(count.wrapping_add_signed(change), Release);
    }

    /// The round in which the count last changed.
    pub fn last_round(&self) -> u32 {
        // SeqCst: as in `at`.
        self.round.load(SeqCst)
    }

    /// The count at the start of `round`, unless a later one has begun.
    fn at(&self, round: u32) -> u32 {
        // SeqCst, throughout: pairs with `add`, and comes after the start of the round.
        let count = self.count.load(SeqCst);
        if self.round.load(SeqCst) == round { self.saved.load(SeqCst) } else { count }
    }
}

impl Round {
    /// The sum of the tallies at the start of a round that began during the call.
    ///
    /// Each call begins at most one round, and only a new round makes a call start again. So writers
    /// never hold it up.
    pub fn sum<'s>(&self, tallies: impl Iterator<Item = &'s Tally> + Clone) -> u32 {
        // SeqCst, throughout: see `Tally::add`.
        let last = self.0.load(SeqCst);
        let mut next = last.wrapping_add(1);
        // A seat that has been idle since the rounds last came by has saved a count of long ago.
        while tallies.clone().any(|tally| tally.round.load(SeqCst) == next) {
            next = next.wrapping_add(1);
        }
        let mut round = self.0.compare_exchange(last, next, SeqCst, SeqCst).err().unwrap_or(next);
        loop {
            let sum = tallies.clone().fold(0, |sum, tally| tally.at(round).wrapping_add(sum));
            match self.0.load(SeqCst) {
                same if same == round => return sum,
                later => round = later,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_seat_is_counted_when_the_rounds_come_by_again() {
        let (round, tallies) = (Round::default(), [Tally::default(), Tally::default()]);
        tallies[0].add(1, &round);
        assert_eq!(round.sum(tallies.iter()), 1);
        (0..5).for_each(|_| tallies[1].add(1, &round));
        round.0.store(u32::MAX - 2, SeqCst);
        (0..6).for_each(|_| assert_eq!(round.sum(tallies.iter()), 6));
    }
}
