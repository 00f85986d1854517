//! A panic at each call of the user's code in turn. The whole capacity must be left, and everything
//! must be dropped exactly once.

use downtree::table::{StaticMap, StaticTimers, StaticWakers};

use crate::probe::{Ledger, panic_at, survives, watching};
use crate::script::{CAPACITY, MAP_CALLS, Map, TIMERS_CALLS, Timers};
use crate::script::{assert_map_is_whole, assert_timers_are_whole};
use crate::wakers::Tasks;

/// Runs `trial` with ever later panics, until it returns that none came. It must have met one.
fn at_each_call(mut trial: impl FnMut(&dyn Fn(&mut dyn FnMut()) -> bool) -> bool) {
    let calls =
        (0..).find(|&fatal| trial(&|action| survives(|| watching(panic_at(fatal), action))));
    assert_ne!(calls, Some(0), "nothing could panic");
}

fn contents(map: &mut Map) -> Vec<(u64, u64)> {
    map.iter().map(|(key, value)| (key.number(), value.number())).collect()
}

/// The even keys, with room for one more or none.
fn even(is_full: bool) -> impl Iterator<Item = u64> {
    (0..).step_by(2).take(CAPACITY - usize::from(!is_full))
}

/// The calls that are not one update: `retain`, and those in which the other handle makes one too.
fn takes_several_instants(nth: usize) -> bool {
    nth == 18 || nth >= 23
}

#[test]
fn a_map_survives_a_panic_anywhere_and_is_changed_wholly_or_not_at_all() {
    for (nth, call) in MAP_CALLS.iter().enumerate() {
        for (key, is_full) in [(2, false), (3, false), (4, true), (5, true)] {
            println!("call {nth}, of {key}");
            let (mut before, mut outcomes) = (Vec::new(), Vec::new());
            at_each_call(|perilously| {
                let (ledger, map) = (Ledger::default(), StaticMap::<_, _, CAPACITY, 2>::new());
                let (mut first, mut second) = (map.handle().unwrap(), map.handle().unwrap());
                even(is_full)
                    .for_each(|key| drop(first.insert(ledger.probe(key), ledger.probe(key))));
                before = contents(&mut first);
                let survived = perilously(&mut || call(&mut first, &mut second, &ledger, key));
                outcomes.push(contents(&mut second));
                assert_map_is_whole(&mut first, &ledger);
                assert_map_is_whole(&mut second, &ledger);
                drop((first, second));
                ledger.assert_each_dropped_once();
                survived
            });
            let after = outcomes.last().unwrap();
            let is_whole = |outcome| outcome == &before || outcome == after;
            assert!(takes_several_instants(nth) || outcomes.iter().all(is_whole), "call {nth}");
        }
    }
}

fn deadlines(timers: &mut Timers, ledger: &Ledger) -> Vec<Option<u64>> {
    (0..10).map(|name| timers.deadline(&ledger.probe(name)).map(|at| at.number())).collect()
}

#[test]
fn timers_survive_a_panic_anywhere_and_are_changed_wholly_or_not_at_all() {
    for (nth, call) in TIMERS_CALLS.iter().enumerate() {
        for (name, is_full) in [(2, false), (3, false), (4, true), (5, true)] {
            println!("call {nth}, of {name}");
            let (mut before, mut outcomes) = (Vec::new(), Vec::new());
            at_each_call(|perilously| {
                let ledger = Ledger::default();
                let timers = StaticTimers::<_, _, CAPACITY, 2>::new();
                let (mut first, mut second) = (timers.handle().unwrap(), timers.handle().unwrap());
                even(is_full).for_each(|it| drop(first.set(ledger.probe(it), ledger.probe(it))));
                before = deadlines(&mut first, &ledger);
                let survived = perilously(&mut || call(&mut first, &mut second, &ledger, name));
                outcomes.push(deadlines(&mut second, &ledger));
                assert_timers_are_whole(&mut first, &ledger);
                assert_timers_are_whole(&mut second, &ledger);
                drop((first, second));
                ledger.assert_each_dropped_once();
                survived
            });
            let after = outcomes.last().unwrap();
            let is_whole = |outcome| outcome == &before || outcome == after;
            // In the last, the other handle makes an update too.
            assert!(nth + 1 == TIMERS_CALLS.len() || outcomes.iter().all(is_whole), "call {nth}");
        }
    }
}

#[test]
fn a_panic_in_the_drop_of_a_handle_frees_its_seat_and_in_that_of_a_table_leaks_nothing() {
    at_each_call(|perilously| {
        let (ledger, map) = (Ledger::default(), StaticMap::<_, _, CAPACITY, 3>::new());
        let [mut writer, mut first, mut second] = [(); 3].map(|()| map.handle().unwrap());
        even(true).for_each(|key| drop(writer.insert(key, ledger.probe(key))));
        first.get_with(&0, |_| writer.remove(&0));
        second.get_with(&2, |_| writer.remove(&2));
        std::mem::forget(second);
        let mut first = Some(first);
        let survived = perilously(&mut || drop(first.take()));
        assert!(map.handle().is_ok(), "the seat is still taken");
        drop((first, writer));
        drop(map);
        ledger.assert_each_dropped_once();
        survived
    });
    at_each_call(|perilously| {
        let (ledger, map) = (Ledger::default(), StaticMap::<_, _, CAPACITY, 2>::new());
        let [mut writer, mut reader] = [(); 2].map(|()| map.handle().unwrap());
        even(true).for_each(|key| drop(writer.insert(key, ledger.probe(key))));
        reader.get_with(&0, |_| writer.remove(&0));
        // This leaves entries in free places too.
        assert!(!survives(|| watching(panic_at(0), || writer.clear())));
        writer.insert(1, ledger.probe(1)).unwrap();
        std::mem::forget((reader, writer));
        let mut map = Some(map);
        let survived = perilously(&mut || drop(map.take()));
        ledger.assert_each_dropped_once();
        survived
    });
}

#[test]
fn a_panic_in_the_drop_of_what_was_left_with_a_handle_costs_it_no_slot() {
    at_each_call(|survives| {
        let (ledger, map) = (Ledger::default(), StaticMap::<u8, _, 2, 2>::new());
        let [mut reader, mut remover] = [(); 2].map(|()| map.handle().unwrap());
        remover.insert(1, ledger.probe(1)).unwrap();
        reader.get_with(&1, |_| drop(remover.remove(&1)));
        let survived = survives(&mut || reader.clear());
        reader.replace(&[], [1, 2].map(|key| (key, ledger.probe(key.into())))).unwrap();
        assert_eq!((ledger.live(), remover.iter().count()), (2, 2));
        survived
    });
}

#[test]
fn wakers_survive_a_panic_in_a_clone_a_wake_or_a_drop() {
    at_each_call(|perilously| {
        let (tasks, queue) = (Tasks::new(CAPACITY + 1), StaticWakers::<CAPACITY, 1>::new());
        let survived = perilously(&mut || {
            for at in [20, 10, 30] {
                tasks.wakers.iter().for_each(|waker| _ = queue.schedule_wake(at, waker));
            }
            queue.next_expiration(10);
        });
        assert_eq!((queue.next_expiration(30), queue.len()), (u64::MAX, 0));
        tasks.take_woken();
        tasks.wakers.iter().for_each(|waker| _ = queue.schedule_wake(40, waker));
        assert_eq!((tasks.take_woken(), queue.next_expiration(0)), (vec![CAPACITY], 40));
        assert_eq!(tasks.clones(), CAPACITY as isize);
        drop(queue);
        assert_eq!(tasks.clones(), 0);
        survived
    });
}
