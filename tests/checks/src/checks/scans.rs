//! Stops a scan while the leaves behind it, under it and ahead of it vanish or are replaced.
//!
//! The trees are as lopsided as their slack allows, so that a scan runs out of bookmarks and has
//! to search afresh for a leaf that may have gone.

use std::ops::Bound::{Included, Unbounded};
use std::ops::Range;
use std::rc::Rc;

use crate::op::Kind::{self, *};
use crate::op::{Op, SNAPSHOT, WINDOW, Workload};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{Size, Trial};
use crate::{Settings, tally};

const MAPS: usize = 300;
const SCANS_A_MAP: usize = 50;

const SCANNER: usize = 0;
const WRITER: usize = 1;

const NEAREST: &[Kind] = &[Successor, Predecessor, Floor, Ceiling];

pub fn undermine(subject: Subject, settings: Settings) {
    for seed in settings.seeds(MAPS) {
        on_one_map(subject, seed, SCANS_A_MAP);
    }
    tally::require("scans stopped", 1000);
}

pub fn on_one_map(subject: Subject, seed: u64, scans: usize) {
    let mut load = Workload::new(seed, 0);
    // A small tree is the most lopsided, and a large one has the most levels.
    let most = [12, 12, 12, 12, WINDOW, WINDOW, WINDOW, 8 * WINDOW][load.rng.usize(..8)];
    load.keys = load.rng.usize(most as usize / 2..=most as usize).min(subject.most_keys) as u32;
    let size = Size { keys: load.keys, capacity: load.keys as usize, actors: 2 };
    let trial = Rc::new(Trial::new(subject, size));
    // Seats go in the order of taking, and the scanner is to get either.
    trial.call(load.rng.usize(..size.actors), load.op(Get, 0));
    let mut order: Vec<u32> = (0..size.keys).collect();
    match load.rng.u32(..4) {
        0 => load.rng.shuffle(&mut order),
        1 => {}
        _ => order.reverse(),
    }
    let deep_end = order[order.len() - 1];
    // The keys that the last scan's writer may have removed.
    let mut missing = 0..size.keys;
    for _ in 0..scans {
        for &key in order.iter().filter(|key| missing.contains(key)) {
            trial.call(WRITER, load.op(Insert, key));
        }
        missing = one_scan(&trial, &mut load, deep_end);
        trial.verdict();
    }
    Rc::into_inner(trial).unwrap().finish();
}

/// Returns a range that has all the keys which were removed.
fn one_scan(trial: &Rc<Trial>, load: &mut Workload, deep_end: u32) -> Range<u32> {
    let from = if load.rng.u32(..4) == 0 { load.key() } else { deep_end };
    let (op, span) = any_scan(load, from);
    let length = Task::new(trial, SCANNER, vec![op]).measure();
    let mut scan = Task::new(trial, SCANNER, vec![op]);
    let mut missing = 0..0;
    for _ in 0..load.magnitude(2) {
        if !scan.advance(load.rng.usize(1..=length)) {
            break;
        }
        tally::add("scans stopped", 1);
        match (op.kind, load.rng.u32(..6)) {
            (Snapshot, 0..4) | (_, 0) => replace(trial, load, &span),
            (Snapshot, 4) | (_, 1) => bypass(trial, load, &span),
            _ => {
                vanish(trial, load, &span);
                missing = span.clone();
            }
        }
        // A second scan must not hide from the first what has happened.
        if load.rng.u32(..4) != 0 {
            trial.call(WRITER, op);
        }
    }
    scan.finish();
    missing
}

/// A scan that starts at a key and heads for the farther end, and the keys that it could come to.
fn any_scan(load: &mut Workload, from: u32) -> (Op, Range<u32>) {
    let backwards = from > load.keys / 2;
    let span = match backwards {
        true => (from + 1).saturating_sub(WINDOW)..from + 1,
        false => from..load.keys.min(from + WINDOW),
    };
    let bounds = (
        if span.start == 0 { Unbounded } else { Included(span.start) },
        if span.end == load.keys { Unbounded } else { Included(span.end - 1) },
    );
    let op = match load.rng.u32(..8) {
        0 => load.one_of(NEAREST, from),
        1 => Op { bounds, ..load.op(Range, from) },
        // The value gives an iterator its direction.
        2..5 => Op { bounds, ..Op::new(Range, from, backwards.into()) },
        _ => Op { bounds, ..load.op(Snapshot, from) },
    };
    (op, span)
}

/// Removes all but a few keys at each end of the span, and perhaps brings some back.
fn vanish(trial: &Trial, load: &mut Workload, span: &Range<u32>) {
    let [low, high] = [(); 2].map(|()| {
        if load.rng.u32(..4) == 0 { load.rng.u32(..span.len() as u32) } else { load.rng.u32(..2) }
    });
    let mut keys: Vec<u32> = (span.start + low..span.end - high).collect();
    match load.rng.u32(..3) {
        0 => load.rng.shuffle(&mut keys),
        1 => keys.reverse(),
        _ => {}
    }
    keys.iter().for_each(|&key| drop(trial.call(WRITER, load.op(Remove, key))));
    if load.rng.bool() {
        trial.call(WRITER, load.op(Reclaim, 0));
    }
    if load.rng.u32(..4) == 0 {
        keys.truncate(load.magnitude(WINDOW) as usize);
        keys.iter().for_each(|&key| drop(trial.call(WRITER, load.op(Insert, key))));
    }
}

/// Overwrites an early key until its slot may have come back, and then a later one, so that no
/// instant has the old value of the first and the new value of the second.
fn replace(trial: &Trial, load: &mut Workload, span: &Range<u32>) {
    let reach = (span.len() as u32).min(SNAPSHOT as u32);
    let (early, late) = (load.magnitude(reach) - 1, reach - load.magnitude(reach));
    let eager = load.rng.u32(..4) != 0;
    for _ in 0..load.magnitude(if eager { 16 } else { 100 }) {
        trial.call(WRITER, load.op(Insert, span.start + early));
        if eager {
            trial.call(WRITER, load.op(Reclaim, 0));
        }
    }
    trial.call(WRITER, load.op(Insert, span.start + late));
}

/// Rebuilds the inner nodes over the far keys, so that the scan's bookmarks lead to old leaves.
/// Then overwrites keys from the far end towards the scan.
fn bypass(trial: &Trial, load: &mut Workload, span: &Range<u32>) {
    let near = span.start + load.rng.u32(..(span.len() as u32).min(SNAPSHOT as u32));
    let far = load.rng.u32(near..span.end);
    for kind in [Remove, Insert] {
        (far..span.end).for_each(|key| drop(trial.call(WRITER, load.op(kind, key))));
    }
    (near..far).rev().for_each(|key| drop(trial.call(WRITER, load.op(Insert, key))));
}
