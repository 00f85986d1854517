//! Runs an actor of a table for so many steps, and counts the rare events while one is stopped.

use std::rc::Rc;

use downtree_arena::Probe;

use super::op::Op;
use super::trial::{FULL, Trial};
use super::waker::CALLER;
use crate::{steps, tally};

const SKIPPED: &str = "published roots skipped in stalls";
const HANDED_OVER: &str = "entries handed over in stalls";

thread_local! {
    static EVENTS: std::cell::Cell<[usize; 2]> = const { std::cell::Cell::new([0; 2]) };
}

pub fn install_hooks() {
    downtree_arena::sync::set_hook(steps::step);
    Probe::observe(|probe| {
        let counts = |event| usize::from(probe == event && steps::any_stopped());
        let [skipped, handed] = EVENTS.get();
        EVENTS.set([skipped + counts(Probe::TagSkipped), handed + counts(Probe::HandedOver)]);
    });
}

/// Fails a check in which too few roots would have come back, too few entries have left under their
/// readers, or too few calls have found the table full.
pub fn require_coverage() {
    require_hand_overs();
    [SKIPPED, FULL].into_iter().for_each(|name| tally::require(name, 100));
}

/// The second of those alone.
pub fn require_hand_overs() {
    [SKIPPED, HANDED_OVER].into_iter().zip(EVENTS.take()).for_each(|(it, n)| tally::add(it, n));
    tally::require(HANDED_OVER, 100);
}

/// An actor's calls, on a stack of their own.
pub struct Task(steps::Task, usize);

impl Task {
    pub fn new(trial: &Rc<Trial>, actor: usize, ops: Vec<Op>) -> Self {
        let trial = Rc::clone(trial);
        let calls = move || ops.into_iter().for_each(|op| _ = trial.call(actor, op));
        Self(steps::Task::spawn(calls), actor)
    }

    /// Takes so many steps, at least one. Returns whether that has left it inside a call.
    pub fn advance(&mut self, steps: usize) -> bool {
        CALLER.set(self.1);
        self.0.advance(steps)
    }

    pub fn finish(self) {
        CALLER.set(self.1);
        self.0.finish();
    }
}

/// The verdict on a trial whose tasks have all finished.
pub fn conclude(trial: Rc<Trial>) {
    Rc::into_inner(trial).expect("no task is left").finish();
}
