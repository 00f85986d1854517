//! A table whose calls are recorded, and the verdict on them.

use std::fmt::Write;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicI64, AtomicU64};

use super::judge::{Call, History, explain};
use super::model::Model;
use super::op::{Family, Op, Reply, Workload};
use super::rig::Rig;
use super::waker::{self, CALLER};
use super::{ACTORS, Subject};
use crate::canary::take_balance;
use crate::{steps, tally};

static CLOCK: AtomicU64 = AtomicU64::new(0);

pub const OVERLAPS: &str = "calls that overlapped";
pub const FULL: &str = "calls refused as full";

/// One actor's calls since the last verdict.
#[derive(Default)]
pub struct Log {
    pub actor: usize,
    calls: Vec<Call>,
    /// When the call in hand began.
    start: u64,
}

impl Log {
    /// Records a call that has just returned. The actor's next one begins now.
    pub fn record(&mut self, op: Op, reply: Reply) {
        self.record_part(op, reply);
        self.start = CLOCK.fetch_add(1, SeqCst);
    }

    /// Records one instant of a call that has just returned, and that had more after it.
    pub fn record_part(&mut self, op: Op, reply: Reply) {
        self.calls.push(Call { op, reply, start: self.start, end: CLOCK.fetch_add(1, SeqCst) });
    }
}

/// There is only one at a time.
pub struct Trial {
    subject: Subject,
    rig: Box<dyn Rig>,
    /// Never contended: only its actor locks a log, until the verdict.
    logs: [Mutex<Log>; ACTORS],
    /// The table when the logs were last empty.
    model: Mutex<Model>,
    canaries: AtomicI64,
}

impl Trial {
    /// An empty table, and a workload for it.
    pub fn new(subject: Subject, capacity: usize, seed: u64) -> (Self, Workload) {
        let trial = Self {
            subject,
            rig: (subject.open)(capacity),
            logs: std::array::from_fn(|actor| Mutex::new(Log { actor, ..Log::default() })),
            model: Mutex::new(Model { capacity, ..Model::default() }),
            canaries: AtomicI64::new(0),
        };
        (trial, Workload::new(seed, subject.family, capacity))
    }

    /// Makes and records a call, and returns its last reply.
    pub fn call(&self, actor: usize, op: Op) -> Reply {
        let (mut log, beneath) = (self.logs[actor].try_lock().unwrap(), CALLER.replace(actor));
        steps::grant(1);
        log.start = CLOCK.fetch_add(1, SeqCst);
        self.rig.perform(op, &mut log);
        self.canaries.fetch_add(take_balance(), Relaxed);
        CALLER.set(beneath);
        log.calls.last().unwrap().reply
    }

    /// Makes sure that the actor's next calls allocate nothing.
    #[cfg(not(downtree_hook))]
    pub fn reserve(&self, actor: usize, calls: usize) {
        // No call is recorded in more parts than this, unless another thread keeps adding entries.
        const PARTS: usize = 20;
        self.logs[actor].try_lock().unwrap().calls.reserve(calls * PARTS);
    }

    /// Empties the table, and judges all its calls. None may be in progress. Then it must take exactly
    /// its capacity, and every item must be dropped exactly once.
    pub fn finish(self) {
        let len = self.call(0, Op::Len);
        if self.subject.family != Family::Wakers {
            // Whatever was left with a reader goes with its seat's handle. Each actor first takes one.
            (0..ACTORS).for_each(|actor| _ = self.call(actor, Op::Len));
            (0..ACTORS).for_each(|actor| _ = self.call(actor, Op::DropHandle));
            let Reply::Number(len) = len else { unreachable!() };
            let contents = self.subject.items * i64::from(len);
            assert_eq!(self.canaries.load(Relaxed), contents, "only the contents are alive");
        }
        let (take, add): (_, fn(_) -> _) = match self.subject.family {
            Family::Map => (Op::PopFirst, Op::Insert),
            Family::Timers => (Op::Expire { now: u32::MAX, period: None }, Op::Set),
            Family::Wakers => (Op::NextExpiration(u32::MAX), Op::ScheduleWake),
        };
        while self.call(1, take) != Reply::Nothing {}
        tally::add(FULL, self.judge());
        (0..).find(|&key| self.call(key as usize % ACTORS, add((key, 0))) == Reply::Full);
        self.call(0, Op::Len);
        self.judge();

        drop(self.rig);
        let left = self.canaries.into_inner() + take_balance();
        assert_eq!((left, waker::live()), (0, 0), "items were leaked or dropped twice");
    }

    /// Returns how many calls were refused. The table must be empty, or have had one actor at a time.
    fn judge(&self) -> usize {
        let mut logs = self.logs.each_ref().map(|log| log.try_lock().unwrap());
        let history = logs.each_ref().map(|log| log.calls.as_slice());
        let mut model = self.model.lock().unwrap();
        *model = explain(&model, history).unwrap_or_else(|explained| {
            panic!("no order explains the history\n{model:?}\n{}", excerpt(history, explained))
        });
        tally::add("calls", history.iter().map(|calls| calls.len()).sum());
        tally::add(OVERLAPS, overlaps(history));
        let refused =
            history.into_iter().flatten().filter(|call| call.reply == Reply::Full).count();
        logs.iter_mut().for_each(|log| log.calls.clear());
        refused
    }
}

/// How many calls overlap one of another actor.
fn overlaps(history: History) -> usize {
    let meets = |call: &Call, others: &[Call]| {
        let later = others.partition_point(|other| other.end < call.start);
        others.get(later).is_some_and(|other| other.start < call.end)
    };
    let of = |actor: usize| {
        let others = move || (0..ACTORS).filter(move |&other| other != actor);
        history[actor].iter().filter(move |call| others().any(|other| meets(call, history[other])))
    };
    (0..ACTORS).flat_map(of).count()
}

/// Each actor's calls around the first that could not be explained.
fn excerpt(history: History, explained: [usize; ACTORS]) -> String {
    let mut text = String::new();
    for (actor, (calls, stuck)) in history.into_iter().zip(explained).enumerate() {
        for (index, call) in calls.iter().enumerate().take(stuck + 3).skip(stuck.saturating_sub(8))
        {
            let mark = if index == stuck { '>' } else { ' ' };
            let Call { op, reply, start, end } = call;
            writeln!(text, "{mark} actor {actor}, {start}..{end}: {op:?} -> {reply:?}").unwrap();
        }
    }
    text
}
