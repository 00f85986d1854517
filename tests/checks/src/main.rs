//! The stall, linearizability, wraparound, preemption and soak checks. See `docs/verification.md`.
//!
//! Which checks there are depends on how the library was built: with `--cfg downtree_hook`, those
//! that choose the schedule; without, those that leave it to the machine.

#![cfg_attr(not(downtree_hook), allow(dead_code, reason = "only the hooked builds use it all"))]

mod canary;
mod checks;
mod departures;
mod linearize;
mod model;
mod op;
mod perform;
#[cfg(downtree_hook)]
mod probes;
mod rig;
mod runner;
mod seating;
#[cfg(downtree_sectioned)]
mod section;
#[cfg(downtree_hook)]
mod steps;
mod subject;
mod table;
mod tally;
mod trial;

/// Nothing counts steps in the library as it ships.
#[cfg(not(downtree_hook))]
mod steps {
    pub fn step() {}
    pub fn grant(_keys: usize) {}
}

use std::process::ExitCode;

use lexopt::prelude::*;

const USAGE: &str = "\
usage: tests/checks/run BUILD [OPTION]... [PREFIX]...
Runs the checks whose names start with a PREFIX, or all.
  --seed N     the seed of the first case; the others follow from it
  --scale N    do up to N times the work, in N times the time limit
  --part N     try only the first Nth of the cases, which may miss the coverage
  --fail-fast  start no check after one has failed";

/// What the command line asks of each check.
#[derive(Clone, Copy)]
pub struct Settings {
    pub seed: u64,
    pub scale: usize,
    pub part: usize,
}

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("{error}\n{USAGE}");
        ExitCode::from(2)
    })
}

fn run() -> Result<ExitCode, lexopt::Error> {
    let mut settings = Settings { seed: 1, scale: 1, part: 1 };
    let (mut prefixes, mut fail_fast, mut only) = (Vec::new(), false, None);
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("seed") => settings.seed = parser.value()?.parse()?,
            Long("scale") => {
                settings.scale = parser.value()?.parse::<std::num::NonZero<_>>()?.get()
            }
            Long("part") => settings.part = parser.value()?.parse::<std::num::NonZero<_>>()?.get(),
            Long("fail-fast") => fail_fast = true,
            Long("in-process") => only = Some(parser.value()?.string()?),
            Value(prefix) => prefixes.push(prefix.string()?),
            _ => return Err(argument.unexpected()),
        }
    }

    let mut checks = checks::all();
    if let Some(name) = only {
        let check = checks.iter().find(|check| check.name == name).ok_or("no such check")?;
        runner::in_process(check, settings);
        return Ok(ExitCode::SUCCESS);
    }
    let selects = |name: &str| prefixes.iter().any(|prefix| name.starts_with(prefix));
    checks.retain(|check| prefixes.is_empty() || selects(&check.name));
    if checks.is_empty() {
        return Err("no check of this build has such a name".into());
    }
    Ok(runner::in_children(&checks, settings, fail_fast))
}
