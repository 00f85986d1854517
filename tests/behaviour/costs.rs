//! When, and how often, the map calls its user's `Clone`, `Ord` and `Drop`.

use downtree::btree::BTree;

use crate::support::*;

/// A key's value is this much more than the key, so that clones of the two can be told apart.
const VALUE: u64 = 1 << 32;

fn fill(map: &mut dyn AnyHandle<Probe, Probe>, ledger: &Ledger) {
    let mut keys: Vec<_> = (0..map.capacity() as u64).collect();
    random(0).shuffle(&mut keys);
    for key in keys {
        map.insert(ledger.probe(key), ledger.probe(key + VALUE)).unwrap();
    }
}

/// The numbers of the values that `action` clones, in order.
fn values_cloned<R>(action: impl FnOnce() -> R) -> Vec<u64> {
    let mut cloned = Vec::new();
    let note = |call: Call| match call {
        Call::Clone(number) if number >= VALUE => cloned.push(number - VALUE),
        _ => (),
    };
    watching(note, action);
    cloned.sort_unstable();
    cloned
}

#[test]
fn reads_clone_only_the_values_that_they_return() {
    let ledger = Ledger::default();
    each(probe_kinds(), 200, 1, |map| {
        let (mut map, key, absent) = (map.handle(), ledger.probe(7), ledger.probe(999));
        fill(&mut *map, &ledger);
        let clones = count_calls(
            |call| matches!(call, Call::Clone(_)),
            || {
                assert!(map.contains_key(&key) && map.get_with(&key, &mut |_| ()).is_some());
                assert_eq!((map.get(&absent), map.remove(&absent)), (None, Ok(None)));
                assert_eq!(map.pop_first_if(&mut |_, _| false), Ok(None));
                assert!(map.insert(absent, ledger.probe(VALUE)).is_err());
            },
        );
        assert_eq!(clones, 0);
        assert_eq!(values_cloned(|| map.get(&key)), [7]);
        assert_eq!(values_cloned(|| map.successor(&key)), [8]);
        assert_eq!(values_cloned(|| map.iter().count()), Vec::from_iter(0..200));
    });
}

#[test]
fn a_btree_update_clones_each_value_of_its_leaves_once_and_the_new_value_never() {
    const WIDTH: usize = 4;
    const NEW: u64 = 999;
    let ledger = Ledger::default();
    each(Kind::both::<BTree<WIDTH>>(), 200, 1, |map| {
        let (mut map, mut random) = (map.handle(), random(0));
        for _ in 0..3000 {
            let number = random.u64(..200);
            let key = ledger.probe(number);
            let (cloned, most) = if random.bool() {
                let cloned = values_cloned(|| map.insert(key.clone(), ledger.probe(NEW + VALUE)));
                assert!(!cloned.contains(&NEW));
                map.insert(key, ledger.probe(number + VALUE)).unwrap();
                (cloned, WIDTH)
            } else {
                // A leaf at its least, and a full sibling.
                (values_cloned(|| map.remove(&key)), WIDTH / 2 + WIDTH)
            };
            assert!(cloned.len() <= most && cloned.is_sorted_by(|a, b| a < b), "{cloned:?}");
        }
    });
}

#[test]
fn a_scan_searches_once_for_a_batch_of_keys() {
    let ledger = Ledger::default();
    let comparisons =
        |action: &mut dyn FnMut()| count_calls(|call| matches!(call, Call::Compare(_)), action);
    each(probe_kinds(), 2000, 1, |map| {
        let mut map = map.handle();
        fill(&mut *map, &ledger);
        let one_by_one =
            comparisons(&mut || (0..2000).for_each(|key| _ = map.get(&ledger.probe(key))));
        let forwards = comparisons(&mut || assert_eq!(map.iter().count(), 2000));
        let backwards = comparisons(&mut || assert_eq!(map.iter().rev().count(), 2000));
        assert!(forwards.max(backwards) < one_by_one / 6, "{forwards}, {backwards}, {one_by_one}");
    });
}

#[test]
fn reclaim_drops_what_was_removed_even_by_a_handle_that_is_gone() {
    let ledger = Ledger::default();
    each(probe_kinds(), 100, 2, |map| {
        let mut stays = map.handle();
        fill(&mut *stays, &ledger);
        // The read keeps the other handle from dropping everything before it goes.
        stays.get_with(&ledger.probe(7), &mut |_| {
            (0..8).for_each(|key| _ = map.handle().remove(&ledger.probe(key)))
        });
        stays.clear().unwrap();
        assert_ne!(ledger.live(), 0);
        stays.reclaim();
        assert_eq!(ledger.live(), 0);
    });
}

#[test]
fn a_look_up_runs_no_destructor() {
    let ledger = Ledger::default();
    each(probe_kinds(), 100, 1, |map| {
        let (mut map, key) = (map.handle(), ledger.probe(7));
        fill(&mut *map, &ledger);
        for _ in 0..100 {
            map.update(&key, &mut Probe::clone).unwrap();
            let look_up = || assert!(map.contains_key(&key));
            assert_eq!(count_calls(|call| matches!(call, Call::Drop), look_up), 0);
        }
    });
}
