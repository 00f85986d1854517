//! A call sleeps while another handle's tags go round, and wakes inside a later SCX of that handle.
//!
//! The sleeper is a helper of the owner's first SCX, or has only read its tag. A bug here needs the
//! right step of the sleeper, the right number of calls and the right step of the later one, so
//! each plot is rehearsed to measure where those are likely to be.
//!
//! A flat map has no tags. What comes round there is the slot of its leaf.

use std::ops::RangeInclusive;
use std::rc::Rc;

use crate::op::Kind::{self, *};
use crate::op::{Op, Workload};
use crate::probes::{self, Probe};
use crate::steps::Task;
use crate::subject::Subject;
use crate::trial::{Image, Size, Trial};
use crate::{Settings, tally};

const PLOTS: usize = 100;
/// Where tags cannot wrap, a stale helper has only one way to go wrong.
const FEW_PLOTS: usize = 40;
const RUNS_A_PLOT: usize = 200;
/// Stands in for a lap where tags cannot wrap.
const SHORT_LAP: u32 = 8;

const OWNER: usize = 0;
const SLEEPER: usize = 1;

const UPDATES: &[Kind] = &[Insert, Insert, Update, Remove];
/// An update meets an SCX in a frozen node, and a read in a marked one.
const MEETINGS: &[Kind] = &[Insert, Insert, Remove, Get, Successor, Predecessor, Snapshot];

struct Plot {
    image: Image,
    /// The owner's call before the sleeper's.
    first: Op,
    /// Where that is stopped for the sleeper to help it, if it is.
    pause: Option<usize>,
    /// The call that sleeps, and an update that would show what harm it has done.
    sleeper: [Op; 2],
    /// The key that the owner overwrites to use up its tags.
    track: u32,
    /// The owner's call in which the sleeper wakes.
    later: Op,
}

pub fn oversleep(subject: Subject, settings: Settings) {
    // Under quiescence the arena may run dry before a lap is over.
    let wraps = tags_wrap(subject) && !subject.may_stall;
    for seed in settings.seeds(if wraps { PLOTS } else { FEW_PLOTS }) {
        let mut load = Workload::new(seed, 0);
        if wraps && seed % 32 == 1 {
            stale_freeze(subject, &mut load);
        } else if wraps && seed % 4 == 0 {
            late_warning(subject, &mut load);
        }
        let plot = Plot::random(subject, &mut load);
        let (lap, naps) = (plot.lap(&mut load), plot.naps());
        let scx = scx_steps(&plot.image, plot.later);
        for _ in 0..RUNS_A_PLOT {
            let nap = load.rng.usize(naps.clone());
            // Skipped tags shorten a lap, and the tag at stake may be older than the last.
            let laps = if load.rng.u32(..16) == 0 { 2 } else { 1 };
            let short = if load.rng.bool() { load.rng.u32(1..=4) } else { load.magnitude(lap) };
            // An SCX chooses its tag a little before it can be helped.
            let margin = scx.clone().count();
            let from = if load.rng.u32(..8) == 0 { 0 } else { scx.start().saturating_sub(margin) };
            let wake = load.rng.usize(from + 1..=scx.end() + margin / 2);
            // Either the sleeper ends first, or the owner ends in the middle of what it does.
            let whole = load.rng.bool() && plot.pause.is_some();
            let steps = if whole { usize::MAX } else { load.rng.usize(1..=wake) };
            let calls = (laps * lap).saturating_sub(short);
            plot.run(&mut load, nap, calls, wake, |sleeper| _ = sleeper.advance(steps));
        }
    }
    tally::require(if subject.flat { "sleeps" } else { "helpers woken in a later call" }, 100);
    if wraps {
        tally::require("sleeps through a wrap", 1000);
        tally::require("owners warned in a later call", 100);
    }
}

fn tags_wrap(subject: Subject) -> bool {
    cfg!(downtree_narrow) && !subject.flat
}

/// A helper sleeps at each of its steps, and wakes at each step of the SCX that would have the tag
/// which the helped one expected.
fn stale_freeze(subject: Subject, load: &mut Workload) {
    let mut image = small_map(subject, load);
    let key = load.key();
    // The helped SCX has each place in a block of tags, and follows one on the same node.
    for _ in 0..3 {
        let op = load.op(Insert, key);
        // The later call has this one's tag, and so opens a block only if this one does.
        let later = scx_steps(&image, op);
        let trial = seated(&image);
        trial.call(OWNER, op);
        image = trial.image();
        let mut plot = Plot::overwrites(trial.image(), load, key, key);
        plot.pause = Some(*scx_steps(&plot.image, plot.first).start());
        let lap = plot.lap(load);
        for nap in plot.naps() {
            for wake in later.start() - 4..=later.end() + 4 {
                plot.run(load, nap, lap - 2, wake, |sleeper| _ = sleeper.advance(usize::MAX));
            }
        }
    }
}

/// An update sleeps between reading a tag and publishing it. It wakes as the owner is about to use
/// that tag again, warns it, and goes on for a few steps.
fn late_warning(subject: Subject, load: &mut Workload) {
    let image = small_map(subject, load);
    let key = load.key();
    let plot = Plot::overwrites(image, load, key, (key ^ 1).min(load.keys - 1));
    let (calls, scx) = (plot.lap(load) - 1, scx_steps(&plot.image, plot.later));
    let warns = |&nap: &usize| {
        let mut warned = false;
        plot.run(load, nap, calls, 1, |sleeper| warned = sleeper.advance_to(Probe::TagImminent));
        warned
    };
    let Some(nap) = plot.naps().rfind(warns) else { return };
    for wake in scx.start().saturating_sub(8).max(1)..=*scx.start() {
        for steps in 1..16 {
            plot.run(load, nap, calls, wake, |sleeper| {
                tally::add(
                    "owners warned in a later call",
                    sleeper.advance_to(Probe::TagImminent).into(),
                );
                sleeper.advance(steps);
            });
        }
    }
}

impl Plot {
    fn random(subject: Subject, load: &mut Workload) -> Self {
        let image = small_map(subject, load);
        let (key, track) = (load.key(), load.key());
        let helps = load.rng.u32(..3) != 0 && !subject.flat;
        let first = if helps { load.one_of(UPDATES, key) } else { load.op(Insert, track) };
        let pause = helps.then(|| load.rng.usize(scx_steps(&image, first)));
        let sleeper = [if helps { MEETINGS } else { UPDATES }, UPDATES];
        let (sleeper, later) =
            (sleeper.map(|kinds| load.one_of(kinds, key)), load.one_of(UPDATES, key));
        let mut plot = Self { image, first, pause, sleeper, track, later };
        while helps && !plot.helps_by(usize::MAX) {
            plot.sleeper[0] = load.one_of(MEETINGS, key);
        }
        plot
    }

    /// Both overwrite `key`, after the owner has finished an overwrite of `track`.
    fn overwrites(image: Image, load: &mut Workload, key: u32, track: u32) -> Self {
        let [first, sleeper, witness, later] =
            [track, key, key, key].map(|key| load.op(Insert, key));
        Self { image, first, pause: None, sleeper: [sleeper, witness], track, later }
    }

    /// Plays up to the sleeper's first step.
    fn open(&self, sleeper: &[Op]) -> (Rc<Trial>, Task, Task) {
        let trial = seated(&self.image);
        let mut owner = Task::new(&trial, OWNER, vec![self.first]);
        owner.advance(self.pause.unwrap_or(usize::MAX));
        let sleeper = Task::new(&trial, SLEEPER, sleeper.to_vec());
        (trial, owner, sleeper)
    }

    /// Whether the sleeper has begun to help after so many steps.
    fn helps_by(&self, steps: usize) -> bool {
        let (trial, owner, mut sleeper) = self.open(&self.sleeper[..1]);
        sleeper.advance(steps);
        owner.finish();
        sleeper.finish();
        has_helped(&trial)
    }

    /// The steps at which the sleeper may fall asleep.
    fn naps(&self) -> RangeInclusive<usize> {
        let (_trial, owner, sleeper) = self.open(&self.sleeper[..1]);
        let length = sleeper.measure();
        owner.finish();
        let Some(helping) = self.pause.and_then(|_| (1..=length).find(|&n| self.helps_by(n)))
        else {
            return 1..=length;
        };
        // To help takes a few steps for each of the owner's, and some come before it is counted.
        let scx = scx_steps(&self.image, self.first).count();
        helping.saturating_sub(scx).max(1)..=length.min(helping + 4 * scx)
    }

    /// How many overwrites take the owner's tags round once.
    fn lap(&self, load: &mut Workload) -> u32 {
        if !tags_wrap(self.image.subject) {
            return SHORT_LAP;
        }
        let trial = seated(&self.image);
        let mut until_wrap = || {
            let wraps = probes::count(Probe::TagWrapped);
            let wrapped = (1..10_000).find(|_| {
                trial.call(OWNER, load.op(Insert, self.track));
                probes::count(Probe::TagWrapped) != wraps
            });
            wrapped.expect("never seen: a wrap of narrowed tags")
        };
        until_wrap();
        until_wrap()
    }

    /// `awake` moves the sleeper while the owner is stopped in its later call.
    fn run(
        &self,
        load: &mut Workload,
        nap: usize,
        calls: u32,
        wake: usize,
        awake: impl FnOnce(&mut Task),
    ) {
        let (trial, owner, mut sleeper) = self.open(&self.sleeper);
        let asleep = sleeper.advance(nap);
        owner.finish();
        let wraps = probes::count(Probe::TagWrapped);
        (0..calls).for_each(|_| drop(trial.call(OWNER, load.op(Insert, self.track))));
        // The later call then takes about the steps that were measured.
        trial.call(OWNER, load.op(Reclaim, 0));
        let mut owner = Task::new(&trial, OWNER, vec![self.later]);
        let woken = owner.advance(wake) && asleep;
        let wrapped = probes::count(Probe::TagWrapped) != wraps;

        awake(&mut sleeper);
        owner.finish();
        sleeper.finish();
        tally::add("sleeps", asleep.into());
        tally::add("sleeps through a wrap", (asleep && wrapped).into());
        tally::add("helpers woken in a later call", (woken && has_helped(&trial)).into());
        Rc::into_inner(trial).unwrap().finish();
    }
}

/// A full map of a few leaves, so that any two calls are likely to meet in a node. Sets the
/// workload's keys to the map's.
pub fn small_map(subject: Subject, load: &mut Workload) -> Image {
    let nodes = [1, 3, 3, 3, 4, 6][load.rng.usize(..6)];
    let fill = |keys: u32, load: &mut Workload| {
        let trial = Trial::new(subject, Size { keys, capacity: keys as usize, actors: 2 });
        (0..keys).for_each(|key| drop(trial.call(OWNER, load.op(Insert, key))));
        trial
    };
    let enough = |&keys: &u32| match subject.flat {
        true => keys as usize >= nodes,
        false => fill(keys, load).verdict().nodes >= nodes,
    };
    load.keys = (1..).find(enough).unwrap();
    let trial = fill(load.keys, load);
    // The tags start anywhere in their lap.
    for _ in 0..load.magnitude(100) {
        let key = load.key();
        trial.call(OWNER, load.op(Insert, key));
    }
    trial.image()
}

/// A copy of the map, in which each actor has its usual seat.
pub fn seated(image: &Image) -> Rc<Trial> {
    let trial = Trial::from(image);
    [OWNER, SLEEPER].into_iter().for_each(|actor| drop(trial.call(actor, Op::new(Get, 0, 0))));
    Rc::new(trial)
}

/// The first run of steps at which the owner's update, if stopped, is helped by one on its key.
/// In a flat map, all of its steps.
pub fn scx_steps(image: &Image, op: Op) -> RangeInclusive<usize> {
    let helped = |&step: &usize| {
        let trial = seated(image);
        let mut owner = Task::new(&trial, OWNER, vec![op]);
        owner.advance(step);
        trial.call(SLEEPER, Op::new(Insert, op.key, 0));
        owner.finish();
        has_helped(&trial)
    };
    let length = Task::new(&seated(image), OWNER, vec![op]).measure();
    if image.subject.flat {
        return 1..=length;
    }
    let first = (1..length).find(helped).expect("never seen: an update that can be helped");
    first..=(first..length).take_while(helped).last().unwrap()
}

fn has_helped(trial: &Trial) -> bool {
    trial.rig.events(SLEEPER).is_some_and(|events| events.helped() > 0)
}
