//! More threads than cores, on maps small enough that they keep meeting.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::Unbounded;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use downtree::{ExchangeError, InsertIfAbsentError, Refusal};

use crate::support::*;

const THREADS: usize = 8;
/// How many operations a thread makes.
const ROUNDS: u64 = 12_000 / THINNING as u64;

/// Runs `write` on half the threads, and repeats `read` on the others until those have finished.
fn read_while_writing(
    map: &dyn AnyMap<u64, u64>,
    write: impl Fn(&mut dyn AnyHandle<u64, u64>, usize) + Sync,
    read: impl Fn(&mut dyn AnyHandle<u64, u64>) + Sync,
) {
    /// Counts a writer as finished even if it fails, so that the readers stop.
    struct Finish<'a>(&'a AtomicUsize);

    impl Drop for Finish<'_> {
        fn drop(&mut self) {
            self.0.fetch_add(1, Relaxed);
        }
    }

    let finished = AtomicUsize::new(0);
    race(THREADS, |thread| {
        let mut handle = map.handle();
        if thread < THREADS / 2 {
            let _finish = Finish(&finished);
            return write(&mut *handle, thread);
        }
        while finished.load(Relaxed) < THREADS / 2 {
            (0..16).for_each(|_| read(&mut *handle));
            thread::yield_now();
        }
    });
    map.check().unwrap();
}

fn fill(map: &dyn AnyMap<u64, u64>, keys: impl IntoIterator<Item = u64>) {
    let mut map = map.handle();
    keys.into_iter().for_each(|key| assert_eq!(map.insert(key, key), Ok(None)));
}

#[test]
fn every_operation_at_once_leaves_a_tiny_full_map_sound() {
    for kind in probe_kinds() {
        for capacity in [1, 3, 40] {
            let ledger = Ledger::default();
            let probe = |number| ledger.probe(number);
            kind.with_map(capacity, THREADS, |map| {
                race(THREADS, |thread| {
                    let mut random = random(thread);
                    for _ in 0..ROUNDS / 60 {
                        let mut handle = map.handle();
                        let run = (random.u64(..2 * capacity as u64)..).take(random.usize(..8));
                        let run = Vec::from_iter(run.map(|key| (probe(key), probe(0))));
                        _ = handle.try_extend_from_slice(&run);
                        for verb in [Verb::Insert; 9].iter().chain(random.choice(Verb::ALL)) {
                            let op = Op::random(*verb, &mut random, 2 * capacity as u64, probe);
                            if let Reply::Entries(entries) = op.apply(&mut *handle) {
                                assert!(entries.is_sorted_by(|a, b| a.0 < b.0), "{entries:?}");
                            }
                        }
                    }
                });
                assert_fills_exactly(&mut *map.handle(), probe);
            });
            ledger.assert_each_dropped_once();
        }
    }
}

#[test]
fn threads_with_interleaved_keys_each_see_a_btree_map() {
    const KEYS_EACH: u64 = 6;
    each(integer_kinds(), THREADS * KEYS_EACH as usize, THREADS, |map| {
        let models = race(THREADS, |thread| {
            let (mut handle, mut model, mut random) =
                (map.handle(), BTreeMap::new(), random(thread));
            for _ in 0..ROUNDS {
                let verb = *random.choice(Verb::SINGLE_KEY).unwrap();
                let own = |number| number * THREADS as u64 + thread as u64;
                let op = Op::random(verb, &mut random, KEYS_EACH, own);
                match op.apply(&mut *handle) {
                    Reply::Stalled => thread::yield_now(),
                    reply => assert_eq!(reply, op.apply_to_model(&mut model, usize::MAX), "{op:?}"),
                }
            }
            model
        });
        assert!(map.handle().iter().eq(BTreeMap::from_iter(models.into_iter().flatten())));
        map.check().unwrap();
    });
}

/// Fills [patiently], and returns how many of the keys there was room for.
fn put_all(map: &mut dyn AnyHandle<u64, u64>, keys: &[u64]) -> usize {
    let (entries, mut inserted) = (Vec::from_iter(keys.iter().map(|&key| (key, key))), 0);
    while let Err(error) = map.try_extend_from_slice(&entries[inserted..]) {
        inserted += error.inserted;
        if error.reason == Refusal::Full {
            return inserted;
        }
        thread::yield_now();
    }
    keys.len()
}

/// Half the threads sweep and fill, and half go key by key. Each has keys of its own, in runs that
/// share their leaves with the others', and mostly keeps them in the map.
#[test]
fn sweeps_and_fills_beside_single_updates_keep_the_length_and_the_capacity_exact() {
    const KEYS: usize = 16 * THREADS;
    let owner = |key: u64| key as usize / 8 % THREADS;
    let work = |map: &mut dyn AnyHandle<u64, u64>, thread| {
        let own = Vec::from_iter((0..KEYS as u64).filter(|&key| owner(key) == thread));
        let (mut present, mut random) = (BTreeSet::new(), random(thread));
        for _ in 0..ROUNDS / 40 {
            let start = random.usize(..own.len());
            let leaving = &own[start..random.usize(start..=own.len())];
            if thread % 2 == 0 {
                patiently(|| map.retain(&mut |key, _| !leaving.contains(key)));
            } else {
                for key in leaving {
                    assert_eq!(patiently(|| map.remove(key)), present.get(key).copied());
                }
            }
            present.retain(|key| !leaving.contains(key));
            let absent = Vec::from_iter(own.iter().copied().filter(|key| !present.contains(key)));
            let len = map.len();
            assert!((present.len()..=KEYS - absent.len()).contains(&len), "{len}, {present:?}");

            let inserted = match thread % 2 {
                0 => put_all(map, &absent),
                _ => absent.iter().take_while(|&&key| put(map, key, key)).count(),
            };
            assert!(inserted == absent.len() || map.capacity() < KEYS, "refused with a place free");
            present.extend(&absent[..inserted]);
        }
        present
    };
    let btrees = || integer_kinds().filter(Kind::is_btree);
    for capacity in [KEYS, KEYS * 3 / 4] {
        each(btrees(), capacity, THREADS, |map| {
            let present = race(THREADS, |thread| work(&mut *map.handle(), thread));
            let (mut map, present) = (map.handle(), BTreeSet::from_iter(present.iter().flatten()));
            assert!(map.iter().map(|(key, _)| key).eq(present.into_iter().copied()));
            assert_fills_exactly(&mut *map, |number| number);
        });
    }
}

#[test]
fn racing_removals_have_one_winner() {
    each(integer_kinds(), ROUNDS as usize, THREADS, |map| {
        fill(map, 0..ROUNDS);
        let won = race(THREADS, |thread| {
            let mut map = map.handle();
            let mut remove = |key| match thread % 4 {
                0 => map.remove(&key),
                1 => map.remove_if(&key, &mut |_| true).map(Result::ok),
                2 => map.pop_first().map(|entry| Some(entry?.1)),
                _ => map.pop_last().map(|entry| Some(entry?.1)),
            };
            (0..ROUNDS).filter_map(|key| patiently(|| remove(key))).collect::<Vec<_>>()
        });
        let mut won = won.concat();
        won.sort_unstable();
        assert!(won.into_iter().eq(0..ROUNDS));
        assert_eq!(map.check().unwrap().len, 0);
    });
}

#[test]
fn racing_inserts_have_one_winner_and_the_losers_learn_its_value() {
    const KEYS: u64 = ROUNDS / 4;
    // A loser may hold a place for a moment, so there is one to spare for each.
    each(integer_kinds(), KEYS as usize + THREADS, THREADS, |map| {
        let verdicts = race(THREADS, |thread| {
            let mut map = map.handle();
            let mut winner_of = |key| loop {
                match map.insert_if_absent(key, thread as u64) {
                    Ok(()) => return thread as u64,
                    Err(InsertIfAbsentError::Present { current, .. }) => return current,
                    Err(InsertIfAbsentError::Refused(e)) if e.reason == Refusal::Stalled => {
                        thread::yield_now();
                    }
                    Err(error) => panic!("{error}"),
                }
            };
            (0..KEYS).map(|key| (key, winner_of(key))).collect::<Vec<_>>()
        });
        verdicts.into_iter().for_each(|verdict| assert!(map.handle().iter().eq(verdict)));
    });
}

#[test]
fn no_increment_is_lost() {
    each(integer_kinds(), 1, THREADS, |map| {
        fill(map, [0]);
        race(THREADS, |thread| {
            let (mut map, mut guess) = (map.handle(), 0);
            for _ in 0..ROUNDS {
                if thread % 2 == 0 {
                    patiently(|| map.update(&0, &mut |count| count + 1)).unwrap();
                    continue;
                }
                while let Err(error) = map.compare_exchange(&0, &guess, guess + 1) {
                    match error {
                        ExchangeError::Mismatch { current, .. } => guess = current,
                        ExchangeError::Stalled { .. } => thread::yield_now(),
                        _ => panic!("{error}"),
                    }
                }
            }
        });
        assert_eq!(map.handle().get(&0), Some(THREADS as u64 * ROUNDS));
    });
}

#[test]
fn an_overwrite_on_a_full_map_neither_fails_nor_hides_its_key() {
    each(integer_kinds(), 3, THREADS, |map| {
        fill(map, 0..3);
        read_while_writing(
            map,
            |map, _| (0..ROUNDS).for_each(|round| assert!(put(map, round % 3, round))),
            |map| {
                assert!((0..3).all(|key| map.get(&key).is_some()));
                assert!(!put(map, 3, 3));
            },
        );
    });
}

#[test]
fn a_handle_that_only_inserts_beside_one_that_only_removes_is_never_refused() {
    const CAPACITY: u64 = 8;
    each(integer_kinds(), CAPACITY as usize, 2, |map| {
        // One message for each free place. Either thread stops if the other fails.
        let (vacate, vacancies) = std::sync::mpsc::channel();
        let (announce, arrivals) = std::sync::mpsc::channel();
        (0..CAPACITY).for_each(|_| vacate.send(()).unwrap());
        thread::scope(|scope| {
            scope.spawn(move || {
                let mut producer = map.handle();
                for (key, ()) in (0..2 * ROUNDS).zip(vacancies) {
                    assert!(put(&mut *producer, key, key), "refused with a place free");
                    announce.send(key).unwrap();
                }
            });
            scope.spawn(move || {
                let mut consumer = map.handle();
                for key in arrivals {
                    assert_eq!(patiently(|| consumer.pop_first()), Some((key, key)));
                    _ = vacate.send(());
                }
            });
        });
        assert_fills_exactly(&mut *map.handle(), |number| number);
    });
}

#[test]
fn a_map_with_one_place_for_each_thread_is_never_full() {
    each(integer_kinds(), THREADS, THREADS, |map| {
        race(THREADS, |thread| {
            for key in (0..ROUNDS / 2).map(|round| round * THREADS as u64 + thread as u64) {
                assert!(put(&mut *map.handle(), key, key), "refused with a place free");
                assert_eq!(patiently(|| map.handle().remove(&key)), Some(key));
            }
        });
        assert_fills_exactly(&mut *map.handle(), |number| number);
    });
}

#[test]
fn scans_and_neighbours_miss_no_key_that_is_present_throughout() {
    const KEYS: u64 = 120;
    let lasting = || (0..=KEYS).step_by(4);
    each(integer_kinds(), 2 * KEYS as usize, THREADS, |map| {
        fill(map, lasting());
        let write = |map: &mut dyn AnyHandle<_, _>, thread| {
            let mut random = random(thread);
            for key in (0..ROUNDS).map(|_| random.u64(..KEYS)) {
                assert!(put(map, key, key));
                if (key ^ 1) % 4 != 0 {
                    patiently(|| map.remove(&(key ^ 1)));
                }
            }
        };
        read_while_writing(map, write, |map| {
            let forwards: Vec<_> = map.iter().map(|(key, _)| key).collect();
            let mut backwards: Vec<_> = map.iter().rev().map(|(key, _)| key).collect();
            backwards.reverse();
            for keys in [forwards, backwards] {
                assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?}");
                assert!(keys.iter().copied().filter(|key| key % 4 == 0).eq(lasting()), "{keys:?}");
            }
            for key in (4..KEYS).step_by(28) {
                assert!((key + 1..=key + 4).contains(&map.successor(&key).unwrap().0));
                assert!((key - 4..key).contains(&map.predecessor(&key).unwrap().0));
                assert!((key..=key + 3).contains(&map.floor(&(key + 3)).unwrap().0));
                assert!((key - 3..=key).contains(&map.ceiling(&(key - 3)).unwrap().0));
            }
            assert_eq!((map.first(), map.last()), (Some((0, 0)), Some((KEYS, KEYS))));
        });
    });
}

#[test]
fn a_snapshot_is_of_one_instant() {
    const KEYS: u64 = SNAPSHOT as u64;
    each(integer_kinds(), SNAPSHOT, THREADS, |map| {
        fill(map, 0..KEYS);
        // Each writer raises the values from the first key to the last, one at a time. So at any
        // instant no key has been raised more often than one before it.
        let write = |map: &mut dyn AnyHandle<_, _>, _| {
            for key in (0..ROUNDS).map(|round| round % KEYS) {
                patiently(|| map.update(&key, &mut |value| value + 1));
            }
        };
        read_while_writing(map, write, |map| {
            let entries = map.snapshot((Unbounded, Unbounded));
            assert!(entries.iter().map(|&(key, _)| key).eq(0..KEYS));
            assert!(
                entries.iter().rev().is_sorted_by_key(|(key, value)| value - key),
                "{entries:?}"
            );
        });
    });
}
