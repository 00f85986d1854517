//! Allocation and release: the unused slots, and the shared free list.

use downtree::Hazard;
use downtree_arena::sync::{Relaxed, fence_around};
use downtree_arena::{Link, Reclaim};

use crate::explore::{explore, race};
use crate::fixture::bare::{
    Seat, build, flush, in_pool, in_use, read, retire, try_build, with_seats,
};

crate::for_both_policies!(
    an_unused_slot_goes_to_one_seat,
    a_released_slot_brings_the_rest_of_the_list,
    the_head_cannot_return_under_a_slow_taker,
);

/// Gives the seat its one free slot and puts two on the shared list. Returns one more leaf.
fn overflow<P: Reclaim>(seat: &mut Seat<'_, P>) -> Link {
    let [kept, leaves @ ..] = [(); 4].map(|()| build(seat, 0));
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
            retire(&giver, given);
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
                retire(&giver, head);
                giver.reclaim();
            }]);
            ([first, second].map(|leaf| read(&slow, leaf)), in_use(&slow))
        })
    });
}

/// Two seats want a slot, one is unused, and one more is being released. The outcome is whether
/// that one was on the list before the unused one went, and how many seats got none.
///
/// Nothing makes the release happen before either seat's steps, so "before" needs the fences.
#[test]
fn nobody_is_refused_while_a_slot_is_free() {
    fence_around(|order| order != Relaxed);
    explore(2, [(true, 0), (false, 0), (false, 1)], || {
        with_seats::<Hazard, _, _>(|[mut a, mut b, mut giver]| {
            let given = build(&mut giver, 0);
            (2..in_pool(&giver)).for_each(|_| _ = build(&mut giver, 0));
            flush(&mut giver);
            retire(&giver, given);
            let (mut in_time, mut first, mut second) = (false, None, None);
            race([
                &mut || first = try_build(&mut a, 1),
                &mut || second = try_build(&mut b, 2),
                &mut || {
                    flush(&mut giver);
                    in_time = in_pool(&giver) == 2;
                },
            ]);
            (in_time, [first, second].iter().filter(|leaf| leaf.is_none()).count())
        })
    });
}
