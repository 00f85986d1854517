//! Runs a model under loom, and compares the outcomes of all its executions with those expected.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::mem;
use std::sync::{Arc, Mutex};

use loom::sync::atomic::{AtomicU8, Ordering::Relaxed};
use loom::thread::{Builder, JoinHandle};

use crate::tracked::Tracked;

// All of a model's threads run on its test's thread, so they share these.
thread_local! {
    static REVERSED: Cell<bool> = const { Cell::new(false) };
    static CROSSING: RefCell<Option<AtomicU8>> = const { RefCell::new(None) };
}

/// Explores `model` with up to `preemptions` preemptions in each execution.
///
/// Every execution must end in one of `expected` and drop all its keys and values. Each of
/// `expected` must occur too, so a model whose threads no longer race fails.
pub fn explore<T: Debug + Ord + Send + Sync + 'static>(
    preemptions: usize,
    expected: impl IntoIterator<Item = T>,
    model: impl Fn() -> T + Send + Sync + 'static,
) {
    let expected = Arc::new(BTreeSet::from_iter(expected));
    let seen = Arc::new(Mutex::new(Vec::new()));
    let execution = Arc::new({
        let (expected, seen) = (expected.clone(), seen.clone());
        move || {
            CROSSING.set((preemptions == 1).then(AtomicU8::default));
            let outcome = model();
            assert!(expected.contains(&outcome), "{outcome:?} is none of {expected:?}");
            assert_eq!(Tracked::alive(), 0, "keys or values have leaked");
            seen.lock().unwrap().push(outcome);
        }
    });

    let mut loom = loom::model::Builder::new();
    loom.preemption_bound.get_or_insert(preemptions);
    loom.max_branches = 50_000;
    loom.expect_explicit_explore = true;
    // Loom remembers only the latest access to an atomic, so a thread that loads before it stores
    // hides the loads of the threads before it. Starting from both ends, and `cross`, make up
    // for much of that.
    for reversed in [false, true] {
        REVERSED.set(reversed);
        let execution = execution.clone();
        loom.check(move || {
            let execution = execution.clone();
            spawn(move || execution()).join().unwrap();
        });
    }

    let seen = mem::take(&mut *seen.lock().unwrap());
    println!("{} executions", seen.len());
    assert_eq!(BTreeSet::from_iter(seen), *expected, "some outcomes never occurred");
}

/// Runs two or three parties at once. What a model does before and after is not explored.
pub fn race<const N: usize>(mut parties: [&mut dyn FnMut(); N]) {
    if REVERSED.get() {
        parties.reverse();
    }
    loom::explore();
    let threads = parties.map(|party| {
        // SAFETY: the threads are joined below, and loom resumes none of them after a panic.
        spawn(unsafe { mem::transmute::<&mut dyn FnMut(), &'static mut dyn FnMut()>(party) })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    loom::stop_exploring();
}

/// Runs a stretch of a party's work in one way only, with no preemption. The other parties can
/// still see it late or in part.
pub fn in_one_go(work: impl FnOnce()) {
    loom::stop_exploring();
    work();
    loom::explore();
}

/// Makes loom try a preemption here, if the model has only one to spend. With two, loom finds such
/// places from the other thread's side.
pub fn cross() {
    CROSSING.with_borrow(|crossing| crossing.as_ref().map(|word| word.swap(0, Relaxed)));
}

/// Loom's default stack is too small for unoptimised code.
fn spawn(work: impl FnOnce() + 'static) -> JoinHandle<()> {
    struct OnThisThread<F>(F);
    // SAFETY: loom's threads are coroutines on one real thread.
    unsafe impl<F> Send for OnThisThread<F> {}

    let work = OnThisThread(work);
    Builder::new().stack_size(1 << 15).spawn(move || { work }.0()).unwrap()
}
