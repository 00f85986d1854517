//! The three tables behind one interface, which makes a call and records what it replied.

use std::ptr::NonNull;
use std::sync::Mutex;

use downtree::table::{Handle, StaticMap, StaticTimers, StaticWakers, TimersHandle};
use downtree::{InsertError, InsertIfAbsentError, InsertIfError, Refusal, RemoveIfError};

use super::op::{Entries, Entry, Op, Reply, approves, is_condemned};
use super::trial::Log;
use super::{ACTORS, CAPACITIES, waker};
use crate::canary::Item;

pub trait Rig: Sync {
    fn perform(&self, op: Op, log: &mut Log);
}

/// Calls `$open` with whichever of the capacities is asked for, as a constant.
macro_rules! with_capacity {
    ($capacity:expr, $constant:ident => $open:expr) => {
        with_capacity!($capacity, $constant => $open, 0 1 2)
    };
    ($capacity:expr, $constant:ident => $open:expr, $($nth:literal)*) => {
        match $capacity {
            $(it if it == CAPACITIES[$nth] => {
                const $constant: usize = CAPACITIES[$nth];
                $open
            })*
            other => unreachable!("no table has room for {other}"),
        }
    };
}

pub fn map<I: Item>(capacity: usize) -> Box<dyn Rig> {
    with_capacity!(capacity, N => {
        mount(StaticMap::<I, I, N, ACTORS>::new(), |map| map.handle().ok(), call_map)
    })
}

pub fn timers<I: Item>(capacity: usize) -> Box<dyn Rig> {
    with_capacity!(capacity, N => {
        mount(StaticTimers::<I, I, N, ACTORS>::new(), |timers| timers.handle().ok(), call_timers)
    })
}

pub fn wakers(capacity: usize) -> Box<dyn Rig> {
    with_capacity!(capacity, N => Box::new(StaticWakers::<N, ACTORS>::new()))
}

/// A table, and for each actor a place for a handle.
struct Mounted<H> {
    /// Never contended: only its actor locks a place. They are dropped before the table.
    places: [Mutex<Option<H>>; ACTORS],
    /// Owns the table.
    take: Box<dyn Fn() -> Option<H> + Sync>,
    call: fn(&mut H, Op, &mut Log) -> Option<Reply>,
}

fn mount<T: Sync, H: Send + 'static>(
    table: T,
    take: fn(&'static T) -> Option<H>,
    call: fn(&mut H, Op, &mut Log) -> Option<Reply>,
) -> Box<dyn Rig> {
    // SAFETY: the table stays in the closure's box, which outlives the handles.
    let take = Box::new(move || take(unsafe { NonNull::from(&table).as_ref() }));
    Box::new(Mounted { places: Default::default(), take, call })
}

impl<H: Send> Rig for Mounted<H> {
    fn perform(&self, op: Op, log: &mut Log) {
        let mut place = self.places[log.actor].try_lock().unwrap();
        let take = || (self.take)().expect("there is a handle for each actor");
        let handle = place.get_or_insert_with(take);
        if op == Op::DropHandle {
            *place = None;
            log.record(op, Reply::Nothing);
        } else if let Some(reply) = (self.call)(handle, op, log) {
            log.record(op, reply);
        }
    }
}

fn number<I: Item>(item: Option<I>) -> Reply {
    item.map_or(Reply::Nothing, |item| Reply::Number(item.read()))
}

fn read<I: Item>((key, value): &(I, I)) -> Entry {
    (key.read(), value.read())
}

fn make<I: Item>((key, value): Entry) -> (I, I) {
    (I::new(key), I::new(value))
}

fn shown<I: Item>(entry: Option<(I, I)>) -> Reply {
    entry.map_or(Reply::Nothing, |entry| Reply::Entry(read(&entry)))
}

fn refused<I: Item>(error: InsertError<I, I>, offered: Entry) -> Reply {
    assert_eq!((read(&(error.key, error.value)), error.reason), (offered, Refusal::Full));
    Reply::Full
}

/// Returns the reply, unless the call has been recorded in parts.
fn call_map<I: Item>(map: &mut Handle<I, I>, op: Op, log: &mut Log) -> Option<Reply> {
    let new = I::new;
    Some(match op {
        Op::Len => Reply::Number(map.len() as u32),
        Op::Get(key) => number(map.get(&new(key))),
        Op::First => shown(map.first()),
        Op::Last => shown(map.last()),
        Op::Floor(key) => shown(map.floor(&new(key))),
        Op::Ceiling(key) => shown(map.ceiling(&new(key))),
        Op::Predecessor(key) => shown(map.predecessor(&new(key))),
        Op::Successor(key) => shown(map.successor(&new(key))),
        Op::Insert(entry @ (key, value)) => {
            map.insert(new(key), new(value)).map_or_else(|error| refused(error, entry), number)
        }
        Op::InsertIfAbsent(entry @ (key, value)) => {
            match map.insert_if_absent(new(key), new(value)) {
                Ok(()) => Reply::Nothing,
                Err(InsertIfAbsentError::Present { current, .. }) => Reply::Kept(current.read()),
                Err(InsertIfAbsentError::Refused(error)) => refused(error, entry),
                Err(other) => panic!("{other}"),
            }
        }
        Op::InsertIf(entry) => insert_if(map, entry),
        Op::Update((key, more)) => number(map.update(&new(key), |value| new(value.read() + more))),
        Op::Remove(key) => number(map.remove(&new(key))),
        Op::RemoveIf(key) => match map.remove_if(&new(key), |value| is_condemned(value.read())) {
            Err(RemoveIfError::Mismatch(value)) => Reply::Kept(value.read()),
            outcome => number(outcome.ok()),
        },
        Op::PopFirst => shown(map.pop_first()),
        Op::PopFirstIf => shown(map.pop_first_if(|_, value| is_condemned(value.read()))),
        Op::PopLast => shown(map.pop_last()),
        Op::Retain => {
            map.retain(|_, value| !is_condemned(value.read()));
            Reply::Nothing
        }
        Op::Clear => {
            map.clear();
            Reply::Nothing
        }
        Op::Regroup { from, old, new } => {
            let mut seen = [None; 3];
            scan(map, from, 0, log).take(old).zip(&mut seen).for_each(|(it, to)| *to = Some(it));
            log.record(Op::Replace { old: seen, new }, replace(map, seen, new));
            return None;
        }
        Op::Scan { from, ends } => {
            scan(map, from, ends, log).for_each(drop);
            return None;
        }
        _ => unreachable!("{op:?} is not for a map"),
    })
}

fn insert_if<I: Item>(map: &mut Handle<I, I>, entry @ (key, value): Entry) -> Reply {
    let mut seen = [None; 2];
    let outcome = map.insert_if(I::new(key), I::new(value), |before, after| {
        seen = [before, after].map(|entry| entry.map(|(key, value)| (key.read(), value.read())));
        approves(value, seen)
    });
    match outcome {
        Err(InsertIfError::Present { .. }) => Reply::Present,
        Err(InsertIfError::Refused(error)) => refused(error, entry),
        _ => {
            assert_eq!(outcome.is_ok(), approves(value, seen), "the condition was overruled");
            Reply::Between(seen)
        }
    }
}

/// Iterates, and records each step as a call.
fn scan<I: Item>(
    map: &mut Handle<'_, I, I>,
    mut from: u32,
    mut ends: u32,
    log: &mut Log,
) -> impl Iterator<Item = Entry> {
    let (mut range, mut to) = (map.range(I::new(from)..), u32::MAX);
    std::iter::from_fn(move || {
        let back = ends & 1 == 1;
        ends >>= 1;
        let entry = if back { range.next_back() } else { range.next() }.as_ref().map(read);
        log.record(Op::Step { from, to, back }, entry.map_or(Reply::Nothing, Reply::Entry));
        (from, to) = if back { (from, entry?.0) } else { (entry?.0 + 1, to) };
        entry
    })
}

fn replace<I: Item>(map: &mut Handle<I, I>, old: Entries<3>, new: Entries<2>) -> Reply {
    fn with<I: Item, const M: usize>(
        map: &mut Handle<I, I>,
        old: &[(I, I)],
        new: [Entry; M],
    ) -> Reply {
        let Err(error) = map.replace(old, new.map(make)) else { return Reply::Nothing };
        assert_eq!(error.new.each_ref().map(read), new);
        Reply::Conflict(error.reason)
    }
    let old: heapless::Vec<_, 3> = old.into_iter().flatten().map(make).collect();
    match new {
        [Some(first), Some(second)] => with(map, &old, [first, second]),
        [Some(only), None] => with(map, &old, [only]),
        [None, _] => with(map, &old, []),
    }
}

fn call_timers<I: Item>(timers: &mut TimersHandle<I, I>, op: Op, _: &mut Log) -> Option<Reply> {
    let by_name = |timer: Option<(I, I)>| shown(timer.map(|(deadline, name)| (name, deadline)));
    Some(match op {
        Op::Len => Reply::Number(timers.len() as u32),
        Op::Set(timer) | Op::SetIfEarlier(timer) => {
            let (name, deadline) = make(timer);
            let outcome = match op {
                Op::Set(_) => timers.set(name, deadline),
                _ => timers.set_if_earlier(name, deadline),
            };
            match outcome {
                Ok(armed) => Reply::Armed {
                    previous: armed.previous.as_ref().map(I::read),
                    is_first: armed.is_first,
                },
                Err(error) => refused(error, timer),
            }
        }
        Op::Stop(name) => number(timers.stop(&I::new(name))),
        Op::Deadline(name) => number(timers.deadline(&I::new(name))),
        Op::Peek => by_name(timers.peek()),
        Op::Expire { now, period } => by_name(timers.expire(&I::new(now), |deadline, _| {
            period.map(|period| I::new(deadline.read() + period))
        })),
        _ => unreachable!("{op:?} is not for timers"),
    })
}

impl<const CAPACITY: usize> Rig for StaticWakers<CAPACITY, ACTORS> {
    fn perform(&self, op: Op, log: &mut Log) {
        match op {
            Op::Len => log.record(op, Reply::Number(self.len() as u32)),
            Op::ScheduleWake((name, at)) => {
                let is_first = self.schedule_wake(at.into(), &waker::named(name));
                let mut reply = Reply::IsFirst(is_first);
                waker::take_woken(log.actor, |woken| {
                    assert_eq!((woken, reply), (name, Reply::IsFirst(false)), "a stray wake-up");
                    reply = Reply::Full;
                });
                log.record(op, reply);
            }
            Op::NextExpiration(now) => {
                let next = self.next_expiration(now.into());
                waker::take_woken(log.actor, |name| log.record_part(op, Reply::Woke(name)));
                let next = (next != u64::MAX).then(|| next.try_into().unwrap());
                log.record(op, next.map_or(Reply::Nothing, Reply::Number));
            }
            _ => unreachable!("{op:?} is not for wakers"),
        }
    }
}
