//! Linearizability under seeded random schedules.

use std::rc::Rc;

use crate::op::{Op, Workload};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{Size, Trial};
use crate::{Settings, probes, tally};

const MAPS: usize = 100;
/// One map serves for many schedules, so that they meet it with old tags and used slots.
const SCHEDULES_A_MAP: usize = 50;

pub fn random(subject: Subject, settings: Settings) {
    for seed in settings.seeds(MAPS) {
        on_one_map(subject, seed, SCHEDULES_A_MAP);
    }
    probes::report(subject);
}

pub fn on_one_map(subject: Subject, seed: u64, schedules: usize) {
    let (mut load, trial) = random_map(subject, seed, 4);
    // Violations pile up to their limit only if nearly every update defers.
    let lazy = load.rng.u32(..4) == 0;
    for _ in 0..schedules {
        if lazy {
            (0..trial.size.actors).for_each(|actor| drop(trial.call(actor, Op::defer(true))));
        }
        interleave(&mut load, &trial);
        trial.verdict();
        if load.rng.u32(..if lazy { 32 } else { 8 }) == 0 {
            trial.tidy(load.rng.usize(..trial.size.actors));
        }
        tally::add("schedules", 1);
    }
    Rc::into_inner(trial).unwrap().finish();
}

/// A small map of a random size that is often full, and a workload for it.
pub fn random_map(subject: Subject, seed: u64, most_actors: usize) -> (Workload, Rc<Trial>) {
    let mut load = Workload::new(seed, 0);
    load.keys = 1 + load.magnitude(127);
    let keys = load.keys as usize;
    let (capacity, actors) =
        (load.rng.usize(keys.div_ceil(3)..=keys), load.rng.usize(2..=most_actors));
    let trial = Trial::new(subject, Size { keys: load.keys, capacity, actors });
    for _ in 0..2 * keys {
        trial.call(load.rng.usize(..actors), load.any());
    }
    (load, Rc::new(trial))
}

/// Runs the actors in bursts of every length, from strict alternation to a stall that outlasts the
/// others' scripts.
fn interleave(load: &mut Workload, trial: &Rc<Trial>) {
    let (focus, reach) = (load.key(), load.magnitude(load.keys) - 1);
    let longest_burst = 4 * load.magnitude(2000);
    let mut tasks: Vec<_> = (0..trial.size.actors)
        .map(|actor| {
            let ops = (0..load.magnitude(40)).map(|_| load.near(focus, reach)).collect();
            Task::new(trial, actor, ops)
        })
        .collect();
    while !tasks.is_empty() {
        let next = load.rng.usize(..tasks.len());
        if !tasks[next].advance(load.magnitude(longest_burst) as usize) {
            tasks.swap_remove(next).finish();
        }
    }
}
