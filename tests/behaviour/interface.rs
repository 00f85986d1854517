//! What surrounds the operations: borrowed keys, the set, `Debug`, errors and drawings.

use std::collections::BTreeSet;
use std::error::Error;
use std::ops::Bound::{Excluded, Included, Unbounded};

use downtree::set::StaticSet;
use downtree::{Hazard, Policy, Quiescence, Refusal, Tree, avl, btree, chromatic, flat};

use crate::support::*;

#[test]
fn look_ups_take_a_borrowed_form_of_the_key() {
    let map = btree::StaticMap::<String, u8, 8, 1>::new();
    let mut map = map.handle().unwrap();
    for (key, value) in ["ant", "bee", "cow", "doe"].into_iter().zip(0..) {
        map.insert(key.to_owned(), value).unwrap();
    }
    assert_eq!((map.get("bee"), map.contains_key("be")), (Some(1), false));
    assert_eq!(map.floor("bz"), map.predecessor("cow"));
    assert_eq!(map.ceiling("bz"), Some(("cow".to_owned(), 2)));
    assert_eq!(map.range::<str, _>((Excluded("ant"), Included("cow"))).count(), 2);
    assert_eq!(map.remove_range::<str>((Included("c"), Unbounded)), 2);
    assert_eq!(map.remove("ant"), Some(0));
}

#[test]
fn an_overwrite_keeps_the_key_that_was_there() {
    #[derive(Clone, Copy, Debug, Eq)]
    struct Caseless(u8);

    impl Ord for Caseless {
        fn cmp(&self, other: &Self) -> std::cmp::Ordering {
            self.0.to_ascii_lowercase().cmp(&other.0.to_ascii_lowercase())
        }
    }

    impl PartialOrd for Caseless {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }

    impl PartialEq for Caseless {
        fn eq(&self, other: &Self) -> bool {
            self.cmp(other).is_eq()
        }
    }

    let map = chromatic::StaticMap::<Caseless, u8, 1, 1>::new();
    let mut map = map.handle().unwrap();
    map.insert(Caseless(b'a'), 1).unwrap();
    assert_eq!(map.insert(Caseless(b'A'), 2), Ok(Some(1)));
    assert_eq!(map.first().map(|(key, value)| (key.0, value)), Some((b'a', 2)));
}

#[test]
fn a_finished_iterator_stays_finished_when_keys_arrive() {
    each(integer_kinds(), 8, 2, |map| {
        let (mut reader, mut writer) = (map.handle(), map.handle());
        writer.insert(5, 5).unwrap();
        let mut entries = reader.iter();
        assert_eq!((entries.next(), entries.next()), (Some((5, 5)), None));
        writer.insert(1, 1).and(writer.insert(9, 9)).unwrap();
        assert_eq!((entries.next(), entries.next_back()), (None, None));
    });
}

#[test]
fn reversed_and_empty_bounds_yield_nothing() {
    each(integer_kinds(), 100, 1, |map| {
        let mut map = map.handle();
        (0..100).for_each(|key| _ = map.insert(key, key).unwrap());
        for bounds in [
            (Included(&90), Included(&10)),
            (Excluded(&50), Excluded(&50)),
            (Included(&50), Excluded(&50)),
            (Excluded(&u64::MAX), Unbounded),
            (Unbounded, Excluded(&0)),
        ] {
            assert_eq!(map.range(bounds).next(), None);
            assert_eq!(map.range(bounds).next_back(), None);
            assert_eq!((map.snapshot(bounds).len(), map.remove_range(bounds)), (0, Ok(0)));
        }
    });
}

#[test]
fn a_set_behaves_as_a_btree_set() {
    fn check<T: Tree, P: Policy>() {
        let set = StaticSet::<u8, 40, 2, T, P>::default();
        let (mut keys, mut model, mut random) = (set.handle().unwrap(), BTreeSet::new(), random(0));
        let even = |key: &u8| key.is_multiple_of(2);
        for _ in 0..5000 {
            let (key, len) = (random.u8(..60), model.len());
            match random.u8(..100) {
                0 => P::into_result(keys.clear()).map(|()| model.clear()).unwrap(),
                1 => P::into_result(keys.retain(even)).map(|()| model.retain(even)).unwrap(),
                2 => assert_eq!(
                    P::into_result(keys.remove_range(key..)),
                    Ok(model.split_off(&key).len())
                ),
                3 => assert_eq!(P::into_result(keys.pop_first()), Ok(model.pop_first())),
                4 => assert_eq!(P::into_result(keys.pop_last()), Ok(model.pop_last())),
                5 | 6 => {
                    let popped =
                        model.first().copied().filter(|key| even(key) && model.remove(key));
                    assert_eq!(P::into_result(keys.pop_first_if(even)), Ok(popped));
                }
                7 | 8 => {
                    let popped = model.last().copied().filter(|key| even(key) && model.remove(key));
                    assert_eq!(P::into_result(keys.pop_last_if(even)), Ok(popped));
                }
                9..20 => assert_eq!(P::into_result(keys.remove(&key)), Ok(model.remove(&key))),
                _ if len == 40 && !model.contains(&key) => {
                    let error = keys.insert(key).unwrap_err();
                    assert_eq!((error.key, error.reason), (key, Refusal::Full));
                }
                _ => assert_eq!(keys.insert(key), Ok(model.insert(key))),
            }
            let key = random.u8(..60);
            assert_eq!(keys.contains(&key), model.contains(&key));
            assert_eq!(keys.successor(&key).as_ref(), model.range(key + 1..).next());
            assert_eq!(keys.ceiling(&key).as_ref(), model.range(key..).next());
            assert_eq!(keys.predecessor(&key).as_ref(), model.range(..key).next_back());
            assert_eq!(keys.floor(&key).as_ref(), model.range(..=key).next_back());
            assert_eq!(
                (keys.first().as_ref(), keys.last().as_ref()),
                (model.first(), model.last())
            );
            assert!(keys.iter().eq(model.iter().copied()));
            assert!(keys.range(key..).rev().eq(model.range(key..).rev().copied()));
            assert!(keys.snapshot::<3>(key..).iter().eq(model.range(key..).take(3)));
            assert_eq!((keys.len(), set.is_empty()), (model.len(), model.is_empty()));
        }
        assert_eq!(set.check(), Ok(keys.as_map().stats()));
        assert_eq!(format!("{set:?}"), format!("{model:?}"));
    }
    check::<chromatic::Chromatic, Hazard>();
    check::<avl::Avl, Quiescence>();
    check::<btree::BTree<4>, Hazard>();
    check::<flat::Flat<40>, Hazard>();
}

#[test]
fn debug_lists_the_entries_unless_no_handle_is_free() {
    let map = chromatic::StaticMap::<u64, u64, 4, 1>::new();
    let mut handle = map.handle().unwrap();
    handle.insert(2, 20).and(handle.insert(1, 10)).unwrap();
    assert_eq!(format!("{handle:?} {map:?}"), "Handle { len: 2, capacity: 4 } {..}");
    drop(handle);
    assert_eq!(format!("{map:?}"), "{1: 10, 2: 20}");
}

#[test]
fn errors_say_what_went_wrong_whatever_the_types() {
    /// Neither `Debug` nor `Display`.
    #[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
    struct Opaque(u8);

    let map = chromatic::StaticMap::<Opaque, Opaque, 1, 1>::new();
    let mut handle = map.handle().unwrap();
    let (present, absent) = (Opaque(0), Opaque(1));
    assert!(handle.insert(Opaque(0), Opaque(0)).is_ok());
    let errors: [(&dyn Error, &str); _] = [
        (&map.handle().unwrap_err(), "every handle is in use"),
        (&map.check().unwrap_err(), "no handle is free"),
        (&chromatic::Map::<u8, u8>::layout(1, 0).unwrap_err(), "1 to 256"),
        (&handle.insert(Opaque(1), Opaque(1)).err().unwrap(), "full"),
        (&handle.insert_if_absent(Opaque(1), Opaque(1)).unwrap_err(), "full"),
        (&handle.insert_if_absent(Opaque(0), Opaque(1)).unwrap_err(), "already"),
        (&handle.remove_if(&absent, |_| true).err().unwrap(), "not in the map"),
        (&handle.remove_if(&present, |_| false).err().unwrap(), "condition"),
        (&handle.compare_exchange(&absent, &absent, Opaque(1)).err().unwrap(), "not in the map"),
        (&handle.compare_exchange(&present, &absent, Opaque(1)).err().unwrap(), "not the expected"),
    ];
    for (error, words) in errors {
        assert!(error.to_string().contains(words), "{error:?} says: {error}");
    }
}

#[test]
fn a_drawing_has_every_node_and_every_key_in_order() {
    each(integer_kinds(), 100, 1, |map| {
        let mut map = map.handle();
        assert_eq!(Drawn::parse(&map.dot()).keys, "[]");
        (0..100).for_each(|key| _ = map.insert(key, key).unwrap());

        let root = Drawn::parse(&map.dot());
        let leaves = root.nodes().into_iter().filter(|node| node.children.is_empty());
        let keys = leaves.flat_map(|leaf| leaf.keys.trim_matches(['[', ']']).split(", "));
        assert!(keys.map(|key| key.parse::<u64>().unwrap()).eq(0..100));
        let stats = map.stats();
        assert_eq!((root.nodes().len(), stats.len), (stats.nodes, 100));
        assert!(stats.nodes < stats.slots);
    });
}

#[test]
fn a_drawing_escapes_its_keys_and_reports_a_full_writer() {
    let map = chromatic::StaticMap::<String, String, 1, 1>::new();
    let mut map = map.handle().unwrap();
    map.insert(r#"a"b"#.into(), String::new()).unwrap();
    assert_eq!(Drawn::parse(&map.dot()).keys, r#"[\"a\\\"b\"]"#);
    assert!(map.write_dot(&mut heapless::String::<50>::new()).is_err());
}

/// Nothing here can print, as a host has no defmt logger.
#[cfg(feature = "defmt")]
const _: () = {
    const fn has_format<X: defmt::Format>() {}
    struct Opaque;

    has_format::<btree::StaticMap<Opaque, Opaque, 1, 1>>();
    has_format::<avl::Set<Opaque>>();
    has_format::<downtree::InsertError<Opaque, Opaque>>();
    has_format::<downtree::InsertIfAbsentError<Opaque, Opaque>>();
    has_format::<(downtree::RemoveIfError<Opaque>, downtree::ExchangeError<Opaque>)>();
    has_format::<(downtree::NoHandle, downtree::SizeError, downtree::Stalled, Refusal)>();
    has_format::<downtree::ExtendError>();
    has_format::<(downtree::CheckError, downtree::Stats, downtree::template::Exhausted)>();
};
