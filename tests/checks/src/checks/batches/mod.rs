//! Stops the owner of a batch at each step, and its helpers, and those who read its ledger.
//!
//! The judge allows each call in progress an error of one key. Where a call is all batches, the
//! length and the room must be exact as well.

mod plots;

use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::op::Kind::{self, ContainsKey, Fill, Insert, Len, Remove, RemoveRange};
use crate::op::{Op, Reply, Workload};
use crate::probes::{self, Probe};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{Image, Size, Trial};
use crate::{Settings, tally};
use plots::Plot;

/// The actors, in the order of their seats.
const GUEST: usize = 0;
const OWNER: usize = 1;
const RIVAL: usize = 2;

/// A batch is announced within so many steps before its swing, and settled within so many after.
const ANNOUNCED: (usize, usize) = (16, 5);
/// More steps than a pass over the credits has.
const LONGEST_PERIOD: usize = 24;

const UNSETTLED: &str = "unsettled batches counted";

/// A plot, on a map with no more capacity than it needs.
struct Stage {
    plot: Plot,
    image: Image,
    /// The keys that the plot's call adds or removes.
    changed: Vec<u32>,
    /// The size of the map before that call, and after each batch.
    sizes: Vec<usize>,
    /// A key above the plot's. It is for the guest, and later ones are for the rival.
    spare: u32,
}

pub fn halt(subject: Subject, settings: Settings) {
    let width = subject.batch_width.expect("the subject has batches");
    for seed in settings.seeds(1) {
        let mut load = Workload::new(seed, 0);
        for plot in plots::all(width) {
            let stage = Stage::new(subject, plot);
            tally::add("shapes", 1);
            if stage.plot.earlier.is_some() {
                stage.stop_fall_back();
                continue;
            }
            let swings = stage.stop_owner();
            // The ledger is the same for every shape, and has most to do between two batches.
            if let [first, second] = swings[..] {
                let around = |swing| swing - ANNOUNCED.0..=swing + ANNOUNCED.1;
                for step in around(first) {
                    stage.stop_helper(step);
                    stage.stop_reader(Len, step, around(second), &mut load);
                    stage.stop_reader(Insert, step, around(second), &mut load);
                }
                if stage.plot.op.kind == RemoveRange {
                    stage.chase();
                }
            }
        }
    }
    tally::add(UNSETTLED, probes::count(Probe::BatchUnsettled));
    for name in [UNSETTLED, "helpers stopped", "readers stopped"] {
        tally::require(name, 100);
    }
}

impl Stage {
    fn new(subject: Subject, plot: Plot) -> Self {
        let (span, fills) = (plot.op.span(u32::MAX), plot.op.kind == Fill);
        let changed: Vec<_> = match fills {
            true => plot.op.inserts().map(|op| op.key).collect(),
            false => span.clone().filter(|key| plot.keys.contains(key)).collect(),
        };
        let count = |op: Op| match fills {
            true => plot.keys.len() + op.inserts().len(),
            false => plot.keys.iter().filter(|key| !op.span(u32::MAX).contains(key)).count(),
        };
        let mut sizes = vec![plot.earlier.map_or(plot.keys.len(), count)];
        for &batch in &plot.batches {
            let (size, batch) = (sizes[sizes.len() - 1], batch as usize);
            sizes.push(if fills { size + batch } else { size - batch });
        }
        let capacity = plot.keys.len().max(sizes[sizes.len() - 1]);
        let spare = plot.keys.iter().fold(span.end, |spare, key| spare.max(key + 1));
        let trial = Trial::new(subject, Size { keys: spare + 128, capacity, actors: 3 });
        plot.keys.iter().for_each(|&key| drop(call(&trial, OWNER, Insert, key)));
        if let Some(op) = plot.earlier {
            trial.call(OWNER, Op::defer(true));
            trial.call(OWNER, op);
            assert_eq!(trial.verdict().violations, 1, "a {} meets a violation", plot.name);
        }
        let stage = Self { plot, image: trial.image(), changed, sizes, spare };
        let trial = stage.set_up();
        let nodes = trial.verdict().nodes as isize;
        trial.call(OWNER, stage.plot.op);
        let gained = trial.verdict().nodes as isize - nodes;
        assert_eq!(gained, stage.plot.nodes, "a {} has its shape", stage.plot.name);
        stage
    }

    fn set_up(&self) -> Rc<Trial> {
        let trial = Trial::from(&self.image);
        // Seats go in the order of taking.
        (GUEST..=RIVAL).for_each(|actor| drop(call(&trial, actor, Len, 0)));
        trial.call(OWNER, Op::defer(self.plot.earlier.is_some()));
        Rc::new(trial)
    }

    /// The plot's call, after so many steps.
    fn stop(&self, step: usize) -> (Rc<Trial>, Task) {
        let trial = self.set_up();
        let mut owner = Task::new(&trial, OWNER, vec![self.plot.op]);
        assert!(owner.advance(step), "a plot runs the same way each time");
        (trial, owner)
    }

    /// Measures the length and the room at each of the owner's steps. Returns those of its swings.
    fn stop_owner(&self) -> Vec<usize> {
        let mut lengths = Vec::new();
        for step in 1..Task::new(&self.set_up(), OWNER, vec![self.plot.op]).measure() {
            let (trial, owner) = self.stop(step);
            lengths.push(self.measure_length(&trial));
            self.measure_room(&trial);
            self.conclude(trial, [owner]);
            tally::add("owners stopped", 1);
        }
        let swings = (1..lengths.len()).filter(|&at| lengths[at - 1] != lengths[at]);
        let swings = swings.map(|at| at + 1).collect();
        lengths.dedup();
        assert_eq!(lengths, self.sizes, "the length moves by the batches of a {}", self.plot.name);
        swings
    }

    /// Below a violation the owner goes on with a single update, so the judge's allowance applies.
    fn stop_fall_back(&self) {
        for step in 1..Task::new(&self.set_up(), OWNER, vec![self.plot.op]).measure() {
            let (trial, owner) = self.stop(step);
            call(&trial, RIVAL, Len, 0);
            self.fill_up(&trial);
            self.conclude(trial, [owner]);
            tally::add("owners stopped", 1);
        }
    }

    /// If an overwrite in its leaf has to help the owner, stops that at each step too. The owner
    /// wakes first, and goes on to its next batch.
    fn stop_helper(&self, step: usize) {
        let overwrite = Op::new(Insert, self.bystander(), 0);
        let (trial, owner) = self.stop(step);
        trial.call(GUEST, overwrite);
        let mut stopped = trial.rig.events(GUEST).is_some_and(|events| events.helped() > 0);
        self.conclude(trial, [owner]);
        let mut its_step = 0;
        while stopped {
            its_step += 1;
            let (trial, owner) = self.stop(step);
            let mut helper = Task::new(&trial, GUEST, vec![overwrite]);
            stopped = helper.advance(its_step);
            self.measure_length(&trial);
            self.measure_room(&trial);
            self.conclude(trial, [owner, helper]);
            tally::add("helpers stopped", stopped.into());
        }
    }

    /// Stops a call that reads the ledger, at each step. Meanwhile the owner comes to a step of its
    /// `next` batch, or it loses this one. The rival may then make up for what it has done.
    fn stop_reader(
        &self,
        kind: Kind,
        step: usize,
        next: RangeInclusive<usize>,
        load: &mut Workload,
    ) {
        for its_step in 1.. {
            let (trial, mut owner) = self.stop(step);
            let mut reader = Task::new(&trial, GUEST, vec![Op::new(kind, self.spare, 0)]);
            let stopped = reader.advance(its_step);
            if load.rng.u32(..3) == 0 {
                call(&trial, RIVAL, Insert, self.bystander());
                owner.advance(load.rng.usize(1..next.end() - step));
            } else {
                owner.advance(load.rng.usize(next.clone()) - step);
            }
            match (self.plot.op.kind, kind) {
                (Fill, Len) => {
                    self.changed.iter().for_each(|&key| _ = call(&trial, RIVAL, Remove, key))
                }
                _ => _ = self.fill_up(&trial),
            }
            reader.finish();
            self.measure_excess(&trial);
            self.conclude(trial, [owner]);
            if !stopped {
                break;
            }
            tally::add("readers stopped", 1);
        }
    }

    /// Two seats take turns to sweep half of the keys, and the other then puts its own half back. So
    /// there is always room, but its credits move from ledger to ledger, after every few steps of a
    /// reader. They may neither refuse an insert nor starve `len`.
    fn chase(&self) {
        let (low, high) = self.changed.split_at(self.changed.len() / 2);
        let sweep = |trial: &Trial, (actor, keys): (usize, &[u32])| {
            trial.call(actor, Op::over(RemoveRange, keys[0]..keys[keys.len() - 1] + 1, 0));
        };
        let alone = Task::new(&self.set_up(), GUEST, vec![Op::new(Len, 0, 0)]).measure();
        let rhythms = (1..=LONGEST_PERIOD).flat_map(|it| (1..=2 * it).map(move |lead| (it, lead)));
        for (kind, (period, lead)) in rhythms.flat_map(|rhythm| [(Len, rhythm), (Insert, rhythm)]) {
            let (trial, mut seats) = (self.set_up(), [(OWNER, low), (RIVAL, high)]);
            sweep(&trial, seats[0]);
            let mut reader = Task::new(&trial, GUEST, vec![Op::new(kind, self.spare, 0)]);
            let (mut stopped, mut steps) = (reader.advance(lead), lead);
            while stopped && steps < 4 * alone {
                sweep(&trial, seats[1]);
                seats[0].1.iter().for_each(|&key| _ = call(&trial, seats[0].0, Insert, key));
                seats.reverse();
                (stopped, steps) = (reader.advance(period), steps + period);
            }
            assert!(!stopped || kind != Len, "batches have starved `len`");
            self.conclude(trial, [reader]);
            tally::add("readers chased", 1);
        }
    }

    /// A key that stays, in the leaf of the first batch.
    fn bystander(&self) -> u32 {
        self.changed[0] - 1
    }

    /// Returns the length. Once look-ups have helped where they must, it is the size exactly.
    fn measure_length(&self, trial: &Trial) -> usize {
        let len = trial.rig.len();
        let (size, name) = (self.size(trial), self.plot.name);
        let stage = |size| self.sizes.iter().position(|&it| it == size).expect("a batch is whole");
        assert!(stage(len) <= stage(size), "the length is {len} before a {name} makes it so");
        assert_eq!(trial.rig.len(), size, "a {name} adds no error to the length");
        len
    }

    /// The rival gets all the room but that of a fill's batch in progress.
    fn measure_room(&self, trial: &Trial) {
        // Its inserts may finish the batch.
        let Some(added) = self.fill_up(trial) else { return };
        let (size, name) = (self.size(trial), self.plot.name);
        let coming = self.sizes.iter().find(|&&it| it > size).filter(|_| self.plot.op.kind == Fill);
        let room = |size: usize| trial.size.capacity - size;
        let allowed = room(*coming.unwrap_or(&size))..=room(size);
        assert!(allowed.contains(&added), "a {name} leaves room for {added}, not {allowed:?}");
    }

    /// A credit that was drawn too early shows only until the owner's next batch makes it good.
    fn measure_excess(&self, trial: &Trial) {
        let has = |key: &u32| call(trial, RIVAL, ContainsKey, *key) == Reply::Count(1);
        let spares = usize::from(has(&self.spare)) + (self.spare + 1..).take_while(has).count();
        let (size, capacity) = (self.size(trial) + spares, trial.size.capacity);
        assert!(size <= capacity, "a map for {capacity} keys has {size}");
    }

    /// How many keys the map has, but for spare ones.
    fn size(&self, trial: &Trial) -> usize {
        let has = |key: &&u32| call(trial, RIVAL, ContainsKey, **key) == Reply::Count(1);
        // The first pass may finish the batch.
        let [_, present] = [(); 2].map(|()| self.changed.iter().filter(has).count());
        self.sizes.iter().min().unwrap() + present
    }

    /// Inserts spare keys until one is refused. Returns how many the rival has, unless it stalled.
    fn fill_up(&self, trial: &Trial) -> Option<usize> {
        let replies = (self.spare + 1..).map(|key| call(trial, RIVAL, Insert, key));
        let is_refusal = |(_, reply): &(_, Reply)| matches!(reply, Reply::Full | Reply::Stalled);
        let found = replies.take(trial.size.capacity + 1).enumerate().find(is_refusal);
        let (added, refusal) = found.expect("the map holds no more than its capacity");
        (refusal == Reply::Full).then_some(added)
    }

    /// Finishes the calls in order. The quiet map must then take its capacity exactly.
    fn conclude<const N: usize>(&self, trial: Rc<Trial>, tasks: [Task; N]) {
        tasks.into_iter().for_each(Task::finish);
        self.fill_up(&trial);
        let trial = Rc::into_inner(trial).unwrap();
        assert_eq!(trial.rig.len(), trial.size.capacity, "a quiet map takes its capacity");
        trial.finish();
    }
}

fn call(trial: &Trial, actor: usize, kind: Kind, key: u32) -> Reply {
    trial.call(actor, Op::new(kind, key, 0))
}
