//! The map gives the answers of a `BTreeMap`, and the results and errors of a tree.

use std::collections::BTreeMap;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use downtree::table::{Conflict, Handle, StaticMap};
use downtree::{InsertError, InsertIfAbsentError, InsertIfError, Refusal, RemoveIfError};
use fastrand::Rng;

use crate::{THINNING, random};

type Entry = (u32, u32);
type Model = BTreeMap<u32, u32>;

/// What a call returned, in full.
#[derive(Debug, PartialEq)]
enum Reply {
    Value(Option<u32>),
    Entry(Option<Entry>),
    Steps(Vec<Option<Entry>>),
    /// What a closure was shown, and what the call then returned.
    Asked(Vec<Option<Entry>>, Box<Reply>),
    Full(Entry),
    Present(Entry, Option<u32>),
    Declined(Entry),
    Removal(Result<u32, RemoveIfError<u32>>),
    Done,
}

/// One call of any method that the table and the trees have in common, and its arguments.
#[derive(Clone, Copy, Debug)]
struct Call {
    method: Method,
    key: u32,
    value: u32,
    bounds: (Bound<u32>, Bound<u32>),
}

#[derive(Clone, Copy, Debug)]
#[rustfmt::skip]
enum Method {
    Get, GetWith, ContainsKey, First, Last, Floor, Ceiling, Predecessor, Successor, Iter, Range,
    Insert, InsertIfAbsent, InsertIf, Update, Remove, RemoveIf, PopFirst, PopFirstIf, PopLast,
    Retain, Clear,
}
use Method::*;

impl Call {
    /// The odds swing, so that the map is full at some times and empty at others.
    #[rustfmt::skip]
    fn random(rng: &mut Rng, capacity: usize, nth: usize) -> Self {
        let methods: &[Method] = match rng.usize(..8) {
            _ if rng.usize(..40 * capacity + 40) == 0 => &[Retain, Retain, Clear],
            0..3 => &[
                Get, GetWith, ContainsKey, First, Last, Floor, Ceiling, Predecessor, Successor,
                Iter, Range, Update,
            ],
            odds if (odds == 3) == (nth / (10 * capacity + 10) % 2 == 1) => {
                &[Insert, InsertIfAbsent, InsertIf]
            }
            _ => &[Remove, RemoveIf, PopFirst, PopFirstIf, PopLast],
        };
        let keys = ..2 * capacity as u32 + 2;
        let mut bound = || [Included(rng.u32(keys)), Excluded(rng.u32(keys)), Unbounded][rng.usize(..3)];
        let bounds = (bound(), bound());
        Self { method: methods[rng.usize(..methods.len())], key: rng.u32(keys), value: rng.u32(..), bounds }
    }

    /// The verdict of every closure.
    fn accepts(self, value: u32) -> bool {
        (value ^ self.value) & 3 != 0
    }

    /// Takes steps from both ends, until three have found nothing.
    fn steps(self, mut entries: impl DoubleEndedIterator<Item = Entry>) -> Reply {
        let (mut steps, mut misses) = (Vec::new(), 0);
        while misses < 3 {
            let back = self.value.rotate_right(steps.len() as u32) & 1 == 1;
            steps.push(if back { entries.next_back() } else { entries.next() });
            misses += usize::from(steps.last() == Some(&None));
        }
        Reply::Steps(steps)
    }
}

fn full(error: InsertError<u32, u32>) -> Reply {
    assert_eq!(error.reason, Refusal::Full);
    Reply::Full((error.key, error.value))
}

/// The same text makes the call on either kind of handle.
macro_rules! perform {
    ($map:expr, $call:expr) => {{
        let (map, call @ Call { key, value, .. }) = ($map, $call);
        let mut asked = Vec::new();
        let reply = match call.method {
            Get => Reply::Value(map.get(&key)),
            GetWith => Reply::Value(map.get_with(&key, |it| !it)),
            ContainsKey => Reply::Value(map.contains_key(&key).then_some(key)),
            First => Reply::Entry(map.first()),
            Last => Reply::Entry(map.last()),
            Floor => Reply::Entry(map.floor(&key)),
            Ceiling => Reply::Entry(map.ceiling(&key)),
            Predecessor => Reply::Entry(map.predecessor(&key)),
            Successor => Reply::Entry(map.successor(&key)),
            Iter => call.steps(map.iter()),
            Range => call.steps(map.range(call.bounds)),
            Insert => map.insert(key, value).map_or_else(full, Reply::Value),
            InsertIfAbsent => match map.insert_if_absent(key, value) {
                Err(InsertIfAbsentError::Present { key, value, current }) => {
                    Reply::Present((key, value), Some(current))
                }
                Err(InsertIfAbsentError::Refused(error)) => full(error),
                other => other.map(|()| Reply::Done).unwrap(),
            },
            InsertIf => match map.insert_if(key, value, |before, after| {
                asked = [before, after].map(|it| it.map(|(key, value)| (*key, *value))).into();
                call.accepts(key)
            }) {
                Err(InsertIfError::Present { key, value }) => Reply::Present((key, value), None),
                Err(InsertIfError::Declined { key, value }) => Reply::Declined((key, value)),
                Err(InsertIfError::Refused(error)) => full(error),
                other => other.map(|()| Reply::Done).unwrap(),
            },
            Update => Reply::Value(map.update(&key, |old| old ^ value)),
            Remove => Reply::Value(map.remove(&key)),
            RemoveIf => Reply::Removal(map.remove_if(&key, |&it| call.accepts(it))),
            PopFirst => Reply::Entry(map.pop_first()),
            PopFirstIf => Reply::Entry(map.pop_first_if(|&key, &it| call.accepts(key ^ it))),
            PopLast => Reply::Entry(map.pop_last()),
            Retain => {
                map.retain(|&key, &value| {
                    asked.push(Some((key, value)));
                    call.accepts(value)
                });
                Reply::Done
            }
            Clear => {
                map.clear();
                Reply::Done
            }
        };
        Reply::Asked(asked, Box::new(reply))
    }};
}

fn on_table(map: &mut Handle<u32, u32>, call: Call) -> Reply {
    perform!(map, call)
}

fn on_model(map: &mut Model, capacity: usize, call @ Call { key, value, .. }: Call) -> Reply {
    let copied = |entry: Option<(&u32, &u32)>| entry.map(|(&key, &value)| (key, value));
    let (current, mut asked) = (map.get(&key).copied(), Vec::new());
    if let (InsertIf, None) = (call.method, current) {
        asked = [map.range(..key).next_back(), map.range(key..).next()].map(copied).into();
    }
    let reply = match call.method {
        Get => Reply::Value(current),
        GetWith => Reply::Value(current.map(|it| !it)),
        ContainsKey => Reply::Value(current.map(|_| key)),
        First => Reply::Entry(copied(map.first_key_value())),
        Last => Reply::Entry(copied(map.last_key_value())),
        Floor => Reply::Entry(copied(map.range(..=key).next_back())),
        Ceiling => Reply::Entry(copied(map.range(key..).next())),
        Predecessor => Reply::Entry(copied(map.range(..key).next_back())),
        Successor => Reply::Entry(copied(map.range(key + 1..).next())),
        Iter => call.steps(map.clone().into_iter()),
        Range => call.steps(map.clone().into_iter().filter(|(key, _)| call.bounds.contains(key))),
        InsertIfAbsent if current.is_some() => Reply::Present((key, value), current),
        InsertIf if current.is_some() => Reply::Present((key, value), None),
        InsertIf if !call.accepts(key) => Reply::Declined((key, value)),
        Insert | InsertIfAbsent | InsertIf if current.is_none() && map.len() == capacity => {
            Reply::Full((key, value))
        }
        Insert => Reply::Value(map.insert(key, value)),
        InsertIfAbsent | InsertIf => {
            map.insert(key, value);
            Reply::Done
        }
        Update => Reply::Value(current.and_then(|old| map.insert(key, old ^ value))),
        Remove => Reply::Value(map.remove(&key)),
        RemoveIf => Reply::Removal(match current {
            Some(kept) if !call.accepts(kept) => Err(RemoveIfError::Mismatch(kept)),
            _ => map.remove(&key).ok_or(RemoveIfError::Absent),
        }),
        PopFirst => Reply::Entry(map.pop_first()),
        PopFirstIf => {
            let first = map.first_entry().filter(|first| call.accepts(first.key() ^ first.get()));
            Reply::Entry(first.map(|first| first.remove_entry()))
        }
        PopLast => Reply::Entry(map.pop_last()),
        Retain => {
            asked = map.clone().into_iter().map(Some).collect();
            map.retain(|_, &mut value| call.accepts(value));
            Reply::Done
        }
        Clear => {
            map.clear();
            Reply::Done
        }
    };
    Reply::Asked(asked, Box::new(reply))
}

/// A `replace` of a few entries that are mostly there, on both the map and the model.
fn replace<const M: usize>(map: &mut Handle<u32, u32>, model: &mut Model, rng: &mut Rng) {
    let keys = ..2 * map.capacity() as u32 + 2;
    let old = (0..rng.usize(..4)).map(|_| {
        let near = model.range(rng.u32(keys)..).next().filter(|_| rng.u8(..10) > 0);
        near.map_or((rng.u32(keys), 0), |(&key, &value)| (key, value))
    });
    let old: Vec<_> = old.collect();
    let new: [Entry; M] = std::array::from_fn(|_| (rng.u32(keys), rng.u32(..)));

    let mut draft = model.clone();
    let mut try_it = || {
        for (index, (key, value)) in old.iter().enumerate() {
            if draft.remove(key).ok_or(Conflict::Absent(index))? != *value {
                return Err(Conflict::Mismatch(index));
            }
        }
        match new.iter().position(|&(key, value)| draft.insert(key, value).is_some()) {
            Some(index) => Err(Conflict::Present(index)),
            None if draft.len() > map.capacity() => Err(Conflict::Full),
            None => Ok(()),
        }
    };
    let expected = try_it().map_err(|reason| (reason, new));
    let outcome = map.replace(&old, new).map_err(|error| (error.reason, error.new));
    assert_eq!(outcome, expected, "replacing {old:?} in {model:?}");
    if outcome.is_ok() {
        *model = draft;
    }
}

/// Any of the handles makes each call.
fn follow_the_model(handles: &mut [Handle<u32, u32>]) {
    let capacity = handles[0].capacity();
    let (mut rng, mut model, mut refusals) = (random(capacity), Model::new(), 0);
    for nth in 0..(10_000 / THINNING).max(20 * capacity) {
        let map = &mut handles[rng.usize(..handles.len())];
        match rng.u8(..32) {
            0 => replace::<0>(map, &mut model, &mut rng),
            1 => replace::<1>(map, &mut model, &mut rng),
            2..5 => replace::<2>(map, &mut model, &mut rng),
            _ => {
                let call = Call::random(&mut rng, capacity, nth);
                let reply = on_table(map, call);
                assert_eq!(reply, on_model(&mut model, capacity, call), "{call:?}");
                refusals += usize::from(
                    matches!(reply, Reply::Asked(_, it) if matches!(*it, Reply::Full(_))),
                );
            }
        }
        assert_eq!((map.len(), map.is_empty()), (model.len(), model.is_empty()));
    }
    assert!(handles[0].iter().eq(model));
    assert!(refusals > 0, "the map was never full");
}

#[test]
fn random_calls_agree_with_a_btree_map() {
    fn with<const CAPACITY: usize, const HANDLES: usize>() {
        let map = StaticMap::<u32, u32, CAPACITY, HANDLES>::new();
        follow_the_model(&mut [(); HANDLES].map(|()| map.handle().unwrap()));
    }
    with::<0, 1>();
    with::<1, 1>();
    with::<2, 3>();
    with::<7, 2>();
    with::<8, 2>();
    with::<9, 255>();
    with::<31, 4>();
}

#[test]
fn a_tree_gives_the_same_results_and_errors() {
    const CAPACITY: usize = 21;
    let table = StaticMap::<u32, u32, CAPACITY, 1>::new();
    let tree = downtree::flat::StaticMap::<u32, u32, CAPACITY, 1>::new();
    let (mut table, mut tree, mut rng) =
        (table.handle().unwrap(), tree.handle().unwrap(), random(0));
    for nth in 0..20_000 / THINNING {
        let call = Call::random(&mut rng, CAPACITY, nth);
        assert_eq!(on_table(&mut table, call), perform!(&mut tree, call), "{call:?}");
        assert_eq!((table.len(), table.capacity()), (tree.len(), tree.capacity()));
    }
}

#[test]
fn replace_says_what_was_wrong_and_changes_nothing() {
    let map = StaticMap::<u32, u32, 3, 1>::new();
    let mut map = map.handle().unwrap();
    map.replace(&[], [(3, 30), (1, 10)]).unwrap();
    let mut refuses = |old: &[Entry], new: [Entry; 2], reason, message: &str| {
        let error = map.replace(old, new).unwrap_err();
        assert_eq!((error.reason, error.new, error.to_string()), (reason, new, message.into()));
        assert!(map.iter().eq([(1, 10), (3, 30)]));
    };
    let (absent, fresh) = ("old entry 1 is not in the map", [(7, 0), (8, 0)]);
    refuses(&[(1, 10), (2, 20)], fresh, Conflict::Absent(1), absent);
    refuses(&[(1, 10), (1, 10)], fresh, Conflict::Absent(1), absent);
    refuses(&[(1, 10), (3, 31)], fresh, Conflict::Mismatch(1), "old entry 1 has another value");
    let taken = |index| format!("the key of new entry {index} is taken");
    refuses(&[(1, 10)], [(3, 0), (1, 0)], Conflict::Present(0), &taken(0));
    refuses(&[(1, 10)], [(1, 0), (1, 0)], Conflict::Present(1), &taken(1));
    refuses(&[], fresh, Conflict::Full, "the map is full");

    // The new entries may take the old ones' keys and room.
    map.replace(&[(1, 10)], [(2, 20), (1, 11)]).unwrap();
    map.replace(&[(3, 30), (1, 11)], [(9, 90), (0, 0)]).unwrap();
    assert!(map.iter().eq([(0, 0), (2, 20), (9, 90)]));
}

#[test]
fn an_iterator_keeps_its_place_while_the_map_changes() {
    let map = StaticMap::<u32, u32, 12, 2>::new();
    let (mut reader, mut writer) = (map.handle().unwrap(), map.handle().unwrap());
    let (mut rng, mut model) = (random(0), Model::new());
    for nth in 0..5000 / THINNING {
        let (mut entries, mut left) = (reader.iter(), 0..u32::MAX);
        loop {
            // Two updates would bring the root back, but for the iterator.
            for _ in 0..rng.usize(..4) {
                let call = Call::random(&mut rng, 12, nth);
                assert_eq!(on_table(&mut writer, call), on_model(&mut model, 12, call));
            }
            let mut expected = model.range(left.clone()).map(|(&key, &value)| (key, value));
            let back = rng.bool();
            let entry = if back { entries.next_back() } else { entries.next() };
            assert_eq!(entry, if back { expected.next_back() } else { expected.next() });
            let Some((key, _)) = entry else { break };
            left = if back { left.start..key } else { key + 1..left.end };
        }
    }
}

#[test]
fn keys_are_found_by_what_they_borrow_as() {
    let map = StaticMap::<String, u32, 4, 2>::new();
    let mut handle = map.handle().unwrap();
    handle.replace(&[], [("b".into(), 2), ("d".into(), 4)]).unwrap();
    assert_eq!((handle.get("b"), handle.floor("c")), (Some(2), Some(("b".into(), 2))));
    assert_eq!(handle.range::<str, _>((Excluded("b"), Unbounded)).count(), 1);
    assert_eq!((handle.update("b", |_| 3), handle.remove("d")), (Some(2), Some(4)));
    assert_eq!(format!("{map:?}"), r#"{"b": 3}"#);
}
