//! Linearizability under seeded random schedules.

use std::rc::Rc;

use super::op::Workload;
use super::task::{Task, conclude, require_coverage};
use super::trial::Trial;
use super::{ACTORS, CAPACITIES, Subject};
use crate::{Settings, tally};

const TABLES: usize = 1500;
/// One table serves for many schedules, so that they meet it with used slots and published roots.
const SCHEDULES_A_TABLE: usize = 10;

pub fn random(subject: Subject, settings: Settings) {
    for seed in settings.seeds(TABLES) {
        let capacity = CAPACITIES[seed as usize % CAPACITIES.len()];
        let (trial, mut load) = Trial::new(subject, capacity, seed);
        let trial = Rc::new(trial);
        for _ in 0..SCHEDULES_A_TABLE {
            (0..load.rng.usize(..=capacity)).for_each(|_| _ = trial.call(0, load.add()));
            interleave(&mut load, &trial);
        }
        conclude(trial);
        tally::add("schedules", SCHEDULES_A_TABLE);
    }
    require_coverage();
}

/// Runs two or more actors in bursts of every length, from strict alternation to a stall that
/// outlasts the others' scripts.
fn interleave(load: &mut Workload, trial: &Rc<Trial>) {
    let longest_burst = 4 * load.magnitude(200);
    let mut tasks: Vec<_> = (0..load.rng.usize(2..=ACTORS))
        .map(|actor| Task::new(trial, actor, (0..load.magnitude(16)).map(|_| load.any()).collect()))
        .collect();
    while !tasks.is_empty() {
        let next = load.rng.usize(..tasks.len());
        if !tasks[next].advance(load.magnitude(longest_burst)) {
            tasks.swap_remove(next).finish();
        }
    }
}
