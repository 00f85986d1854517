//! Linearizability on real threads, and under signals that interrupt a call at any instruction.

use std::sync::Barrier;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::{ptr, thread};

use libc::c_int;

use super::op::{Family, Op, Workload};
use super::trial::{OVERLAPS, Trial};
use super::{CAPACITIES, Subject};
use crate::checks::signals::{LEVELS, Timer};
use crate::{Settings, canary, tally};

const THREADS: usize = 3;
const CALLS_A_THREAD: usize = 3000;
const SIGNALS_A_ROUND: usize = 200;
const MOST_CALLS_A_SIGNAL: usize = 6;

/// Each check goes on until it has seen this many of each, however few cores it gets.
const RACE_GOALS: [(&str, u64); 1] = [(OVERLAPS, 100_000)];
const SIGNAL_GOALS: [(&str, u64); 3] =
    [("signals handled", 10_000), ("signals inside a call", 5_000), ("signals nested", 50)];

/// Seeds, each with a capacity, for as long as a goal has not been reached.
fn rounds(settings: Settings, goals: &[(&str, u64)]) -> impl Iterator<Item = (u64, usize)> {
    let is_short =
        move |&(name, goal): &(&str, u64)| tally::get(name) < goal * settings.scale as u64;
    let seeds = settings.seeds(1 << 20).take_while(move |_| goals.iter().any(is_short));
    seeds.map(|seed| (seed, CAPACITIES[seed as usize % CAPACITIES.len()]))
}

pub fn race(subject: Subject, settings: Settings) {
    for (seed, capacity) in rounds(settings, &RACE_GOALS) {
        let ((trial, mut load), start) =
            (Trial::new(subject, capacity, seed), &Barrier::new(THREADS));
        thread::scope(|scope| {
            for actor in 0..THREADS {
                let calls: Vec<_> = (0..CALLS_A_THREAD).map(|_| load.any()).collect();
                let trial = &trial;
                scope.spawn(move || {
                    start.wait();
                    calls.into_iter().for_each(|op| _ = trial.call(actor, op));
                });
            }
        });
        trial.finish();
        tally::add("histories", 1);
    }
}

/// What the handlers share with the code that they interrupt.
struct Round {
    trial: Trial,
    /// The handlers draw from copies of it.
    load: Workload,
    has_handles: bool,
    is_in_call: AtomicBool,
    depth: AtomicUsize,
    /// In the order of `SIGNAL_GOALS`.
    counts: [AtomicUsize; 3],
}

static ROUND: AtomicPtr<Round> = AtomicPtr::new(ptr::null_mut());

pub fn interrupt(subject: Subject, settings: Settings) {
    let timers = LEVELS.map(|signal| Timer::new(signal, handle));
    for (seed, capacity) in rounds(settings, &SIGNAL_GOALS) {
        let (trial, mut load) = Trial::new(subject, capacity, seed);
        for actor in 1..=LEVELS.len() {
            trial.reserve(actor, SIGNALS_A_ROUND * (MOST_CALLS_A_SIGNAL + 1));
        }
        let (has_handles, counts) = (subject.family != Family::Wakers, Default::default());
        let (is_in_call, depth) = Default::default();
        let round = Round { trial, load: load.clone(), has_handles, is_in_call, depth, counts };

        ROUND.store(ptr::from_ref(&round).cast_mut(), SeqCst);
        for signals in (LEVELS.len()..=SIGNALS_A_ROUND).step_by(LEVELS.len()) {
            timers.iter().for_each(|timer| timer.set(load.rng.i64(10_000..50_000)));
            while round.counts[0].load(SeqCst) < signals {
                let op = load.any();
                round.is_in_call.store(true, SeqCst);
                round.trial.call(0, op);
                round.is_in_call.store(false, SeqCst);
            }
        }
        ROUND.store(ptr::null_mut(), SeqCst);

        round.trial.finish();
        for ((name, _), count) in SIGNAL_GOALS.into_iter().zip(round.counts) {
            tally::add(name, count.into_inner());
        }
    }
}

/// Takes a handle for a few calls, and allocates nothing.
extern "C" fn handle(signal: c_int) {
    // SAFETY: the process has one thread, which clears the pointer before the round ends.
    let Some(round) = (unsafe { ROUND.load(SeqCst).as_ref() }) else { return };
    let ([handled, inside, nested], mut load) = (&round.counts, round.load.clone());
    load.rng.seed(load.rng.get_seed() ^ (handled.fetch_add(1, SeqCst) as u64 + 1) << 32);
    inside.fetch_add(round.is_in_call.load(SeqCst).into(), SeqCst);
    nested.fetch_add(round.depth.fetch_add(1, SeqCst), SeqCst);
    let actor = if signal == LEVELS[0] { 1 } else { 2 };
    canary::apart(|| {
        for _ in 0..load.rng.usize(1..=MOST_CALLS_A_SIGNAL) {
            round.trial.call(actor, load.any());
        }
        if round.has_handles {
            round.trial.call(actor, Op::DropHandle);
        }
    });
    round.depth.fetch_sub(1, SeqCst);
}
