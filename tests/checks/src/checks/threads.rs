//! Linearizability on real threads.

use std::sync::Barrier;
use std::thread;

use crate::op::Workload;
use crate::subject::Subject;
use crate::trial::{Size, Trial};
use crate::{Settings, tally};

const THREADS: usize = 3;
const CALLS_A_THREAD: usize = 3000;
/// The check goes on until it has seen this many calls overlap, however few cores it gets.
const OVERLAPS: u64 = 100_000;

pub fn race(subject: Subject, settings: Settings) {
    let unfinished =
        |_: &u64| tally::get("calls that overlapped") < OVERLAPS * settings.scale as u64;
    for seed in settings.seeds(1 << 20).take_while(unfinished) {
        let keys = [6, 24, 200][seed as usize % 3];
        let size = Size { keys, capacity: keys as usize / 2, actors: THREADS };
        let (trial, start) = (Trial::new(subject, size), &Barrier::new(THREADS));
        thread::scope(|scope| {
            for actor in 0..THREADS {
                let trial = &trial;
                scope.spawn(move || {
                    let seed = seed.rotate_left(8) ^ actor as u64;
                    let mut load = Workload::new(seed, keys).of(subject.collection);
                    trial.reserve(actor, CALLS_A_THREAD);
                    start.wait();
                    (0..CALLS_A_THREAD).for_each(|_| drop(trial.call(actor, load.any())));
                });
            }
        });
        trial.finish();
        tally::add("histories", 1);
    }
}
