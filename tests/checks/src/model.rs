//! What each atomic operation does to a sequential ordered map.
//!
//! A queue is one too, from each item's deadline and its place among the equal ones to the item.

use std::collections::BTreeMap;

use crate::op::{Kind, Op, Reply, SNAPSHOT, alike};

pub type Model = BTreeMap<u32, u32>;

/// A key, and the value that it is to have.
pub type Change = (u32, Option<u32>);

/// How many places a queue's model has for each deadline.
const PLACES: u32 = 1 << 22;

/// The deadline of a key in a queue's model.
pub fn deadline(key: u32) -> u32 {
    key / PLACES
}

/// The key of an item that joins a queue's model now.
pub fn last_place(queue: &Model, deadline: u32) -> u32 {
    let first = deadline * PLACES;
    queue.range(first..first + PLACES).next_back().map_or(first, |(last, _)| last + 1)
}

/// The reply to `op` and its effect, on a map of the keys `0..keys` that is never full.
pub fn predict(map: &Model, op: &Op, keys: u32) -> (Reply, Option<Change>) {
    let key = op.key;
    let current = || map.get(&key).copied();
    let entry = |entry: Option<(&u32, &u32)>| {
        (entry.map_or(Reply::Nothing, |(&key, &value)| Reply::Entry((key, value))), None)
    };
    let pop = |end: Option<(&u32, &u32)>| match end {
        Some((&key, &value)) if op.condemns(value) => (entry(end).0, Some((key, None))),
        _ => entry(None),
    };
    // Gives the key the value that `decide` makes of its own, unless that is `Err`.
    let edit = |decide: &dyn Fn(u32) -> Result<Option<u32>, ()>| match current() {
        None => (Reply::Nothing, None),
        Some(value) => match decide(value) {
            Ok(new) => (Reply::Value(value), Some((key, new))),
            Err(()) => (Reply::Kept(value), None),
        },
    };
    let found = || current().map_or(Reply::Nothing, Reply::Value);

    match op.kind {
        Kind::Get | Kind::GetWith => (found(), None),
        Kind::ContainsKey => (Reply::Count(current().into_iter().count()), None),
        Kind::Successor => entry(map.range(key + 1..).next()),
        Kind::Predecessor => entry(map.range(..key).next_back()),
        Kind::Floor => entry(map.range(..=key).next_back()),
        Kind::Ceiling => entry(map.range(key..).next()),
        Kind::First | Kind::FirstWith => entry(map.first_key_value()),
        Kind::Last | Kind::LastWith => entry(map.last_key_value()),
        Kind::Snapshot => {
            let entries = map.range(op.span(keys)).map(|(&key, &value)| (key, value));
            (Reply::Entries(entries.take(SNAPSHOT).collect()), None)
        }
        Kind::InsertIf | Kind::InsertIfAbsent if current().is_some() => edit(&|_| Err(())),
        Kind::InsertIf => {
            let neighbours = [map.range(..key).next_back(), map.range(key..).next()];
            let neighbours = neighbours.map(|entry| entry.map(|(&key, &value)| (key, value)));
            let change = op.approves(neighbours).then_some((key, Some(op.value)));
            (Reply::Between(neighbours, Default::default()), change)
        }
        Kind::InsertOrUpdate if current().is_some() => edit(&|value| Ok(Some(op.revise(value)))),
        Kind::Insert | Kind::InsertIfAbsent | Kind::InsertOrUpdate => {
            (found(), Some((key, Some(op.value))))
        }
        Kind::Update => edit(&|value| Ok(Some(op.revise(value)))),
        Kind::CompareExchange => {
            edit(&|value| alike(value, op.value).then_some(Some(op.value)).ok_or(()))
        }
        Kind::Remove | Kind::RemoveIf => {
            edit(&|value| op.condemns(value).then_some(None).ok_or(()))
        }
        Kind::PopFirst | Kind::PopFirstIf => pop(map.first_key_value()),
        Kind::PopLast | Kind::PopLastIf => pop(map.last_key_value()),
        Kind::Push => (Reply::Nothing, Some((last_place(map, op.deadline()), Some(op.value)))),
        Kind::Peek | Kind::Pop | Kind::PopIf => match map.first_key_value() {
            Some((&key, _)) if op.kind == Kind::Peek => (Reply::Key(deadline(key)), None),
            Some((&key, &item)) if op.kind == Kind::Pop || deadline(key) <= op.deadline() => {
                (Reply::Entry((deadline(key), item)), Some((key, None)))
            }
            _ => entry(None),
        },
        Kind::Cancel => match map.iter().find(|(_, item)| **item == op.value) {
            Some((&key, _)) => (Reply::Value(op.value), Some((key, None))),
            None => (Reply::Stale(op.value), None),
        },
        Kind::Len => (Reply::Count(map.len()), None),
        Kind::Defer | Kind::Rebalance | Kind::Reclaim | Kind::DropHandle => (Reply::Nothing, None),
        other => unreachable!("{other:?} is not atomic"),
    }
}

/// Makes a change, and returns the one that undoes it.
pub fn apply(map: &mut Model, (key, value): Change) -> Change {
    (key, if let Some(value) = value { map.insert(key, value) } else { map.remove(&key) })
}
