//! What `retain`, `clear` and `remove_range` remove from a deep tree, and where they end while
//! another handle inserts ahead of them.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use downtree::chromatic::StaticSet;

use crate::support::*;

#[test]
fn sweeps_of_a_deep_tree_ask_once_about_each_entry_and_give_all_its_room_back() {
    const SPAN: u64 = 4000;
    for kind in integer_kinds() {
        // Enough for three levels at every width.
        let (capacity, mut random) = (kind.most_keys.min(SPAN as usize * 3 / 4), random(0));
        kind.with_map(capacity, 2, |map| {
            let (mut handles, mut model) = ([map.handle(), map.handle()], BTreeMap::new());
            for round in 0..6 {
                handles.reverse();
                let [filler, sweeper] = &mut handles;
                let absent = (0..SPAN).filter(|key| !model.contains_key(key));
                let absent = Vec::from_iter(absent.map(|key| (key, round)));
                let room = capacity - model.len();
                assert_eq!(filler.try_extend_from_slice(&absent).unwrap_err().inserted, room);
                model.extend(absent.into_iter().take(room));
                assert_fills_exactly(&mut **sweeper, |number| number);

                let defers = round >= 4;
                sweeper.defer_rebalancing(defers);
                for _ in 0..4 {
                    sweep_at_random(&mut **sweeper, &mut model, &mut random, defers);
                    assert_eq!(filler.check().unwrap().len, model.len());
                    assert_eq!(filler.len(), model.len());
                }
                assert!(filler.iter().eq(model.clone()));
            }
        });
    }
}

/// Makes the same sweep of the map and of its model. A handle that `defers` may have to rebalance
/// before a removal, and then asks again.
fn sweep_at_random(
    map: &mut dyn AnyHandle<u64, u64>,
    model: &mut BTreeMap<u64, u64>,
    random: &mut fastrand::Rng,
    defers: bool,
) {
    match random.u8(..12) {
        0 => {
            map.clear().unwrap();
            model.clear();
        }
        1..5 => {
            let start = random.u64(..map.capacity() as u64);
            let range = start..start + (1 << random.u8(..11));
            let removed = map.remove_range((Included(&range.start), Excluded(&range.end)));
            assert_eq!(removed, Ok(model.extract_if(range, |_, _| true).count()));
        }
        _ => {
            // Runs of keys, from one to several leaves long, go or stay together.
            let (run, odds, salt) = (random.u8(..7), random.u8(1..10), random.u64(..));
            let keeps = |key: u64| fastrand::Rng::with_seed(salt ^ (key >> run)).u8(..10) < odds;
            let mut asked = Vec::new();
            let mut keep = |&key: &u64, &value: &u64| {
                asked.push((key, value));
                keeps(key)
            };
            map.retain(&mut keep).unwrap();
            if defers {
                asked.dedup();
            }
            assert_eq!(asked, Vec::from_iter(model.clone()));
            model.retain(|&key, _| keeps(key));
        }
    }
}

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
