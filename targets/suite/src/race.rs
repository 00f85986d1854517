//! Contexts take turns on one map until the counters prove that they raced.

use core::fmt;

use downtree::Tree;
use fastrand::Rng;
use portable_atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use crate::ledger::{Ledger, Rules};
use crate::player::{Player, Setback};
use crate::stage::{Cast, MAX_CONTEXTS, Stage};
use crate::{Clash, Context, Reclamation, SEED, Subject, quiet};

/// A race goes on until every main loop has done this many operations,
const MAIN_LOOP_OPERATIONS: u32 = 1000;
/// every interrupt level has landed this often inside an update of the level below,
const LANDINGS: u32 = 20;
/// and updates have [clashed](Clash) this often.
const CLASHES: u32 = 4;

/// The most operations in a turn. Each turn takes a handle and gives it back.
const TURN: u32 = 4;

pub struct Race<'a, 'm, T: Tree, P: Reclamation> {
    pub subject: &'a Subject<'m, T, P>,
    pub ledger: Ledger,
    pub tally: Tally,
    updating: [AtomicBool; MAX_CONTEXTS],
    focus: AtomicU32,
}

impl<'a, 'm, T: Tree, P: Reclamation> Race<'a, 'm, T, P> {
    pub fn new(subject: &'a Subject<'m, T, P>, rules: Rules) -> Self {
        Self {
            subject,
            ledger: Ledger::new(rules, subject.board.contexts()),
            tally: Tally::default(),
            updating: Default::default(),
            focus: AtomicU32::new(0),
        }
    }

    pub fn is_updating(&self, context: Context) -> bool {
        self.updating[context.index()].load(Relaxed)
    }

    /// One turn of any context.
    pub fn turn(&self, context: Context) {
        let (tally, index) = (&self.tally, context.index());
        let below = context.below(self.subject.board);
        if below.is_some_and(|below| self.is_updating(below)) {
            tally.landings[index].add(1);
        }
        let mut player = Player {
            context,
            handle: self.subject.handle(),
            ledger: &self.ledger,
            updating: &self.updating[index],
            focus: &self.focus,
            rng: Rng::with_seed(SEED ^ u64::from(tally.turns.add(1)) << 32),
            retried: 0,
        };
        for _ in 0..player.rng.u32(1..=TURN) {
            let counter = match player.play() {
                Ok(()) => &tally.operations[index],
                Err(Setback::Full) => &tally.full,
                Err(Setback::Stalled) => {
                    // The culprit may be an emulated core that waits for a processor.
                    if below.is_none() {
                        (self.subject.board.idle)();
                    }
                    &tally.stalled
                }
            };
            counter.add(1);
        }
        tally.helped.add(player.handle.events().helped());
        tally.retried.add(player.retried);
    }

    /// Lets the cast play, the leader among them, until they have raced enough.
    pub fn run(&self, stage: &Stage, cast: Cast) {
        self.run_until(stage, cast, || self.has_raced(cast));
    }

    pub fn run_until(&self, stage: &Stage, cast: Cast, done: impl Fn() -> bool) {
        stage.admit(cast);
        while !done() {
            self.turn(Context::LEADER);
        }
        stage.dismiss(cast);
    }

    /// Checks contents, structure and capacity once nothing is in progress, and reports.
    pub fn conclude(&self, test: &str) {
        quiet::audit(&mut self.subject.handle(), &self.ledger);
        self.pass(test);
    }

    pub fn pass(&self, test: &str) {
        let (name, tally) = (self.subject.name, &self.tally);
        report::pass(format_args!("{name}, {}: {test} ({tally})", P::NAME));
    }

    fn has_raced(&self, cast: Cast) -> bool {
        let tally = &self.tally;
        let has_played = |context: Context| match context.below(self.subject.board) {
            None => tally.operations(context) >= MAIN_LOOP_OPERATIONS,
            Some(_) => tally.landings[context.index()].get() >= LANDINGS,
        };
        let clashes = match self.subject.clash {
            Clash::Helps => tally.helped.get(),
            Clash::Retries => tally.retried.get(),
        };
        let (has_filled, has_clashed) = (tally.full.get() > 0, clashes >= CLASHES);
        cast.members().all(has_played)
            && match self.ledger.rules {
                Rules::Alone => has_filled,
                Rules::Crowded => has_filled && has_clashed,
                Rules::Rationed => has_clashed,
            }
    }
}

/// What happened in a race.
#[derive(Default)]
pub struct Tally {
    turns: Counter,
    /// For each context, the operations that were not refused.
    operations: [Counter; MAX_CONTEXTS],
    /// For each context, the turns that began inside an update of the level below.
    landings: [Counter; MAX_CONTEXTS],
    pub helped: Counter,
    retried: Counter,
    full: Counter,
    pub stalled: Counter,
}

impl Tally {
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
    fn add(&self, amount: u32) -> u32 {
        self.0.fetch_add(amount, Relaxed)
    }
}
