//! Allocation and release: the unused slots, and the shared free list.

use downtree_arena::{Link, Reclaim};

use crate::explore::{explore, race};
use crate::fixture::bare::{Seat, build, in_use, read, retire, with_seats};

crate::for_both_policies!(
    an_unused_slot_goes_to_one_seat,
    a_released_slot_brings_the_rest_of_the_list,
    the_head_cannot_return_under_a_slow_taker,
);

/// The slots that a seat keeps before it gives any to the shared list.
const CACHED: usize = 8;

/// Fills the seat's cache and puts at least two slots on the shared list. Returns one more leaf.
fn overflow<P: Reclaim>(seat: &mut Seat<'_, P>) -> Link {
    let kept = build(seat, 0);
    let leaves = Vec::from_iter((0..CACHED + 2).map(|_| build(seat, 0)));
    leaves.into_iter().for_each(|leaf| retire(seat, leaf));
    seat.reclaim();
    kept
}

fn an_unused_slot_goes_to_one_seat<P: Reclaim>() {
    explore(3, [([1, 2], 2)], || {
        with_seats::<P, _, _>(|[mut a, mut b]| {
            let (mut first, mut second) = (Link::NIL, Link::NIL);
            race([&mut || first = build(&mut a, 1), &mut || second = build(&mut b, 2)]);
            ([first, second].map(|leaf| read(&a, leaf)), in_use(&a))
        })
    });
}

fn a_released_slot_brings_the_rest_of_the_list<P: Reclaim>() {
    explore(2, [(false, 1), (true, 1)], || {
        with_seats::<P, _, _>(|[mut giver, mut taker]| {
            let (given, mut taken) = (overflow(&mut giver), Link::NIL);
            retire(&mut giver, given);
            race([&mut || giver.reclaim(), &mut || taken = build(&mut taker, 1)]);
            (taken == given, in_use(&taker))
        })
    });
}

/// The ABA problem: while one seat takes the head, others take two slots and release the first.
fn the_head_cannot_return_under_a_slow_taker<P: Reclaim>() {
    explore(2, [([1, 2], 3)], || {
        with_seats::<P, _, _>(|[mut slow, mut quick, mut giver]| {
            overflow(&mut giver);
            let (mut first, mut second) = (Link::NIL, Link::NIL);
            race([&mut || first = build(&mut slow, 1), &mut || {
                let head = build(&mut quick, 0);
                second = build(&mut quick, 2);
                retire(&mut giver, head);
                giver.reclaim();
            }]);
            ([first, second].map(|leaf| read(&slow, leaf)), in_use(&slow))
        })
    });
}
