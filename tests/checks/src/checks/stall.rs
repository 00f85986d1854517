//! Stops a call before each of its steps in turn, while other handles carry on.

use std::rc::Rc;

use super::scenario::{Scenario, VICTIM, discover};
use super::schedules::random_map;
use crate::op::{Collection, Kind, Op, Reply, Workload};
use crate::probes::{self, Probe};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::Trial;
use crate::{Settings, tally};

const SECOND: usize = 1;
const THIRD: usize = 2;

/// How many times over a churn uses up the arena.
const TURNOVERS: usize = 3;
/// The scenarios that have a churn at every step, and whose helpers are stopped.
const BASIC: [&str; 7] = ["Get", "Insert", "Remove", "Push", "Pop", "Cancel", "Reschedule"];
/// The others have a churn once in so many steps, divided by the scale.
const STRIDE: usize = 32;
/// How many rivals of a queue's or an owned map's call are stopped, at each of its steps.
const RIVALS: usize = 12;

/// One scenario, and the others' choices in it.
struct Stage<'s> {
    scenario: &'s Scenario,
    load: Workload,
    /// The size of the arena.
    slots: usize,
}

pub fn every_step(subject: Subject, Settings { seed, scale, .. }: Settings) {
    for scenario in &discover(subject, seed) {
        let trial = scenario.set_up();
        let load = Workload::new(seed, trial.size.keys).of(subject.collection);
        let mut stage = Stage { scenario, load, slots: trial.verdict().slots };
        let basic = scenario.features.iter().any(|feature| BASIC.contains(&feature.as_str()));
        let stride = if basic { 1 } else { STRIDE.div_ceil(scale) };
        for step in 1..stage.length() {
            // Another seed shifts the pattern.
            let turn = step.wrapping_add(seed as usize);
            stage.interrupt(step, Stage::probe);
            stage.interrupt(step, [Stage::disturb, Stage::nest][turn % 2]);
            if turn.is_multiple_of(stride) {
                stage.interrupt(step, Stage::churn);
            }
            if basic && subject.is_map() {
                stage.stop_helpers(step);
            } else if basic {
                (0..RIVALS).for_each(|_| stage.stop_rival(step));
            }
            if subject.collection == Collection::Owned && scenario.op.kind == Kind::Get {
                stage.stop_readers(step);
            }
            tally::add("steps stopped at", 1);
        }
        tally::add("scenarios", 1);
    }
    tally::require("helpers stopped", if subject.is_map() && !subject.flat { 100 } else { 0 });
    subject.require_rare_replies();
    probes::report(subject);
}

impl Stage<'_> {
    /// How many steps the victim's call takes if it is left alone.
    fn length(&self) -> usize {
        Task::new(&self.scenario.set_up(), VICTIM, vec![self.scenario.op]).measure()
    }

    /// The scenario, with its call stopped after so many steps.
    fn stop(&self, step: usize) -> (Rc<Trial>, Task) {
        let trial = self.scenario.set_up();
        let mut victim = Task::new(&trial, VICTIM, vec![self.scenario.op]);
        assert!(victim.advance(step), "a scenario runs the same way each time");
        (trial, victim)
    }

    fn interrupt(&mut self, step: usize, meanwhile: fn(&mut Self, &Rc<Trial>)) {
        let (trial, victim) = self.stop(step);
        meanwhile(self, &trial);
        victim.finish();
        self.conclude(trial);
    }

    /// With nobody stopped, updates work again, and the history and the structure are right.
    fn conclude(&mut self, trial: Rc<Trial>) {
        trial.call(THIRD, self.load.op(Kind::Insert, self.key()));
        Rc::into_inner(trial).unwrap().finish();
        tally::add("stalls", 1);
    }

    /// The key that the victim's call is about, or is near.
    fn key(&self) -> u32 {
        match self.scenario.op.kind {
            Kind::First | Kind::FirstWith | Kind::PopFirst | Kind::PopFirstIf => 0,
            Kind::Peek | Kind::Pop | Kind::PopIf => 0,
            Kind::Last | Kind::LastWith | Kind::PopLast | Kind::PopLastIf => self.load.keys - 1,
            _ => self.scenario.op.key,
        }
    }

    /// Gets, inserts and removes the victim's key and its neighbours, in a random order.
    fn probe(&mut self, trial: &Rc<Trial>) {
        let keys = self.key().saturating_sub(1)..self.load.keys.min(self.key() + 2);
        let kinds = [Kind::Get, Kind::Insert, Kind::Remove];
        let mut ops: Vec<_> = keys.flat_map(|key| kinds.map(|kind| (kind, key))).collect();
        self.load.rng.shuffle(&mut ops);
        for (kind, key) in ops {
            trial.call(SECOND, self.load.op(kind, key));
        }
        trial.call(SECOND, self.load.op(Kind::Reclaim, 0));
    }

    /// Makes any number of nearby calls. It takes just the right number to bring a slot or a tag
    /// back to where the victim saw it.
    fn disturb(&mut self, trial: &Rc<Trial>) {
        let (actors, calls) = (self.load.rng.usize(SECOND..=THIRD), self.load.magnitude(100));
        for op in self.nearby(calls) {
            trial.call(self.load.rng.usize(SECOND..=actors), op);
        }
    }

    /// Stops an interrupt for a second one. They return in the opposite order.
    fn nest(&mut self, trial: &Rc<Trial>) {
        let mut outer = Task::new(trial, SECOND, self.nearby(2));
        tally::add("nested interrupts", outer.advance(self.load.rng.usize(1..150)).into());
        let calls = self.load.magnitude(30);
        self.nearby(calls).into_iter().for_each(|op| drop(trial.call(THIRD, op)));
        outer.finish();
    }

    fn churn(&mut self, trial: &Rc<Trial>) {
        churn(trial, &mut self.load, &[SECOND, THIRD], self.slots);
    }

    /// If a call on the same key has to help the victim, stops that call at each step too. Then the
    /// victim finishes and moves on, so that the helper wakes with a stale descriptor.
    fn stop_helpers(&mut self, step: usize) {
        let op = self.load.op(Kind::Insert, self.key());
        let (trial, victim) = self.stop(step);
        trial.call(SECOND, op);
        let helps = trial.rig.events(SECOND).is_some_and(|events| events.helped() > 0);
        victim.finish();

        for helper_step in (1..).take_while(|_| helps) {
            if !self.outlast(step, op, helper_step, Self::move_on) {
                break;
            }
            tally::add("helpers stopped", 1);
        }
    }

    /// Stops any basic call on the same key at any step, so that the two meet in a slot.
    fn stop_rival(&mut self, step: usize) {
        let op = self.load.one_of(&[Kind::Get, Kind::Insert, Kind::Remove], self.key());
        let (trial, victim) = self.stop(step);
        let length = Task::new(&trial, SECOND, vec![op]).measure();
        victim.finish();
        let rival_step = self.load.rng.usize(1..=length);
        let then = if self.load.rng.u32(..8) == 0 { Self::churn_alone } else { Self::move_on };
        tally::add("rivals stopped", self.outlast(step, op, rival_step, then).into());
    }

    /// Stops a second reader of the victim's value at each step, and takes the value from under both.
    /// The victim wakes first, and may be stopped again as it leaves.
    fn stop_readers(&mut self, step: usize) {
        for its_step in 1.. {
            let (trial, mut victim) = self.stop(step);
            let mut reader = Task::new(&trial, SECOND, vec![self.scenario.op]);
            let stopped = reader.advance(its_step);
            trial.call(THIRD, self.load.one_of(&[Kind::Insert, Kind::Remove], self.key()));
            victim.advance(self.load.rng.usize(1..12));
            reader.finish();
            victim.finish();
            self.conclude(trial);
            if !stopped {
                break;
            }
        }
    }

    /// Stops the victim and then a second call. The victim finishes and does more before that does.
    /// Returns whether the second call has so many steps.
    fn outlast(
        &mut self,
        step: usize,
        op: Op,
        its_step: usize,
        then: fn(&mut Self, &Trial),
    ) -> bool {
        let (trial, victim) = self.stop(step);
        let mut second = Task::new(&trial, SECOND, vec![op]);
        let stopped = second.advance(its_step);
        victim.finish();
        then(self, &trial);
        second.finish();
        self.conclude(trial);
        stopped
    }

    fn move_on(&mut self, trial: &Trial) {
        let calls = self.load.magnitude(60);
        self.nearby(calls).into_iter().for_each(|op| drop(trial.call(VICTIM, op)));
    }

    fn churn_alone(&mut self, trial: &Trial) {
        churn(trial, &mut self.load, &[VICTIM], self.slots);
    }

    fn nearby(&mut self, calls: u32) -> Vec<Op> {
        let reach = self.load.magnitude(8) - 1;
        (0..calls).map(|_| self.load.near(self.key(), reach)).collect()
    }
}

/// Stops every actor but one, each with as many nodes in hand as chance gives it.
pub fn all_but_one(subject: Subject, settings: Settings) {
    // Under quiescence a churn soon stalls, so it takes more of them to wrap the counters.
    for seed in settings.seeds(if subject.may_stall { 150 } else { 30 }) {
        let (mut load, trial) = random_map(subject, seed, crate::linearize::MOST_ACTORS);
        // The stopped actors could hold every credit of a smaller map.
        let rounds = if trial.size.capacity < trial.size.actors { 0 } else { 10 };
        for _ in 0..rounds {
            let (slots, actors) = (trial.verdict().slots, trial.size.actors);
            let survivor = load.rng.usize(..actors);
            let mut stopped = Vec::new();
            for actor in (0..actors).filter(|&actor| actor != survivor) {
                (0..load.magnitude(200)).for_each(|_| drop(trial.call(actor, load.any())));
                stopped.push(loop {
                    // Several stopped sweeps or fills would leave the checker too many orders to try.
                    let is_short = |op: &Op| !op.kind.sweeps() && op.kind != Kind::Fill;
                    let op = std::iter::repeat_with(|| load.any()).find(is_short);
                    let mut task = Task::new(&trial, actor, vec![op.unwrap()]);
                    if task.advance(load.rng.usize(1..300)) {
                        break task;
                    }
                    task.finish();
                });
            }
            churn(&trial, &mut load, &[survivor], slots);
            load.rng.shuffle(&mut stopped);
            tally::add("handles stopped", stopped.len());
            stopped.into_iter().for_each(Task::finish);
        }
        Rc::into_inner(trial).unwrap().finish();
    }
    probes::report(subject);
}

/// Fills the map and keeps it full, until the arena has been turned over several times or, under
/// quiescence, has run dry. The first actor only removes and the last only inserts.
fn churn(trial: &Trial, load: &mut Workload, actors: &[usize], slots: usize) {
    let (remover, inserter) = (actors[0], actors[actors.len() - 1]);
    let enough = probes::count(Probe::Freed) + TURNOVERS * slots;
    let mut key = load.key();
    tally::add("churns", 1);
    for _ in 0..10 * TURNOVERS * slots {
        if probes::count(Probe::Freed) >= enough {
            return;
        }
        for _ in 0..load.keys {
            key = (key + 1) % load.keys;
            match trial.call(inserter, load.op(Kind::Insert, key)) {
                Reply::Stalled => return,
                Reply::Full => break,
                _ => {}
            }
        }
        for _ in 0..load.rng.u32(1..4) {
            let key = load.key();
            trial.call(remover, load.op(Kind::Remove, key));
        }
    }
    panic!("a churn frees too few slots");
}
