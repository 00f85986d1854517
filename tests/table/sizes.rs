//! Capacities and handles are exact, up to their limits, and a table may be moved or left in use.

use std::mem::forget;

use downtree::table::{StaticMap, StaticTimers};
use downtree::{NoHandle, Refusal};

use crate::probe::Ledger;

#[test]
fn there_are_exactly_as_many_handles_as_were_asked_for() {
    let (map, timers) =
        (StaticMap::<u8, u8, 255, 255>::new(), StaticTimers::<u8, u8, 255, 255>::new());
    for _ in 0..2 {
        let mut handles: Vec<_> =
            (0..255).map(|_| (map.handle().unwrap(), timers.handle().unwrap())).collect();
        assert_eq!((map.handle().err(), timers.handle().err()), (Some(NoHandle), Some(NoHandle)));
        for (nth, (map, timers)) in (0..=254).zip(&mut handles) {
            map.insert(nth, !nth).unwrap();
            timers.set(nth, !nth).unwrap();
        }
        assert_eq!((map.len(), timers.len()), (255, 255));
        for (nth, (map, timers)) in (0..=254).zip(handles.iter_mut().rev()) {
            assert_eq!((map.pop_first(), timers.stop(&nth)), (Some((nth, !nth)), Some(!nth)));
        }
        assert!(map.is_empty() && timers.is_empty());
    }
}

/// They all publish roots that differ only in their tags, and the writer needs yet another.
#[test]
fn a_writer_finds_a_tag_whatever_the_others_have_published() {
    let map = StaticMap::<u32, u32, 2, 255>::new();
    let mut writer = map.handle().unwrap();
    writer.insert(0, 0).unwrap();
    let mut readers: Vec<_> = (1..255).map(|_| map.handle().unwrap()).collect();
    let mut parked = Vec::new();
    for (key, reader) in (0..).step_by(2).zip(&mut readers) {
        parked.push(reader.iter());
        assert_eq!(parked.last_mut().unwrap().next(), Some((key, 0)));
        writer.replace(&[(key, 0)], [(key + 1, 0)]).unwrap();
        writer.replace(&[(key + 1, 0)], [(key + 2, 0)]).unwrap();
    }
    assert!(parked.iter_mut().all(|entries| entries.next() == Some((508, 0))));
}

/// The handle's own slots have the highest numbers, which is what the limit is for.
#[test]
fn the_largest_table_can_use_its_last_slots() {
    static MAP: StaticMap<u16, u16, 32_000, 255> = StaticMap::new();
    let mut handles: Vec<_> = (0..255).map(|_| MAP.handle().unwrap()).collect();
    let last = handles.last_mut().unwrap();
    last.replace(&[], [(2, 20), (1, 10)]).unwrap();
    assert_eq!((last.insert(1, 11), last.pop_last()), (Ok(Some(10)), Some((2, 20))));
    assert_eq!((handles[0].first(), MAP.len(), MAP.capacity()), (Some((1, 11)), 1, 32_000));
}

#[test]
fn a_full_table_hands_the_very_entry_back() {
    fn with<const CAPACITY: usize>() {
        let map = StaticMap::<Box<usize>, Box<usize>, CAPACITY, 1>::new();
        let timers = StaticTimers::<Box<usize>, Box<usize>, CAPACITY, 1>::new();
        assert_eq!((map.capacity(), timers.capacity()), (CAPACITY, CAPACITY));
        let (mut map, mut timers) = (map.handle().unwrap(), timers.handle().unwrap());
        for nth in 0..CAPACITY {
            assert_eq!((map.len(), timers.len()), (nth, nth));
            map.insert(nth.into(), nth.into()).unwrap();
            timers.set(nth.into(), nth.into()).unwrap();
        }
        let (key, value) = (Box::new(CAPACITY), Box::new(0));
        let addresses = (&raw const *key, &raw const *value);
        let first = map.insert(key, value).unwrap_err();
        let second = timers.set(first.key, first.value).unwrap_err();
        let third = timers.set_if_earlier(second.key, second.value).unwrap_err();
        assert_eq!([first.reason, second.reason, third.reason], [Refusal::Full; 3]);
        assert_eq!((&raw const *third.key, &raw const *third.value), addresses);
        assert_eq!((map.len(), timers.len()), (CAPACITY, CAPACITY));
    }
    with::<0>();
    with::<1>();
    with::<300>();
}

#[test]
fn entries_may_have_no_size_or_a_strict_alignment() {
    let units = StaticMap::<(), (), 2, 1>::new();
    let mut units = units.handle().unwrap();
    assert_eq!((units.insert((), ()), units.insert((), ())), (Ok(None), Ok(Some(()))));
    assert_eq!((units.pop_last(), units.pop_last()), (Some(((), ())), None));

    #[derive(Clone)]
    #[repr(align(128))]
    struct Line(u8);
    let lines = StaticMap::<u8, Line, 3, 1>::new();
    let mut lines = lines.handle().unwrap();
    for key in [1, 2, 3, 2, 1] {
        assert!(lines.insert(key, Line(key)).is_ok());
        let seen = lines.get_with(&key, |line| (line.0, std::ptr::from_ref(line).addr() % 128));
        assert_eq!(seen, Some((key, 0)));
    }
}

#[test]
fn forgotten_handles_cost_only_their_seats_and_a_table_can_move() {
    let ledger = Ledger::default();
    let probe = |number| ledger.probe(number);
    let (map, timers) = (StaticMap::<u64, _, 5, 3>::new(), StaticTimers::<u64, _, 5, 2>::new());
    let (mut reader, mut writer) = (map.handle().unwrap(), map.handle().unwrap());
    let mut setter = timers.handle().unwrap();
    for nth in 0..5 {
        writer.insert(nth, probe(nth)).unwrap();
        setter.set(probe(nth), nth).unwrap();
    }
    // This leaves a removed entry with the reader.
    reader.get_with(&0, |_| writer.insert(0, probe(0)).unwrap());
    reader.iter().next().unwrap();
    forget((reader, setter));
    drop(writer);

    let moved = Box::new((map, timers));
    let (mut map, mut timers) = (moved.0.handle().unwrap(), moved.1.handle().unwrap());
    assert!(moved.0.handle().is_ok() && moved.1.handle().is_err());
    for nth in 0..50 {
        assert!(map.insert(nth + 5, probe(0)).is_err() && timers.set(probe(nth + 5), 0).is_err());
        assert_eq!((map.remove(&nth), timers.stop(&probe(nth))), (Some(probe(nth)), Some(nth)));
        map.insert(nth + 5, probe(nth + 5)).unwrap();
        timers.set(probe(nth + 5), nth + 5).unwrap();
    }
    assert_eq!(ledger.live(), 5 + 5 + 1);
    forget((map, timers));
    drop(moved);
    ledger.assert_each_dropped_once();
}
