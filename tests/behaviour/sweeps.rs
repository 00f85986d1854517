//! Where `retain`, `clear` and `remove_range` end, while another handle inserts ahead of them.

use std::ops::Bound::{Included, Unbounded};

use downtree::chromatic::StaticSet;

use crate::support::*;

#[test]
fn retain_ends_at_the_last_key_that_was_there_when_it_began() {
    each(integer_kinds(), 8, 2, |map| {
        let (mut sweeper, mut timer, mut asked) = (map.handle(), map.handle(), Vec::new());
        [10, 20, 30].into_iter().for_each(|key| _ = timer.insert(key, 0).unwrap());
        let mut arm_again = |&key: &u64, _: &u64| {
            assert!(key <= 30, "the sweep has run on to {key}");
            asked.push(key);
            timer.insert_if_absent(key + 100, 0).ok();
            false
        };
        sweeper.retain(&mut arm_again).unwrap();
        asked.dedup();
        assert_eq!(asked, [10, 20, 30]);
        assert!(sweeper.iter().map(|(key, _)| key).eq([110, 120, 130]));
    });
}

#[test]
fn clear_and_remove_range_end_while_new_keys_keep_ahead_of_them() {
    type Sweep = fn(&mut dyn AnyHandle<Probe, Probe>, &Probe);
    let sweeps: [Sweep; _] = [
        |map, _| map.clear().unwrap(),
        |map, far| _ = map.remove_range((Unbounded, Included(far))).unwrap(),
    ];
    let ledger = Ledger::default();
    for sweep in sweeps {
        each(probe_kinds(), 100, 2, |map| {
            let (mut sweeper, mut timer, mut next) = (map.handle(), map.handle(), 1);
            timer.insert(ledger.probe(0), ledger.probe(0)).unwrap();
            let arm_again = |_: Call| {
                if timer.is_empty() {
                    assert!(next < 50, "the sweep does not end");
                    timer.insert(ledger.probe(next), ledger.probe(next)).unwrap();
                    next += 1;
                }
            };
            let far = ledger.probe(u64::MAX);
            watching(arm_again, || sweep(&mut *sweeper, &far));
            assert!(sweeper.iter().map(|(key, _)| key.number()).eq([1]));
        });
    }
}

#[test]
fn keys_that_arrive_below_the_end_cost_a_sweep_one_visit_each_at_most() {
    let set = StaticSet::<u8, 256, 2>::new();
    let (mut sweeper, mut timer) = (set.handle().unwrap(), set.handle().unwrap());
    timer.insert(10).and(timer.insert(200)).unwrap();
    let mut asked = Vec::new();
    sweeper.retain(|&key| {
        asked.push(key);
        // One behind the sweep, and one ahead of it.
        timer.insert(key - 1).and(timer.insert(key + 1)).unwrap();
        false
    });
    asked.dedup();
    assert_eq!(asked, Vec::from_iter(10..=200));
    assert!(sweeper.iter().eq((9..200).chain([201])));
}
