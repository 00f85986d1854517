//! Contexts take turns on one map until the counters prove that they raced.

use downtree::Tree;
use portable_atomic::AtomicU32;

use crate::ledger::{Ledger, Rules};
use crate::player::{Player, Setback};
use crate::stage::{Cast, Stage};
use crate::tally::{CLASHES, TURN, Tally};
use crate::{Clash, Context, Reclamation, Subject, quiet};

pub struct Race<'a, 'm, T: Tree, P: Reclamation> {
    pub subject: &'a Subject<'m, T, P>,
    pub ledger: Ledger,
    pub tally: Tally,
    focus: AtomicU32,
}

impl<'a, 'm, T: Tree, P: Reclamation> Race<'a, 'm, T, P> {
    pub fn new(subject: &'a Subject<'m, T, P>, rules: Rules) -> Self {
        Self {
            subject,
            ledger: Ledger::new(rules, subject.board.contexts()),
            tally: Tally::default(),
            focus: AtomicU32::new(0),
        }
    }

    /// One turn of any context.
    pub fn turn(&self, context: Context) {
        let (tally, board) = (&self.tally, self.subject.board);
        let mut player = Player {
            context,
            rng: tally.begin_turn(board, context),
            handle: self.subject.handle(),
            ledger: &self.ledger,
            tally,
            focus: &self.focus,
            retried: 0,
        };
        for _ in 0..player.rng.u32(1..=TURN) {
            match player.play() {
                Ok(()) => tally.count_operation(context),
                Err(Setback::Full) => _ = tally.full.add(1),
                Err(Setback::Stalled) => {
                    // The culprit may be an emulated core that waits for a processor.
                    if context.below(board).is_none() {
                        (board.idle)();
                    }
                    tally.stalled.add(1);
                }
            }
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
        let clashes = match self.subject.clash {
            Clash::Helps => tally.helped.get(),
            Clash::Retries => tally.retried.get(),
        };
        let (has_filled, has_clashed) = (tally.full.get() > 0, clashes >= CLASHES);
        tally.has_played(self.subject.board, cast)
            && match self.ledger.rules {
                Rules::Alone => has_filled,
                Rules::Crowded => has_filled && has_clashed,
                Rules::Rationed => has_clashed,
            }
    }
}
