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
/// Shared with whoever may have to wait for it.
type Actor = Rc<RefCell<Coroutine<usize, (), ()>>>;

thread_local! {
    /// The steps that the running call may still take.
    static BUDGET_LEFT: Cell<usize> = const { Cell::new(usize::MAX) };
    /// The running task, and the steps before it must stop.
    static RUNNING: Cell<Option<(Exit, usize)>> = const { Cell::new(None) };
    static CALLS_BEGUN: Cell<u64> = const { Cell::new(0) };
    static STOPPED: Cell<usize> = const { Cell::new(0) };
    static STACKS: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
    /// The task that is stopped inside the critical section.
    #[cfg(downtree_sectioned)]
    static INSIDE: RefCell<Option<Actor>> = const { RefCell::new(None) };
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

/// Has the task that is stopped inside the critical section take a step.
#[cfg(downtree_sectioned)]
pub fn wait_for_the_section() {
    let (running, budget) = (RUNNING.get(), BUDGET_LEFT.get());
    Task(INSIDE.with_borrow(Clone::clone).expect("some task is inside")).advance(1);
    RUNNING.set(running);
    BUDGET_LEFT.set(budget);
}

/// An actor's calls, on a stack of their own.
pub struct Task(Actor);

impl Task {
    pub fn new(trial: &Rc<Trial>, actor: usize, ops: Vec<Op>) -> Self {
        let trial = Rc::clone(trial);
        Self::spawn(move || ops.into_iter().for_each(|op| drop(trial.call(actor, op))))
    }

    pub fn spawn(work: impl FnOnce() + 'static) -> Self {
        let stack = STACKS.with_borrow_mut(Vec::pop).unwrap_or_default();
        Self(Rc::new(RefCell::new(Coroutine::with_stack(stack, move |yielder, allowed| {
            RUNNING.set(Some((NonNull::from(yielder), allowed)));
            work();
        }))))
    }

    /// Takes so many steps, at least one. Returns whether that has left it inside a call.
    pub fn advance(&mut self, steps: usize) -> bool {
        let mut actor = self.0.borrow_mut();
        #[cfg(downtree_sectioned)]
        INSIDE.with_borrow_mut(|inside| inside.take_if(|inside| Rc::ptr_eq(inside, &self.0)));
        let stopped = !actor.done() && actor.resume(steps).as_yield().is_some();
        #[cfg(downtree_sectioned)]
        if crate::section::is_held() {
            INSIDE.with_borrow_mut(|inside| _ = inside.get_or_insert_with(|| Rc::clone(&self.0)));
        }
        RUNNING.set(None);
        stopped
    }

    /// Runs until just after the next such event. Returns whether that has left it inside a call.
    pub fn advance_to(&mut self, probe: Probe) -> bool {
        self.steps_to(probe).is_some()
    }

    /// The same, and returns how many steps that took.
    pub fn steps_to(&mut self, probe: Probe) -> Option<usize> {
        let before = probes::count(probe);
        (1..).take_while(|_| self.advance(1)).find(|_| probes::count(probe) != before)
    }

    /// Finishes, and returns how many steps that took.
    pub fn measure(mut self) -> usize {
        let steps = (1..).find(|_| !self.advance(1)).unwrap();
        self.finish();
        steps
    }

    pub fn finish(mut self) {
        self.advance(usize::MAX);
        let actor = Rc::into_inner(self.0).expect("nobody waits for a task that has ended");
        STACKS.with_borrow_mut(|stacks| stacks.push(actor.into_inner().into_stack()));
    }
}
