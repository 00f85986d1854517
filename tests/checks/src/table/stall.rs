//! Stops a call before each of its steps in turn, while other handles carry on.

use std::rc::Rc;

use super::op::{Family, Op, Reply, Workload};
use super::task::{Task, conclude, require_coverage, require_hand_overs};
use super::trial::Trial;
use super::{ACTORS, CAPACITIES, Subject};
use crate::{Settings, tally};

/// How many calls of each kind there are in each check, counting those of a map once and those of
/// the other tables, which have fewer kinds, several times.
const CALLS: usize = 48;

/// A table in which one actor is stopped.
struct Stall {
    trial: Rc<Trial>,
    capacity: usize,
    load: Workload,
    victim: Task,
    /// The other actors, in a random order. Their seats lie before and after the victim's.
    others: [usize; ACTORS - 1],
}

pub fn every_step(subject: Subject, settings: Settings) {
    let plots = [Stall::disturb, Stall::nest, Stall::outlast, Stall::churn];
    at_each_step(subject, settings, &plots);
}

/// A writer takes the lowest tag that it can, so a root would come back after two updates.
pub fn cycles(subject: Subject, settings: Settings) {
    at_each_step(subject, settings, &[Stall::cycle, Stall::cycle_twice, Stall::cycle_twice]);
}

/// Runs each plot at each step of calls of every kind, on tables of every size.
fn at_each_step(subject: Subject, settings: Settings, plots: &[fn(Stall)]) {
    for seed in settings.seeds(CALLS * CAPACITIES.len()) {
        let stalls = (1..).flat_map(|step| plots.iter().map(move |plot| (step, plot)));
        for (nth, (step, plot)) in stalls.enumerate() {
            let Some(mut stall) = Stall::after(step, subject, seed) else { break };
            stall.load.rng.seed(seed << 32 | nth as u64);
            plot(stall);
            tally::add("stalls", 1);
        }
        tally::add("scenarios", 1);
    }
    require_coverage();
}

impl Stall {
    /// The seed's scenario with its call stopped after so many steps, unless it has fewer.
    fn after(steps: usize, subject: Subject, seed: u64) -> Option<Self> {
        let (kind, size) = (seed as usize / CAPACITIES.len(), seed as usize % CAPACITIES.len());
        let capacity = CAPACITIES[size];
        let (trial, mut load) = Trial::new(subject, capacity, seed);
        let trial = Rc::new(trial);
        let mut actors: [usize; ACTORS] = std::array::from_fn(|actor| actor);
        // They take their seats in this order, or with their first calls.
        (0..load.rng.usize(..=ACTORS)).for_each(|actor| _ = trial.call(actor, Op::Len));
        load.rng.shuffle(&mut actors);
        let [victim, others @ ..] = actors;
        for _ in 0..load.rng.usize(capacity..=2 * capacity) {
            trial.call(actors[load.rng.usize(..2)], load.add());
        }
        let mut victim = Task::new(&trial, victim, vec![load.of_kind(kind % load.kinds())]);
        let is_stopped = victim.advance(steps);
        let stall = Self { trial, capacity, load, victim, others };
        if is_stopped {
            return Some(stall);
        }
        stall.end();
        None
    }

    fn end(self) {
        self.victim.finish();
        conclude(self.trial);
    }

    fn random_calls(&mut self, most: usize) -> Vec<Op> {
        (0..self.load.magnitude(most)).map(|_| self.load.any()).collect()
    }

    /// The others make any number of random calls.
    fn disturb(mut self) {
        for op in self.random_calls(16) {
            self.trial.call(self.others[self.load.rng.usize(..ACTORS - 1)], op);
        }
        self.end();
    }

    /// Two interrupts, each stopped by the next, and a third. They return in the opposite order.
    fn nest(mut self) {
        let [outer, inner, innermost] = self.others;
        let interrupts = [outer, inner].map(|actor| {
            let calls = self.random_calls(3);
            let mut task = Task::new(&self.trial, actor, calls);
            tally::add("nested interrupts", task.advance(self.load.rng.usize(1..80)).into());
            task
        });
        self.random_calls(6).into_iter().for_each(|op| _ = self.trial.call(innermost, op));
        interrupts.into_iter().rev().for_each(Task::finish);
        self.end();
    }

    /// An update is stopped too, perhaps with its order half written, and the victim finishes first.
    fn outlast(mut self) {
        let updates = vec![self.load.take(), self.load.add(), self.load.shuffle()];
        let mut rival = Task::new(&self.trial, self.others[0], updates);
        tally::add("rivals stopped", rival.advance(self.load.magnitude(250)).into());
        self.victim.finish();
        self.trial.call(self.others[1], self.load.add());
        rival.finish();
        conclude(self.trial);
    }

    fn churn(mut self) {
        churn(&self.trial, &mut self.load, self.capacity, &self.others[..2]);
        self.end();
    }

    /// One or two others make a few updates that end with the length as it was, and the order not.
    fn turn_over(&mut self) {
        let actors = &self.others[..self.load.rng.usize(1..=2)];
        for _ in 0..self.load.rng.usize(1..=3) {
            let actor = actors[self.load.rng.usize(..actors.len())];
            if self.load.rng.bool() {
                self.trial.call(actor, self.load.shuffle());
            } else {
                self.trial.call(actor, self.load.take());
                self.trial.call(actor, self.load.add());
            }
        }
    }

    fn cycle(mut self) {
        self.turn_over();
        self.end();
    }

    /// The victim gets a few steps in between, in which it may publish another root and so let the
    /// first come back.
    fn cycle_twice(mut self) {
        self.turn_over();
        self.victim.advance(self.load.magnitude(7));
        self.turn_over();
        self.end();
    }
}

/// Stops every actor but one at random steps, and has that one churn.
pub fn all_but_one(subject: Subject, settings: Settings) {
    for seed in settings.seeds(1500) {
        let capacity = CAPACITIES[seed as usize % CAPACITIES.len()];
        let (trial, mut load) = Trial::new(subject, capacity, seed);
        let trial = Rc::new(trial);
        for survivor in 0..ACTORS {
            let mut stopped = Vec::new();
            for actor in (0..ACTORS).filter(|&actor| actor != survivor) {
                let mut task = Task::new(&trial, actor, vec![load.any(), load.any()]);
                tally::add("handles stopped", task.advance(load.rng.usize(1..60)).into());
                stopped.push(task);
            }
            churn(&trial, &mut load, capacity, &[survivor]);
            load.rng.shuffle(&mut stopped);
            stopped.into_iter().for_each(Task::finish);
        }
        conclude(trial);
    }
    require_coverage();
}

/// Two removers hand entries to one reader: the first is stopped, perhaps in its hand-over, and the
/// reader moves on to the entry that the second then removes.
pub fn relays(subject: Subject, settings: Settings) {
    let (read, take) = match subject.family {
        Family::Map => (Op::First, Op::PopFirst),
        Family::Timers => (Op::Peek, Op::Expire { now: u32::MAX, period: None }),
        Family::Wakers => (Op::NextExpiration(0), Op::NextExpiration(u32::MAX)),
    };
    for seed in settings.seeds(20_000) {
        let (trial, mut load) = Trial::new(subject, CAPACITIES[1], seed);
        let trial = Rc::new(trial);
        while trial.call(0, load.add()) != Reply::Full {}
        let mut tasks = [Task::new(&trial, 0, vec![read; 3]), Task::new(&trial, 1, vec![take])];
        for (task, most) in [(0, 12), (1, 60), (0, 24)] {
            tasks[task].advance(load.rng.usize(1..most));
        }
        trial.call(2, take);
        tasks.into_iter().rev().for_each(Task::finish);
        conclude(trial);
    }
    require_hand_overs();
}

/// Fills the table, and keeps it nearly full for as many entries again as it has slots. The first
/// actor only removes, and the last only adds.
fn churn(trial: &Trial, load: &mut Workload, capacity: usize, actors: &[usize]) {
    let (remover, adder) = (actors[0], actors[actors.len() - 1]);
    while trial.call(adder, load.add()) != Reply::Full {}
    for _ in 0..capacity + 2 * ACTORS {
        trial.call(remover, load.take());
        (0..2).for_each(|_| _ = trial.call(adder, load.add()));
    }
    tally::add("churns", 1);
}
