//! What each atomic operation does to a sequential ordered map.

use std::collections::BTreeMap;

use crate::op::{Kind, Op, Reply, SNAPSHOT, alike};

pub type Model = BTreeMap<u32, u32>;

/// A key, and the value that it is to have.
pub type Change = (u32, Option<u32>);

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
        Kind::First => entry(map.first_key_value()),
        Kind::Last => entry(map.last_key_value()),
        Kind::Snapshot => {
            let entries = map.range(op.span(keys)).map(|(&key, &value)| (key, value));
            (Reply::Entries(entries.take(SNAPSHOT).collect()), None)
        }
        Kind::InsertIfAbsent if current().is_some() => edit(&|_| Err(())),
        Kind::Insert | Kind::InsertIfAbsent => (found(), Some((key, Some(op.value)))),
        Kind::Update => edit(&|value| Ok(Some(op.revise(value)))),
        Kind::CompareExchange => {
            edit(&|value| alike(value, op.value).then_some(Some(op.value)).ok_or(()))
        }
        Kind::Remove | Kind::RemoveIf => {
            edit(&|value| op.condemns(value).then_some(None).ok_or(()))
        }
        Kind::PopFirst | Kind::PopFirstIf => pop(map.first_key_value()),
        Kind::PopLast | Kind::PopLastIf => pop(map.last_key_value()),
        Kind::Len => (Reply::Count(map.len()), None),
        Kind::Defer | Kind::Rebalance | Kind::Reclaim | Kind::DropHandle => (Reply::Nothing, None),
        Kind::Range | Kind::Iter | Kind::Retain | Kind::RemoveRange | Kind::Clear => {
            unreachable!("{:?} is not atomic", op.kind)
        }
    }
}

/// Makes a change, and returns the one that undoes it.
pub fn apply(map: &mut Model, (key, value): Change) -> Change {
    (key, if let Some(value) = value { map.insert(key, value) } else { map.remove(&key) })
}
