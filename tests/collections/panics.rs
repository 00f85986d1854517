//! A panic at each call of `Ord`, `Clone`, `Drop` or a closure in turn.

use std::iter;
use std::ops::ControlFlow::{Break, Continue};

use downtree::Tree;
use downtree::btree::BTree;
use downtree::map::StaticMap;
use downtree::owned::StaticOwnedMap;
use downtree::queue::StaticQueue;

use crate::probe::{Call, Ledger, Probe, inject_panic, survives, watching};

/// Enough to split a narrow B-tree, and to rebalance a binary one.
const ROOM: usize = 9;
const KEYS: u64 = ROOM as u64;
/// A sanitizer takes only every so many calls.
const STRIDE: usize = if cfg!(downtree_sanitize) { 7 } else { 1 };

/// One run of a test, in which the call numbered `fatal` panics.
struct Run {
    keys: Ledger,
    values: Ledger,
    fatal: usize,
}

impl Run {
    /// Repeats `test`, which returns what [`play`](Self::play) does, until no call is left.
    fn each(test: fn(&Self) -> bool) {
        for fatal in (0..).step_by(STRIDE) {
            let run = Self { keys: Ledger::default(), values: Ledger::default(), fatal };
            let survived = test(&run);
            run.keys.assert_each_dropped_once();
            run.values.assert_each_dropped_once();
            if survived {
                return assert!(fatal > 100, "the script makes too few calls");
            }
        }
    }

    /// Returns whether the script has ended without a panic.
    fn play(&self, script: impl FnOnce()) -> bool {
        let mut calls = 0..;
        let watcher = |_: Call| _ = (calls.next() == Some(self.fatal)).then(|| inject_panic());
        survives(|| watching(watcher, script))
    }

    fn key(&self, number: u64) -> Probe {
        self.keys.probe(number)
    }

    fn value(&self) -> Probe {
        self.values.probe(0)
    }

    /// The body of a closure that can panic when it is called, and when it is dropped.
    fn closure<R>(&self, mut result: impl FnMut() -> R) -> impl FnMut() -> R {
        let captured = self.key(0);
        move || {
            captured.number();
            Call::Closure.report();
            result()
        }
    }
}

#[test]
fn a_queue_keeps_its_capacity_and_drops_each_key_and_item_once() {
    fn test<T: Tree>() {
        Run::each(|run| {
            let queue = StaticQueue::<Probe, Probe, ROOM, 1, T>::new();
            let mut handle = queue.handle().unwrap();
            let survived = run.play(|| {
                let pushed =
                    (0..KEYS).map(|key| handle.push(run.key(key / 2), run.value()).unwrap());
                let mut tickets: Vec<_> = pushed.collect();
                drop(handle.push(run.key(0), run.value()).unwrap_err());
                assert!(handle.reschedule(&mut tickets[0], run.key(9)));
                drop(handle.peek().unwrap());
                for due in [false, true] {
                    let mut is_due = run.closure(|| due);
                    assert_eq!(handle.pop_if(move |_| is_due()).is_some(), due);
                }
                assert!(!handle.reschedule(&mut tickets[1], run.key(9)));
                tickets[5..].iter().for_each(|ticket| drop(handle.cancel(ticket).unwrap()));
                (0..3).for_each(|_| drop(handle.pop().unwrap()));
            });
            assert_eq!(run.values.live(), queue.len() as u64);
            while handle.push(run.key(3), run.value()).is_ok() {}
            assert_eq!((iter::from_fn(|| handle.pop()).count(), queue.len()), (ROOM, 0));
            survived
        });
    }
    on_each_tree!(test);
}

#[test]
fn an_owned_map_keeps_its_capacity_and_drops_each_key_and_value_once() {
    fn test<T: Tree>() {
        Run::each(|run| {
            let map = StaticOwnedMap::<Probe, Probe, ROOM, 2, T>::new();
            let [mut handle, mut other] = [(); 2].map(|()| map.handle().unwrap());
            let key = run.key(3);
            let survived = run.play(|| {
                for key in (0..=KEYS).chain(0..2) {
                    drop(handle.insert(run.key(key), run.value()));
                }
                for key in [0, KEYS] {
                    drop(handle.insert_if_absent(run.key(key), run.value()).unwrap_err());
                }
                // The value is left to its reader.
                let mut read = run.closure(|| drop(other.remove(&key).unwrap()));
                // Not `move`: Rust leaks a closure's result if one of its own captures panics.
                drop(handle.get_with(&key, |_| (read(), run.value())).unwrap());
                drop((handle.first(), handle.ceiling(&key)));
                let mut visit = run.closure(|| Continue::<()>(()));
                _ = handle.visit(run.key(2)..run.key(6), move |_, _| visit());
                drop(handle.insert_if_absent(run.key(3), run.value()));
                let mut condition = run.closure(|| true);
                drop(handle.remove_if(&run.key(5), move |_| condition()).unwrap());
                let (mut keep, sixth) = (run.closure(|| ()), run.key(6));
                handle.retain(move |key, _| (keep(), *key != sixth).1);
                (7..KEYS).for_each(|key| _ = handle.remove(&run.key(key)).unwrap());
                (0..2)
                    .for_each(|_| drop((handle.pop_first().unwrap(), handle.pop_last().unwrap())));
            });
            assert_eq!(run.values.live(), map.len() as u64);
            // A full map, a value that is left to its reader, and an overwrite take every slot.
            let mut store = |key| drop(other.insert(run.key(key), run.value()).unwrap());
            (0..KEYS).for_each(&mut store);
            handle.get_with(&key, |_| [3, 3].map(store)).unwrap();
            assert_eq!(iter::from_fn(|| handle.pop_last()?.1.into_inner()).count(), ROOM);
            survived
        });
    }
    on_each_tree!(test);
}

#[test]
fn a_shortcut_keeps_the_capacity_and_drops_each_key_and_value_once() {
    Run::each(|run| {
        let map = StaticMap::<Probe, Probe, ROOM, 1, BTree<4>>::new();
        let mut map = map.handle().unwrap();
        let entries = |keys| (0..keys).map(|key| (run.key(key), run.value()));
        let survived = run.play(|| {
            map.try_extend(entries(KEYS - 2)).unwrap();
            for key in [3, KEYS - 2, KEYS - 1, KEYS] {
                let mut change = run.closure(|| run.value());
                drop(map.insert_or_update(run.key(key), run.value(), move |_| change()));
            }
            let [mut first, mut last] = [(); 2].map(|()| run.closure(|| ()));
            map.first_with(move |_, _| first()).and(map.last_with(move |_, _| last())).unwrap();
            assert_eq!(map.keys().count(), ROOM);
            let mut flow = run.closure(|| Continue(()));
            let visit = move |key: &Probe, _: &Probe| match key.number() {
                5 => Break(key.clone()),
                _ => flow(),
            };
            drop(map.visit(run.key(2).., visit));
            drop(map.try_extend(entries(KEYS + 2).skip(ROOM - 1).collect::<Vec<_>>()));
        });
        assert!(map.try_extend(entries(KEYS + 1)).is_err());
        assert_eq!(map.check().unwrap().len, ROOM);
        survived
    });
}
