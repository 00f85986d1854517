//! Two calls of `insert_if` that need the same nodes do not abort each other for ever, however they
//! take turns.

#![cfg(downtree_hook)]

use std::cell::{Cell, RefCell};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use downtree::chromatic::StaticMap;

/// Far more turns than any call here needs.
const PATIENCE: usize = 20;

thread_local! {
    /// The atomic steps that are left of this thread's turn, or 0 for no limit.
    static LEFT: Cell<usize> = const { Cell::new(0) };
    /// Where it says whether it has finished, and waits for its next turn.
    static BATON: RefCell<Option<(Sender<bool>, Receiver<()>)>> = const { RefCell::new(None) };
}

fn step() {
    if LEFT.replace(LEFT.get().saturating_sub(1)) == 1 {
        BATON.with_borrow(|baton| {
            let (finished, turn) = baton.as_ref().unwrap();
            _ = (finished.send(false), turn.recv());
        });
    }
}

/// Whether either call ends, if each turn ends `steps` after the next call of the condition.
fn one_gets_through(steps: usize) -> bool {
    let map = &StaticMap::<u32, u32, 16, 3>::new();
    let mut third = map.handle().unwrap();
    [20, 30, 10, 40, 35].into_iter().for_each(|key| _ = third.insert(key, 0));
    // 30 stays as the routing key between two parents, with 25 and 32 on either side of it.
    third.remove(&30);
    thread::scope(|threads| {
        let sides = [32, 25].map(|key| {
            let ((start, turn), (finished, outcome)) = (channel(), channel());
            threads.spawn(move || {
                _ = turn.recv();
                BATON.set(Some((finished.clone(), turn)));
                let begin_turn = || (LEFT.set(steps), true).1;
                map.handle().unwrap().insert_if(key, 0, |_, _| begin_turn()).unwrap();
                _ = finished.send(true);
            });
            (start, outcome)
        });
        (0..PATIENCE).any(|turn| {
            if turn == 1 {
                // One change makes the first SCX lose.
                third.insert(10, 1).unwrap();
            }
            let (start, outcome) = &sides[turn % 2];
            start.send(()).unwrap();
            outcome.recv().unwrap()
        })
    })
}

#[test]
fn inserts_on_both_sides_of_a_routing_key_make_progress() {
    downtree_arena::sync::set_hook(step);
    let stuck: Vec<_> = (1..200).filter(|&steps| !one_gets_through(steps)).collect();
    assert_eq!(stuck, []);
}
