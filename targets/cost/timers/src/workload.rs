//! What every queue is put through. Tasks must wake in the order of their deadlines, and never early.

use contenders::KEYS;
use meter::{Counts, Order, Source};

use crate::masking;
use crate::queues::{Handle, Queue, Timer, Timers};
use crate::task::Task;

/// The timer that finds the queue full.
const EXTRA: usize = KEYS;

static TASKS: [Task; KEYS + 1] = [const { Task::new() }; _];

/// The calls that are counted apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Push,
    Pop,
    Cancel,
    Reschedule,
    Repeat,
    Peek,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Push, Self::Pop, Self::Cancel, Self::Reschedule, Self::Repeat, Self::Peek];

    pub fn name(self) -> &'static str {
        ["push", "pop", "cancel", "reschedule", "repeat", "peek"][self as usize]
    }
}

pub struct Workload<'a> {
    queue: &'a mut Handle,
    source: Source<KEYS>,
    timers: [Timer; KEYS + 1],
    /// Each timer's deadline, and below that how many were set before it. `UNSET` if it is not set.
    ranks: [u64; KEYS + 1],
    serial: u32,
    /// For a queue that masks interrupts, each call counts as its longest critical section.
    pub counts: [Counts; Kind::ALL.len()],
    /// The longest critical section of all.
    pub masked: u32,
}

const UNSET: u64 = u64::MAX;

impl<'a> Workload<'a> {
    pub fn new(queue: &'a mut Handle, order: Order) -> Self {
        Self {
            queue,
            source: Source::new(order),
            timers: [Queue::UNSET; _],
            ranks: [UNSET; _],
            serial: 0,
            counts: Default::default(),
            masked: 0,
        }
    }

    /// Starts with an empty queue, and ends each round so.
    #[inline(never)]
    pub fn run(&mut self, rounds: usize, turnovers: usize) {
        for _ in 0..rounds {
            self.fill_churn_and_empty(Kind::Pop, turnovers);
            if Queue::CANCELS {
                self.fill_churn_and_empty(Kind::Cancel, turnovers);
            }
        }
    }

    /// Timers leave by calls of one kind.
    #[inline(always)]
    fn fill_churn_and_empty(&mut self, removal: Kind, turnovers: usize) {
        for id in 0..KEYS {
            self.call(Kind::Push, id);
        }
        if !Queue::DRIVES {
            self.call(Kind::Push, EXTRA);
        }
        // In pairs, so that the second push must look for its room.
        for oldest in (0..turnovers * KEYS).step_by(2) {
            let first = self.next_to_go(removal, oldest);
            self.call(removal, first);
            let second = self.next_to_go(removal, oldest + 1);
            self.call(removal, second);
            self.call(Kind::Push, first);
            self.call(Kind::Push, second);
        }
        if removal == Kind::Cancel {
            for oldest in 0..turnovers * KEYS {
                let id = self.next_to_go(removal, oldest);
                self.call(Kind::Reschedule, id);
            }
        }
        if removal == Kind::Pop && Queue::REPEATS {
            for _ in 0..turnovers * KEYS {
                self.call(Kind::Repeat, self.first());
            }
        }
        for oldest in 0..KEYS {
            let id = self.next_to_go(removal, oldest);
            if removal == Kind::Pop && !Queue::DRIVES {
                self.call(Kind::Peek, id);
            }
            self.call(removal, id);
        }
    }

    fn next_to_go(&mut self, removal: Kind, oldest: usize) -> usize {
        let from = match self.source.order {
            _ if removal == Kind::Pop => return self.first(),
            Order::Timer => return self.first(),
            Order::Random | Order::Clustered => self.source.place(),
            Order::Ascending | Order::Descending | Order::Equal => oldest,
        };
        let mut ids = (from..from + KEYS).map(|id| id % KEYS);
        ids.find(|&id| self.ranks[id] != UNSET).expect("a timer is set")
    }

    fn first(&self) -> usize {
        (0..KEYS).min_by_key(|&id| self.ranks[id]).unwrap_or(0)
    }

    /// Makes one call about a timer, checks it, and counts it.
    ///
    /// Never inlined, so that every call is made at one depth of the stack.
    #[inline(never)]
    fn call(&mut self, kind: Kind, id: usize) {
        let task = &TASKS[id];
        let due = (self.ranks[id] >> 32) as u32;
        // A queue that wakes all that are due may have woken this one with an equal.
        assert!(Queue::DRIVES || !task.is_awake(), "a task woke early");
        if kind != Kind::Push && kind != Kind::Peek {
            (self.source.now, self.ranks[id]) = (due, UNSET);
        }
        let mut at = 0;
        if matches!(kind, Kind::Push | Kind::Reschedule | Kind::Repeat) {
            // Deadlines span under half of a `u32`, as those of a clock that wraps must.
            at = self.source.key() & u32::MAX >> 1;
            self.serial += 1;
            self.ranks[id] = u64::from(at) << 32 | u64::from(self.serial);
        }

        let (queue, timer) = (&mut *self.queue, &mut self.timers[id]);
        meter::note_stack();
        let (is_right, instructions) = match kind {
            Kind::Push => {
                let (has_room, count) = meter::measure(|| Queue::push(queue, timer, at, task));
                (has_room == (id != EXTRA), count)
            }
            Kind::Pop if task.is_awake() => return task.fall_asleep(),
            Kind::Pop => {
                let ((), count) = meter::measure(|| Queue::pop(queue, due));
                (task.is_awake(), count)
            }
            Kind::Cancel => (true, meter::measure(|| Queue::cancel(queue, timer, task)).1),
            Kind::Reschedule => {
                (true, meter::measure(|| Queue::reschedule(queue, timer, at, task)).1)
            }
            Kind::Repeat => {
                let ((), count) = meter::measure(|| Queue::repeat(queue, due, at));
                (task.is_awake(), count)
            }
            Kind::Peek => {
                let (first, count) = meter::measure(|| Queue::peek(queue));
                (first == Some(due), count)
            }
        };
        assert!(is_right, "a {} went wrong", kind.name());
        task.fall_asleep();

        let masked = masking::take_longest();
        self.masked = self.masked.max(masked);
        // A call that wakes several tasks without masking is as many updates, and is left out.
        if Queue::MASKS || kind != Kind::Pop || !Queue::DRIVES || !TASKS.iter().any(Task::is_awake)
        {
            self.counts[kind as usize].add(if Queue::MASKS { masked } else { instructions });
        }
    }
}
