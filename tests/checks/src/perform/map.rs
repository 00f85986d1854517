//! The calls of a map.

use std::ops::ControlFlow::Continue;
use std::ptr;

use downtree::map::{Handle, Map};
use downtree::{Events, ExchangeError, InsertError, InsertIfAbsentError, InsertIfError};
use downtree::{NoHandle, Policy, Refusal, RemoveIfError, Stats, Tree};

use super::{Specimen, note, refusal};
use crate::canary::{Item, Value};
use crate::model::Model;
use crate::op::{Circumstances, Collection, Entries, Entry, Kind, Op, Reply, SNAPSHOT, WINDOW};
use crate::rig::Bytes;

impl<I: Item, T: Tree, P: Policy> Specimen for Map<'static, I, Value<I>, T, P> {
    const COLLECTION: Collection = Collection::Map;
    type Handle = Handle<'static, I, Value<I>, T, P>;

    fn size(capacity: usize, handles: usize) -> usize {
        Self::layout(capacity, handles).unwrap().size()
    }

    fn make(memory: &'static mut Bytes, capacity: usize, handles: usize) -> Self {
        Self::new_in(memory, capacity, handles).unwrap()
    }

    fn handle(&'static self) -> Result<Self::Handle, NoHandle> {
        self.handle()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn perform(&self, map: &mut Self::Handle, op: &Op) -> Reply {
        perform(map, op)
    }

    fn audit(&self, map: &mut Self::Handle) -> (Option<Stats>, Model) {
        (Some(map.check().expect("the structural check passes")), map.iter().map(read).collect())
    }

    fn events(map: &Self::Handle) -> Option<Events> {
        Some(map.events())
    }
}

fn perform<I: Item, T: Tree, P: Policy>(map: &mut Handle<'_, I, Value<I>, T, P>, op: &Op) -> Reply {
    let key = I::new(op.key);
    let value = || I::new_value(op.value);
    let bounds = || (op.bounds.0.map(I::new), op.bounds.1.map(I::new));
    let condemns = |value: &Value<I>| op.condemns(value.0.read());
    let revise = |value: &Value<I>| I::new_value(op.revise(value.0.read()));
    let nothing = |()| Reply::Nothing;
    match op.kind {
        Kind::Get => found(map.get(&key)),
        Kind::GetWith => map.get_with(&key, |v| v.0.read()).map_or(Reply::Nothing, Reply::Value),
        Kind::ContainsKey => Reply::Count(map.contains_key(&key).into()),
        Kind::Successor => entry(map.successor(&key)),
        Kind::Predecessor => entry(map.predecessor(&key)),
        Kind::Floor => entry(map.floor(&key)),
        Kind::Ceiling => entry(map.ceiling(&key)),
        Kind::First => entry(map.first()),
        Kind::Last => entry(map.last()),
        Kind::FirstWith => map.first_with(look).map_or(Reply::Nothing, Reply::Entry),
        Kind::LastWith => map.last_with(look).map_or(Reply::Nothing, Reply::Entry),
        Kind::Snapshot => {
            Reply::Entries(map.snapshot::<SNAPSHOT>(bounds()).into_iter().map(read).collect())
        }
        Kind::Range => drain(&mut map.range(bounds()).map(read), op.value),
        Kind::Visit => {
            let mut seen = Entries::new();
            let Continue(()) = map.visit(bounds(), |key, value| note(&mut seen, look(key, value)));
            Reply::Entries(seen)
        }
        Kind::Iter => drain(&mut map.iter().map(read), op.value),
        Kind::Keys => drain(&mut map.keys().map(|key| (key.read(), 0)), op.value),
        Kind::Insert => map.insert(key, value()).map_or_else(|error| refused(error, op), found),
        Kind::InsertIf => insert_if(map, key, op),
        Kind::InsertIfAbsent => match map.insert_if_absent(key, value()) {
            Ok(()) => Reply::Nothing,
            Err(InsertIfAbsentError::Present { current, .. }) => Reply::Kept(current.0.read()),
            Err(InsertIfAbsentError::Refused(error)) => refused(error, op),
            Err(other) => panic!("{other}"),
        },
        Kind::InsertOrUpdate => map
            .insert_or_update(key, value(), revise)
            .map_or_else(|error| refused(error, op), found),
        Kind::TryExtend => {
            let ops = [*op, op.sequel(Kind::Insert, !op.value)];
            let mut entries = ops.iter().map(|op| (I::new(op.key), I::new_value(op.value)));
            match (map.try_extend(&mut entries), entries.len()) {
                (Ok(()), _) => Reply::Stored,
                (Err(error), 1) => refused(error, op),
                (Err(it), _) => given_back(it.key, it.value, &ops[1], Reply::Halfway(it.reason)),
            }
        }
        Kind::Fill => {
            let entries: heapless::Vec<_, { WINDOW as usize }> =
                op.inserts().map(|op| (I::new(op.key), I::new_value(op.value))).collect();
            let filled = map.try_extend_from_slice(&entries);
            filled.map_or_else(|it| Reply::CutShort(it.inserted, it.reason), |()| Reply::Stored)
        }
        Kind::Update => outcome::<P, _>(map.update(&key, revise), found),
        Kind::CompareExchange => match map.compare_exchange(&key, &value(), value()) {
            Ok(previous) => found(Some(previous)),
            Err(ExchangeError::Absent { .. }) => Reply::Nothing,
            Err(ExchangeError::Mismatch { current, .. }) => Reply::Kept(current.0.read()),
            Err(ExchangeError::Stalled { .. }) => Reply::Stalled,
            Err(other) => panic!("{other}"),
        },
        Kind::Remove => outcome::<P, _>(map.remove(&key), found),
        Kind::RemoveIf => outcome::<P, _>(map.remove_if(&key, condemns), |removed| match removed {
            Err(RemoveIfError::Mismatch(current)) => Reply::Kept(current.0.read()),
            other => found(other.ok()),
        }),
        Kind::PopFirst => outcome::<P, _>(map.pop_first(), entry),
        Kind::PopLast => outcome::<P, _>(map.pop_last(), entry),
        Kind::PopFirstIf => outcome::<P, _>(map.pop_first_if(|_, v| condemns(v)), entry),
        Kind::PopLastIf => outcome::<P, _>(map.pop_last_if(|_, v| condemns(v)), entry),
        Kind::Retain => outcome::<P, _>(retain(map, op), nothing),
        Kind::RemoveRange => outcome::<P, _>(map.remove_range(bounds()), Reply::Count),
        Kind::Clear => outcome::<P, _>(map.clear(), nothing),
        Kind::Defer => {
            map.defer_rebalancing(op.defers());
            Reply::Nothing
        }
        Kind::Rebalance => outcome::<P, _>(map.rebalance(op.most_steps()), Reply::Count),
        Kind::Reclaim => {
            map.reclaim();
            Reply::Nothing
        }
        other => unreachable!("a map's handle has no {other:?}"),
    }
}

fn retain<I: Item, T: Tree, P: Policy>(
    map: &mut Handle<'_, I, Value<I>, T, P>,
    op: &Op,
) -> P::Outcome<()> {
    let mut latest = None;
    map.retain(|key, value| {
        let (key, value) = look(key, value);
        let keeps = !op.condemns(value);
        if let Some((before, kept)) = latest.replace((key, keeps)) {
            assert!(before < key || (before == key && !kept), "asked about {key} after {before}");
        }
        keeps
    })
}

fn insert_if<I: Item, T: Tree, P: Policy>(
    map: &mut Handle<'_, I, Value<I>, T, P>,
    key: I,
    op: &Op,
) -> Reply {
    let (mut seen, mut approved) = (Reply::Nothing, None);
    let outcome = map.insert_if(key, I::new_value(op.value), |before, after| {
        let neighbours = [before, after].map(|entry| entry.map(|(key, value)| look(key, value)));
        // A leaf's keys lie side by side.
        let keys = before.zip(after).map(|((low, _), (high, _))| [low, high].map(ptr::from_ref));
        let apart = keys.is_some_and(|[low, high]| low.wrapping_add(1) != high);
        seen = Reply::Between(neighbours, Circumstances { apart, again: approved.is_some() });
        *approved.insert(op.approves(neighbours))
    });
    let (reply, needs) = match outcome {
        Ok(()) => (seen, Some(true)),
        Err(InsertIfError::Declined { key, value }) => {
            (given_back(key, value, op, seen), Some(false))
        }
        Err(InsertIfError::Present { key, value }) => {
            (given_back(key, value, op, Reply::Present), None)
        }
        Err(InsertIfError::Refused(error)) => {
            let is_full = error.reason == Refusal::Full;
            (refused(error, op), is_full.then_some(true))
        }
        Err(other) => panic!("{other}"),
    };
    assert!(needs.is_none() || approved == needs, "{reply:?} goes against the condition");
    reply
}

fn look<I: Item>(key: &I, value: &Value<I>) -> Entry {
    (key.read(), value.0.read())
}

fn read<I: Item>((key, value): (I, Value<I>)) -> Entry {
    look(&key, &value)
}

fn found<I: Item>(value: Option<Value<I>>) -> Reply {
    value.map_or(Reply::Nothing, |value| Reply::Value(value.0.read()))
}

fn entry<I: Item>(entry: Option<(I, Value<I>)>) -> Reply {
    entry.map(read).map_or(Reply::Nothing, Reply::Entry)
}

fn outcome<P: Policy, X>(outcome: P::Outcome<X>, reply: impl FnOnce(X) -> Reply) -> Reply {
    P::into_result(outcome).map_or(Reply::Stalled, reply)
}

fn refused<I: Item>(error: InsertError<I, Value<I>>, op: &Op) -> Reply {
    given_back(error.key, error.value, op, refusal(error.reason))
}

fn given_back<I: Item>(key: I, value: Value<I>, op: &Op, reply: Reply) -> Reply {
    assert_eq!(read((key, value)), (op.key, op.value), "the entry comes back");
    reply
}

/// Empties an iterator forwards, backwards or from both ends, as the bits of `pattern` say.
fn drain(iter: &mut dyn DoubleEndedIterator<Item = Entry>, pattern: u32) -> Reply {
    let mut turns = [0, u32::MAX, pattern][pattern as usize % 3];
    let mut ends = [Entries::new(), Entries::new()];
    loop {
        turns = turns.rotate_right(1);
        let end = turns as usize % 2;
        let Some(entry) = (if end == 0 { iter.next() } else { iter.next_back() }) else { break };
        ends[end].push(entry).expect("an iterator yields no more keys than its range has");
    }
    assert!(iter.next().or_else(|| iter.next_back()).is_none(), "an iterator is fused");
    Reply::Entries(ends[0].iter().chain(ends[1].iter().rev()).copied().collect())
}
