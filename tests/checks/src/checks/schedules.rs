//! Linearizability under seeded random schedules.

use std::rc::Rc;

use crate::op::{Kind, Op, Workload};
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
        if subject.strict && !subject.flat && !subject.may_stall && seed % 4 == 1 {
            tides(subject, seed);
        }
    }
    subject.require_rare_replies();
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

/// All actors fill a map together and then empty it, so that their cleanups meet. Each must still
/// remove its own violation.
fn tides(subject: Subject, seed: u64) {
    // The narrowest B-tree then has the three inner levels that two violations on a path need.
    let keys = if subject.out_of_reach.is_empty() { 320 } else { 64 };
    let size = Size { keys, capacity: keys as usize, actors: 4 };
    let (mut load, trial) = (Workload::new(seed, keys), Rc::new(Trial::new(subject, size)));
    let mut keys: Vec<u32> = (0..keys).collect();
    for kind in [Kind::Insert, Kind::Remove].repeat(2) {
        load.rng.shuffle(&mut keys);
        for wave in keys.chunks(2 * size.actors) {
            let tasks = wave.chunks(2).enumerate().map(|(actor, keys)| {
                Task::new(&trial, actor, keys.iter().map(|&key| load.op(kind, key)).collect())
            });
            let mut tasks: Vec<_> = tasks.collect();
            while !tasks.is_empty() {
                let steps = load.rng.usize(1..200);
                take_turn(&mut load, &mut tasks, steps);
            }
            trial.verdict();
            tally::add("waves", 1);
        }
    }
    Rc::into_inner(trial).unwrap().finish();
}

/// A small map of a random size that is often full, and a workload for it.
pub fn random_map(subject: Subject, seed: u64, most_actors: usize) -> (Workload, Rc<Trial>) {
    let mut load = Workload::new(seed, 0).of(subject.collection);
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
        let steps = load.magnitude(longest_burst) as usize;
        take_turn(load, &mut tasks, steps);
    }
}

/// Advances any one of the tasks, and removes it if it has ended.
fn take_turn(load: &mut Workload, tasks: &mut Vec<Task>, steps: usize) {
    let next = load.rng.usize(..tasks.len());
    if !tasks[next].advance(steps) {
        tasks.swap_remove(next).finish();
    }
}
