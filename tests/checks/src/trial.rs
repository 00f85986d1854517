//! A collection whose calls are recorded, and the verdict on them.

use std::fmt::Write;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};

use downtree::Stats;

use crate::canary::{VALUE, take_balance};
use crate::linearize::{Call, History, MOST_ACTORS};
use crate::model::Model;
use crate::op::{Kind, Op, Reply};
use crate::rig::{Bytes, Rig};
use crate::subject::Subject;
use crate::{steps, tally};

/// The replies that are counted.
#[allow(clippy::type_complexity, reason = "a name and a test")]
const NOTABLE: [(&str, fn(&Reply) -> bool); 5] = [
    ("calls refused as full", |reply| *reply == Reply::Full),
    (APART, |reply| matches!(reply, Reply::Between(_, it) if it.apart)),
    (AGAIN, |reply| matches!(reply, Reply::Between(_, it) if it.again)),
    (LEFT, |reply| matches!(reply, Reply::LeftToReader(_))),
    (STALE, |reply| matches!(reply, Reply::Stale(_))),
];
pub const APART: &str = "neighbours in two leaves";
pub const AGAIN: &str = "conditions asked again";
pub const LEFT: &str = "values left to a reader";
pub const STALE: &str = "stale tickets";

/// A map for `capacity` of the keys `0..keys`, with one handle for each actor.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub keys: u32,
    pub capacity: usize,
    pub actors: usize,
}

/// A quiet map, from which any number of trials can start.
pub struct Image {
    pub subject: Subject,
    pub size: Size,
    bytes: Box<Bytes>,
    entries: Model,
    canaries: i64,
    untidy: bool,
    time: u64,
}

pub struct Trial {
    pub subject: Subject,
    pub size: Size,
    pub rig: Box<dyn Rig>,
    clock: AtomicU64,
    /// Never contended: only its actor locks a log, until the verdict.
    logs: Vec<Mutex<Vec<Call>>>,
    /// What the map held when the logs were last empty.
    entries: Mutex<Model>,
    canaries: AtomicI64,
    /// For each actor, whether its handle defers rebalancing.
    defers: Vec<AtomicBool>,
    /// Whether a handle has deferred since the tree was last seen to have no violation.
    untidy: AtomicBool,
}

impl Trial {
    /// The capacity is cut to what the subject allows.
    pub fn new(subject: Subject, size: Size) -> Self {
        Self::open(subject, Size { capacity: size.capacity.min(subject.most_keys), ..size }, None)
    }

    pub fn from(image: &Image) -> Self {
        Self::open(image.subject, image.size, Some(image))
    }

    fn open(subject: Subject, size: Size, image: Option<&Image>) -> Self {
        // What is left is from a trial that was dropped without a verdict.
        take_balance();
        grant(subject, 1);
        Self {
            subject,
            size,
            rig: subject.open(size.capacity, size.actors, image.map(|image| &*image.bytes)),
            clock: AtomicU64::new(image.map_or(0, |image| image.time)),
            logs: (0..size.actors).map(|_| Mutex::default()).collect(),
            entries: Mutex::new(image.map(|image| image.entries.clone()).unwrap_or_default()),
            canaries: AtomicI64::new(image.map_or(0, |image| image.canaries)),
            defers: (0..size.actors).map(|_| AtomicBool::new(false)).collect(),
            untidy: AtomicBool::new(image.is_some_and(|image| image.untidy)),
        }
    }

    /// Makes and records one call.
    pub fn call(&self, actor: usize, mut op: Op) -> Reply {
        let start = self.clock.fetch_add(1, SeqCst);
        if op.kind == Kind::Push {
            // No two items of a queue are alike.
            op.value = start.try_into().unwrap();
        }
        let many = op.kind.sweeps() || matches!(op.kind, Kind::Fill | Kind::Rebalance);
        grant(self.subject, if many { op.span(self.size.keys).len().max(1) } else { 1 });
        if matches!(op.kind, Kind::Defer | Kind::DropHandle) {
            self.defers[actor].store(op.defers(), Relaxed);
            self.untidy.fetch_or(op.defers(), Relaxed);
        }
        let reply = self.rig.perform(actor, &op);
        let end = self.clock.fetch_add(1, SeqCst);
        self.canaries.fetch_add(take_balance(), Relaxed);
        self.logs[actor].try_lock().unwrap().push(Call { op, reply: reply.clone(), start, end });
        reply
    }

    /// Whether the actor's handle defers rebalancing.
    pub fn defers(&self, actor: usize) -> bool {
        self.defers[actor].load(Relaxed)
    }

    /// Makes sure that the actor's next calls allocate nothing.
    #[cfg(not(downtree_hook))]
    pub fn reserve(&self, actor: usize, calls: usize) {
        self.logs[actor].try_lock().unwrap().reserve(calls);
    }

    /// Judges the calls since the last verdict, and the structure. No call may be in progress.
    pub fn verdict(&self) -> Stats {
        grant(self.subject, self.size.keys as usize + 10);
        let (stats, after) = self.rig.audit(0);
        let stats = stats.unwrap_or_else(|| self.take_stock(after.len()));
        let mut logs: Vec<_> = self.logs.iter().map(|log| log.try_lock().unwrap()).collect();
        let actors: Vec<&[Call]> = logs.iter().map(|log| log.as_slice()).collect();
        let mut entries = self.entries.lock().unwrap();
        let Size { keys, capacity, .. } = self.size;
        let (collection, before) = (self.subject.collection, entries.clone());
        let history =
            History { collection, keys, capacity, before, actors: &actors, after: &after };
        if let Err(explained) = history.explain() {
            let calls = excerpt(&actors, &explained);
            panic!("no order explains the history\nbefore: {entries:?}\nafter: {after:?}\n{calls}");
        }
        self.count(&actors);
        // A cleanup that stalls is left to the next update.
        let strict = self.subject.is_map() && self.subject.strict && !self.subject.may_stall;
        if strict && !self.untidy.load(Relaxed) {
            assert_eq!(stats.violations, 0, "a quiet tree without slack has no violation");
            tally::add("trees required to be strict", 1);
        }
        if stats.violations == 0 {
            self.untidy.store((0..self.size.actors).any(|actor| self.defers(actor)), Relaxed);
        }
        *entries = after;
        logs.iter_mut().for_each(|log| log.clear());
        stats
    }

    /// Stands in for the structural check, which only a map has. The others drop a value at once.
    fn take_stock(&self, len: usize) -> Stats {
        assert_eq!(self.canaries.load(Relaxed) / VALUE, len as i64, "only the contents are alive");
        let mut stats = Stats::default();
        // About as many nodes as it takes to put a value in each slot and take it out.
        (stats.len, stats.slots) = (len, 8 * (self.size.capacity + self.size.actors));
        stats
    }

    fn count(&self, actors: &[&[Call]]) {
        let (mut overlapping, mut stalled) = (0, 0);
        for (actor, calls) in actors.iter().enumerate() {
            for call in *calls {
                let overlaps = actors.iter().enumerate().any(|(other, calls)| {
                    let later = calls.partition_point(|other| other.end < call.start);
                    other != actor && calls.get(later).is_some_and(|other| other.start < call.end)
                });
                let stalls = *call.last().1 == Reply::Stalled;
                assert!(
                    !stalls || (self.subject.may_stall && overlaps),
                    "nothing stalled {call:?}"
                );
                overlapping += usize::from(overlaps);
                stalled += usize::from(stalls);
            }
        }
        tally::add("calls", actors.iter().map(|calls| calls.len()).sum());
        tally::add("calls that overlapped", overlapping);
        tally::add("calls refused as stalled", stalled);
        let mut counts = [0; NOTABLE.len()];
        for call in actors.iter().copied().flatten() {
            for (count, (_, is_one)) in counts.iter_mut().zip(NOTABLE) {
                *count += usize::from(is_one(&call.reply));
            }
        }
        NOTABLE.iter().zip(counts).for_each(|((name, _), count)| tally::add(name, count));
    }

    /// A verdict after each actor has reclaimed, which must leave no value outside the map.
    pub fn settle(&self) {
        for actor in 0..self.size.actors {
            self.call(actor, Op::new(Kind::Reclaim, 0, 0));
        }
        let values = self.canaries.load(Relaxed) / VALUE;
        assert!(values <= self.verdict().len as i64, "a removed value has outlived `reclaim`");
    }

    /// A verdict after all have stopped deferring and one has rebalanced to the end, which must
    /// leave no violation, whatever the slack.
    pub fn tidy(&self, actor: usize) {
        (0..self.size.actors).for_each(|actor| drop(self.call(actor, Op::defer(false))));
        self.call(actor, Op::new(Kind::Rebalance, 0, 0));
        assert_eq!(self.verdict().violations, 0, "a violation has outlived `rebalance`");
    }

    /// Drops every handle, and copies the map.
    pub fn image(&self) -> Image {
        self.verdict();
        for actor in 0..self.size.actors {
            self.call(actor, Op::new(Kind::DropHandle, 0, 0));
        }
        let (entries, canaries) =
            (self.entries.lock().unwrap().clone(), self.canaries.load(Relaxed));
        let (bytes, untidy) = (self.rig.save(), self.untidy.load(Relaxed));
        let time = self.clock.load(SeqCst);
        Image { subject: self.subject, size: self.size, bytes, entries, canaries, untidy, time }
    }

    /// The last verdict, and then every key and value must be dropped exactly once.
    pub fn finish(self) {
        self.verdict();
        drop(self.rig);
        assert_eq!(self.canaries.into_inner() + take_balance(), 0, "keys or values were leaked");
    }
}

/// Gives the next call the steps for so many keys, and more where it has many seats to pass over.
fn grant(subject: Subject, keys: usize) {
    steps::grant(keys * subject.seating.map_or(1, |seating| seating.handles.div_ceil(MOST_ACTORS)));
}

/// Each actor's calls around the first that could not be explained.
fn excerpt(actors: &[&[Call]], explained: &[usize]) -> String {
    let mut text = String::new();
    for (actor, (calls, &stuck)) in actors.iter().zip(explained).enumerate() {
        for (index, call) in calls.iter().enumerate().take(stuck + 3).skip(stuck.saturating_sub(8))
        {
            let mark = if index == stuck { '>' } else { ' ' };
            let Call { op, reply, start, end } = call;
            writeln!(text, "{mark} actor {actor}, {start}..{end}: {op:?} -> {reply:?}").unwrap();
        }
    }
    text
}
