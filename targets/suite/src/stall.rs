//! The last core stops in the middle of an SCX, and the others carry on.
//!
//! Its timer interrupt catches it inside an update and does not return. The leader then plays
//! alone. If it helps an SCX, that can only be the victim's, so the victim stopped at the worst
//! moment; if not, the victim is let go and caught again. In a flat map, anywhere in an update
//! will do.

use downtree::{Hazard, Tree};
use portable_atomic::{AtomicU8, Ordering::SeqCst};

use crate::ledger::Rules;
use crate::race::Race;
use crate::stage::{self, Cast, Stage};
use crate::{Clash, Context, Reclamation, Subject, quiet};

/// How many operations each context does first, so that the victim stops in a well-used map.
const WARM_UP: u32 = 30;

/// How many turns the leader takes to look for the victim's SCX.
const PROBES: usize = 16;

/// How many updates must fail under a policy that lets the victim hold up reclamation.
const STALLS: u32 = 100;

/// The states of the trap.
const OPEN: u8 = 0;
const ARMED: u8 = 1;
const SPRUNG: u8 = 2;

/// Stops a core for a whole race. When it resumes, its update must still come out right.
pub fn stall_a_core<T: Tree, P: Reclamation>(subject: &Subject<T, P>) {
    let stall = Stall::new(subject);
    stall.race_around_the_victim(|| stall.trap.store(OPEN, SeqCst));
    stall.race.conclude(match P::STALLS {
        true => "a_stalled_core_fails_updates_but_loses_nothing",
        false => "a_stalled_core_holds_up_nobody",
    });
}

/// Stops a core for good, and so ends the run.
pub fn halt_a_core<T: Tree>(subject: &Subject<T, Hazard>) {
    let stall = Stall::new(subject);
    stall.race_around_the_victim(|| {
        quiet::audit_around(&mut subject.handle(), &stall.race.ledger, stall.victim);
        stall.race.pass("a_core_halted_for_good_holds_up_nobody");
        crate::finish()
    });
}

struct Stall<'a, 'm, T: Tree, P: Reclamation> {
    race: Race<'a, 'm, T, P>,
    /// The last core's main loop.
    victim: Context,
    /// The interrupt level above it.
    captor: Context,
    trap: AtomicU8,
}

impl<'a, 'm, T: Tree, P: Reclamation> Stall<'a, 'm, T, P> {
    fn new(subject: &'a Subject<'m, T, P>) -> Self {
        let board = subject.board;
        Self {
            race: Race::new(subject, Rules::Rationed),
            victim: board.context(board.cores - 1, 0),
            captor: board.context(board.cores - 1, 1),
            trap: AtomicU8::new(OPEN),
        }
    }

    /// Catches the victim, races the other cores, and calls `then` with the victim still held.
    fn race_around_the_victim(&self, then: impl FnOnce()) {
        let (race, board) = (&self.race, self.race.subject.board);
        stage::perform(board, &|context| self.turn(context), |stage| {
            let everyone = Rules::Rationed.cast(board);
            let has_warmed_up = |context| race.tally.operations(context) >= WARM_UP;
            race.run_until(stage, everyone, || everyone.members().all(has_warmed_up));
            self.catch_inside_an_scx(stage);

            let survivors = Cast::cores(board, board.cores - 1);
            if P::STALLS {
                race.run_until(stage, survivors, || race.tally.stalled.get() >= STALLS);
            } else {
                race.run(stage, survivors);
            }
            then();
        });
    }

    fn catch_inside_an_scx(&self, stage: &Stage) {
        let (race, board) = (&self.race, self.race.subject.board);
        loop {
            self.trap.store(ARMED, SeqCst);
            stage.admit(Cast::only(self.victim).with(self.captor));
            board.wait_until(|| self.trap.load(SeqCst) == SPRUNG);
            race.tally.reset();
            for _ in 0..PROBES {
                race.turn(Context::LEADER);
            }
            if race.tally.helped.get() > 0 || race.subject.clash == Clash::Retries {
                return;
            }
        }
    }

    fn turn(&self, context: Context) {
        if context != self.captor || self.trap.load(SeqCst) == OPEN {
            self.race.turn(context);
        } else if self.race.tally.is_updating(self.victim) {
            self.trap.store(SPRUNG, SeqCst);
            let board = self.race.subject.board;
            board.wait_until(|| self.trap.load(SeqCst) != SPRUNG);
        }
    }
}
