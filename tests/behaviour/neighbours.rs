//! `insert_if` takes effect only between the neighbours that it was shown, whichever leaves they are in.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use downtree::{InsertIfError, Refusal};

use crate::support::*;

type Neighbours = [Option<(u64, u64)>; 2];

fn neighbours(model: &BTreeMap<u64, u64>, key: u64) -> Neighbours {
    [model.range(..key).next_back(), model.range(key..).next()].map(copied)
}

fn copied(entry: Option<(&u64, &u64)>) -> Option<(u64, u64)> {
    entry.map(|(&key, &value)| (key, value))
}

#[test]
fn a_change_to_either_neighbour_is_seen_before_the_insert() {
    const KEYS: u64 = 40;
    each(integer_kinds(), 4 * KEYS as usize, 2, |map| {
        let (mut own, mut other, mut random) = (map.handle(), map.handle(), random(0));
        let mut model = BTreeMap::new();
        for round in 0..4000 / THINNING as u64 {
            // Removed keys live on as routing keys, so either neighbour can be in another leaf.
            while model.len() > KEYS as usize {
                let key = *random.choice(model.keys()).unwrap();
                assert_eq!(other.remove(&key), Ok(model.remove(&key)));
            }
            let key = random.u64(..4 * KEYS) * 2 + 1;
            if model.contains_key(&key) {
                continue;
            }
            let (mut shown, mut interferes) = (None, true);
            let inserted = own.insert_if(key, round, &mut |before, after| {
                shown = Some([before, after].map(copied));
                let side = random.usize(..2);
                let (near, beside) = (neighbours(&model, key)[side], key + 2 * side as u64 - 1);
                match (std::mem::take(&mut interferes), near, random.u8(..3)) {
                    (false, ..) => {}
                    (_, Some((near, _)), 0) => {
                        assert_eq!(other.remove(&near), Ok(model.remove(&near)));
                    }
                    (_, near, change) => {
                        let key = near.filter(|_| change == 1).map_or(beside, |(near, _)| near);
                        assert_eq!(other.insert(key, round), Ok(model.insert(key, round)));
                    }
                }
                true
            });
            assert_eq!((inserted, shown), (Ok(()), Some(neighbours(&model, key))), "{key}");
            model.insert(key, round);
        }
        assert!(own.iter().eq(model));
        own.check().unwrap();
    });
}

#[test]
fn racing_claims_never_overlap() {
    const THREADS: usize = 4;
    const SPACE: u64 = 96;
    each(integer_kinds(), SPACE as usize, THREADS, |map| {
        let owners = [const { AtomicBool::new(false) }; SPACE as usize];
        let set = |range: &Range<u64>, owned| {
            for unit in range.clone() {
                let was = owners[unit as usize].swap(owned, Relaxed);
                assert_ne!(was, owned, "{unit} has two owners");
            }
        };
        let granted = race(THREADS, |thread| {
            let (mut map, mut random, mut held) = (map.handle(), random(thread), Vec::new());
            let mut granted = 0;
            for _ in 0..20_000 / THINNING {
                let start = random.u64(..SPACE - 3);
                let end = start + random.u64(1..=3);
                match map.insert_if(start, end, &mut |before, after| {
                    before.is_none_or(|(_, &its_end)| its_end <= start)
                        && after.is_none_or(|(&its_start, _)| end <= its_start)
                }) {
                    Ok(()) => {
                        set(&(start..end), true);
                        held.push(start..end);
                        granted += 1;
                    }
                    Err(InsertIfError::Refused(error)) => {
                        assert_eq!(error.reason, Refusal::Stalled)
                    }
                    Err(_) => {}
                }
                if held.len() > 6 {
                    let range = held.swap_remove(random.usize(..6));
                    set(&range, false);
                    assert_eq!(patiently(|| map.remove(&range.start)), Some(range.end));
                }
            }
            granted
        });
        assert!(granted.iter().sum::<usize>() > 6 * THREADS);
        map.check().unwrap();
    });
}
