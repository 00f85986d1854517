//! Maps and sets are written and read as `BTreeMap` and `BTreeSet` are, in JSON and in postcard.

use std::collections::{BTreeMap, BTreeSet};

use downtree::{Hazard, Policy, Quiescence, Tree, avl, btree, chromatic, flat};
use serde::de::DeserializeSeed;

type Map<T = chromatic::Chromatic, P = Hazard> = downtree::map::StaticMap<u16, String, 40, 2, T, P>;
type Set = btree::StaticSet<u16, 40, 1>;

fn entries(len: u16) -> BTreeMap<u16, String> {
    (0..len).map(|key| (key * 1000, key.to_string())).collect()
}

/// Reads `model` as an `X` in each format, and expects that to be written back the same.
fn assert_round_trips<X>(model: &impl serde::Serialize)
where
    X: serde::Serialize + serde::de::DeserializeOwned,
{
    let text = serde_json::to_string(model).unwrap();
    assert_eq!(serde_json::to_string(&serde_json::from_str::<X>(&text).unwrap()).unwrap(), text);
    let bytes = postcard::to_allocvec(model).unwrap();
    assert_eq!(postcard::to_allocvec(&postcard::from_bytes::<X>(&bytes).unwrap()).unwrap(), bytes);
}

#[test]
fn a_map_has_the_form_of_a_btree_map() {
    fn check<T: Tree, P: Policy>() {
        [0, 1, 40].into_iter().for_each(|len| assert_round_trips::<Map<T, P>>(&entries(len)));
    }
    check::<chromatic::Chromatic, Hazard>();
    check::<avl::Avl, Quiescence>();
    check::<btree::BTree<4>, Hazard>();
    check::<flat::Flat<40>, Hazard>();
}

#[test]
fn a_set_has_the_form_of_a_btree_set() {
    [0, 1, 40]
        .into_iter()
        .for_each(|len| assert_round_trips::<Set>(&BTreeSet::from_iter(0_u16..len)));
}

#[test]
fn input_beyond_the_capacity_is_an_error() {
    let (map, set) = (entries(41), BTreeSet::from_iter(0_u16..41));
    let error = serde_json::from_str::<Map>(&serde_json::to_string(&map).unwrap()).unwrap_err();
    assert!(error.to_string().contains("full"), "{error}");
    assert!(postcard::from_bytes::<Map>(&postcard::to_allocvec(&map).unwrap()).is_err());
    assert!(postcard::from_bytes::<Set>(&postcard::to_allocvec(&set).unwrap()).is_err());
}

#[test]
fn malformed_input_is_an_error() {
    let error = serde_json::from_str::<Map>("[1]").unwrap_err();
    assert!(error.to_string().contains("a map of at most 40 keys"), "{error}");
    assert!(serde_json::from_str::<Map>(r#"{"1": "a", "2""#).is_err());
    assert!(postcard::from_bytes::<Set>(&[0xff, 0xff, 0xff, 0xff, 0x0f, 1]).is_err());
}

#[test]
fn a_handle_reads_into_a_map_that_exists_and_the_last_value_of_a_key_wins() {
    let map: Map = serde_json::from_str(r#"{"1": "a", "2": "b"}"#).unwrap();
    let mut input = serde_json::Deserializer::from_str(r#"{"3": "c", "2": "x", "3": "y"}"#);
    map.handle().unwrap().deserialize(&mut input).unwrap();
    assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"1":"a","2":"x","3":"y"}"#);
}

#[test]
fn writing_needs_a_free_handle() {
    let set = Set::new();
    let _only = set.handle().unwrap();
    assert!(serde_json::to_string(&set).unwrap_err().to_string().contains("handle"));
}

#[test]
fn a_binary_format_is_never_given_a_wrong_length() {
    static MAP: chromatic::StaticMap<u8, Meddler, 100, 2> = chromatic::StaticMap::new();

    /// Removes the map's last key whenever it is written.
    #[derive(Clone)]
    struct Meddler;

    impl serde::Serialize for Meddler {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            MAP.handle().unwrap().pop_last();
            serializer.serialize_unit()
        }
    }

    (0..100).for_each(|key| assert!(MAP.handle().unwrap().insert(key, Meddler).is_ok()));
    assert!(postcard::to_allocvec(&MAP).is_err());
    assert!(serde_json::to_string(&MAP).is_ok());
}

/// Saved data must stay readable, and readable by older programs: never change these literals.
#[test]
fn the_form_is_that_of_version_0_1_0() {
    fn check<X>(filled: &X, json: &str, bytes: &[u8])
    where
        X: serde::Serialize + serde::de::DeserializeOwned,
    {
        let read = [serde_json::from_str(json).unwrap(), postcard::from_bytes(bytes).unwrap()];
        for each in read.iter().chain([filled]) {
            assert_eq!(serde_json::to_string(each).unwrap(), json);
            assert_eq!(postcard::to_allocvec(each).unwrap(), bytes);
        }
    }
    let (map, set) = (<Map>::new(), Set::new());
    check(&map, "{}", &[0]);
    check(&set, "[]", &[0]);
    for (key, value) in [(300, "é"), (u16::MAX, ""), (0, "ab")] {
        map.handle().unwrap().insert(key, value.into()).unwrap();
        set.handle().unwrap().insert(key).unwrap();
    }
    let bytes = [3, 0, 2, b'a', b'b', 0xac, 0x02, 2, 0xc3, 0xa9, 0xff, 0xff, 0x03, 0];
    check(&map, r#"{"0":"ab","300":"é","65535":""}"#, &bytes);
    check(&set, "[0,300,65535]", &[3, 0, 0xac, 0x02, 0xff, 0xff, 0x03]);
}
