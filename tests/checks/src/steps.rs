//! Runs an actor for a given number of atomic steps, and holds every call to a budget of them.

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::rc::Rc;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};

use crate::op::Op;
use crate::probes::{self, Probe};
use crate::trial::Trial;

/// The most steps that an operation on one key may take while no other handle moves.
const BUDGET: usize = 20_000;

/// A task's way back to whoever advanced it.
type Exit = NonNull<Yielder<usize, ()>>;

thread_local! {
    /// The steps that the running call may still take.
    static BUDGET_LEFT: Cell<usize> = const { Cell::new(usize::MAX) };
    /// The running task, and the steps before it must stop.
    static RUNNING: Cell<Option<(Exit, usize)>> = const { Cell::new(None) };
    static CALLS_BEGUN: Cell<u64> = const { Cell::new(0) };
    static STOPPED: Cell<usize> = const { Cell::new(0) };
    static STACKS: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
}

/// Gives the call that is about to start the budget for so many keys.
pub fn grant(keys: usize) {
    CALLS_BEGUN.set(CALLS_BEGUN.get() + 1);
    BUDGET_LEFT.set(keys.saturating_mul(BUDGET));
}

/// Whether any actor is stopped in the middle of a call.
pub fn any_stopped() -> bool {
    STOPPED.get() > 0
}

/// Called before each atomic step, and inside each read of a key or value.
#[inline]
pub fn step() {
    let left = BUDGET_LEFT.get().checked_sub(1);
    BUDGET_LEFT.set(left.expect("a call has used up its steps, so it is not lock-free"));
    if let Some((yielder, allowed)) = RUNNING.get() {
        let allowed = if allowed == 0 { stop(yielder) } else { allowed };
        RUNNING.set(Some((yielder, allowed - 1)));
    }
}

/// Returns when the task is allowed more steps.
#[cold]
fn stop(yielder: Exit) -> usize {
    let (budget, calls) = (BUDGET_LEFT.get(), CALLS_BEGUN.get());
    STOPPED.set(STOPPED.get() + 1);
    // SAFETY: the yielder is the running task's, and lives on its stack.
    let allowed = unsafe { yielder.as_ref() }.suspend(());
    STOPPED.set(STOPPED.get() - 1);
    // Lock-freedom lets others undo its work, but only by getting on with their own.
    BUDGET_LEFT.set(budget + if CALLS_BEGUN.get() == calls { 0 } else { BUDGET });
    allowed
}

/// An actor's calls, on a stack of their own.
pub struct Task(Coroutine<usize, (), ()>);

impl Task {
    pub fn new(trial: &Rc<Trial>, actor: usize, ops: Vec<Op>) -> Self {
        let trial = Rc::clone(trial);
        let stack = STACKS.with_borrow_mut(Vec::pop).unwrap_or_default();
        Self(Coroutine::with_stack(stack, move |yielder, allowed| {
            RUNNING.set(Some((NonNull::from(yielder), allowed)));
            for op in ops {
                trial.call(actor, op);
            }
        }))
    }

    /// Takes so many steps, at least one. Returns whether that has left it inside a call.
    pub fn advance(&mut self, steps: usize) -> bool {
        let stopped = !self.0.done() && self.0.resume(steps).as_yield().is_some();
        RUNNING.set(None);
        stopped
    }

    /// Runs until just after the next such event. Returns whether that has left it inside a call.
    pub fn advance_to(&mut self, probe: Probe) -> bool {
        let before = probes::count(probe);
        while self.advance(1) {
            if probes::count(probe) != before {
                return true;
            }
        }
        false
    }

    /// Finishes, and returns how many steps that took.
    pub fn measure(mut self) -> usize {
        let steps = (1..).find(|_| !self.advance(1)).unwrap();
        self.finish();
        steps
    }

    pub fn finish(mut self) {
        self.advance(usize::MAX);
        STACKS.with_borrow_mut(|stacks| stacks.push(self.0.into_stack()));
    }
}
