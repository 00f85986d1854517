//! The epoch of the quiescence policy.

use downtree_arena::Reclaim;

use crate::explore::{explore, in_one_go, race};
use crate::fixture::bare::{Seat, attempt, build, in_use, read, retire, with_seats};
use crate::tracked::Tracked;

type Quiescence = downtree::Quiescence<0>;

/// Puts the seat's retired nodes in limbo, and tries once to move the epoch on.
fn advance(seat: &mut Seat<'_, Quiescence>) {
    attempt(seat, Quiescence::flush);
}

#[test]
fn nodes_in_limbo_are_freed_once() {
    explore(2, [(0, 0)], || {
        with_seats(|mut seats: [_; 2]| {
            // One node in each list, and one more with each seat.
            for round in 0..6 {
                let seat = &mut seats[round % 2];
                let leaf = build(seat, 0);
                retire(seat, leaf);
                if round < 4 {
                    advance(seat);
                }
            }
            let [a, b] = &mut seats;
            race([&mut || advance(a), &mut || advance(b)]);
            a.reclaim();
            (in_use(a), Tracked::alive())
        })
    });
}

/// The longest that a node can be in use. The owner's pin may be a whole round stale, and an advance
/// may be under way already, so the epoch can move twice under it. A helper then takes the node
/// over, and its own pin allows a third move.
///
/// The outcome is how many more moves it takes to free the node.
#[test]
fn a_node_outlives_a_stale_pin_and_its_helper() {
    explore(1, [1, 2, 3], || {
        with_seats(|[owner, helper, mut mover, mut remover]| {
            let leaf = build(&mut remover, 0);
            let mut go_round = || {
                in_one_go(|| (0..4).for_each(|_| advance(&mut mover)));
                advance(&mut mover);
            };
            race([&mut go_round, &mut || {
                Quiescence::enter(&owner);
                retire(&mut remover, leaf);
                advance(&mut remover);
            }]);
            (0..2).for_each(|_| advance(&mut mover));
            Quiescence::enter(&helper);
            Quiescence::leave(&owner);
            (0..2).for_each(|_| advance(&mut mover));
            read(&helper, leaf);
            Quiescence::leave(&helper);
            (0..8).take_while(|_| Tracked::alive() > 0).map(|_| advance(&mut mover)).count()
        })
    });
}
