//! Sweeps and fills of a `btree` end, and lose nothing, whatever the user's code does meanwhile.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Included};

use downtree::{CheckError, btree::BTree};

use crate::support::*;

const CAPACITY: usize = 24;
const KEYS: u64 = CAPACITY as u64;
/// What a value has more than its key.
const VALUE: u64 = 1000;

type Step = fn(&mut dyn AnyHandle<Probe, Probe>, &Ledger);

/// Leaves split, join and share, and the root rises and falls. Each step goes in key order.
const SCRIPT: [Step; 6] = [
    |map, ledger| _ = map.try_extend_from_slice(&entries(ledger, (0..KEYS).step_by(4))),
    |map, ledger| _ = map.try_extend_from_slice(&entries(ledger, 1..KEYS - 4)),
    |map, _| {
        let mut keep = |key: &Probe, _: &Probe| {
            Call::Closure.report();
            key.number() % 5 > 2 || key.number() > 15
        };
        map.retain(&mut keep).unwrap();
    },
    |map, ledger| _ = map.remove_range((Excluded(&ledger.probe(3)), Included(&ledger.probe(16)))),
    |map, ledger| _ = map.try_extend_from_slice(&entries(ledger, KEYS..2 * KEYS)),
    |map, _| map.clear().unwrap(),
];

fn btrees() -> impl Iterator<Item = Kind<Probe, Probe>> {
    Kind::both::<BTree<4>>().into_iter().map(Kind::announced)
}

fn entries(ledger: &Ledger, keys: impl Iterator<Item = u64>) -> Vec<(Probe, Probe)> {
    keys.map(|key| (ledger.probe(key), ledger.probe(key + VALUE))).collect()
}

fn keys(map: &mut dyn AnyHandle<Probe, Probe>) -> BTreeSet<u64> {
    map.iter().map(|(key, _)| key.number()).collect()
}

#[test]
fn a_panic_at_any_call_leaves_a_prefix_done_and_loses_nothing() {
    for kind in btrees() {
        let (ledger, mut states) = (Ledger::default(), vec![BTreeSet::new()]);
        kind.with_map(CAPACITY, 1, |map| {
            let mut map = map.handle();
            for step in SCRIPT {
                step(&mut *map, &ledger);
                states.push(keys(&mut *map));
            }
        });
        assert!(states.iter().map(BTreeSet::len).eq([0, 6, 21, 11, 5, CAPACITY, 0]), "{states:?}");

        let calls = (0..).step_by(THINNING.pow(2)).find(|&fatal| {
            let mut failed = None;
            kind.with_map(CAPACITY, 2, |map| {
                let (mut writer, mut other) = (map.handle(), map.handle());
                failed = watching(panic_at(fatal), || {
                    SCRIPT.iter().position(|step| !survives(|| step(&mut *writer, &ledger)))
                });
                let Some(step) = failed else { return };
                let (now, before, after) = (keys(&mut *writer), &states[step], &states[step + 1]);
                let reached = *now.symmetric_difference(after).next().unwrap_or(&u64::MAX);
                assert!(now.range(reached..).eq(before.range(reached..)), "call {fatal}: {now:?}");
                assert_fills_exactly(&mut *other, |number| ledger.probe(number));
            });
            assert_eq!(ledger.live(), 0, "after a panic at call {fatal}");
            failed.is_none()
        });
        assert!(calls > Some(500), "the script makes too few calls");
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn an_inconsistent_order_neither_hangs_nor_corrupts() {
    const PATIENCE: u64 = 10_000;
    for ((name, lie), honest) in LIES.into_iter().flat_map(|lie| (0..30).map(move |n| (lie, n))) {
        let ledger = Ledger::default();
        each(btrees().skip(honest as usize % 2).take(1), CAPACITY, 1, |map| {
            let mut map = map.handle();
            for step in SCRIPT {
                let mut calls = 0;
                let liar = |call: Call| {
                    let Call::Compare(answer) = call else { return };
                    calls += 1;
                    if calls == PATIENCE {
                        inject_panic();
                    } else if calls > honest {
                        *answer = lie(calls, *answer);
                    }
                };
                let ended = survives(|| watching(liar, || step(&mut *map, &ledger)));
                assert!(ended || name == "alternating", "it hangs if `Ord` is {name}");
                assert!(matches!(map.check(), Ok(_) | Err(CheckError::Order)), "{name}");
            }
            while map.pop_first().unwrap().is_some() {}
            assert_fills_exactly(&mut *map, |number| ledger.probe(number));
        });
        ledger.assert_each_dropped_once();
    }
}

/// Only a key that is kept can spoil its leaf for ever: one that goes would defeat its own removal.
#[test]
fn a_sweep_ends_though_keep_keeps_replacing_its_leaf() {
    const KEYS: u64 = 200;
    each(integer_kinds(), KEYS as usize, 2, |map| {
        let (mut sweeper, mut rival, mut asked) = (map.handle(), map.handle(), BTreeMap::new());
        sweeper.try_extend_from_slice(&Vec::from_iter((0..KEYS).map(|key| (key, 0)))).unwrap();
        let mut keep = |&key: &u64, _: &u64| {
            let times = asked.entry(key).and_modify(|times| *times += 1).or_insert(1);
            assert!(*times < 10, "the sweep is stuck at {key}");
            if key % 2 == 0 || *times == 1 {
                // Under quiescence, the sweeper may be stalling it.
                _ = rival.insert(key, *times);
            }
            key % 2 == 0
        };
        patiently(|| sweeper.retain(&mut keep));
        assert!(sweeper.iter().map(|(key, _)| key).eq((0..KEYS).step_by(2)));
        assert_fills_exactly(&mut *rival, |number| number);
    });
}
