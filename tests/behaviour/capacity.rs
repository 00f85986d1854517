//! N means N, only new keys can fail, and bad sizes are errors.

use downtree::map::{Map, StaticMap};
use downtree::{CheckError, Hazard, Policy, Quiescence, Refusal, SizeError, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic, flat::Flat};

use crate::support::*;

#[test]
fn a_map_holds_exactly_its_capacity_in_any_order() {
    for kind in integer_kinds() {
        for (capacity, handles) in [(0, 1), (1, 1), (2, 3), (17, 5), (2000, 1), (2000, 7)] {
            let capacity = kind.most_keys.min(capacity) as u64;
            let mut shuffled: Vec<u64> = (0..capacity).collect();
            random(0).shuffle(&mut shuffled);
            let inwards = (0..capacity).map(|n| if n % 2 == 0 { n } else { 2 * capacity - n });
            let (up, down) = ((0..capacity).collect(), (0..capacity).rev().collect());
            kind.with_map(capacity as usize, handles, |map| {
                for keys in [&up, &down, &inwards.clone().collect(), &shuffled] {
                    let mut map = map.handle();
                    keys.iter().for_each(|&key| assert_eq!(map.insert(key, key), Ok(None)));
                    assert_fills_exactly(&mut *map, |number| number);
                    keys.iter().for_each(|&key| assert_eq!(map.remove(&key), Ok(Some(key))));
                    assert_eq!(map.check().unwrap().len, 0);
                }
            });
        }
    }
}

#[test]
fn a_full_map_hands_back_the_key_and_the_value() {
    each(string_kinds(), 1, 1, |map| {
        let mut map = map.handle();
        map.insert(String::from("first"), String::new()).unwrap();
        let (key, value) = (String::from("key"), String::from("value"));
        let originals = (key.as_ptr(), value.as_ptr());
        let error = map.insert(key, value).unwrap_err();
        assert_eq!(error.reason, Refusal::Full);
        assert_eq!((error.key.as_ptr(), error.value.as_ptr()), originals);
    });
}

#[test]
fn overwrite_and_remove_succeed_on_a_full_map() {
    each(integer_kinds(), 100, 1, |map| {
        let mut map = map.handle();
        (0..100).for_each(|key| _ = map.insert(key, 0).unwrap());
        for key in 0..5000 {
            assert_eq!(map.insert(key, 1), Ok(Some(0)));
            assert_eq!(map.update(&key, &mut |_| 2), Ok(Some(1)));
            assert_eq!(map.compare_exchange(&key, &2, 3), Ok(2));
            assert!(map.insert(key + 100, 0).is_err());
            assert_eq!(map.remove(&key), Ok(Some(3)));
            assert_eq!(map.insert(key + 100, 0), Ok(None));
        }
    });
}

#[test]
fn idle_and_dropped_handles_strand_no_capacity() {
    let test = |map: &dyn AnyMap<u64, u64>| {
        let mut handles: Vec<_> = (0..9).map(|_| map.handle()).collect();
        for handle in &mut handles {
            assert_fills_exactly(&mut **handle, |number| number);
            handle.clear().unwrap();
        }
        handles.truncate(5);
        assert_fills_exactly(&mut *handles[0], |number| number);
    };
    integer_kinds().for_each(|kind| kind.with_map(kind.most_keys.min(500), 9, test));
}

#[test]
fn a_handle_is_refused_only_while_all_are_in_use() {
    for count in [1, 2, 128, 256] {
        each(default_kinds(), count, count, |map| {
            let mut handles: Vec<_> = (0..count).map(|_| map.handle()).collect();
            for (key, handle) in (0_u64..).zip(&mut handles) {
                assert_eq!(handle.insert(key, key), Ok(None));
            }
            assert!(map.try_handle().is_err());
            assert_eq!(map.check(), Err(CheckError::NoHandle));
            handles.swap_remove(count / 2);
            assert_eq!(map.check().unwrap().len, count);
        });
    }
}

#[test]
fn impossible_sizes_are_errors() {
    fn check<T: Tree, P: Policy>() {
        let layout = Map::<u64, u64, T, P>::layout;
        for (capacity, handles, error) in [
            (8, 0, SizeError::Handles),
            (8, 257, SizeError::Handles),
            (8, usize::MAX, SizeError::Handles),
            (usize::MAX / 2, 1, SizeError::TooLarge),
            (usize::MAX, 1, SizeError::TooLarge),
        ] {
            assert_eq!(layout(capacity, handles), Err(error));
            assert_eq!(
                Map::<u64, u64, T, P>::new_in(&mut [], capacity, handles).err(),
                Some(error)
            );
        }
        assert_eq!(Map::<u64, [u8; 1 << 36], T, P>::layout(1 << 29, 1), Err(SizeError::TooLarge));
        assert_eq!(
            Map::<u8, u8, T, Quiescence<{ usize::MAX }>>::layout(1, 1),
            Err(SizeError::TooLarge)
        );
        assert!(layout(16_000_000, 128).is_ok());
    }
    check::<Chromatic, Hazard>();
    check::<Avl, Quiescence>();
    check::<BTree, Hazard>();
}

#[test]
fn a_flat_map_may_be_smaller_than_its_leaf_but_not_larger() {
    type Sixteen<'m> = Map<'m, u64, u64, Flat<16>>;
    let layout = Sixteen::layout(16, 2).unwrap();
    let mut bytes = dirty_bytes(2 * layout.size());
    for capacity in [0, 15, 16] {
        assert_eq!(Sixteen::new_in(&mut bytes, capacity, 2).unwrap().capacity(), capacity);
    }
    for (capacity, handles, error) in [
        (17, 2, SizeError::TooLarge),
        (usize::MAX, 2, SizeError::TooLarge),
        (16, 0, SizeError::Handles),
        (16, 257, SizeError::Handles),
    ] {
        assert_eq!(Sixteen::layout(capacity, handles), Err(error));
        assert_eq!(Sixteen::new_in(&mut bytes, capacity, handles).err(), Some(error));
    }
}

#[test]
fn a_flat_map_with_a_full_leaf_refuses_only_new_keys() {
    for kind in Kind::<u64, u64>::both::<OneLeaf>() {
        let keys = kind.most_keys as u64;
        kind.with_map(kind.most_keys, 1, |map| {
            let mut map = map.handle();
            (0..keys).for_each(|key| assert_eq!(map.insert(2 * key + 1, 0), Ok(None)));
            for key in (0..=keys).map(|key| 2 * key) {
                let error = map.insert(key, !key).unwrap_err();
                assert_eq!((error.key, error.value, error.reason), (key, !key, Refusal::Full));
                assert!(key == 0 || map.insert(key - 1, key) == Ok(Some(0)));
            }
            assert!(map.iter().eq((0..keys).map(|key| (2 * key + 1, 2 * key + 2))));
        });
    }
}

#[test]
#[cfg(feature = "alloc")]
fn a_size_that_cannot_be_allocated_is_an_error() {
    // More than a process can address.
    let map = downtree::chromatic::Map::<u64, [u8; 1 << 32]>::with_capacity(1 << 27, 1);
    assert_eq!(map.err(), Some(SizeError::OutOfMemory));
}

fn assert_holds_sixteen_million_keys(kinds: impl IntoIterator<Item = Kind<u64, u64>>) {
    const KEYS: u64 = 16_000_000;
    each(kinds, KEYS as usize, 128, |map| {
        let mut handles: Vec<_> = (0..128).map(|_| map.handle()).collect();
        for key in 0..KEYS {
            assert_eq!(handles[(key * 128 / KEYS) as usize].insert(key, !key), Ok(None));
        }
        assert_eq!(handles[0].insert(KEYS, 0).unwrap_err().reason, Refusal::Full);
        assert!(handles[0].iter().eq((0..KEYS).map(|key| (key, !key))));
    });
}

#[test]
fn a_btree_holds_sixteen_million_keys_from_128_handles() {
    assert_holds_sixteen_million_keys([Kind::of::<BTree, Hazard>()]);
}

#[test]
#[ignore = "takes minutes; run it with --ignored"]
fn the_binary_trees_hold_sixteen_million_keys_from_128_handles() {
    assert_holds_sixteen_million_keys([Kind::of::<Chromatic, Hazard>(), Kind::of::<Avl, Hazard>()]);
}

#[test]
fn a_key_costs_at_most_64_bytes_and_in_a_btree_56() {
    fn bytes_per_key<T: Tree, P: Policy>() -> usize {
        const KEYS: usize = 1_000_000;
        let sized_at_run_time = Map::<u64, u64, T, P>::layout(KEYS, 8).unwrap().size();
        sized_at_run_time.max(size_of::<StaticMap<u64, u64, KEYS, 8, T, P>>()).div_ceil(KEYS)
    }
    assert!(
        bytes_per_key::<Chromatic, Hazard>().max(bytes_per_key::<Chromatic, Quiescence>()) <= 64
    );
    assert!(bytes_per_key::<Avl, Hazard>().max(bytes_per_key::<Avl, Quiescence>()) <= 64);
    assert!(bytes_per_key::<BTree, Hazard>().max(bytes_per_key::<BTree, Quiescence>()) <= 56);
}
