//! The length, which is summed over the seats in rounds.
//!
//! An insert takes its credit before its swing, and a removal gives one back after its own.

use downtree::Hazard;
use downtree_arena::sync::{SeqCst, fence_around};

use crate::explore::{explore, race};
use crate::fixture::bare::{Seat, with_seats};

fn insert(seat: &Seat<'_, Hazard>) {
    let mut quota = seat.quota();
    let mut credit = quota.credit();
    assert!(credit.take());
    credit.spend();
}

fn remove(seat: &Seat<'_, Hazard>) {
    seat.quota().refund();
}

fn len(seat: &Seat<'_, Hazard>) -> usize {
    seat.quota().spent()
}

/// One update runs at a time, and the size is 1 or 2 with the one in progress. A sum seat by seat
/// could miss the insert and see the removal after it.
#[test]
fn the_length_is_never_below_the_size() {
    fence_around(|order| order == SeqCst);
    explore(2, [1, 2], || {
        with_seats(|[adder, remover, reader]| {
            insert(&remover);
            let mut seen = 0;
            race([&mut || seen = len(&reader), &mut || {
                insert(&adder);
                remove(&remover);
            }]);
            seen
        })
    });
}

/// The size is 0 or 1 with the update in progress, while one seat's count falls and another's rises.
#[test]
fn the_length_counts_no_more_than_the_updates_in_progress() {
    fence_around(|order| order == SeqCst);
    explore(2, [0, 1], || {
        with_seats(|[remover, adder, reader]| {
            insert(&adder);
            let mut seen = 0;
            race([&mut || seen = len(&reader), &mut || {
                remove(&remover);
                insert(&adder);
            }]);
            seen
        })
    });
}

/// The writer begins a later round, for which the seats overwrite what they have saved.
#[test]
fn a_later_round_does_not_upset_a_sum() {
    fence_around(|order| order == SeqCst);
    explore(2, [(1, 2), (2, 2)], || {
        with_seats(|[adder, remover, reader]| {
            insert(&remover);
            let (mut seen, mut between) = (0, 0);
            race([&mut || seen = len(&reader), &mut || {
                insert(&adder);
                between = len(&adder);
                remove(&remover);
            }]);
            (seen, between)
        })
    });
}
