//! The counters that prove that a race was one.

use core::fmt;

use fastrand::Rng;
use portable_atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use crate::stage::{Cast, MAX_CONTEXTS};
use crate::{Board, Context, SEED};

/// A race goes on until every main loop has done this many operations,
const MAIN_LOOP_OPERATIONS: u32 = 1000;
/// every interrupt level has landed this often inside an update of the level below,
const LANDINGS: u32 = 20;
/// and updates have clashed this often.
pub const CLASHES: u32 = 4;

/// The most operations in a turn. Each turn takes a handle and gives it back.
pub const TURN: u32 = 4;

/// What happened in a race.
#[derive(Default)]
pub struct Tally {
    turns: Counter,
    /// Raised during each update, for the interrupts that preempt that context to see.
    updating: [AtomicBool; MAX_CONTEXTS],
    /// For each context, the operations that were not refused.
    operations: [Counter; MAX_CONTEXTS],
    /// For each context, the turns that began inside an update of the level below.
    landings: [Counter; MAX_CONTEXTS],
    pub helped: Counter,
    pub retried: Counter,
    /// In a [contest](crate::contest), the calls that are proved to have met another.
    pub clashed: Counter,
    pub full: Counter,
    pub stalled: Counter,
}

impl Tally {
    /// Counts a turn, and returns its random numbers.
    pub fn begin_turn(&self, board: &Board, context: Context) -> Rng {
        if context.below(board).is_some_and(|below| self.is_updating(below)) {
            self.landings[context.index()].add(1);
        }
        Rng::with_seed(SEED ^ u64::from(self.turns.add(1)) << 32)
    }

    pub fn turns(&self) -> u32 {
        self.turns.get()
    }

    /// Runs an update of the context.
    pub fn update<R>(&self, context: Context, update: impl FnOnce() -> R) -> R {
        let updating = &self.updating[context.index()];
        updating.store(true, Relaxed);
        let result = update();
        updating.store(false, Relaxed);
        result
    }

    pub fn is_updating(&self, context: Context) -> bool {
        self.updating[context.index()].load(Relaxed)
    }

    /// Whether all the cast's main loops have done enough, and all its interrupts have landed enough.
    pub fn has_played(&self, board: &Board, cast: Cast) -> bool {
        cast.members().all(|context| match context.below(board) {
            None => self.operations(context) >= MAIN_LOOP_OPERATIONS,
            Some(_) => self.landings[context.index()].get() >= LANDINGS,
        })
    }

    pub fn count_operation(&self, context: Context) {
        self.operations[context.index()].add(1);
    }

    pub fn operations(&self, context: Context) -> u32 {
        self.operations[context.index()].get()
    }

    /// Starts the counts again, while nobody plays.
    pub fn reset(&self) {
        let totals = [&self.helped, &self.retried, &self.full, &self.stalled];
        for counter in self.operations.iter().chain(&self.landings).chain(totals) {
            counter.0.store(0, Relaxed);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let sum = |counters: &[Counter]| counters.iter().map(Counter::get).sum();
        write!(f, "{} operations", sum(&self.operations))?;
        for (count, what) in [
            (sum(&self.landings), "interrupted"),
            (self.helped.get(), "helped"),
            (self.retried.get(), "retried"),
            (self.clashed.get(), "clashed"),
            (self.full.get(), "full"),
            (self.stalled.get(), "stalled"),
        ] {
            if count > 0 {
                write!(f, ", {count} {what}")?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Counter(AtomicU32);

impl Counter {
    pub fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    /// Returns the count before.
    pub fn add(&self, amount: u32) -> u32 {
        self.0.fetch_add(amount, Relaxed)
    }
}
