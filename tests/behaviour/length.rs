//! `len` is exact on a quiet map, and otherwise too high by at most the updates in progress.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::support::*;

#[test]
fn len_follows_a_map_that_one_handle_fills_while_another_empties_it() {
    // The two writers' seats are far apart, so that much can happen while a reader goes between.
    const HANDLES: usize = 64;
    const READS: usize = 10_000;
    for kind in default_kinds() {
        kind.with_map(kind.most_keys.min(1000), HANDLES, |map| {
            let mut handles: Vec<_> = (0..HANDLES).map(|_| map.handle()).collect();
            let mut writers = [handles.pop().unwrap(), handles.swap_remove(0)];
            drop(handles);
            (0..10).for_each(|key| assert!(put(&mut *writers[0], key, key)));

            let stop = AtomicBool::new(false);
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    for key in (10..).take_while(|_| !stop.load(Relaxed)) {
                        let inserter = usize::from(key / 900 % 2 == 0);
                        assert!(put(&mut *writers[inserter], key, key));
                        assert!(patiently(|| writers[1 - inserter].pop_first()).is_some());
                    }
                });
                // The map always has 10 or 11 keys, and at most one update in progress.
                let wrong = race(2, |_| {
                    let mut map = map.handle();
                    let mut readings = (0..READS).map(|_| (map.len(), map.is_empty()));
                    readings.find(|&(len, is_empty)| is_empty || !(10..=12).contains(&len))
                });
                stop.store(true, Relaxed);
                assert_eq!(wrong, [None, None]);
            });
            assert_eq!(writers.map(|mut map| map.len()), [10, 10]);
        });
    }
}

#[test]
fn len_is_never_too_low_and_at_most_one_too_high_in_the_middle_of_an_update() {
    let ledger = Ledger::default();
    each(probe_kinds(), 12, 2, |map| {
        let (mut writer, mut reader, mut random) = (map.handle(), map.handle(), random(0));
        for _ in 0..500 {
            let verbs = [Verb::Insert, *random.choice(Verb::ALL).unwrap()];
            let verb = random.choice(verbs).unwrap();
            let op = Op::random(verb, &mut random, 16, |number| ledger.probe(number));
            let compare = |_: Call| {
                let (keys, len) = (reader.iter().count(), reader.len());
                assert!(len == keys || len == keys + 1, "{len} for {keys} keys in {op:?}");
                assert_eq!(reader.is_empty(), len == 0);
            };
            watching(compare, || drop(op.apply(&mut *writer)));
        }
    });
}

#[test]
fn len_is_exact_once_racing_handles_have_gone() {
    const THREADS: usize = 4;
    each(default_kinds(), 40, THREADS, |map| {
        for round in 0..10 {
            race(THREADS, |thread| {
                let (mut map, mut random) = (map.handle(), random(round * THREADS + thread));
                for _ in 0..300 {
                    let verb = random.choice([Verb::Insert, Verb::Remove]).unwrap();
                    Op::random(verb, &mut random, 80, |number| number).apply(&mut *map);
                    assert!(map.len() <= 40 + THREADS);
                }
            });
            let mut map = map.handle();
            assert_eq!(map.len(), map.iter().count());
        }
        let mut map = map.handle();
        map.clear().unwrap();
        assert!(map.is_empty());
    });
}
