//! Stops a call at each step while the others go round a short cycle, for every number of turns.
//!
//! A tag, a slot or a credit comes back to where the stopped call saw it only after just the right
//! number, which random calls seldom hit.

use std::ops::Bound::{Included, Unbounded};
use std::rc::Rc;

use crate::op::Kind::{self, Insert, Len, Remove, Snapshot};
use crate::op::{Op, Workload};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{Image, Size, Trial};
use crate::{Settings, tally};

/// Keys 0 to 19 fill the map, which is enough for two of the widest leaves.
const SIZE: Size = Size { keys: 21, capacity: 20, actors: 3 };
/// More than twice the period of a narrowed tag.
const MOST_CALLS: usize = 64;
/// Any so many steps in a row meet every number of calls between them. As it shares no factor
/// with the length of a cycle, each single step also meets every phase of that.
const STRIDE: usize = 5;

/// An actor, and what it does to which key.
type Move = (usize, Kind, u32);

struct Trap {
    before: &'static [Move],
    /// What actor 0 is stopped in.
    stopped: (Kind, u32),
    cycle: &'static [Move],
}

const TRAPS: &[Trap] = &[
    // The parent's tag comes round to the one that LLX saw.
    Trap { before: &[(1, Insert, 7)], stopped: (Insert, 7), cycle: &[(1, Insert, 7)] },
    Trap { before: &[(1, Insert, 7)], stopped: (Remove, 7), cycle: &[(1, Insert, 7)] },
    // The slot of the first leaf comes back into the tree, and the last leaf changes too.
    Trap { before: &[], stopped: (Snapshot, 4), cycle: &[(1, Insert, 4), (1, Insert, 11)] },
    // The key that the call is inserting arrives, and only then does the map fill up.
    Trap {
        before: &[(2, Remove, 7), (2, Remove, 1)],
        stopped: (Insert, 7),
        cycle: &[(1, Insert, 7), (1, Insert, 1)],
    },
    // There is always a credit to spare, but it moves behind the search for one.
    Trap {
        before: &[(2, Remove, 1)],
        stopped: (Insert, 20),
        cycle: &[(1, Remove, 0), (2, Insert, 0), (2, Remove, 0), (1, Insert, 0)],
    },
    // The size hardly changes while two seats' counts drift apart, in one round and in many.
    Trap { before: &[], stopped: (Len, 0), cycle: &[(2, Remove, 7), (1, Insert, 7)] },
    Trap { before: &[], stopped: (Len, 0), cycle: &[(2, Remove, 7), (1, Insert, 7), (1, Len, 0)] },
];

pub fn spring(subject: Subject, settings: Settings) {
    for seed in settings.seeds(1) {
        let mut load = Workload::new(seed, SIZE.keys);
        let image = full_map(subject, &mut load).image();
        abandon(&image, &mut load);
        if subject.may_stall {
            outrun(&image, &mut load);
        }
        for trap in TRAPS {
            for step in 1.. {
                let mut calls = (1 + step % STRIDE..=MOST_CALLS).step_by(STRIDE);
                if !calls.all(|calls| trap.run(Trial::from(&image), &mut load, step, calls)) {
                    break;
                }
            }
        }
    }
}

/// Stops a snapshot, and then an overwrite of its first key at each step. Whoever finishes that
/// must mark the leaf, or the snapshot would mix its old value with a later key's new one.
fn abandon(image: &Image, load: &mut Workload) {
    let trap =
        Trap { before: &[], stopped: (Snapshot, 4), cycle: &[(1, Insert, 4), (1, Insert, 11)] };
    let length = trap.set(Trial::from(image), load).1.measure();
    for eighth in 1..8 {
        for step in 1.. {
            let (trial, mut snapshot) = trap.set(Trial::from(image), load);
            snapshot.advance(length * eighth / 8);
            let mut overwrite = Task::new(&trial, 2, vec![load.op(Insert, 4)]);
            let stopped = overwrite.advance(step);
            play(&trial, load, trap.cycle.iter());
            snapshot.finish();
            overwrite.finish();
            Rc::into_inner(trial).unwrap().finish();
            if !stopped {
                break;
            }
            tally::add("stalls", 1);
        }
    }
}

/// Under quiescence `get` is wait-free: to replace its leaf, at whatever step, costs it at most
/// the one that records a new root.
fn outrun(image: &Image, load: &mut Workload) {
    for key in 0..SIZE.capacity as u32 {
        let begin = |load: &mut Workload| {
            let trial = Rc::new(Trial::from(image));
            // An overwrite then leaves the path as it is.
            trial.tidy(1);
            (Task::new(&trial, 0, vec![load.op(Kind::Get, key)]), trial)
        };
        let alone = begin(load).0.measure();
        for step in 1..alone {
            let (mut get, trial) = begin(load);
            get.advance(step);
            trial.call(1, load.op(Insert, key));
            assert!(step + get.measure() <= alone + 1, "an update has held up a wait-free `get`");
            Rc::into_inner(trial).unwrap().finish();
            tally::add("look-ups overtaken", 1);
        }
    }
}

/// Stops the call again and again while the cycle goes on, which can fool several passes in a row.
pub fn chase(subject: Subject, seed: u64) {
    let mut load = Workload::new(seed, SIZE.keys);
    for trap in TRAPS {
        // Only a long cycle has many ways to fall between the stops.
        for _ in 0..if trap.cycle.len() > 2 { 8 } else { load.rng.u32(..4) / 3 } {
            let (trial, mut task) = trap.set(full_map(subject, &mut load), &mut load);
            // The stops are to last for a few passes over the seats.
            let handles = subject.seating.map_or(SIZE.actors, |seating| seating.handles);
            let (mut cycle, burst) = (trap.cycle.iter().cycle(), 8 + handles / 4);
            for _ in 0..MOST_CALLS {
                if !task.advance(load.rng.usize(1..=burst)) {
                    break;
                }
                // Half a turn takes the map as far as it gets from where it was.
                play(&trial, &mut load, cycle.by_ref().take(trap.cycle.len().div_ceil(2)));
                tally::add("stalls", 1);
            }
            task.finish();
            Rc::into_inner(trial).unwrap().finish();
        }
    }
}

fn full_map(subject: Subject, load: &mut Workload) -> Trial {
    let trial = Trial::new(subject, SIZE);
    (0..SIZE.capacity as u32).for_each(|key| drop(trial.call(0, load.op(Insert, key))));
    trial
}

impl Trap {
    /// Makes the moves that come before, and returns the call that is to be stopped.
    fn set(&self, trial: Trial, load: &mut Workload) -> (Rc<Trial>, Task) {
        let trial = Rc::new(trial);
        // Seats go in the order of taking, and a search for a credit follows that order.
        (0..SIZE.actors).for_each(|actor| drop(trial.call(actor, load.op(Kind::Get, 0))));
        let (kind, key) = self.stopped;
        let op = Op { bounds: (Included(key), Unbounded), ..load.op(kind, key) };
        play(&trial, load, self.before.iter());
        let task = Task::new(&trial, 0, vec![op]);
        (trial, task)
    }

    /// Returns whether the call has more than `step` steps.
    fn run(&self, trial: Trial, load: &mut Workload, step: usize, calls: usize) -> bool {
        let (trial, mut task) = self.set(trial, load);
        let stopped = task.advance(step);
        play(&trial, load, self.cycle.iter().cycle().take(calls));
        task.finish();
        Rc::into_inner(trial).unwrap().finish();
        tally::add("stalls", stopped.into());
        stopped
    }
}

fn play<'m>(trial: &Trial, load: &mut Workload, moves: impl Iterator<Item = &'m Move>) {
    moves.for_each(|&(actor, kind, key)| drop(trial.call(actor, load.op(kind, key))));
}
