//! A race on any collection. It lasts until its counters prove that the contexts raced.

use fastrand::Rng;

use crate::stage::{self, Cast};
use crate::tally::{TURN, Tally};
use crate::{Board, Context};

/// One context, for the length of a turn.
pub struct Turn<'a> {
    pub context: Context,
    pub rng: Rng,
    pub tally: &'a Tally,
    is_rising: bool,
}

impl Turn<'_> {
    /// How many operations to do.
    pub fn length(&mut self) -> u32 {
        self.rng.u32(1..=TURN)
    }

    /// Makes a call that interrupts should land in.
    pub fn call<R>(&self, call: impl FnOnce() -> R) -> R {
        let result = self.tally.update(self.context, call);
        self.tally.count_operation(self.context);
        result
    }

    /// Whether to put something in, rather than take something out. The odds swing, so that the
    /// collection is full at some times and empty at others.
    pub fn adds(&mut self) -> bool {
        (self.rng.u8(..8) == 0) != self.is_rising
    }
}

/// How a contest goes.
pub struct Terms {
    /// The contexts mostly add for this many turns in all, and then mostly take out for as many.
    pub tide: u32,
    /// How many clashes there must be.
    pub clashes: u32,
}

/// Has every context `play`, until they have raced enough and have counted a refusal for room.
pub fn run(board: &Board, terms: Terms, play: &(dyn Fn(&mut Turn) + Sync)) -> Tally {
    let (tally, cast) = (Tally::default(), Cast::cores(board, board.cores));
    let turn = |context| {
        let is_rising = (tally.turns() / terms.tide).is_multiple_of(2);
        play(&mut Turn {
            context,
            rng: tally.begin_turn(board, context),
            tally: &tally,
            is_rising,
        });
    };
    stage::perform(board, &turn, |stage| {
        stage.admit(cast);
        while !tally.has_played(board, cast)
            || tally.clashed.get() < terms.clashes
            || tally.full.get() == 0
        {
            turn(Context::LEADER);
        }
    });
    tally
}
