//! What a call clones, and when a removed entry is dropped.

use downtree::table::{Handle, StaticMap, StaticTimers, TimersHandle};

use crate::probe::{Call, Ledger, Probe, watching};

/// The numbers of the probes that `action` clones, in order of size.
fn clones<R>(action: impl FnOnce() -> R) -> Vec<u64> {
    let mut cloned = Vec::new();
    let note = |call: Call| {
        if let Call::Clone(number) = call {
            cloned.push(number);
        }
    };
    watching(note, || drop(action()));
    cloned.sort_unstable();
    cloned
}

/// Gives each of the keys `1..=count` the value that is 100 more.
fn fill(map: &mut Handle<Probe, Probe>, ledger: &Ledger, count: u64) {
    (1..=count).for_each(|key| drop(map.insert(ledger.probe(key), ledger.probe(key + 100))));
}

#[test]
fn a_map_clones_only_what_it_returns_and_the_key_of_a_new_value() {
    let (ledger, map) = (Ledger::default(), StaticMap::<_, _, 20, 1>::new());
    let (p, mut map) = (|number| ledger.probe(number), map.handle().unwrap());
    assert_eq!(clones(|| fill(&mut map, &ledger, 12)), []);
    // Each call's clones, and then only the contents may be alive.
    macro_rules! check {
        ($($call:expr => $cloned:expr;)*) => {$(
            assert_eq!(clones(|| $call), $cloned, stringify!($call));
            assert_eq!(ledger.live(), 2 * map.len() as u64, stringify!($call));
        )*};
    }
    check! {
        map.get(&p(5)) => [105];
        map.get_with(&p(5), |_| ()) => [];
        map.contains_key(&p(5)) => [];
        map.floor(&p(50)) => [12, 112];
        map.successor(&p(3)) => [4, 104];
        map.insert(p(5), p(205)) => [5, 105];
        map.update(&p(5), |_| p(105)) => [5, 205];
        map.insert_if_absent(p(5), p(0)) => [105];
        map.insert_if_absent(p(13), p(113)) => [];
        map.insert_if(p(14), p(114), |_, _| true) => [];
        map.remove(&p(6)) => [106];
        map.remove(&p(6)) => [];
        map.remove_if(&p(7), |_| false) => [107];
        map.remove_if(&p(7), |_| true) => [107];
        map.pop_first() => [1, 101];
        map.pop_first_if(|_, _| false) => [];
        map.pop_first_if(|_, _| true) => [2, 102];
        map.pop_last() => [14, 114];
        map.replace(&[(p(3), p(103)), (p(4), p(104))], [(p(3), p(0))]) => [];
        map.replace(&[(p(3), p(0))], [(p(1), p(0)), (p(2), p(0))]) => [];
        map.replace(&[(p(1), p(1))], [(p(3), p(0))]) => [];
        // Each key, and first the last, which is where it ends.
        map.retain(|key, _| key.number() > 9) => [1, 2, 5, 8, 9, 10, 11, 12, 13, 13];
        map.clear() => [];
    }
}

#[test]
fn timers_clone_only_what_they_return_and_the_name_of_a_periodic_one() {
    let (ledger, timers) = (Ledger::default(), StaticTimers::<_, _, 4, 1>::new());
    let (p, mut timers) = (|number| ledger.probe(number), timers.handle().unwrap());
    macro_rules! check {
        ($($call:expr => $cloned:expr;)*) => {$(
            assert_eq!(clones(|| $call), $cloned, stringify!($call));
            assert_eq!(ledger.live(), 2 * timers.len() as u64, stringify!($call));
        )*};
    }
    check! {
        timers.set(p(1), p(110)) => [];
        timers.set_if_earlier(p(2), p(120)) => [];
        timers.set(p(1), p(130)) => [110];
        timers.set_if_earlier(p(1), p(140)) => [130];
        timers.set_if_earlier(p(1), p(110)) => [130];
        timers.deadline(&p(2)) => [120];
        timers.peek() => [1, 110];
        timers.expire(&p(100), |_, _| None) => [];
        timers.expire(&p(110), |_, _| Some(p(150))) => [1, 1, 110];
        timers.expire(&p(120), |_, _| None) => [2, 120];
        timers.stop(&p(1)) => [150];
    }
}

#[test]
fn a_present_key_stays_and_the_caller_s_is_dropped() {
    let map = StaticMap::<std::sync::Arc<u8>, u8, 1, 1>::new();
    let (mut map, first) = (map.handle().unwrap(), std::sync::Arc::new(7));
    map.insert(first.clone(), 1).unwrap();
    assert_eq!(map.insert(7.into(), 2), Ok(Some(1)));
    assert!(std::sync::Arc::ptr_eq(&map.first().unwrap().0, &first));
}

#[test]
fn replace_and_clear_drop_any_number_of_entries_before_they_return() {
    let (ledger, map) = (Ledger::default(), StaticMap::<_, _, 19, 2>::new());
    let (p, mut handle) = (|number| ledger.probe(number), map.handle().unwrap());
    for count in 0..=17 {
        for new in 0..3 {
            fill(&mut handle, &ledger, 17);
            let old: Vec<_> = (1..=count).rev().map(|key| (p(key), p(key + 100))).collect();
            match new {
                0 => handle.replace(&old, []).unwrap(),
                1 => handle.replace(&old, [(p(50), p(0))]).unwrap(),
                _ => handle.replace(&old, [(p(50), p(0)), (p(0), p(0))]).unwrap(),
            }
            drop(old);
            assert_eq!(
                (ledger.live(), map.len() as u64),
                (2 * (17 - count + new), 17 - count + new)
            );
            handle.clear();
            ledger.assert_each_dropped_once();
        }
    }
}

type Removal = fn(&mut Handle<Probe, Probe>, &Ledger);

/// Each takes the entry of key 1 out of a map of the keys 1 to 3.
const REMOVALS: [Removal; 7] = [
    |map, ledger| drop(map.remove(&ledger.probe(1))),
    |map, ledger| drop(map.insert(ledger.probe(1), ledger.probe(0))),
    |map, _| drop(map.pop_first()),
    |map, _| map.retain(|_, _| false),
    |map, _| map.clear(),
    |map, ledger| map.replace(&[[1, 101].map(|it| ledger.probe(it)).into()], []).unwrap(),
    |map, ledger| {
        let entry = |key| (ledger.probe(key), ledger.probe(key + 100));
        map.replace(&[entry(1), entry(2), entry(3)], [entry(4), entry(5)]).unwrap();
    },
];

/// Reads the value of key 1 through every one of the handles at once, and meanwhile calls `then`.
fn while_all_read(readers: &mut [Handle<Probe, Probe>], key: &Probe, then: &mut dyn FnMut()) {
    let Some((reader, others)) = readers.split_first_mut() else { return then() };
    let read = reader.get_with(key, |value| {
        while_all_read(others, key, then);
        value.number()
    });
    assert_eq!(read, Some(101));
}

#[test]
fn an_entry_that_is_removed_under_its_readers_is_dropped_once_and_later() {
    for (removal, seat, ending) in triples(REMOVALS.len(), 3, 3) {
        let (ledger, key) = (Ledger::default(), Ledger::default().probe(1));
        let map = StaticMap::<_, _, 3, 3>::new();
        let outside = || ledger.live() - 2 * map.len() as u64;
        let mut readers: Vec<_> = (0..3).map(|_| map.handle().unwrap()).collect();
        let mut writer = readers.remove(seat);
        fill(&mut writer, &ledger, 3);
        while_all_read(&mut readers, &key, &mut || {
            REMOVALS[removal](&mut writer, &ledger);
            // Every other slot is used again meanwhile.
            for _ in 0..5 {
                writer.clear();
                fill(&mut writer, &ledger, 3);
                assert_eq!((writer.len(), outside()), (3, 2));
            }
        });
        readers.iter_mut().for_each(|reader| drop(reader.first()));
        assert_eq!(outside(), 2, "a read drops no entry");

        match ending {
            0 => readers.iter_mut().for_each(|reader| drop(reader.pop_last())),
            1 => readers.clear(),
            _ => readers.drain(..).for_each(std::mem::forget),
        }
        assert_eq!(outside(), if ending == 2 { 2 } else { 0 });
        drop((readers, writer));
        drop(map);
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn every_kind_of_update_drops_what_was_left_with_its_handle() {
    type Update = fn(&mut Handle<u8, Probe>, Probe);
    let updates: [Update; 3] = [
        |map, value| drop(map.insert(2, value)),
        |map, value| map.replace(&[], [(2, value)]).unwrap(),
        |map, _| map.clear(),
    ];
    for update in updates {
        let (ledger, map) = (Ledger::default(), StaticMap::<u8, Probe, 2, 2>::new());
        let [mut reader, mut remover] = [(); 2].map(|()| map.handle().unwrap());
        remover.insert(1, ledger.probe(1)).unwrap();
        reader.get_with(&1, |_| drop(remover.remove(&1)));
        assert_eq!(ledger.live(), 1);
        update(&mut reader, ledger.probe(2));
        assert_eq!(ledger.live(), map.len() as u64);
    }
}

fn triples(a: usize, b: usize, c: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..a * b * c).map(move |nth| (nth % a, nth / a % b, nth / a / b))
}

#[test]
fn both_neighbours_outlive_the_condition_that_reads_them() {
    let (ledger, map) = (Ledger::default(), StaticMap::<_, _, 3, 2>::new());
    let (p, [mut first, mut second]) =
        (|it| ledger.probe(it), [(); 2].map(|()| map.handle().unwrap()));
    first.replace(&[], [(p(10), p(1)), (p(30), p(3))]).unwrap();
    let mut asked = Vec::new();
    let outcome = first.insert_if(p(20), p(2), |before, after| {
        for _ in 0..if asked.is_empty() { 5 } else { 0 } {
            second.clear();
            fill(&mut second, &ledger, 2);
        }
        asked.push([before, after].map(|entry| entry.map(|(_, value)| value.number())));
        true
    });
    assert_eq!((outcome, asked), (Ok(()), vec![[Some(1), Some(3)], [Some(102), None]]));
    assert_eq!(ledger.live(), 2 * 3);
}

#[test]
fn a_timer_that_is_stopped_while_it_expires_stays_stopped_and_is_dropped_once() {
    let (ledger, timers) = (Ledger::default(), StaticTimers::<_, _, 1, 2>::new());
    let p = |number| ledger.probe(number);
    let [mut alarm, mut task]: [TimersHandle<Probe, Probe>; 2] =
        [(); 2].map(|()| timers.handle().unwrap());
    task.set(p(1), p(10)).unwrap();
    let fired = alarm.expire(&p(10), |deadline, name| {
        assert_eq!(task.stop(name), Some(p(10)));
        (0..5).for_each(|_| drop(task.set(p(2), p(50))));
        Some(p(deadline.number() + name.number()))
    });
    assert_eq!((fired, task.deadline(&p(1)), task.stop(&p(2))), (None, None, Some(p(50))));
    drop(alarm);
    ledger.assert_each_dropped_once();
}
