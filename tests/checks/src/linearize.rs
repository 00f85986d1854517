//! Searches for an order of instants that explains a concurrent history.
//!
//! This is the backtracking search of Wing and Gong with Lowe's memory of dead ends, extended to
//! the promises that are not plain linearizability:
//!
//! - An iteration is one look-up for each key in its range, in any order.
//! - A sweep is one conditional removal for each key in its range, in key order. It may begin
//!   by passing over the keys above the last one that is present at that instant.
//! - `try_extend` is two inserts, and a fill is one for each entry.
//! - `reschedule` is a cancel and then a push, and keeps its room.
//! - An owned value is left to a reader only if a call that overlaps its removal reads it.
//! - `Full` needs an instant at which the key is absent, and the keys, the inserts that have yet to
//!   add theirs and the removals that have yet to return add up to the capacity. A call counts
//!   once, however many keys it has.
//! - `len` needs an instant at which it is at least the keys, and at most one more for each of those
//!   calls.
//! - `Stalled` has no effect, except that a sweep's earlier removals stand.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use downtree::Refusal;

use crate::departures::Departures;
use crate::model::{Change, Model, apply, deadline, predict};
use crate::op::{Collection, Entry, Kind, Op, Reply};

pub const MOST_ACTORS: usize = 6;

/// An operation, and the times on one clock before and after it.
#[derive(Clone, Debug)]
pub struct Call {
    pub op: Op,
    pub reply: Reply,
    pub start: u64,
    pub end: u64,
}

impl Call {
    /// How many atomic operations make up a call that neither iterates nor sweeps.
    fn parts(&self) -> usize {
        match (self.op.kind, &self.reply) {
            (Kind::TryExtend, Reply::Stored | Reply::Halfway(_)) => 2,
            (Kind::Reschedule, Reply::Value(_)) => 2,
            (Kind::Fill, Reply::CutShort(stored, _)) => stored + 1,
            (Kind::Fill, _) => self.op.inserts().len(),
            _ => 1,
        }
    }

    /// One of those, and its reply.
    fn part(&self, nth: usize) -> (Op, &Reply) {
        let op = self.op;
        let insert = match (op.kind, &self.reply, nth) {
            (Kind::TryExtend, _, 0) => Op { kind: Kind::Insert, ..op },
            (Kind::TryExtend, ..) => op.sequel(Kind::Insert, !op.value),
            (Kind::Fill, ..) => {
                op.inserts().nth(nth).expect("a fill is refused one of its entries")
            }
            (Kind::Cancel | Kind::Reschedule, Reply::Value(item) | Reply::Stale(item), 0) => {
                return (Op::new(Kind::Cancel, op.key, *item), &self.reply);
            }
            (Kind::Reschedule, &Reply::Value(item), _) => {
                return (op.sequel(Kind::Push, item), &Reply::Nothing);
            }
            _ => return (op, &self.reply),
        };
        let reply = match &self.reply {
            _ if nth + 1 < self.parts() => &Reply::Stored,
            Reply::Halfway(Refusal::Full) | Reply::CutShort(_, Refusal::Full) => &Reply::Full,
            Reply::Halfway(_) | Reply::CutShort(..) => &Reply::Stalled,
            reply => reply,
        };
        (insert, reply)
    }

    /// Its last.
    pub fn last(&self) -> (Op, &Reply) {
        self.part(self.parts() - 1)
    }
}

/// A collection of up to `capacity` of the keys `0..keys`, which actors took from `before` to `after`.
pub struct History<'h> {
    pub collection: Collection,
    pub keys: u32,
    pub capacity: usize,
    pub before: Model,
    /// Each actor's calls, in order.
    pub actors: &'h [&'h [Call]],
    pub after: &'h Model,
}

/// How much of one actor's calls has been explained.
#[derive(Clone, Copy, Default, Hash)]
struct Cursor {
    call: usize,
    /// A bit for each instant of that call which has been placed.
    placed: u64,
    /// Whether the last of them has added a key.
    added: bool,
    removed: u8,
}

type Cursors = [Cursor; MOST_ACTORS];

impl Cursor {
    fn next_call(self) -> Self {
        Self { call: self.call + 1, ..Self::default() }
    }

    fn holds_credit(self, call: &Call) -> bool {
        (self.removed > 0 || call.op.kind.inserts()) && !self.added
    }
}

/// An instant that could come next.
#[derive(Clone, Copy)]
struct Move {
    actor: usize,
    /// `None` if the instant is the call's return.
    placed: Option<u64>,
    change: Option<Change>,
}

/// A point of choice.
struct Fork {
    cursors: Cursors,
    /// The most promising is last. A stalled sweep has up to three.
    untried: heapless::Vec<Move, { 3 * MOST_ACTORS }>,
    /// Takes the model back to the previous fork.
    undo: Option<Change>,
}

struct Search<'h> {
    history: History<'h>,
    departures: Departures<'h>,
    map: Model,
    /// Tells apart the states of `map`.
    digest: u64,
}

impl History<'_> {
    /// If no order explains the history, returns how many calls of each actor the best one does.
    pub fn explain(mut self) -> Result<(), Vec<usize>> {
        let (map, actors) = (std::mem::take(&mut self.before), self.actors.len());
        let mut search =
            Search { departures: Departures::of(&self), history: self, map, digest: 0 };
        let mut dead_ends = HashSet::new();
        let mut best = Cursors::default();
        let mut path = vec![search.fork(Cursors::default(), None)];
        while let Some(fork) = path.last_mut() {
            let mut cursors = fork.cursors;
            if search.current(&cursors).next().is_none() && search.has_arrived() {
                return Ok(());
            }
            let Some(Move { actor, placed, change }) = fork.untried.pop() else {
                best = std::cmp::max_by_key(best, cursors, |all| all.map(|one| one.call));
                dead_ends.insert(hash((cursors, search.digest)));
                search.change(fork.undo);
                path.pop();
                continue;
            };
            let all = search.instants(&search.history.actors[actor][cursors[actor].call]);
            let undo = search.change(change);
            cursors[actor] = match placed {
                Some(placed) => Cursor { placed, ..cursors[actor] },
                None => cursors[actor].next_call(),
            };
            cursors[actor].added |= matches!(undo, Some((_, None))) && placed == Some(all);
            cursors[actor].removed += u8::from(matches!(change, Some((_, None))));
            let next = search.fork(cursors, undo);
            if !dead_ends.is_empty() && dead_ends.contains(&hash((next.cursors, search.digest))) {
                search.change(undo);
            } else {
                path.push(next);
            }
        }
        Err(best[..actors].iter().map(|cursor| cursor.call).collect())
    }
}

impl<'h> Search<'h> {
    /// Whether the model has the final contents. Only the order of a queue's places matters.
    fn has_arrived(&self) -> bool {
        let (ours, after) = (&self.map, self.history.after);
        let item = |(&key, &item): (&u32, &u32)| (deadline(key), item);
        match self.history.collection {
            Collection::Queue => ours.iter().map(item).eq(after.iter().map(item)),
            _ => ours == after,
        }
    }

    /// Each actor's first call that has not returned.
    fn current(&self, cursors: &Cursors) -> impl Iterator<Item = (usize, &'h Call)> {
        let actors = self.history.actors.iter().zip(cursors).enumerate();
        actors.filter_map(|(actor, (calls, cursor))| Some((actor, calls.get(cursor.call)?)))
    }

    /// Places every instant that changes nothing and fits now, since waiting could gain nothing.
    /// Calls return only when they must, so each counts as in progress for as long as it can.
    fn fork(&self, mut cursors: Cursors, undo: Option<Change>) -> Fork {
        loop {
            let mut fork = Fork { cursors, untried: heapless::Vec::new(), undo };
            let mut running: heapless::Vec<_, MOST_ACTORS> = self.current(&cursors).collect();
            running.sort_unstable_by_key(|(_, call)| std::cmp::Reverse(call.end));
            let Some(&(first, earliest)) = running.last() else { return fork };
            running.retain(|(_, call)| call.start < earliest.end);

            for &(actor, call) in &running {
                if cursors[actor].placed == self.instants(call) {
                    continue;
                }
                let holds_credit = |&&(other, call): &&(usize, &Call)| {
                    other != actor && cursors[other].holds_credit(call)
                };
                let in_progress = running.iter().filter(holds_credit).count();
                let overtakes = |&(other, rival): &(usize, &Call)| {
                    other != actor && !cursors[other].added && self.departures.precedes(rival, call)
                };
                let offer = |placed, change| {
                    if placed != self.instants(call) || !running.iter().any(overtakes) {
                        _ = fork.untried.push(Move { actor, placed: Some(placed), change })
                    }
                };
                cursors[actor].placed |= self.place(call, cursors[actor], in_progress, offer);
            }
            if cursors[first].placed != self.instants(earliest) {
                return Fork { cursors, ..fork };
            }
            // A refusal or a length may need both this call's credit and a change that is yet to be placed.
            let waits = |&(actor, call): &(usize, &Call)| {
                (*call.last().1 == Reply::Full || call.op.kind == Kind::Len)
                    && cursors[actor].placed != self.instants(call)
            };
            if cursors[first].holds_credit(earliest) && running.iter().any(waits) {
                _ = fork.untried.push(Move { actor: first, placed: None, change: None });
                return Fork { cursors, ..fork };
            }
            cursors[first] = cursors[first].next_call();
        }
    }

    /// A bit for each instant of a call. A sweep has one more than its keys, for its reply.
    fn instants(&self, call @ Call { op, .. }: &Call) -> u64 {
        let many = op.kind.iterates() || op.kind.sweeps();
        (2 << if many { op.span(self.history.keys).len() } else { call.parts() - 1 }) - 1
    }

    /// Returns the instants of `call` that are best placed now, and offers those that could be.
    fn place(
        &self,
        call: &Call,
        cursor: Cursor,
        in_progress: usize,
        mut offer: impl FnMut(u64, Option<Change>),
    ) -> u64 {
        if call.op.kind.iterates() {
            return self.look_up(call, cursor.placed);
        }
        if call.op.kind.sweeps() {
            return self.sweep(call, cursor, offer);
        }
        let (op, reply) = call.part(cursor.placed.count_ones() as usize);
        if matches!(reply, Reply::Stalled | Reply::NoTicket) {
            return self.instants(call);
        }
        let (len, capacity) = (self.map.len(), self.history.capacity);
        let placed = cursor.placed << 1 | 1;
        let (expected, change) = predict(&self.map, &op, self.history.keys);
        let is_new =
            op.kind == Kind::Push || (op.kind.inserts() && !self.map.contains_key(&op.key));
        let fits = match reply {
            Reply::Full => is_new && len + in_progress >= capacity,
            Reply::Count(count) if op.kind == Kind::Len => {
                (len..=(len + in_progress).min(capacity)).contains(count)
            }
            Reply::Count(steps) if op.kind == Kind::Rebalance => *steps <= op.most_steps(),
            _ if !self.agrees(call, reply, &expected) => false,
            _ if change.is_some() => {
                if !is_new || len < capacity {
                    offer(placed, change);
                }
                false
            }
            _ => true,
        };
        if fits { placed } else { 0 }
    }

    /// Whether a reply is the expected one, or as much of that as the call shows.
    fn agrees(&self, call: &Call, reply: &Reply, expected: &Reply) -> bool {
        match (reply, expected) {
            (Reply::Present, Reply::Kept(_)) | (Reply::Stored, _) => true,
            (Reply::Between(seen, _), Reply::Between(neighbours, _)) => seen == neighbours,
            (Reply::Key(shown), Reply::Entry((key, _))) => shown == key,
            (&Reply::LeftToReader(key), &Reply::Value(value)) => self.is_read(call, (key, value)),
            (&Reply::LeftToReader(key), &Reply::Entry(entry)) => {
                key == entry.0 && self.is_read(call, entry)
            }
            _ => reply == expected,
        }
    }

    /// The keys on which an iteration agrees with the map now, and the last bit if it is in order.
    fn look_up(&self, Call { op, reply, .. }: &Call, placed: u64) -> u64 {
        let Reply::Entries(entries) = reply else { return 0 };
        let span = op.span(self.history.keys);
        let mut yielded = entries.iter().peekable();
        let mut agreed = 0;
        for (bit, key) in span.clone().enumerate() {
            let value = yielded.next_if(|entry| entry.0 == key).map(|(_, value)| value);
            let agrees = || match op.kind {
                Kind::Keys => value.is_some() == self.map.contains_key(&key),
                _ => value == self.map.get(&key),
            };
            agreed |= u64::from(placed >> bit & 1 == 0 && agrees()) << bit;
        }
        agreed | u64::from(yielded.next().is_none()) << span.len()
    }

    /// Offers a sweep's next key, or returns the last bit if no key is left and the count is right.
    fn sweep(
        &self,
        call: &Call,
        cursor: Cursor,
        mut offer: impl FnMut(u64, Option<Change>),
    ) -> u64 {
        let (Call { op, reply, .. }, all) = (call, self.instants(call));
        let (span, mut placed) = (op.span(self.history.keys), cursor.placed);
        let is_condemned = |key| self.map.get(&key).is_some_and(|&value| op.condemns(value));
        // To wait at a key gains nothing if it can never be removed. The first and the last are
        // always choices, for the keys beyond the end and for a stall.
        while placed != 0
            && let Some(key) = span.clone().nth(placed.trailing_ones() as usize)
            && key + 1 < span.end
            && !is_condemned(key)
            && !self.is_stored_during(call, key)
        {
            placed |= 1 << placed.trailing_ones();
        }
        let next = placed.trailing_ones();
        let Some(key) = span.clone().nth(next as usize) else {
            let counts = op.kind == Kind::RemoveRange;
            let expected =
                if counts { Reply::Count(cursor.removed.into()) } else { Reply::Nothing };
            return if *reply == expected { all } else { placed };
        };
        let beyond = span.clone().rev().take_while(|key| !self.map.contains_key(key)).count();
        if placed == 0 && beyond > 0 {
            offer(((1 << beyond) - 1) << (span.len() - beyond), None);
        }
        offer(placed | 1 << next, is_condemned(key).then_some((key, None)));
        if *reply == Reply::Stalled {
            offer(all, None);
        }
        placed
    }

    /// Whether a call that overlaps `call` may give the key a value.
    fn is_stored_during(&self, call: &Call, key: u32) -> bool {
        self.overlapping(call).any(|other| {
            other.op.kind.stores() && (0..other.parts()).any(|nth| other.part(nth).0.key == key)
        })
    }

    /// Whether a call that overlaps `call` reads the entry's value in place.
    fn is_read(&self, call: &Call, (key, value): Entry) -> bool {
        let mut others = self.overlapping(call).filter(|other| !std::ptr::eq(*other, call));
        others.any(|Call { op, reply, .. }| match reply {
            // These do not tell all the values that they have asked about.
            _ if op.kind == Kind::Retain || (op.kind, op.key) == (Kind::RemoveIf, key) => true,
            Reply::Value(read) => (op.kind, op.key, *read) == (Kind::Get, key, value),
            Reply::Entries(read) => read.contains(&(key, value)),
            _ => false,
        })
    }

    fn overlapping(&self, call: &Call) -> impl Iterator<Item = &'h Call> {
        self.history.actors.iter().flat_map(|calls| {
            let later = &calls[calls.partition_point(|other| other.end < call.start)..];
            later.iter().take_while(|other| other.start < call.end)
        })
    }

    fn change(&mut self, change: Option<Change>) -> Option<Change> {
        let undo = apply(&mut self.map, change?);
        self.digest ^= hash(change?) ^ hash(undo);
        Some(undo)
    }
}

fn hash(item: impl std::hash::Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(item)
}
