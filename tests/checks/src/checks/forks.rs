//! An `insert_if` whose two leaves are far below the fork where their paths part.
//!
//! It has no hazard slots to spare for the nodes on the way, so these can be freed and reused while
//! both leaves stay. That takes a deeper tree than `gaps` has, and changes farther from the key.

use std::rc::Rc;

use super::laps::seated;
use crate::op::Kind::{Get, Insert, InsertIf, Reclaim, Remove};
use crate::op::{Op, Reply, Workload};
use crate::probes::{self, Probe};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{APART, Image, Size, Trial};
use crate::{Settings, tally};

const MAPS: usize = 4;
const KEYS: u32 = 256;
/// The calls that shape each map.
const CALLS: usize = 1000;

const OWNER: usize = 0;
const RIVAL: usize = 1;

const WRAPS: &str = "calls restarted by a wrap";

/// A key between two leaves, and an `insert_if` of it whose condition holds, and one where it does not.
struct Fork {
    image: Image,
    approved: Op,
    declined: Op,
}

pub fn uproot(subject: Subject, settings: Settings) {
    // Each insert into a strict AVL tree builds so many nodes that it wraps a generation itself.
    let wraps = cfg!(downtree_narrow) && !subject.may_stall && !subject.name.starts_with("avl0");
    fill_the_gaps(subject, settings.seed);
    for seed in settings.seeds(MAPS) {
        let mut load = Workload::new(seed, KEYS);
        let fork = Fork::highest(deep_map(subject, &mut load), &mut load);
        for op in [fork.approved, fork.declined] {
            (1..fork.length(op)).for_each(|step| fork.clear_around(&mut load, op, step));
        }
        if wraps {
            fork.wrap(&mut load);
        }
    }
    // Some shapes of tree give few chances.
    let is_short = |_: &u64| wraps && tally::get(WRAPS) < 100;
    for seed in settings.seeds(4 * MAPS).skip(MAPS).take_while(is_short) {
        let mut load = Workload::new(seed, KEYS);
        Fork::highest(deep_map(subject, &mut load), &mut load).wrap(&mut load);
    }
    tally::require(APART, 500);
    tally::require(WRAPS, if wraps { 100 } else { 0 });
}

/// One handle fills every gap of a large map, upwards and then downwards. So it has to find slots
/// for a split beside a fork of every height.
fn fill_the_gaps(subject: Subject, seed: u64) {
    let size = Size { keys: 8192, capacity: 8192, actors: 1 };
    let (trial, mut load) = (Trial::new(subject, size), Workload::new(seed, size.keys));
    let (posts, gaps): (Vec<_>, Vec<_>) = (0..size.keys).partition(|key| key % 8 == 0);
    let downwards = gaps.iter().rev().copied().collect();
    for (kind, keys) in
        [(Insert, &posts), (InsertIf, &gaps), (Remove, &gaps), (InsertIf, &downwards)]
    {
        keys.iter().for_each(|&key| drop(trial.call(OWNER, load.op(kind, key))));
    }
    trial.finish();
}

fn deep_map(subject: Subject, load: &mut Workload) -> Image {
    let trial = Trial::new(subject, Size { keys: KEYS, capacity: KEYS as usize, actors: 2 });
    for _ in 0..CALLS {
        let key = load.key();
        trial.call(OWNER, load.one_of(&[Insert, Insert, Remove], key));
    }
    trial.image()
}

impl Fork {
    /// That of the key which takes the most steps to find its neighbours.
    fn highest(image: Image, load: &mut Workload) -> Self {
        let trial = seated(&image);
        let at = |key| {
            let Reply::Between(neighbours, it) =
                Trial::from(&image).call(OWNER, Op::new(InsertIf, key, 0))
            else {
                return None;
            };
            let mut ops = std::iter::repeat_with(|| load.op(InsertIf, key));
            let mut op = |holds| ops.find(|op| op.approves(neighbours) == holds).unwrap();
            it.apart.then(|| (op(true), op(false)))
        };
        let length = |&(_, declined): &(Op, Op)| Task::new(&trial, OWNER, vec![declined]).measure();
        let found = (0..KEYS).filter_map(at).max_by_key(length);
        let (approved, declined) = found.expect("never seen: a key between two leaves");
        Self { image, approved, declined }
    }

    fn length(&self, op: Op) -> usize {
        Task::new(&seated(&self.image), OWNER, vec![op]).measure()
    }

    /// Removes keys on one side of the gap, or on both but for the nearest, and may bring some back.
    fn clear_around(&self, load: &mut Workload, op: Op, step: usize) {
        let trial = seated(&self.image);
        let mut owner = Task::new(&trial, OWNER, vec![op]);
        owner.advance(step);
        let mut keys: Vec<_> = match load.rng.u32(..3) {
            0 => (0..op.key).collect(),
            1 => (op.key + 1..KEYS).collect(),
            _ => (0..KEYS).filter(|key| key.abs_diff(op.key) > 8).collect(),
        };
        keys.sort_by_key(|key| key.abs_diff(op.key));
        keys.truncate(if load.rng.bool() { KEYS } else { load.magnitude(KEYS) } as usize);
        keys.iter().for_each(|&key| drop(trial.call(RIVAL, load.op(Remove, key))));
        trial.call(RIVAL, load.op(Reclaim, 0));
        load.rng.shuffle(&mut keys);
        if load.rng.u32(..4) != 0 {
            keys.iter().for_each(|&key| drop(trial.call(RIVAL, load.op(Insert, key))));
        }
        trial.call(RIVAL, load.op(Get, op.key));
        owner.finish();
        Rc::into_inner(trial).unwrap().finish();
        tally::add("stalls", 1);
    }

    /// A stamp means nothing once any generation has wrapped. So from the call's first stamp until
    /// its condition has been asked, a wrap in a distant leaf must make it start again.
    fn wrap(&self, load: &mut Workload) {
        let (key, wraps) = (self.approved.key, || probes::count(Probe::GenerationWrapped));
        let distant = if key < KEYS / 2 { KEYS - 1 } else { 0 };
        let open = |overwrites, load: &mut Workload| {
            let trial = seated(&self.image);
            (0..overwrites).for_each(|_| drop(trial.call(OWNER, load.op(Insert, distant))));
            // The call then goes straight to its search.
            [load.op(Reclaim, 0), self.declined]
                .into_iter()
                .for_each(|op| drop(trial.call(OWNER, op)));
            trial
        };
        let length = |overwrites, op, load: &mut Workload| {
            let (trial, before) = (open(overwrites, load), wraps());
            Some(Task::new(&trial, OWNER, vec![op]).measure()).filter(|_| wraps() == before)
        };
        // The call's own new nodes must wrap nothing, which depends on the slots that it is given.
        let quiet = |overwrites| Some((overwrites, length(overwrites, self.approved, load)?));
        let Some((overwrites, alone)) = (1..40).find_map(quiet) else { return };
        let [search, asked] = [load.op(Get, key), self.declined]
            .map(|op| length(overwrites, op, load).expect("a read wraps nothing"));
        // Even in a tree of two levels, the first stamp has been taken by then.
        for step in search * 2 / 3..asked {
            let trial = open(overwrites, load);
            let mut owner = Task::new(&trial, OWNER, vec![self.approved]);
            owner.advance(step);
            let before = wraps();
            while wraps() == before {
                trial.call(RIVAL, load.op(Insert, distant));
            }
            assert!(step + owner.measure() > alone + search / 2, "a stamp has outlasted a wrap");
            Rc::into_inner(trial).unwrap().finish();
            tally::add(WRAPS, 1);
        }
    }
}
