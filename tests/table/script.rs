//! Every method in turn, on probes, for the tests in which those panic or lie.

use downtree::table::{Handle, TimersHandle};

use crate::probe::{Call, Ledger, Probe};

pub type Map<'m> = Handle<'m, Probe, Probe>;
pub type Timers<'t> = TimersHandle<'t, Probe, Probe>;

/// One call, about a key or a name. The second handle may get in its way, once.
pub type MapCall = fn(&mut Map, &mut Map, &Ledger, u64);
pub type TimersCall = fn(&mut Timers, &mut Timers, &Ledger, u64);

/// No table in these tests holds more, so no iterator may yield more.
pub const CAPACITY: usize = 5;

/// What a closure returns.
fn asked<R>(answer: R) -> R {
    Call::Closure.report();
    answer
}

fn pair(ledger: &Ledger, key: u64) -> (Probe, Probe) {
    (ledger.probe(key), ledger.probe(key))
}

pub const MAP_CALLS: &[MapCall] = &[
    |map, _, l, key| drop(map.insert(l.probe(key), l.probe(key))),
    |map, _, l, key| drop(map.insert(l.probe(key + 1), l.probe(key + 1))),
    |map, _, l, key| drop(map.insert_if_absent(l.probe(key), l.probe(key))),
    |map, _, l, key| drop(map.insert_if(l.probe(key), l.probe(key), |_, _| asked(true))),
    |map, _, l, key| drop(map.get(&l.probe(key))),
    |map, _, l, key| drop(map.get_with(&l.probe(key), |value| asked(value.clone()))),
    |map, _, l, key| drop((map.floor(&l.probe(key)), map.ceiling(&l.probe(key)))),
    |map, _, l, key| drop((map.predecessor(&l.probe(key)), map.successor(&l.probe(key)))),
    |map, _, _, _| drop((map.first(), map.last())),
    |map, _, _, _| assert!(map.iter().take(CAPACITY + 1).count() <= CAPACITY),
    |map, _, l, key| {
        let backwards = map.range(l.probe(0)..=l.probe(key)).rev();
        assert!(backwards.take(CAPACITY + 1).count() <= CAPACITY);
    },
    |map, _, l, key| drop(map.update(&l.probe(key), |value| asked(value.clone()))),
    |map, _, l, key| drop(map.remove(&l.probe(key))),
    |map, _, l, key| drop(map.remove_if(&l.probe(key), |_| asked(true))),
    |map, _, l, key| drop(map.remove_if(&l.probe(key), |_| asked(false))),
    |map, _, _, _| drop(map.pop_first()),
    |map, _, _, _| drop(map.pop_first_if(|_, _| asked(true))),
    |map, _, _, _| drop(map.pop_last()),
    |map, _, _, _| map.retain(|key, _| asked(key.number() % 4 == 0)),
    |map, _, _, _| map.clear(),
    |map, _, l, key| drop(map.replace(&[pair(l, key)], [pair(l, key + 3), pair(l, key + 1)])),
    |map, _, l, key| drop(map.replace(&[pair(l, key), pair(l, 0), pair(l, 6)], [pair(l, 1)])),
    |map, _, l, key| drop(map.replace(&[pair(l, key), pair(l, 0)], [])),
    // The entry is left with its reader, whose next call has to drop it.
    |map, other, l, key| {
        // Rust leaks a closure's result if one of its temporaries then panics, so it has none.
        let key = l.probe(key);
        map.get_with(&key, |_| other.remove(&key));
        drop(map.replace(&[], [pair(l, 1), pair(l, 3)]));
    },
    // These lose their first attempts, and so get their entries back from the table.
    |map, other, l, key| {
        let mut other = Some(other);
        let _ = map.update(&l.probe(key), |value| {
            other.take().map(Map::clear);
            asked(value.clone())
        });
    },
    |map, other, l, key| {
        let mut other = Some(other);
        let _ = map.insert_if(l.probe(key + 1), l.probe(key + 1), |_, _| {
            other.take().map(Map::clear);
            asked(true)
        });
    },
];

pub const TIMERS_CALLS: &[TimersCall] = &[
    |timers, _, l, name| drop(timers.set(l.probe(name), l.probe(5))),
    |timers, _, l, name| drop(timers.set(l.probe(name + 1), l.probe(name))),
    |timers, _, l, name| drop(timers.set_if_earlier(l.probe(name), l.probe(1))),
    |timers, _, l, name| drop(timers.set_if_earlier(l.probe(name), l.probe(9))),
    |timers, _, l, name| drop(timers.stop(&l.probe(name))),
    |timers, _, l, name| drop((timers.deadline(&l.probe(name)), timers.peek())),
    |timers, _, l, now| drop(timers.expire(&l.probe(now), |_, _| asked(None))),
    |timers, _, l, now| drop(timers.expire(&l.probe(now), |_, _| asked(Some(l.probe(now + 1))))),
    |timers, other, l, now| {
        let mut other = Some(other);
        let _ = timers.expire(&l.probe(now), |_, name| {
            other.take().map(|other| other.stop(name));
            asked(Some(l.probe(now + 1)))
        });
    },
];

/// Asserts that the map takes new keys up to exactly its capacity, and gives them all back.
pub fn assert_map_is_whole(map: &mut Map, ledger: &Ledger) {
    let len = map.len();
    assert_eq!(std::iter::from_fn(|| map.pop_last()).count(), len);
    for _ in 0..3 {
        let keys = 0..CAPACITY as u64;
        keys.clone()
            .for_each(|key| drop(map.insert(ledger.probe(key), ledger.probe(key)).unwrap()));
        assert!(map.insert(ledger.probe(99), ledger.probe(0)).is_err());
        assert!(std::iter::from_fn(|| map.pop_first()).eq(keys.map(|key| pair(ledger, key))));
    }
}

/// The same for timers.
pub fn assert_timers_are_whole(timers: &mut Timers, ledger: &Ledger) {
    let (len, end) = (timers.len(), ledger.probe(u64::MAX));
    assert_eq!(std::iter::from_fn(|| timers.expire(&end, |_, _| None)).count(), len);
    for _ in 0..3 {
        let names = 0..CAPACITY as u64;
        names
            .clone()
            .for_each(|name| drop(timers.set(ledger.probe(name), ledger.probe(name)).unwrap()));
        assert!(timers.set(ledger.probe(99), ledger.probe(0)).is_err());
        names.for_each(|name| {
            assert_eq!(timers.stop(&ledger.probe(name)), Some(ledger.probe(name)))
        });
    }
}
