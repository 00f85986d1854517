//! No call takes more stack than a kernel thread has, even with values of 1 KiB.
//!
//!     cargo test --release --all-features --test stack -- --nocapture
//!
//! That prints each call's bytes, its argument and result included. With `--profile dev` it prints
//! those of a debug build, where only the test of `insert` can pass.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::hint::black_box;
use std::mem::MaybeUninit;

use corosensei::stack::{DefaultStack, Stack};
use downtree::map::{Handle, Map};
use downtree::{Hazard, Policy, Quiescence, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic, flat::Flat};
use serde::de::DeserializeSeed;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const LIMIT: usize = 16 << 10;

/// Enough for the widest tree to split and join inner nodes. A map starts with the even ones.
const KEYS: u32 = 3000;

#[derive(Clone, PartialEq)]
struct Value([u8; 1024]);

fn value(key: u32) -> Value {
    Value([key as u8; _])
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        black_box(self).0[0].fmt(f)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        black_box(self).0[0].serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u32::deserialize(deserializer).map(value)
    }
}

/// How many bytes down a painted stack `work` writes.
fn depth(work: &mut dyn FnMut()) -> usize {
    const BYTES: usize = 2 << 20;
    const PAINT: u8 = 0xa5;
    let mut stack = DefaultStack::new(BYTES).unwrap();
    #[expect(clippy::disallowed_methods, reason = "the stack is known only by its address")]
    let lowest = std::ptr::with_exposed_provenance_mut::<u8>(stack.base().get() - BYTES);
    // SAFETY: the stack has `BYTES` writable bytes below its base, and nothing runs on it yet.
    unsafe { lowest.write_bytes(PAINT, BYTES) };
    corosensei::on_stack(&mut stack, work);
    // SAFETY: as above, and nothing runs on it any more.
    BYTES - (0..BYTES).take_while(|&at| unsafe { lowest.add(at).read_volatile() } == PAINT).count()
}

/// Keeps a result from being optimised away, without another copy of it.
macro_rules! used {
    ($result:expr) => {
        _ = black_box(&$result)
    };
}

type Figures = Vec<(&'static str, usize)>;

fn measure<T: Tree, P: Policy>() -> Figures {
    type OfHandle<T, P> = fn(&mut Handle<u32, Value, T, P>, u32);
    type OfMap<T, P> = fn(&Map<u32, Value, T, P>);

    let for_each_key: [(_, OfHandle<T, P>); _] = [
        ("get", |map, key| used!(map.get(&key))),
        ("get_with", |map, key| used!(map.get_with(&key, |value| value.0[0]))),
        ("contains_key", |map, key| used!(map.contains_key(&key))),
        ("successor", |map, key| used!(map.successor(&key))),
        ("predecessor", |map, key| used!(map.predecessor(&key))),
        ("ceiling", |map, key| used!(map.ceiling(&key))),
        ("floor", |map, key| used!(map.floor(&key))),
        ("first", |map, _| used!(map.first())),
        ("last", |map, _| used!(map.last())),
        ("range, next", |map, key| used!(map.range(key..key + 1).next())),
        ("range, next_back", |map, key| used!(map.range(0..key).next_back())),
        ("snapshot::<4>", |map, key| used!(map.snapshot::<4>(key..))),
        ("insert", |map, key| used!(map.insert(key, value(key)))),
        ("insert_if_absent", |map, key| used!(map.insert_if_absent(key, value(key)))),
        ("update", |map, key| used!(map.update(&key, |_| value(key)))),
        ("compare_exchange", |map, key| used!(map.compare_exchange(&key, &value(0), value(key)))),
        ("remove", |map, key| used!(map.remove(&key))),
        ("remove_if", |map, key| used!(map.remove_if(&key, |value| value.0[0] > 0))),
        ("pop_first", |map, _| used!(map.pop_first())),
        ("pop_last", |map, _| used!(map.pop_last())),
        ("pop_first_if", |map, _| used!(map.pop_first_if(|_, value| value.0[0] != 1))),
        ("pop_last_if", |map, _| used!(map.pop_last_if(|_, value| value.0[0] != 1))),
        ("remove_range", |map, key| used!(map.remove_range(key..key + 9))),
    ];
    let once: [(_, OfMap<T, P>); _] = [
        ("iter", |map| map.handle().unwrap().iter().for_each(|entry| used!(entry))),
        ("iter, rev", |map| map.handle().unwrap().iter().rev().for_each(|entry| used!(entry))),
        ("try_extend_from_slice", |map| {
            // On the heap, and between the keys that are there.
            let odd = (1..KEYS + 10).step_by(2).map(|key| (key, value(key)));
            used!(map.handle().unwrap().try_extend_from_slice(&Vec::from_iter(odd)));
        }),
        ("retain", |map| used!(map.handle().unwrap().retain(|key, _| key % 8 == 0))),
        ("clear", |map| used!(map.handle().unwrap().clear())),
        ("reclaim", |map| map.handle().unwrap().reclaim()),
        ("len, is_empty, capacity", |map| used!((map.len(), map.is_empty(), map.capacity()))),
        ("stats", |map| used!(map.handle().unwrap().stats())),
        ("check", |map| used!(map.check().unwrap())),
        ("write_dot", |map| map.handle().unwrap().write_dot(&mut String::new()).unwrap()),
        ("events", |map| used!(map.handle().unwrap().events())),
        ("Debug", |map| write!(String::new(), "{map:?} {:?}", map.handle()).unwrap()),
        ("Serialize", |map| used!(serde_json::to_string(map).unwrap())),
        ("DeserializeSeed", |map| {
            let mut input = serde_json::Deserializer::from_str(r#"{"1": 1, "2": 2, "3": 3}"#);
            map.handle().unwrap().deserialize(&mut input).unwrap();
        }),
        ("new_in", |_| {
            let layout = Map::<u32, Value, T, P>::layout(1, 1).unwrap();
            let mut bytes = vec![MaybeUninit::uninit(); layout.size() + layout.align()];
            used!(Map::<u32, Value, T, P>::new_in(&mut bytes, 1, 1).unwrap());
        }),
        ("new_in_bump", |_| {
            used!(Map::<u32, Value, T, P>::new_in_bump(&bumpalo::Bump::new(), 1, 1).unwrap());
        }),
        ("with_capacity", |_| used!(Map::<u32, Value, T, P>::with_capacity(1, 1).unwrap())),
    ];

    // The last inserts find it full.
    let capacity = T::MOST_KEYS.min(KEYS as usize - 10);
    let keys = capacity as u32 + 10;
    let half_full = || {
        let map = Map::<u32, Value, T, P>::with_capacity(capacity, 1).unwrap();
        let mut handle = map.handle().unwrap();
        (0..keys).step_by(2).for_each(|key| _ = handle.insert(key, value(key)).unwrap());
        drop(handle);
        map
    };
    let mut figures = Figures::new();
    for (name, call) in for_each_key {
        let (map, call) = (half_full(), black_box(call));
        let mut handle = map.handle().unwrap();
        figures.push((name, depth(&mut || (0..keys).for_each(|key| call(&mut handle, key)))));
    }
    for (name, call) in once {
        let (map, call) = (half_full(), black_box(call));
        figures.push((name, depth(&mut || call(&map))));
    }
    let mut map = Some(half_full());
    figures.push(("drop", depth(&mut || map = None)));
    figures
}

fn insert<T: Tree, P: Policy>() -> usize {
    let map = Map::<u32, Value, T, P>::with_capacity(T::MOST_KEYS.min(KEYS as usize), 1).unwrap();
    let mut map = map.handle().unwrap();
    // New keys, and then overwrites.
    let keys = (0..KEYS).chain(0..KEYS);
    depth(&mut || keys.clone().for_each(|key| used!(map.insert(key, value(key)))))
}

#[test]
fn an_insert_of_1_kib_takes_little_more_stack_than_in_a_btree_map() {
    let mut model = BTreeMap::new();
    let baseline = depth(&mut || (0..KEYS).for_each(|key| used!(model.insert(key, value(key)))));
    let figures = [
        ("chromatic", insert::<Chromatic, Hazard>()),
        ("avl/Q", insert::<Avl, Quiescence>()),
        ("btree", insert::<BTree, Hazard>()),
        ("btree<32>/Q", insert::<BTree<32>, Quiescence>()),
        ("flat", insert::<Flat<64>, Hazard>()),
    ];
    println!("insert: BTreeMap {baseline}, {figures:?}");
    let limit = baseline * if cfg!(debug_assertions) { 5 } else { 3 } / 2;
    assert!(figures.iter().all(|&(_, bytes)| bytes <= limit), "the limit is {limit}");
}

#[test]
fn no_call_takes_more_than_16_kib_of_stack_with_values_of_1_kib() {
    let too_deep = depth(&mut || used!([black_box(0_u8); LIMIT]));
    assert!(too_deep > LIMIT, "the paint shows only {too_deep} bytes of an array of {LIMIT}");

    // Each kind takes seconds to compile. `/Q` is under quiescence.
    let kinds = [
        ("chromatic", measure::<Chromatic, Hazard>()),
        ("avl/Q", measure::<Avl, Quiescence>()),
        ("btree", measure::<BTree, Hazard>()),
        ("btree<32>/Q", measure::<BTree<32>, Quiescence>()),
        ("flat", measure::<Flat<64>, Hazard>()),
    ];
    println!("{:24}{}", "", kinds.each_ref().map(|(kind, _)| format!("{kind:>12}")).concat());
    for (row, (call, _)) in kinds[0].1.iter().enumerate() {
        let bytes = kinds.each_ref().map(|(_, figures)| format!("{:12}", figures[row].1));
        println!("{call:24}{}", bytes.concat());
    }
    for (kind, figures) in kinds {
        for (call, bytes) in figures {
            assert!(bytes <= LIMIT, "`{call}` takes {bytes} bytes on {kind}");
        }
    }
}
