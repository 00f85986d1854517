//! The epoch of the quiescence policy, and its lists.

use downtree_arena::sync::fence_around;
use downtree_arena::{Link, Pinned, Shape};

use crate::explore::{explore, in_one_go, race};
use crate::fixture::bare::{self, build, fill, flush, in_use, read, retire};
use crate::tracked::Tracked;

type Quiescence = downtree::Quiescence<8>;
type Seat<'m> = bare::Seat<'m, Quiescence>;

const EPOCHS: usize = 6;
/// The most nodes that one flush frees.
const FREED_AT_ONCE: usize = 16;

/// Runs `model` on `N` seats that each have a free slot.
fn with_seats<const N: usize, R>(model: impl FnOnce([Seat<'_>; N]) -> R) -> R {
    bare::with_seats(|mut seats| {
        seats.iter_mut().for_each(flush);
        model(seats)
    })
}

/// Puts the seat's retired nodes in limbo, tries once to move the epoch on, and frees what has
/// expired. An empty leaf gives it the cause.
fn advance(seat: &mut Seat<'_>) {
    retire(seat, fill(seat, None).expect("a slot is free"));
    flush(seat);
}

/// A leaf from a seat that is left with a free slot.
fn leaf(seat: &mut Seat<'_>) -> Link {
    let leaf = build(seat, 0);
    flush(seat);
    leaf
}

/// Takes the epoch once round, so that another thread's pin can be any amount stale. Only the last
/// move can be preempted.
fn go_round(mover: &mut Seat<'_>) {
    in_one_go(|| (1..EPOCHS).for_each(|_| advance(mover)));
    advance(mover);
}

/// Puts a leaf in limbo under the pin that protects it.
fn remove<S: Shape>(pinned: &Pinned<'_, '_, S, Quiescence>) {
    // SAFETY: the seat is pinned. That the flush spares the pin's nodes is what the model checks.
    drop(unsafe { pinned.attempt() });
}

/// How many moves it takes to free every key.
fn moves_to_free(mover: &mut Seat<'_>) -> usize {
    (0..2 * EPOCHS).take_while(|_| Tracked::alive() > 0).map(|_| advance(mover)).count()
}

#[test]
fn nodes_in_limbo_are_freed_once() {
    explore(2, [(0, 0)], || {
        with_seats(|mut seats: [_; 2]| {
            // One node in each list that has not expired, and one more with each seat.
            for round in 0..5 {
                let seat = &mut seats[round % 2];
                let leaf = build(seat, 0);
                retire(seat, leaf);
                if round < 3 {
                    flush(seat);
                }
            }
            let [a, b] = &mut seats;
            race([&mut || flush(a), &mut || flush(b)]);
            a.reclaim();
            (in_use(a), Tracked::alive())
        })
    });
}

/// Two seats flush as a list of `len` leaves expires. Returns how many the race leaves, and how
/// many are left or lost once all is reclaimed.
fn share_a_list(len: usize) -> (usize, usize) {
    with_seats(|[mut a, mut b, mut idler]| {
        // A pin of the last epoch holds this one still, so all the leaves go on one list.
        let pinned = idler.pin();
        advance(&mut a);
        for _ in 0..len {
            let leaf = build(&mut a, 0);
            retire(&a, leaf);
        }
        flush(&mut a);
        drop(pinned);
        (0..2).for_each(|_| advance(&mut b));
        assert_eq!(Tracked::alive(), len);
        race([&mut || advance(&mut a), &mut || advance(&mut b)]);
        let left = Tracked::alive();
        a.reclaim();
        (left, in_use(&a) + Tracked::alive())
    })
}

#[test]
fn an_expired_node_goes_to_one_seat() {
    explore(1, [(0, 0)], || share_a_list(2));
}

/// With stale values too, a list this long would take too many executions.
#[test]
fn two_seats_take_nodes_off_one_expired_list() {
    fence_around(|_| true);
    explore(1, [(0, 0)], || share_a_list(FREED_AT_ONCE + 2));
}

/// The longest that a node can be in use. A move may be under way when the pin lands, and the pin
/// may be a whole round stale, so the epoch can move twice under it.
///
/// The outcome is how many more moves it takes to free the node.
#[test]
fn a_node_outlives_a_stale_pin() {
    explore(1, [1, 2, 3], || {
        with_seats(|[mut reader, mut mover]| {
            let (leaf, mut reader, mut pin) = (leaf(&mut mover), Some(&mut reader), None);
            race([&mut || go_round(&mut mover), &mut || {
                let pinned = pin.insert(reader.take().unwrap().pin());
                retire(pinned, leaf);
                remove(pinned);
            }]);
            (0..3).for_each(|_| advance(&mut mover));
            read(&pin.take().unwrap(), leaf);
            moves_to_free(&mut mover)
        })
    });
}

/// Each pin may be stale by any amount, and the second stays for a while after the first has gone.
/// The outcome is as above.
#[test]
fn no_node_is_freed_under_either_of_two_stale_pins() {
    explore(1, [1, 2, 3], || {
        with_seats(|[mut first, mut second, mut mover]| {
            let leaves = [(); 2].map(|()| leaf(&mut mover));
            let mut readers = [(Some(&mut first), None), (Some(&mut second), None)];
            let [mut a, mut b] = readers.each_mut().map(|(reader, pin)| {
                move |leaf| {
                    let pinned = pin.insert(reader.take().unwrap().pin());
                    in_one_go(|| {
                        retire(pinned, leaf);
                        remove(pinned);
                    });
                }
            });
            race([&mut || go_round(&mut mover), &mut || a(leaves[0]), &mut || b(leaves[1])]);
            for ((_, pin), leaf) in readers.iter_mut().zip(leaves) {
                (0..3).for_each(|_| advance(&mut mover));
                read(&pin.take().unwrap(), leaf);
            }
            moves_to_free(&mut mover)
        })
    });
}
