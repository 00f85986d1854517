//! The map that owns its values.

use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use downtree::owned::{InsertOwnedError, OwnedMap, Removed, StaticOwnedMap};
use downtree::{Refusal, RemoveIfError, Tree, chromatic::Chromatic};

use crate::hooked::{Key, with_event_at};
use crate::{CAPACITY, random};

/// It cannot be cloned.
#[derive(Debug)]
struct Value(u32);

fn unread(removed: Removed<Value>) -> u32 {
    removed.into_inner().expect("nobody is reading it").0
}

#[test]
fn it_agrees_with_a_btreemap_and_no_value_moves() {
    fn test<T: Tree>() {
        let map = StaticOwnedMap::<u8, Value, CAPACITY, 1, T>::new();
        let (mut map, mut random) = (map.handle().unwrap(), random(2));
        let (mut model, mut addresses) = (BTreeMap::new(), BTreeMap::new());
        for step in 0..20_000 {
            let key = random.u8(..120);
            let is_refused = model.len() == CAPACITY && !model.contains_key(&key);
            // It fills up and runs dry by turns.
            match random.u8(..if step / 1000 % 2 == 0 { 60 } else { 6 }) {
                0 => assert_eq!(map.remove(&key).map(unread), model.remove(&key)),
                1 => assert_eq!(map.pop_first().map(|(k, v)| (k, unread(v))), model.pop_first()),
                2 => assert_eq!(map.pop_last().map(|(k, v)| (k, unread(v))), model.pop_last()),
                3 => {
                    let wanted = match model.get(&key) {
                        None => Err(RemoveIfError::Absent),
                        Some(value) if value % 2 == 1 => Err(RemoveIfError::Mismatch(())),
                        Some(_) => Ok(model.remove(&key).unwrap()),
                    };
                    assert_eq!(map.remove_if(&key, |value| value.0 % 2 == 0).map(unread), wanted);
                }
                4 => {
                    map.retain(|other, value| other / 8 != key / 8 || value.0 % 3 > 0);
                    model.retain(|other, value| other / 8 != key / 8 || *value % 3 > 0);
                }
                5..30 => match map.insert(key, Value(step)) {
                    Ok(old) => assert_eq!(old.map(unread), model.insert(key, step)),
                    Err(it) => assert_eq!(
                        (it.key, it.value.0, it.reason, is_refused),
                        (key, step, Refusal::Full, true)
                    ),
                },
                _ => match map.insert_if_absent(key, Value(step)) {
                    Ok(()) => assert_eq!(model.insert(key, step), None),
                    Err(InsertOwnedError::Present { value, .. }) => {
                        assert!(value.0 == step && model.contains_key(&key));
                    }
                    Err(InsertOwnedError::Refused(it)) => assert!(is_refused && it.value.0 == step),
                    Err(other) => panic!("{other}"),
                },
            }
            assert!(model.len() <= CAPACITY && map.contains_key(&key) == model.contains_key(&key));
            let (mut above, mut below) = (model.range(key..).map(|it| *it.0), model.range(..=key));
            assert_eq!(map.ceiling(&key), above.clone().next());
            assert_eq!(map.successor(&key), above.find(|&other| other != key));
            assert_eq!(map.floor(&key), below.clone().next_back().map(|it| *it.0));
            assert_eq!(map.predecessor(&key), below.rfind(|it| *it.0 != key).map(|it| *it.0));
            assert_eq!(map.first(), model.keys().next().copied());
            assert_eq!(map.last(), model.keys().next_back().copied());

            let mut wanted = model.range(key..key + 9);
            _ = map.visit::<()>(key..key + 9, |key, value| {
                assert_eq!(Some((key, &value.0)), wanted.next());
                let address = &raw const *value;
                assert_eq!(*addresses.entry(value.0).or_insert(address), address);
                Continue(())
            });
            assert_eq!(wanted.next(), None);
        }
    }
    on_each_tree!(test);
}

#[test]
fn the_last_reader_drops_a_value_that_left_and_a_full_map_still_takes_overwrites() {
    fn test<T: Tree>() {
        let (map, alive) = (StaticOwnedMap::<u8, Arc<()>, 1, 3, T>::new(), Arc::new(()));
        let [mut outer, mut inner, mut writer] = [(); 3].map(|()| map.handle().unwrap());
        let mut overwrite = || writer.insert(1, alive.clone()).unwrap().map(Removed::into_inner);
        overwrite();
        let read = outer.get_with(&1, |_| {
            inner.get_with(&1, |_| assert_eq!(overwrite(), Some(None))).unwrap();
            assert_eq!(Arc::strong_count(&alive), 3);
            inner.get_with(&1, |_| {
                assert_eq!(overwrite(), Some(None));
                (0..3).for_each(|_| assert_eq!(overwrite(), Some(Some(alive.clone()))));
                Arc::strong_count(&alive)
            })
        });
        assert_eq!((read, Arc::strong_count(&alive)), (Some(Some(4)), 2));
    }
    on_each_tree!(test);
}

#[test]
fn a_reader_whose_slot_goes_to_another_key_reads_nothing_of_that() {
    fn test<T: Tree + 'static>() {
        for nth in 0.. {
            let map = Rc::new(StaticOwnedMap::<Key, Value, 2, 2, T>::new());
            let (shared, mut reader, mut read) = (map.clone(), map.handle().unwrap(), None);
            reader.insert(Key(1), Value(1)).unwrap();
            let interrupt = move || {
                let mut handler = shared.handle().unwrap();
                assert_eq!(handler.remove(&Key(1)).map(unread), Some(1));
                handler.insert(Key(2), Value(2)).unwrap();
            };
            if !with_event_at(nth, interrupt, || read = reader.get_with(&Key(1), |it| it.0)) {
                return assert_eq!((read, nth > 0), (Some(1), true));
            }
            assert_eq!((read, reader.remove(&Key(2)).map(unread)), (None, Some(2)));
        }
    }
    on_each_tree!(test);
}

/// The replacements may well come back to the slot that the condition has looked at.
#[test]
fn a_value_that_replaces_the_accepted_one_is_not_removed() {
    const IDLE: u32 = 0;
    fn test<T: Tree + 'static>() {
        for (sweeps, replacements) in [(false, 1), (false, 2), (true, 1), (true, 2)] {
            for nth in 0.. {
                let map = Rc::new(StaticOwnedMap::<Key, Value, 1, 2, T>::new());
                let (shared, mut evictor) = (map.clone(), map.handle().unwrap());
                evictor.insert(Key(1), Value(IDLE)).unwrap();
                let reconnect = move || {
                    let mut handler = shared.handle().unwrap();
                    (1..=replacements).for_each(|new| drop(handler.insert(Key(1), Value(new))));
                };
                let evict = || match sweeps {
                    true => evictor.retain(|_, value| value.0 != IDLE),
                    false => drop(evictor.remove_if(&Key(1), |value| value.0 == IDLE)),
                };
                let left = with_event_at(nth, reconnect, evict).then_some(replacements);
                assert_eq!(evictor.remove(&Key(1)).map(unread), left, "at call {nth} of a key");
                if left.is_none() {
                    assert!(nth > 1);
                    break;
                }
            }
        }
    }
    on_each_tree!(test);
}

#[test]
fn racing_readers_and_writers_lose_no_count_and_drop_each_value_once() {
    /// It adds its count to a total when it is dropped.
    struct Counter<'t>(u8, AtomicUsize, &'t AtomicUsize);
    impl Drop for Counter<'_> {
        fn drop(&mut self) {
            self.2.fetch_add(*self.1.get_mut(), Relaxed);
        }
    }
    fn test<T: Tree>() {
        let total = AtomicUsize::new(0);
        // Boxed, so that `drop` does not move it.
        let map = Box::new(StaticOwnedMap::<u8, Counter, 3, 4, T>::new());
        let race = |seed| {
            let (mut map, mut random, mut counted) = (map.handle().unwrap(), random(seed), 0);
            for _ in 0..50_000 {
                let key = random.u8(..4);
                match random.u8(..4) {
                    0 => drop(map.remove(&key)),
                    1 => {
                        drop(map.insert(key, Counter(key, AtomicUsize::new(1), &total)));
                        counted += 1;
                    }
                    _ => {
                        let count = |it: &Counter| (it.0, it.1.fetch_add(1, Relaxed));
                        let read = map.get_with(&key, count).inspect(|it| assert_eq!(it.0, key));
                        counted += usize::from(read.is_some());
                    }
                }
            }
            counted
        };
        let counted =
            thread::scope(|s| [0, 1, 2, 3].map(|n| s.spawn(move || race(n))).map(|t| t.join()));
        drop(map);
        assert_eq!(total.into_inner(), counted.map(Result::unwrap).iter().sum());
    }
    on_each_tree!(test);
}

#[test]
fn a_value_costs_its_size_once_and_once_more_for_each_handle() {
    let dynamic = [
        OwnedMap::<u8, [u8; 1024], Chromatic>::layout(64, 2),
        OwnedMap::<u8, (), Chromatic>::layout(64, 2),
    ];
    let fixed = [
        size_of::<StaticOwnedMap<u8, [u8; 1024], 64, 2, Chromatic>>(),
        size_of::<StaticOwnedMap<u8, (), 64, 2, Chromatic>>(),
    ];
    for [with, without] in [dynamic.map(|layout| layout.unwrap().size()), fixed] {
        assert_eq!(with - without, 66 * 1024);
    }
}
