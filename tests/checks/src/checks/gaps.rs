//! Stops an `insert_if` whose neighbours lie in two leaves, while others change either leaf.
//!
//! A history shows stale neighbours only if someone has seen the key to be absent after they
//! changed. So every rival's update is followed by a look-up of that key.

use std::rc::Rc;

use super::laps::{scx_steps, seated};
use crate::op::Kind::{self, *};
use crate::op::{Entry, Op, Reply, Workload};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{AGAIN, APART, Image, Size, Trial};
use crate::{Settings, tally};

const MAPS: usize = 10;
const GAPS_A_MAP: usize = 2;

/// How often a call is stopped at each step at which it can be helped.
const RUNS_IN_AN_SCX: usize = 8;
/// A duel starts up to so many steps before each call has frozen its own leaf's parent.
const LEAD: usize = 6;

const OWNER: usize = 0;
const RIVAL: usize = 1;
const THIRD: usize = 2;

const UPDATES: &[Kind] = &[Insert, Insert, Remove, Remove, InsertIf];
const HELPED: &str = "rivals that helped";

/// An absent key, and the entries on either side of it.
struct Gap<'i> {
    image: &'i Image,
    key: u32,
    neighbours: [Entry; 2],
}

pub fn contest(subject: Subject, settings: Settings) {
    for seed in settings.seeds(MAPS) {
        let mut load = Workload::new(seed, 0);
        load.keys = (8 + load.magnitude(200) as usize).min(subject.most_keys) as u32;
        let image = sparse_map(subject, &mut load);
        let mut keys: Vec<u32> = (0..load.keys).collect();
        load.rng.shuffle(&mut keys);
        for gap in keys.into_iter().filter_map(|key| Gap::at(&image, key)).take(GAPS_A_MAP) {
            let op = gap.approved(&mut load, gap.key);
            let scx = if subject.flat { 0..=0 } else { scx_steps(&image, op) };
            for step in 1..Task::new(&seated(&image), OWNER, vec![op]).measure() {
                for _ in 0..if scx.contains(&step) { RUNS_IN_AN_SCX } else { 1 } {
                    gap.overtake(&mut load, step);
                    gap.overlap(&mut load, step);
                }
            }
            // Narrow generations make a call try again whenever another one wraps them.
            if !cfg!(downtree_narrow) && !subject.flat {
                gap.duel(&mut load);
            }
            tally::add("gaps", 1);
        }
    }
    tally::require("gaps", 5);
    tally::require(APART, if subject.flat { 0 } else { 1000 });
    tally::require(HELPED, if subject.flat { 0 } else { 100 });
}

/// A map that has had all its keys and kept a third. Its routing keys are then anywhere in the gaps,
/// so that either neighbour may be the one in the other leaf. It gets more keys until it has two.
fn sparse_map(subject: Subject, load: &mut Workload) -> Image {
    let trial =
        Trial::new(subject, Size { keys: load.keys, capacity: load.keys as usize, actors: 3 });
    let mut keys: Vec<u32> = (0..load.keys).collect();
    for (kind, count) in [(Insert, keys.len()), (Remove, keys.len() * 2 / 3)] {
        load.rng.shuffle(&mut keys);
        for &key in &keys[..count] {
            trial.call(load.rng.usize(..trial.size.actors), load.op(kind, key));
        }
    }
    if !subject.flat && trial.verdict().height == 0 {
        load.keys *= 2;
        return sparse_map(subject, load);
    }
    trial.image()
}

impl<'i> Gap<'i> {
    /// The gap at this key, if it is between two leaves. In a flat map any will do.
    fn at(image: &'i Image, key: u32) -> Option<Self> {
        match Trial::from(image).call(OWNER, Op::new(InsertIf, key, 0)) {
            Reply::Between([Some(before), Some(after)], it) if it.apart || image.subject.flat => {
                Some(Self { image, key, neighbours: [before, after] })
            }
            _ => None,
        }
    }

    /// An `insert_if` in the gap whose condition holds.
    fn approved(&self, load: &mut Workload, key: u32) -> Op {
        let mut ops = std::iter::repeat_with(|| load.op(InsertIf, key));
        ops.find(|op| op.approves(self.neighbours.map(Some))).unwrap()
    }

    fn open(&self, load: &mut Workload) -> (Rc<Trial>, Task) {
        let trial = seated(self.image);
        let owner = Task::new(&trial, OWNER, vec![load.op(InsertIf, self.key)]);
        (trial, owner)
    }

    /// An update of a neighbour, in the gap or a little beyond it, and then the look-up.
    fn challenge(&self, load: &mut Workload) -> [Op; 2] {
        let [(before, _), (after, _)] = self.neighbours;
        let key = match load.rng.u32(..4) {
            0 => before,
            1 => after,
            2 => load.rng.u32(before + 1..after),
            _ => load.rng.u32(before.saturating_sub(6)..load.keys.min(after + 7)),
        };
        [load.one_of(UPDATES, key), load.op(Get, self.key)]
    }

    fn play(&self, trial: &Trial, load: &mut Workload, actor: usize, most: u32) {
        for _ in 0..load.magnitude(most) {
            self.challenge(load).into_iter().for_each(|op| drop(trial.call(actor, op)));
        }
    }

    /// The rival's calls run to their end, which may mean finishing the owner's.
    fn overtake(&self, load: &mut Workload, step: usize) {
        let (trial, mut owner) = self.open(load);
        owner.advance(step);
        self.play(&trial, load, RIVAL, 24);
        tally::add(HELPED, trial.rig.events(RIVAL).is_some_and(|it| it.helped() > 0).into());
        owner.finish();
        conclude(trial);
    }

    /// The rival is stopped too, often in an `insert_if` from the other side of the gap, and at about
    /// the same step. A third handle must get past both, and either may wake much later.
    fn overlap(&self, load: &mut Workload, step: usize) {
        let (trial, mut owner) = self.open(load);
        let mut ops = self.challenge(load);
        let mut its_step = load.rng.usize(1..2 * step + 50);
        if load.rng.bool() {
            let [(before, _), (after, _)] = self.neighbours;
            let far = if self.key - before < after - self.key { after - 1 } else { before + 1 };
            ops[0] = load.op(InsertIf, far);
            its_step = load.rng.usize(step.saturating_sub(20).max(1)..step + 20);
        }
        let mut rival = Task::new(&trial, RIVAL, ops.into());
        // The owner may get to its step before the rival starts, or only afterwards.
        let early = load.rng.usize(step.div_ceil(2)..=step);
        owner.advance(early);
        tally::add("rivals stopped", rival.advance(its_step).into());
        owner.advance(1 + step - early);
        if load.rng.bool() {
            self.play(&trial, load, THIRD, 4);
        }
        let mut both = [(OWNER, owner), (RIVAL, rival)];
        load.rng.shuffle(&mut both);
        for (actor, task) in both {
            task.finish();
            self.play(&trial, load, actor, 12);
        }
        conclude(trial);
    }

    /// Two calls come up to their SCXs from the two ends of the gap, and go on in step. If both could
    /// lose, they could do so for ever.
    fn duel(&self, load: &mut Workload) {
        let [(before, _), (after, _)] = self.neighbours;
        let ops = [before + 1, after - 1].map(|key| self.approved(load, key));
        let frozen = ops.map(|op| *scx_steps(self.image, op).start());
        for early in (1..=LEAD).flat_map(|one| (1..=LEAD).map(move |other| [one, other])) {
            let (trial, again) = (seated(self.image), tally::get(AGAIN));
            let [mut owner, mut rival] = [OWNER, RIVAL].map(|actor| {
                let mut task = Task::new(&trial, actor, vec![ops[actor]]);
                task.advance(frozen[actor] - early[actor]);
                task
            });
            while owner.advance(1) && rival.advance(1) {}
            [owner, rival].into_iter().for_each(Task::finish);
            conclude(trial);
            assert!(tally::get(AGAIN) - again < 2, "two calls have defeated each other");
            tally::add("duels", 1);
        }
    }
}

fn conclude(trial: Rc<Trial>) {
    Rc::into_inner(trial).unwrap().finish();
    tally::add("stalls", 1);
}
