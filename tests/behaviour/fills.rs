//! `try_extend_from_slice` is a run of inserts.

use std::collections::BTreeMap;

use downtree::btree::BTree;
use downtree::set::StaticSet;
use downtree::{Refusal, Tree};

use crate::support::*;

/// Extends the map and its model, which must agree. Returns whether there was room.
fn extend_both<X: Item>(
    map: &mut dyn AnyHandle<X, X>,
    model: &mut BTreeMap<X, X>,
    entries: &[(X, X)],
) -> bool {
    let refused = entries.iter().position(|(key, value)| {
        let fits = model.len() < map.capacity() || model.contains_key(key);
        fits.then(|| model.insert(key.clone(), value.clone())).is_none()
    });
    let error = map.try_extend_from_slice(entries).err();
    assert_eq!(
        error.map(|error| (error.inserted, error.reason)),
        refused.map(|index| (index, Refusal::Full)),
        "{entries:?}"
    );
    assert_eq!((map.check().unwrap().len, map.len()), (model.len(), model.len()), "{entries:?}");
    assert!(map.iter().eq(model.clone()), "{entries:?}");
    error.is_none()
}

/// Up to a few of the widest leaves of numbers below `span`, in some kind of order or none.
fn numbers(random: &mut fastrand::Rng, span: u64) -> Vec<u64> {
    let (start, step) = (random.u64(..span), random.choice([1, 1, 2, 3, 40]).unwrap());
    let len = random.choice([4, 20, 150]).unwrap();
    let mut numbers = Vec::from_iter((start..span).step_by(step).take(random.usize(..len)));
    match random.u8(..8) {
        0 => numbers.reverse(),
        1 => random.shuffle(&mut numbers),
        // Two runs, of which the second has the keys of the first, or those between them.
        2 => numbers.extend_from_within(..),
        3 => numbers.extend(numbers.clone().iter().map(|number| number ^ 1)),
        // Some twice in a row.
        4 => numbers.iter_mut().filter(|_| random.u8(..8) == 0).for_each(|number| *number &= !1),
        _ => {}
    }
    numbers
}

fn assert_random_fills_match<X: Item>(kinds: impl Iterator<Item = Kind<X, X>>, item: fn(u64) -> X) {
    for kind in kinds {
        let mut random = random(0);
        for capacity in [0, 1, 5, 33, 64, 250, kind.most_keys.min(900)] {
            kind.with_map(capacity, 2, |map| {
                let (mut handles, mut model) = ([map.handle(), map.handle()], BTreeMap::new());
                let (span, mut serials, mut refusals) = (3 * capacity as u64 + 8, 0.., 0);
                while refusals < 4 {
                    let map = &mut *handles[random.usize(..2)];
                    map.defer_rebalancing(random.u8(..4) == 0);
                    let entries = numbers(&mut random, span).into_iter().zip(&mut serials);
                    let entries = Vec::from_iter(entries.map(|(k, v)| (item(k), item(v))));
                    if !extend_both(map, &mut model, &entries) {
                        refusals += 1;
                        let sweep = random.choice([Verb::Retain, Verb::RemoveRange]).unwrap();
                        let op = Op::random(sweep, &mut random, span, item);
                        assert_eq!(op.apply(map), op.apply_to_model(&mut model, capacity));
                    }
                }
            });
        }
    }
}

#[test]
fn slices_of_integers_go_in_as_into_a_btree_map() {
    assert_random_fills_match(integer_kinds(), |number| number);
}

#[test]
fn slices_of_strings_go_in_as_into_a_btree_map() {
    assert_random_fills_match(string_kinds(), |number| format!("{number:04}"));
}

#[test]
fn a_map_that_fills_up_takes_exactly_the_prefix_that_fits() {
    let entries = Vec::from_iter((0..80).map(|key| (key, !key)));
    for kind in integer_kinds() {
        for capacity in 0..entries.len() {
            // Most of the room is with the other seats.
            kind.with_map(capacity, 3, |map| {
                let (mut map, mut model) = (map.handle(), BTreeMap::new());
                assert!(!extend_both(&mut *map, &mut model, &entries));
                assert_eq!(map.len(), capacity);
                // Neither of these needs room.
                assert!(extend_both(&mut *map, &mut model, &[]));
                assert!(extend_both(&mut *map, &mut model, &entries[..capacity]));
            });
        }
    }
}

#[test]
fn words_at_both_ends_and_around_the_sign_bit_keep_their_order() {
    let keys = (0..40).chain((1 << 63) - 40..(1 << 63) + 40).chain(u64::MAX - 39..=u64::MAX);
    let entries = Vec::from_iter(keys.map(|key| (key, !key)));
    each(integer_kinds(), entries.len(), 1, |map| {
        let (mut map, mut model) = (map.handle(), BTreeMap::new());
        // With a step of 40, they all share a leaf.
        for step in [40, 7, 1] {
            let some = Vec::from_iter(entries.iter().copied().step_by(step));
            assert!(extend_both(&mut *map, &mut model, &some));
            for (key, _) in &entries {
                let copied = |(&key, &value): (&u64, &u64)| (key, value);
                assert_eq!(map.get(key), model.get(key).copied());
                assert_eq!(map.floor(key), model.range(..=key).next_back().map(copied));
                assert_eq!(map.ceiling(key), model.range(key..).next().map(copied));
            }
        }
    });
}

/// Each type of key is searched in another way.
#[test]
fn sets_of_words_of_signed_numbers_and_of_padded_keys_fill_too() {
    fn check<K: Item, T: Tree>(key: fn(u8) -> K) {
        let set = StaticSet::<K, 200, 1, T>::new();
        let mut set = set.handle().unwrap();
        let [evens, odds] = [0, 1].map(|first| Vec::from_iter((first..=255).step_by(2).map(key)));
        assert!(evens.is_sorted() && set.try_extend_from_slice(&evens).is_ok());
        let error = set.try_extend_from_slice(&odds).unwrap_err();
        assert_eq!((error.inserted, error.reason, set.len()), (72, Refusal::Full, 200));
        assert_eq!(error.to_string(), "the map is full, after 72 entries");
        for number in 0..=255 {
            assert_eq!(set.contains(&key(number)), number % 2 == 0 || number < 2 * 72, "{number}");
        }
    }
    check::<usize, BTree>(|number| usize::from(number) << (usize::BITS - 8));
    check::<i64, BTree>(|number| i64::from(number) - 128);
    check::<(u8, Box<u8>), BTree>(|number| (number / 16, Box::new(number)));
}
