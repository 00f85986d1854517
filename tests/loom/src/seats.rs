//! Taking and giving up seats.

use std::ptr;

use downtree::Hazard;
use loom::cell::Cell;

use crate::explore::{explore, race};
use crate::fixture::bare::{Seat, region};

/// `N` threads each take one of two seats, use it and give it up. Returns how many got one.
fn share_two_seats<const N: usize>() -> u8 {
    let region = region::<Hazard>(2);
    let first = Seat::take(region.arena()).unwrap().descriptor();
    // Stands for each seat's private lists, which loom cannot see.
    let uses = [Cell::new(0), Cell::new(0)];
    let mut parties = [|| {
        if let Ok(seat) = Seat::take(region.arena()) {
            let uses = &uses[usize::from(ptr::eq(seat.descriptor(), first))];
            uses.set(uses.get() + 1);
        }
    }; N];
    race(parties.each_mut().map(|party| party as &mut dyn FnMut()));
    uses.iter().map(Cell::get).sum()
}

#[test]
fn nobody_is_refused_while_a_seat_is_free() {
    explore(4, [2], share_two_seats::<2>);
}

#[test]
fn a_seat_has_one_holder_at_a_time() {
    explore(2, [2, 3], share_two_seats::<3>);
}
