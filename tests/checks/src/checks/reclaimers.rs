//! Several handles reclaim at once, while readers hold on to what they have removed.
//!
//! A pass over the hazard slots or the pins is not an instant. It goes wrong only if the readers
//! move and another pass runs in the middle of it, all on the same few nodes.

use std::rc::Rc;

use crate::op::Kind::{self, *};
use crate::op::{Op, Workload};
use crate::probes::{self, Probe};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{Size, Trial};
use crate::{Settings, tally};

const MAPS: usize = 200;
const RACES_A_MAP: usize = 40;
/// The calls of a reader, and the updates of a reclaimer.
const CALLS: usize = 6;

const READS: &[Kind] = &[Get, Get, GetWith, Successor, Snapshot, Update];
const WRITES: &[Kind] = &[Insert, Insert, Insert, Remove];
const RECLAIMS: &[Kind] = &[Reclaim, Reclaim, Reclaim, DropHandle];
/// Where a reclaimer is stopped, when it is not at a random step.
const EVENTS: [Probe; 4] = [Probe::Freed, Probe::Shared, Probe::Reused, Probe::EpochWrapped];

pub fn race(subject: Subject, settings: Settings) {
    // A stopped taker holds up all freeing under quiescence. A flat map's slots reach the shared
    // list only in races, and a host's stocks keep all those of a small map.
    let shares = cfg!(downtree_narrow) && !subject.may_stall && !subject.flat;
    for seed in settings.seeds(MAPS) {
        on_one_map(subject, seed, RACES_A_MAP);
        if shares && seed % 16 == 1 {
            return_the_head(subject, seed);
        }
    }
    tally::require("takers overtaken", if shares { 100 } else { 0 });
    tally::require("turns while a reclaimer was stopped at an event", 1000);
}

pub fn on_one_map(subject: Subject, seed: u64, races: usize) {
    let mut load = Workload::new(seed, 0);
    load.keys = load.magnitude(12);
    let (readers, reclaimers) = (load.rng.usize(1..=2), load.rng.usize(2..=3));
    let size = Size { keys: load.keys, capacity: load.keys as usize, actors: readers + reclaimers };
    let trial = Rc::new(Trial::new(subject, size));
    (0..size.keys).for_each(|key| drop(trial.call(0, load.op(Insert, key))));
    for _ in 0..races {
        one_race(&trial, &mut load, readers);
        // Most races are to start with what the last one has left unreclaimed.
        if load.rng.u32(..4) == 0 {
            trial.settle()
        } else {
            _ = trial.verdict()
        }
        tally::add("races", 1);
    }
    Rc::into_inner(trial).unwrap().finish();
}

/// One handle is about to take the head of the shared free list. Another uses up the list and
/// frees its slots again, and the first moves on a little just before one of them is put back.
fn return_the_head(subject: Subject, seed: u64) {
    const TAKER: usize = 1;
    let mut load = Workload::new(seed, 40);
    let keys = load.rng.u32(4..=load.keys);
    let mut round = Vec::new();
    for kind in [Insert, Remove] {
        round.extend((1..keys).map(|key| load.op(kind, key)));
    }
    round.push(load.op(Reclaim, 0));
    let trial = Trial::new(subject, Size { keys, capacity: keys as usize, actors: 2 });
    round.iter().for_each(|&op| drop(trial.call(0, op)));
    let image = trial.image();
    let open = || {
        let trial = Rc::new(Trial::from(&image));
        // The taker gets the other seat, whose stock is empty.
        trial.call(0, Op::new(Get, 0, 0));
        (Task::new(&trial, TAKER, vec![Op::new(Insert, 0, 0)]), trial)
    };
    let takes_by = |&steps: &usize| {
        let ((mut taker, _trial), before) = (open(), probes::count(Probe::Reused));
        taker.advance(steps);
        let has_taken = probes::count(Probe::Reused) != before;
        taker.finish();
        has_taken
    };
    let Some(taken) = (1..100).find(takes_by) else { return };
    for _ in 0..150 {
        let (mut taker, trial) = open();
        // A take is at most six steps, and to put a slot back is three.
        let left = load.rng.usize(2..=6).min(taken - 1);
        taker.advance(taken - left);
        let mut giver = Task::new(&trial, 0, round.clone());
        let overtaken = (0..load.magnitude(2 * keys)).all(|_| giver.advance_to(Probe::Shared));
        taker.advance(left - 1);
        giver.advance(3);
        taker.finish();
        giver.finish();
        tally::add("takers overtaken", overtaken.into());
        Rc::into_inner(trial).unwrap().finish();
    }
}

struct Racer {
    task: Task,
    reads: bool,
    at_event: bool,
}

fn one_race(trial: &Rc<Trial>, load: &mut Workload, readers: usize) {
    let focus = load.key();
    let read = Task::new(trial, 0, vec![load.op(Get, focus)]).measure();
    let reclaim = Task::new(trial, 0, vec![load.op(Reclaim, focus)]).measure();
    let mut racers = Vec::new();
    for actor in 0..trial.size.actors {
        let reads = actor < readers;
        let script = if reads { [READS, READS] } else { [WRITES, RECLAIMS] };
        let ops = script.iter().cycle().take(2 * CALLS).map(|kinds| {
            let key = if load.rng.u32(..4) == 0 { load.key() } else { focus };
            load.one_of(kinds, key)
        });
        racers.push(Racer { task: Task::new(trial, actor, ops.collect()), reads, at_event: false });
    }

    let usual = if trial.subject.may_stall { Probe::EpochWrapped } else { Probe::HandedOver };
    while !racers.is_empty() {
        let next = load.rng.usize(..racers.len());
        let racer = &mut racers[next];
        racer.at_event = !racer.reads && load.rng.bool();
        let running = if racer.at_event {
            let event = if load.rng.bool() { usual } else { load.rng.choice(EVENTS).unwrap() };
            racer.task.advance_to(event)
        } else {
            racer.task.advance(load.rng.usize(1..=2 * if racer.reads { read } else { reclaim }))
        };
        let mut others = racers.iter().enumerate().filter(|&(other, _)| other != next);
        let overtook = others.any(|(_, racer)| racer.at_event);
        tally::add("turns while a reclaimer was stopped at an event", overtook.into());
        if !running {
            racers.swap_remove(next).task.finish();
        }
    }
}
