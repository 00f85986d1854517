//! Many operations on one map, and then the structural check.
//!
//! No history is kept. Each thread has keys of its own, dealt in turn so that the threads meet in
//! every node, and so it knows what each of its calls must return.

use std::thread;

use crate::canary::take_balance;
use crate::model::Model;
use crate::op::{Kind, Reply, Workload};
use crate::rig::Rig;
use crate::subject::Subject;
use crate::{Settings, tally};

const THREADS: usize = 2;
const KEYS: u32 = 2048;
const OPERATIONS: usize = 250_000;
/// Operations between changes of the number of keys in use.
const PHASE: usize = 20_000;

pub fn run(subject: Subject, Settings { seed, scale, .. }: Settings) {
    let rig = subject.open(keys(subject) as usize, THREADS, None);
    let (mut expected, mut canaries) = (Model::new(), 0);
    thread::scope(|scope| {
        let (rig, operations) = (&*rig, scale * OPERATIONS / THREADS);
        let start = |actor| {
            scope.spawn(move || (work(subject, rig, actor, seed, operations), take_balance()))
        };
        for worker in (0..THREADS).map(start).collect::<Vec<_>>() {
            let (values, made) = worker.join().unwrap();
            expected.extend((0..).zip(values).filter_map(|(key, value)| Some((key, value?))));
            canaries += made;
        }
    });
    let (structure, entries) = rig.audit(0);
    structure.expect("the structural check passes");
    assert_eq!(entries, expected);
    drop(rig);
    assert_eq!(canaries + take_balance(), 0, "keys or values were leaked");
    tally::add("operations", scale * OPERATIONS);
}

fn keys(subject: Subject) -> u32 {
    subject.most_keys.min(KEYS as usize) as u32
}

/// Returns the values that the actor has left in the map.
fn work(
    subject: Subject,
    rig: &dyn Rig,
    actor: usize,
    seed: u64,
    operations: usize,
) -> Vec<Option<u32>> {
    let mut load = Workload::new(seed.rotate_left(8) ^ actor as u64, KEYS);
    let mut values = vec![None; KEYS as usize];
    for count in 0..operations {
        if count % PHASE == 0 {
            load.keys = load.magnitude(keys(subject) / THREADS as u32);
        }
        let key = load.key() * THREADS as u32 + actor as u32;
        let kind = [Kind::Get, Kind::Insert, Kind::Remove][load.rng.usize(..3)];
        let (op, value) = (load.op(kind, key), &mut values[key as usize]);
        let reply = rig.perform(actor, &op);
        if reply == Reply::Stalled && subject.may_stall {
            continue;
        }
        assert_eq!(reply, value.map_or(Reply::Nothing, Reply::Value), "{op:?}");
        if kind != Kind::Get {
            *value = (kind == Kind::Insert).then_some(op.value);
        }
    }
    values
}
