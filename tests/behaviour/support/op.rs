//! Every operation as a value, which can be applied to a handle and to a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use downtree::{ExchangeError, InsertError, InsertIfAbsentError, InsertIfError};
use downtree::{Refusal, RemoveIfError, Stalled};

use super::{AnyHandle, Call, Item};

/// The entries in a snapshot: more than a leaf holds, at the default width.
pub const SNAPSHOT: usize = 20;

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verb {
    Insert, InsertIfAbsent, Update, CompareExchange, Remove, RemoveIf, Get, GetWith, ContainsKey,
    Successor, Predecessor, Floor, Ceiling, First, Last, InsertIf, Range, Snapshot, Reclaim,
    PopFirst, PopLast, PopFirstIf, PopLastIf,
    Retain, RemoveRange, Clear,
}

use Verb::*;

impl Verb {
    /// Those that concern one key.
    pub const SINGLE_KEY: &[Self] = Self::ALL.split_at(Successor as usize).0;
    /// All but those that remove many keys.
    pub const GENTLE: &[Self] = Self::ALL.split_at(Retain as usize).0;
    #[rustfmt::skip]
    pub const ALL: &[Self] = &[
        Insert, InsertIfAbsent, Update, CompareExchange, Remove, RemoveIf, Get, GetWith, ContainsKey,
        Successor, Predecessor, Floor, Ceiling, First, Last, InsertIf, Range, Snapshot, Reclaim,
        PopFirst, PopLast, PopFirstIf, PopLastIf,
        Retain, RemoveRange, Clear,
    ];
}

/// A verb, and the arguments that any verb may need.
#[derive(Clone, Debug)]
pub struct Op<X> {
    pub verb: Verb,
    pub key: X,
    pub value: X,
    /// What a condition compares a value with.
    pub expected: X,
    pub bounds: (Bound<X>, Bound<X>),
    /// For each step of an iterator, round and round, whether it is taken from the back.
    pub ends: u8,
}

/// What an operation returned.
#[derive(Debug, PartialEq)]
pub enum Reply<X> {
    Done,
    Value(Option<X>),
    Entry(Option<(X, X)>),
    Entries(Vec<(X, X)>),
    Count(usize),
    /// The rest hand back what was passed in, and then the value in the map.
    Full(X, X),
    Present(X, X, X),
    Declined(X, X),
    Absent(Option<X>),
    Mismatch(Option<X>, X),
    Stalled,
}

impl<X: Item> Op<X> {
    /// An operation whose arguments are made by `item` from numbers below `span`.
    pub fn random(
        verb: Verb,
        random: &mut fastrand::Rng,
        span: u64,
        item: impl Fn(u64) -> X,
    ) -> Self {
        let mut bound = || match random.u8(..5) {
            0 => Bound::Unbounded,
            1 | 2 => Bound::Included(item(random.u64(..span))),
            _ => Bound::Excluded(item(random.u64(..span))),
        };
        let bounds = (bound(), bound());
        let [key, value, expected] = [span, 4, 4].map(|span| item(random.u64(..span)));
        Self { verb, key, value, expected, bounds, ends: random.u8(..) }
    }

    pub fn apply(&self, map: &mut dyn AnyHandle<X, X>) -> Reply<X> {
        self.try_apply(map).unwrap_or(Reply::Stalled)
    }

    fn try_apply(&self, map: &mut dyn AnyHandle<X, X>) -> Result<Reply<X>, Stalled> {
        let Self { key, value, expected, .. } = self;
        let bounds = (self.bounds.0.as_ref(), self.bounds.1.as_ref());
        let refused = |error: InsertError<X, X>| match error.reason {
            Refusal::Full => Reply::Full(error.key, error.value),
            _ => Reply::Stalled,
        };
        let called = || Call::Closure.report();
        let asked = |answer| {
            called();
            answer
        };
        Ok(match self.verb {
            Insert => map.insert(key.clone(), value.clone()).map_or_else(refused, Reply::Value),
            InsertIfAbsent => match map.insert_if_absent(key.clone(), value.clone()) {
                Ok(()) => Reply::Done,
                Err(InsertIfAbsentError::Present { key, value, current }) => {
                    Reply::Present(key, value, current)
                }
                Err(InsertIfAbsentError::Refused(error)) => refused(error),
                Err(error) => panic!("{error}"),
            },
            InsertIf => {
                match map.insert_if(key.clone(), value.clone(), &mut |a, b| asked(self.fits(a, b)))
                {
                    Ok(()) => Reply::Done,
                    Err(InsertIfError::Present { key, value }) => Reply::Entry(Some((key, value))),
                    Err(InsertIfError::Declined { key, value }) => Reply::Declined(key, value),
                    Err(InsertIfError::Refused(error)) => refused(error),
                    Err(error) => panic!("{error}"),
                }
            }
            Update => Reply::Value(map.update(key, &mut |old| {
                called();
                old.max(value).clone()
            })?),
            CompareExchange => match map.compare_exchange(key, expected, value.clone()) {
                Ok(previous) => Reply::Value(Some(previous)),
                Err(ExchangeError::Absent { new }) => Reply::Absent(Some(new)),
                Err(ExchangeError::Mismatch { current, new }) => {
                    Reply::Mismatch(Some(new), current)
                }
                Err(ExchangeError::Stalled { .. }) => Reply::Stalled,
                Err(error) => panic!("{error}"),
            },
            Remove => Reply::Value(map.remove(key)?),
            RemoveIf => match map.remove_if(key, &mut |found| asked(found == expected))? {
                Ok(removed) => Reply::Value(Some(removed)),
                Err(RemoveIfError::Absent) => Reply::Absent(None),
                Err(RemoveIfError::Mismatch(current)) => Reply::Mismatch(None, current),
                Err(error) => panic!("{error}"),
            },
            Get => Reply::Value(map.get(key)),
            GetWith => {
                let mut seen = None;
                let found = map.get_with(key, &mut |value| {
                    called();
                    assert!(seen.replace(value.clone()).is_none(), "`read` runs at most once");
                });
                assert_eq!(found.is_some(), seen.is_some());
                Reply::Value(seen)
            }
            ContainsKey => Reply::Count(map.contains_key(key).into()),
            Successor => Reply::Entry(map.successor(key)),
            Predecessor => Reply::Entry(map.predecessor(key)),
            Floor => Reply::Entry(map.floor(key)),
            Ceiling => Reply::Entry(map.ceiling(key)),
            First => Reply::Entry(map.first()),
            Last => Reply::Entry(map.last()),
            Range => Reply::Entries(self.drain(map.range(bounds))),
            Snapshot => Reply::Entries(map.snapshot(bounds).into_iter().collect()),
            Reclaim => {
                map.reclaim();
                Reply::Done
            }
            PopFirst => Reply::Entry(map.pop_first()?),
            PopLast => Reply::Entry(map.pop_last()?),
            PopFirstIf => Reply::Entry(map.pop_first_if(&mut |k, v| asked(self.accepts(k, v)))?),
            PopLastIf => Reply::Entry(map.pop_last_if(&mut |k, v| asked(self.accepts(k, v)))?),
            Retain => map.retain(&mut |k, v| asked(!self.accepts(k, v))).map(|()| Reply::Done)?,
            RemoveRange => Reply::Count(map.remove_range(bounds)?),
            Clear => map.clear().map(|()| Reply::Done)?,
        })
    }

    /// What [`apply`](Self::apply) must do.
    pub fn apply_to_model(&self, model: &mut BTreeMap<X, X>, capacity: usize) -> Reply<X> {
        let (key, value) = (self.key.clone(), self.value.clone());
        let cloned = |(key, value): (&X, &X)| (key.clone(), value.clone());
        let found = |entry: Option<(&X, &X)>| Reply::Entry(entry.map(cloned));
        let in_bounds = model.iter().filter(|(key, _)| self.bounds.contains(key)).map(cloned);
        let len = model.len();
        match (self.verb, model.get(&key).cloned()) {
            (InsertIf, Some(_)) => Reply::Entry(Some((key, value))),
            (InsertIf, None)
                if !self.fits(model.range(..&key).next_back(), model.range(&key..).next()) =>
            {
                Reply::Declined(key, value)
            }
            (Insert | InsertIfAbsent | InsertIf, None) if len == capacity => {
                Reply::Full(key, value)
            }
            (Insert, _) => Reply::Value(model.insert(key, value)),
            (InsertIfAbsent, Some(current)) => Reply::Present(key, value, current),
            (InsertIfAbsent | InsertIf, None) => {
                model.insert(key, value);
                Reply::Done
            }
            (Update, old) => Reply::Value(old.and_then(|old| model.insert(key, old.max(value)))),
            (CompareExchange, None) => Reply::Absent(Some(value)),
            (CompareExchange, Some(old)) if old != self.expected => {
                Reply::Mismatch(Some(value), old)
            }
            (CompareExchange, _) => Reply::Value(model.insert(key, value)),
            (RemoveIf, None) => Reply::Absent(None),
            (RemoveIf, Some(old)) if old != self.expected => Reply::Mismatch(None, old),
            (Remove | RemoveIf, _) => Reply::Value(model.remove(&key)),
            (Get | GetWith, current) => Reply::Value(current),
            (ContainsKey, current) => Reply::Count(current.is_some().into()),
            (Successor, _) => found(model.range(&key..).find(|(other, _)| **other != key)),
            (Predecessor, _) => found(model.range(..key).next_back()),
            (Floor, _) => found(model.range(..=key).next_back()),
            (Ceiling, _) => found(model.range(key..).next()),
            (First, _) => found(model.first_key_value()),
            (Last, _) => found(model.last_key_value()),
            (Range, _) => Reply::Entries(self.drain(in_bounds)),
            (Snapshot, _) => Reply::Entries(in_bounds.take(SNAPSHOT).collect()),
            (Reclaim, _) => Reply::Done,
            (PopFirst, _) => Reply::Entry(model.pop_first()),
            (PopLast, _) => Reply::Entry(model.pop_last()),
            (PopFirstIf | PopLastIf, _) => {
                let end =
                    if self.verb == PopFirstIf { model.first_entry() } else { model.last_entry() };
                let end = end.filter(|end| self.accepts(end.key(), end.get()));
                Reply::Entry(end.map(|end| end.remove_entry()))
            }
            (Retain, _) => {
                model.retain(|key, value| !self.accepts(key, value));
                Reply::Done
            }
            (RemoveRange, _) => {
                model.retain(|key, _| !self.bounds.contains(key));
                Reply::Count(len - model.len())
            }
            (Clear, _) => {
                model.clear();
                Reply::Done
            }
        }
    }

    /// A condition that depends on both the key and the value.
    fn accepts(&self, key: &X, value: &X) -> bool {
        (*key <= self.key) == (*value <= self.expected)
    }

    /// A condition that depends on both neighbours.
    fn fits(&self, before: Option<(&X, &X)>, after: Option<(&X, &X)>) -> bool {
        let accepts = |entry: Option<(&X, &X)>| entry.map(|(key, value)| self.accepts(key, value));
        accepts(before) != accepts(after)
    }

    /// Empties an iterator from the given ends, and returns its entries from front to back.
    fn drain(&self, mut entries: impl DoubleEndedIterator<Item = (X, X)>) -> Vec<(X, X)> {
        let (mut front, mut back) = (Vec::new(), Vec::new());
        for from_back in (0..8).map(|bit| self.ends >> bit & 1 == 1).cycle() {
            let Some(entry) = (if from_back { entries.next_back() } else { entries.next() }) else {
                break;
            };
            if from_back { &mut back } else { &mut front }.push(entry);
        }
        assert!(entries.next().or(entries.next_back()).is_none(), "the iterator is fused");
        // Rust leaks a return value if a local's destructor panics after it has been made.
        drop(entries);
        front.extend(back.into_iter().rev());
        front
    }
}
