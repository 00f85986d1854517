//! Runs the plan, one trial of each structure in turn.

use std::time::Instant;

use anyhow::{Result, ensure};
use harness::protocol::{Job, Request};
use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;

use crate::options::Options;
use crate::plan::{self, Cell, Group};
use crate::results::Results;
use crate::structures::Structure;
use crate::worker::{self, Worker};

pub fn run(options: &Options) -> Result<Results> {
    let groups = plan::groups(options);
    ensure!(!groups.is_empty(), "these filters leave nothing to run");
    let cells = || groups.iter().flatten();
    let structures = cells().flat_map(|(_, field)| field);
    worker::build(structures.map(|structure| structure.program()).unique(), None)?;
    if let Some(checkout) = &options.before {
        worker::build(["defaults"].into_iter(), Some(checkout))?;
    }

    let trials = cells().map(|(cell, field)| field.len() as u64 * u64::from(cell.trials(options)));
    let style = ProgressStyle::with_template("{elapsed_precise} {bar:30} {percent:>3}% {msg}")?;
    let progress = ProgressBar::new(trials.sum()).with_style(style);
    let start = Instant::now();
    let mut results = Results::new(options);
    for (number, group) in (1..).zip(&groups) {
        let (title, count) = (title(&group[0].0), groups.len());
        if progress.is_hidden() {
            let seconds = start.elapsed().as_secs();
            eprintln!("[{number}/{count}, {seconds} s] {title}");
        }
        progress.set_message(title);
        run_group(group, options, &progress, &mut results)?;
    }
    progress.finish_and_clear();
    results.seconds = start.elapsed().as_secs();
    Ok(results)
}

fn title(cell: &Cell) -> String {
    let (experiment, setup) = (cell.experiment, cell.setup);
    let (len, range, spread) = (setup.len, setup.range, setup.spread);
    format!("{experiment:?}: {len} of {range} {spread} keys")
}

fn run_group(
    group: &Group,
    options: &Options,
    progress: &ProgressBar,
    results: &mut Results,
) -> Result<()> {
    let first = group[0].0;
    let request = |cell: &Cell, trial: u16| Request {
        job: cell.job,
        threads: cell.threads,
        warm_up: options.duration() / 4,
        duration: options.duration() * cell.stretch(),
        seed: u64::from(trial) << 16 | group.iter().take_while(|(c, _)| c != cell).count() as u64,
    };
    let mut crew = Crew::start(group, options)?;

    if first.job.needs_prefill() {
        let prefill = Request { job: Job::Load, threads: 1, ..request(&first, 0) };
        crew.each(|_, worker| worker.send(&prefill));
        crew.each(|_, worker| worker.receive().map(drop));
    }
    for trial in 0..options.trials() {
        for (cell, field) in group.iter().filter(|(c, _)| trial < c.trials(options)) {
            crew.each(|structure, worker| {
                if field.contains(&structure) {
                    worker.send(&request(cell, trial))?;
                    results.add(*cell, structure, worker.receive()?);
                    progress.inc(1);
                }
                Ok(())
            });
        }
        // Another structure goes first in the next round.
        crew.workers.reverse();
    }
    crew.workers.iter_mut().for_each(|(_, w)| w.dismiss());
    crew.each(|_, worker| worker.join());

    for (structure, error) in crew.failures {
        let failure = format!("{} in {}: {error}", structure.name, title(&first));
        progress.suspend(|| eprintln!("{failure}"));
        results.discard(group.iter().map(|(cell, _)| cell), structure, failure);
    }
    Ok(())
}

/// The workers of one group. One that fails drops out, and the others go on.
struct Crew {
    workers: Vec<(Structure, Worker)>,
    failures: Vec<(Structure, anyhow::Error)>,
}

impl Crew {
    fn start(group: &Group, options: &Options) -> Result<Self> {
        let structures = group.iter().flat_map(|(_, field)| field);
        let (setup, before) = (group[0].0.setup, options.before.as_deref());
        let start = |&structure| Worker::start(structure, setup, before).map(|w| (structure, w));
        Ok(Self {
            workers: structures.unique_by(|s| s.name).map(start).try_collect()?,
            failures: Vec::new(),
        })
    }

    fn each(&mut self, mut step: impl FnMut(Structure, &mut Worker) -> Result<()>) {
        self.workers.retain_mut(|(structure, worker)| {
            let outcome = step(*structure, worker);
            let note = |error| self.failures.push((*structure, error));
            outcome.map_err(note).is_ok()
        });
    }
}
