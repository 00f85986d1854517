//! User code that panics, lies, re-enters the map or forgets what it was given.

use std::collections::BTreeMap;

use downtree::{CheckError, chromatic::Chromatic};

use crate::support::*;

const CAPACITY: usize = 48;
const SPAN: u64 = CAPACITY as u64 + 2;

/// Fills a map, makes every call on it, and empties it. The tree rebalances on the way up and down.
fn script(ledger: &Ledger) -> Vec<Op<Probe>> {
    let mut random = random(0);
    let mut op = |verb| Op::random(verb, &mut random, SPAN, |number| ledger.probe(number));
    let mut keyed = |verb, key| Op { key: ledger.probe(key), ..op(verb) };
    let mut script: Vec<_> = (0..SPAN).map(|key| keyed(Verb::Insert, key)).collect();
    for (verb, key) in Verb::ALL.iter().zip(10..) {
        script.push(keyed(*verb, key));
        script.push(keyed(Verb::InsertIfAbsent, key));
    }
    script
}

fn contents(entries: impl Iterator<Item = (Probe, Probe)>) -> BTreeMap<u64, u64> {
    entries.map(|(key, value)| (key.number(), value.number())).collect()
}

/// Plays the script once for each `wanted` call that it makes, with a panic at that call. Under a
/// sanitizer it takes only every `stride`th call.
fn assert_survives_a_panic_at_every(stride: usize, wanted: fn(&Call) -> bool) {
    let ledger = Ledger::default();
    let script = script(&ledger);
    let mut model = BTreeMap::new();
    let mut states = vec![BTreeMap::new()];
    for op in &script {
        op.apply_to_model(&mut model, CAPACITY);
        states.push(contents(model.clone().into_iter()));
    }
    let unrelated = ledger.live();

    for kind in probe_kinds() {
        for fatal in (0..).step_by(stride) {
            let (mut calls, mut failed) = (0.., None);
            let mut watcher = |call: Call| {
                if wanted(&call) && calls.next() == Some(fatal) {
                    inject_panic();
                }
            };
            kind.with_map(CAPACITY, 1, |map| {
                let mut map = map.handle();
                failed = watching(&mut watcher, || {
                    script.iter().position(|op| !survives(|| drop(op.apply(&mut *map))))
                });
                let Some(step) = failed else { return };
                let (now, before, after) = (contents(map.iter()), &states[step], &states[step + 1]);
                for key in 0..SPAN {
                    let allowed = [before.get(&key), after.get(&key)];
                    assert!(allowed.contains(&now.get(&key)), "key {key}, {:?}", script[step]);
                }
                assert_fills_exactly(&mut *map, |number| ledger.probe(number));
            });
            let op = failed.map(|step| &script[step]);
            assert_eq!(ledger.live(), unrelated, "after a panic at call {fatal}, in {op:?}");
            if failed.is_none() {
                assert!(fatal > 20, "the script makes too few such calls");
                break;
            }
        }
    }
    drop((script, model));
    ledger.assert_each_dropped_once();
}

#[test]
fn a_panic_at_any_comparison_loses_nothing() {
    assert_survives_a_panic_at_every(THINNING.pow(2), |call| matches!(call, Call::Compare(_)));
}

#[test]
fn a_panic_at_any_clone_loses_nothing() {
    assert_survives_a_panic_at_every(THINNING.pow(2), |call| matches!(call, Call::Clone(_)));
}

#[test]
fn a_panic_at_any_drop_loses_nothing() {
    assert_survives_a_panic_at_every(THINNING.pow(2), |call| matches!(call, Call::Drop));
}

#[test]
fn a_panic_at_any_call_of_a_closure_loses_nothing() {
    assert_survives_a_panic_at_every(THINNING, |call| matches!(call, Call::Closure));
}

fn churn(map: &mut dyn AnyHandle<Probe, Probe>, ledger: &Ledger) {
    for number in (0..12).chain(0..3) {
        map.insert(ledger.probe(number), ledger.probe(number)).unwrap();
    }
}

#[test]
fn a_panic_in_the_drop_of_a_handle_still_frees_its_place() {
    for kind in probe_kinds() {
        let (ledger, mut finished) = (Ledger::default(), false);
        let panics = (0..).position(|fatal| {
            kind.with_map(12, 1, |map| {
                let mut handle = map.handle();
                churn(&mut *handle, &ledger);
                finished = survives(|| watching(panic_at(fatal), || drop(handle)));
                assert_fills_exactly(&mut *map.handle(), |number| ledger.probe(number));
            });
            ledger.assert_each_dropped_once();
            finished
        });
        assert_ne!(panics, Some(0), "the handle had nothing to drop");
    }
}

#[test]
fn a_panic_in_the_drop_of_an_iterator_still_drops_its_other_clones() {
    let ledger = Ledger::default();
    each(probe_kinds(), CAPACITY, 1, |map| {
        let mut map = map.handle();
        assert_fills_exactly(&mut *map, |number| ledger.probe(number));
        let all = (std::ops::Bound::Unbounded, std::ops::Bound::Unbounded);
        let mut entries = map.range(all);
        // Into the second chunk, which fills the buffer.
        assert!(entries.nth(8).is_some());
        assert!(!survives(|| watching(panic_at(1), || drop(entries))));
    });
    ledger.assert_each_dropped_once();
}

#[test]
fn a_panic_in_the_drop_of_a_map_still_drops_the_rest() {
    for kind in probe_kinds() {
        let ledger = Ledger::default();
        let panics = (0..).position(|fatal| {
            let (mut watcher, armed) = (panic_at(fatal), std::cell::Cell::new(false));
            let make_and_drop = || {
                kind.with_map(12, 1, |map| {
                    churn(&mut *map.handle(), &ledger);
                    armed.set(true);
                });
            };
            let finished =
                survives(|| watching(|call| _ = armed.get().then(|| watcher(call)), make_and_drop));
            ledger.assert_each_dropped_once();
            finished
        });
        assert!(panics >= Some(24), "the map holds 12 keys and 12 values");
    }
}

#[test]
fn pile_ups_of_panics_never_cost_capacity() {
    for kind in probe_kinds() {
        let (ledger, mut random) = (Ledger::default(), random(0));
        let probe = |number| ledger.probe(number);
        kind.with_map(200, 1, |map| {
            let mut map = map.handle();
            for _ in 0..4000 / THINNING {
                let verbs = [Verb::Insert, *random.choice(Verb::GENTLE).unwrap()];
                let op = Op::random(random.choice(verbs).unwrap(), &mut random, 300, probe);
                survives(|| watching(panic_at(random.usize(..80)), || drop(op.apply(&mut *map))));
            }
            assert_fills_exactly(&mut *map, probe);
        });
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn an_inconsistent_order_neither_hangs_nor_corrupts() {
    const KEYS: usize = if THINNING == 1 { 190 } else { 40 };
    const PATIENCE: u64 = 100 * KEYS as u64;
    for kind in probe_kinds() {
        for (name, lie) in LIES {
            let (ledger, mut random, mut calls) = (Ledger::default(), random(0), 0);
            let probe = |number| ledger.probe(number);
            kind.with_map(KEYS + 1, 1, |map| {
                let mut map = map.handle();
                for verb in
                    Verb::ALL.iter().cycle().take(Verb::ALL.len() * 3_usize.div_ceil(THINNING))
                {
                    while map.len() < KEYS {
                        map.insert(probe(random.u64(..1000)), probe(0)).unwrap();
                    }
                    let (op, limit) =
                        (Op::random(*verb, &mut random, 1000, probe), calls + PATIENCE);
                    let liar = |call: Call| {
                        if let Call::Compare(answer) = call {
                            calls += 1;
                            if calls == limit {
                                inject_panic()
                            }
                            *answer = lie(calls, *answer);
                        }
                    };
                    let ended = survives(|| watching(liar, || drop(op.apply(&mut *map))));
                    // Answers that change in step with a loop can keep it going. Even then, to cut
                    // it short must do no harm.
                    assert!(ended || name == "alternating", "{verb:?} hangs if `Ord` is {name}");
                }
                assert!(matches!(map.check(), Ok(_) | Err(CheckError::Order)), "{name}");
                assert!(map.iter().nth(10_000).is_none(), "{name}");
                assert!(map.iter().nth_back(10_000).is_none(), "{name}");
                // Pops need no comparison, so they reach even the keys that were misplaced.
                while map.pop_first().unwrap().is_some() {}
                map.reclaim();
                assert_fills_exactly(&mut *map, probe);
            });
            ledger.assert_each_dropped_once();
        }
    }
}

#[test]
fn user_code_may_use_the_map_through_another_handle() {
    for kind in probe_kinds() {
        let (ledger, mut random) = (Ledger::default(), random(0));
        let probe = |number| ledger.probe(number);
        kind.with_map(CAPACITY, 2, |map| {
            let (mut outer, mut inner) = (map.handle(), map.handle());
            for verb in Verb::ALL.iter().cycle().take(40 / THINNING * Verb::ALL.len()) {
                let op = Op::random(*verb, &mut random, SPAN, probe);
                let mut intrusions = 0..3;
                // Removes and frees what the outer operation is looking at, and then refills.
                let intrude = |_: Call| {
                    if random.u8(..6) == 0 && intrusions.next().is_some() {
                        _ = inner.remove(&op.key);
                        Op::random(*random.choice(Verb::ALL).unwrap(), &mut random, SPAN, probe)
                            .apply(&mut *inner);
                        inner.reclaim();
                        (0..8).for_each(|_| _ = inner.insert(probe(random.u64(..SPAN)), probe(0)));
                    }
                };
                watching(intrude, || drop(op.apply(&mut *outer)));
                outer.check().unwrap();
            }
            assert_fills_exactly(&mut *outer, probe);
        });
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn a_value_outlives_its_removal_while_it_is_being_read() {
    let ledger = Ledger::default();
    each(probe_kinds(), 12, 2, |map| {
        let (mut reader, mut writer) = (map.handle(), map.handle());
        churn(&mut *writer, &ledger);
        let found = reader.get_with(&ledger.probe(7), &mut |value| {
            for round in 100..400 {
                _ = writer.clear();
                writer.reclaim();
                _ = writer.insert(ledger.probe(round), ledger.probe(round));
                assert_eq!(value.number(), 7);
            }
        });
        assert!(found.is_some() && !reader.contains_key(&ledger.probe(7)));
    });
    ledger.assert_each_dropped_once();
}

#[test]
fn a_forgotten_handle_costs_only_its_place() {
    let ledger = Ledger::default();
    each(probe_kinds(), CAPACITY, 2, |map| {
        let mut lost = map.handle();
        churn(&mut *lost, &ledger);
        lost.forget();

        let mut other = map.handle();
        assert!(map.try_handle().is_err());
        (0..200 / THINNING).for_each(|_| churn(&mut *other, &ledger));
        assert_fills_exactly(&mut *other, |number| ledger.probe(number));
    });
    ledger.assert_each_dropped_once();
}

#[test]
fn a_parked_or_forgotten_iterator_costs_no_capacity() {
    each(integer_kinds(), CAPACITY, 3, |map| {
        let [mut writer, mut parks, mut forgets] = [(); 3].map(|()| map.handle());
        (0..SPAN - 2).for_each(|key| _ = writer.insert(key, key).unwrap());
        let mut parked = parks.iter();
        assert_eq!((parked.next(), parked.next_back()), (Some((0, 0)), Some((SPAN - 3, SPAN - 3))));
        forgets.forget_an_iterator();

        for key in 100..100 + 3000 / THINNING as u64 {
            writer.pop_first().unwrap().unwrap();
            writer.insert(key, key).unwrap();
        }
        assert_fills_exactly(&mut *forgets, |number| number);
        assert!(parked.is_sorted_by(|a, b| a.0 < b.0));
    });
}

#[test]
fn a_panic_in_the_drop_of_an_argument_does_not_leak_the_result() {
    type Handle<'a> = downtree::map::Handle<'a, Probe, Probe, Chromatic<0>>;
    let calls: [fn(&mut Handle, &Probe, Probe); _] = [
        |map, _, owned| drop(map.snapshot::<2>(owned..)),
        |map, key, owned| drop(map.update(key, move |_| owned.clone())),
        |map, key, owned| drop(map.remove_if(key, move |value| *value == owned)),
        |map, _, owned| drop(map.pop_first_if(move |key, _| *key == owned)),
        |map, _, owned| drop(map.pop_last_if(move |key, _| *key == owned)),
    ];
    let ledger = Ledger::default();
    for call in calls {
        let map = downtree::map::StaticMap::<Probe, Probe, 1, 1, Chromatic<0>>::new();
        let (mut map, key) = (map.handle().unwrap(), ledger.probe(0));
        map.insert(key.clone(), key.clone()).unwrap();
        let mut first_drop = panic_at(0);
        let watcher = |call: Call| _ = matches!(call, Call::Drop).then(|| first_drop(call));
        assert!(!survives(|| watching(watcher, || call(&mut map, &key, ledger.probe(0)))));
    }
    ledger.assert_each_dropped_once();
}
