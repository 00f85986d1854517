//! An `Ord` that lies may get wrong answers, but hangs no call and costs the table nothing.

use std::cmp::Ordering;

use downtree::table::{StaticMap, StaticTimers};

use crate::probe::{Call, LIES, Ledger, watching};
use crate::script::{CAPACITY, MAP_CALLS, TIMERS_CALLS};
use crate::script::{assert_map_is_whole, assert_timers_are_whole};
use crate::{THINNING, random};

/// No call here has a reason to call the user's code as often.
const MOST_CALLS: u64 = 500;

/// Makes many calls, with a lie at each comparison.
fn under(lie: fn(u64, Ordering) -> Ordering, mut call: impl FnMut()) {
    let mut calls = 0;
    for _ in 0..3000 / THINNING {
        let limit = calls + MOST_CALLS;
        let watcher = |call: Call| {
            calls += 1;
            assert!(calls != limit, "a call does not end");
            if let Call::Compare(answer) = call {
                *answer = lie(calls, *answer);
            }
        };
        watching(watcher, &mut call);
    }
}

#[test]
fn no_lie_hangs_a_map_or_loses_an_entry() {
    for (nth, (name, lie)) in LIES.into_iter().enumerate() {
        println!("{name}");
        let (ledger, map) = (Ledger::default(), StaticMap::<_, _, CAPACITY, 2>::new());
        let (mut first, mut second) = (map.handle().unwrap(), map.handle().unwrap());
        let mut rng = random(nth);
        under(lie, || {
            let choices = if rng.bool() { 4 } else { MAP_CALLS.len() };
            MAP_CALLS[rng.usize(..choices)](&mut first, &mut second, &ledger, rng.u64(..9));
        });
        assert_map_is_whole(&mut first, &ledger);
        drop((first, second));
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn no_lie_hangs_timers_or_loses_one() {
    for (nth, (name, lie)) in LIES.into_iter().enumerate() {
        println!("{name}");
        let (ledger, timers) = (Ledger::default(), StaticTimers::<_, _, CAPACITY, 2>::new());
        let (mut first, mut second) = (timers.handle().unwrap(), timers.handle().unwrap());
        let mut rng = random(nth);
        under(lie, || {
            let call = TIMERS_CALLS[rng.usize(..TIMERS_CALLS.len())];
            call(&mut first, &mut second, &ledger, rng.u64(..9));
        });
        assert_timers_are_whole(&mut first, &ledger);
        drop((first, second));
        ledger.assert_each_dropped_once();
    }
}

/// Each is less than the next four, round and round. Ticks that wrap are like this, if they are spread
/// too widely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Cyclic(u8);

impl Ord for Cyclic {
    fn cmp(&self, other: &Self) -> Ordering {
        match (9 + other.0 - self.0) % 9 {
            0 => Ordering::Equal,
            1..=4 => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

impl PartialOrd for Cyclic {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[test]
fn a_cyclic_order_sends_no_iterator_round_in_a_circle() {
    let (map, timers) = (StaticMap::<_, (), 12, 1>::new(), StaticTimers::<_, _, 12, 1>::new());
    let (mut map, mut timers) = (map.handle().unwrap(), timers.handle().unwrap());
    let mut rng = random(0);
    for _ in 0..1000 / THINNING {
        let mut any = || Cyclic(rng.u8(..9));
        for _ in 0..12 {
            let _ = (map.insert(any(), ()), timers.set(any(), any()), timers.stop(&any()));
        }
        let len = map.len();
        assert_eq!((map.iter().take(99).count(), map.iter().rev().take(99).count()), (len, len));
        assert!(map.range(any()..any()).take(99).count() <= len);
        let (mut asked, condemned) = (0, any());
        map.retain(|&key, ()| {
            asked += 1;
            assert!(asked <= len * len, "retain does not end");
            key != condemned
        });
        map.clear();
        // The first timer is always due by its own deadline.
        for _ in 0..timers.len() {
            let first = timers.peek().unwrap();
            assert_eq!(timers.expire(&first.0, |_, _| None), Some(first));
        }
        assert!(timers.is_empty());
    }
}
