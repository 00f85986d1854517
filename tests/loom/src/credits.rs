//! The credits behind an exact capacity. Each seat starts with one.

use downtree::Hazard;

use crate::explore::{explore, race};
use crate::fixture::bare::{spend, with_seats};

#[test]
fn the_last_credit_goes_to_one_seat() {
    explore(3, [([false, true], 2), ([true, false], 2)], || {
        with_seats::<Hazard, 2, _>(|seats| {
            let [mut a, mut b] = seats.each_ref().map(|seat| seat.quota());
            assert!(spend(&mut a));
            let (mut first, mut second) = (false, false);
            race([&mut || first = spend(&mut a), &mut || second = spend(&mut b)]);
            ([first, second], a.spent())
        })
    });
}

/// A credit arrives behind the borrower's pass, and then the one ahead of it goes.
#[test]
fn a_borrower_finds_a_credit_that_is_on_the_move() {
    explore(3, [([true, true], 3)], || {
        with_seats::<Hazard, 3, _>(|seats| {
            let [mut borrower, mut behind, mut ahead] = seats.each_ref().map(|seat| seat.quota());
            assert!(spend(&mut borrower) && spend(&mut behind));
            let (mut borrowed, mut taken) = (false, false);
            race([&mut || borrowed = spend(&mut borrower), &mut || {
                behind.refund();
                taken = spend(&mut ahead);
            }]);
            ([borrowed, taken], borrower.spent())
        })
    });
}
