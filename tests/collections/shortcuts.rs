//! The calls that save a loop or a clone: `insert_or_update`, `try_extend`, `first_with`, `keys`
//! and `visit`.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};
use std::thread;

use downtree::map::StaticMap;
use downtree::{Quiescence, Refusal, Tree, chromatic::Chromatic};

thread_local!(static CLONES: Cell<usize> = const { Cell::new(0) });

#[derive(Debug, PartialEq)]
struct Counted(u32);

impl Clone for Counted {
    fn clone(&self) -> Self {
        CLONES.set(CLONES.get() + 1);
        Self(self.0)
    }
}

#[test]
fn reading_in_place_agrees_with_a_btreemap_and_clones_no_value() {
    fn test<T: Tree>() {
        let map = StaticMap::<u32, Counted, 100, 1, T>::new();
        let (mut map, mut model) = (map.handle().unwrap(), BTreeMap::new());
        for key in (0..100).map(|nth| nth * 37 % 101) {
            CLONES.set(0);
            let entry = |key: &u32, value: &Counted| (*key, value.0);
            assert_eq!(map.first_with(entry), model.first_key_value().map(|(&k, &v)| (k, v)));
            assert_eq!(map.last_with(entry), model.last_key_value().map(|(&k, &v)| (k, v)));
            assert!(map.keys().eq(model.keys().copied()));
            assert!(map.keys().rev().eq(model.keys().rev().copied()));
            for (bounds, most) in [(0..101, usize::MAX), (key / 2..key, usize::MAX), (9..90, 33)] {
                let mut seen = Vec::new();
                let flow = map.visit(bounds.clone(), |key, value| {
                    seen.push(entry(key, value));
                    if seen.len() == most { Break(*key) } else { Continue(()) }
                });
                let wanted: Vec<_> =
                    model.range(bounds).take(most).map(|(&k, &v)| (k, v)).collect();
                assert_eq!(flow.break_value(), wanted.get(most - 1).map(|&(key, _)| key));
                assert_eq!(seen, wanted);
            }
            assert_eq!(CLONES.get(), 0);
            map.insert(key, Counted(!key)).unwrap();
            model.insert(key, !key);
        }
    }
    on_each_tree!(test);
}

#[test]
fn a_visit_sees_each_lasting_key_once_while_the_leaves_change_under_it() {
    fn test<T: Tree>() {
        let map = StaticMap::<u32, u32, 100, 2, T>::new();
        let (mut reader, mut writer) = (map.handle().unwrap(), map.handle().unwrap());
        writer.try_extend((0..100).map(|key| (key, 0))).unwrap();
        let mut seen = Vec::new();
        let flow = reader.visit::<u32, ()>(.., |&key, _| {
            seen.push(key);
            writer.insert(key, 1).unwrap();
            writer.remove(&(key | 1));
            Continue(())
        });
        assert!(flow.is_continue() && seen.is_sorted_by(|a, b| a < b), "{seen:?}");
        assert!(seen.into_iter().filter(|key| key % 2 == 0).eq((0..100).step_by(2)));
    }
    on_each_tree!(test);
}

#[test]
fn racing_counters_lose_no_count_while_their_keys_come_and_go() {
    fn test<T: Tree>() {
        const EACH: u32 = 20_000;
        let map = StaticMap::<u32, u32, 100, 3, T>::new();
        let count = || {
            let (mut map, mut taken) = (map.handle().unwrap(), 0);
            for step in 0..EACH {
                map.insert_or_update(step % 3, 1, |count| count + 1).unwrap();
                taken += if step % 4 == 0 { map.remove(&(step % 3)).unwrap_or(0) } else { 0 };
            }
            taken
        };
        let taken = thread::scope(|s| [(); 3].map(|()| s.spawn(count)).map(|t| t.join().unwrap()));
        let left: u32 = map.handle().unwrap().iter().map(|(_, count)| count).sum();
        assert_eq!(taken.iter().sum::<u32>() + left, 3 * EACH);
    }
    on_each_tree!(test);
}

#[test]
fn the_given_value_goes_in_or_comes_back_if_the_key_leaves_during_its_update() {
    fn test<T: Tree>() {
        for fills_up in [false, true] {
            let map = StaticMap::<u32, u32, 1, 2, T>::new();
            let (mut ours, mut other) = (map.handle().unwrap(), map.handle().unwrap());
            other.insert(1, 10).unwrap();
            let outcome = ours.insert_or_update(1, 7, |old| {
                // The first attempt loses to an overwrite, and the second to a removal.
                if *old == 10 {
                    other.insert(1, 20).unwrap();
                } else {
                    other.remove(&1).unwrap();
                    other.try_extend(fills_up.then_some((2, 0))).unwrap();
                }
                old + 1
            });
            let outcome = outcome.map_err(|error| (error.key, error.value, error.reason));
            let wanted = if fills_up { Err((1, 7, Refusal::Full)) } else { Ok(None) };
            assert_eq!((outcome, ours.get(&1)), (wanted, (!fills_up).then_some(7)));
        }
    }
    on_each_tree!(test);
}

#[test]
fn a_stalled_update_hands_back_the_given_value_and_not_the_changed_one() {
    let map = StaticMap::<u32, u32, 1, 2, Chromatic, Quiescence<0>>::new();
    let (mut writer, mut reader) = (map.handle().unwrap(), map.handle().unwrap());
    writer.insert(1, 100).unwrap();
    let stall = |_: &u32| (0..1000).find_map(|_| writer.insert_or_update(1, 7, |n| n + 1).err());
    let error = reader.get_with(&1, stall).flatten().expect("the spare nodes run out");
    assert_eq!((error.key, error.value, error.reason), (1, 7, Refusal::Stalled));
}

#[test]
fn filling_stops_at_the_first_refusal_and_loses_nothing() {
    let set = downtree::flat::StaticSet::<u32, 3, 1>::new();
    let (mut set, mut keys) = (set.handle().unwrap(), [5, 1, 5, 3, 4, 2].into_iter());
    assert_eq!(set.try_extend(&mut keys).map_err(|error| error.key), Err(4));
    assert!(keys.eq([2]) && set.iter().eq([1, 3, 5]));
}
