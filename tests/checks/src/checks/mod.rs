//! The list of checks: each family, over every subject.

#[cfg(downtree_hook)]
mod backlog;
#[cfg(downtree_hook)]
mod cycles;
#[cfg(downtree_hook)]
mod laps;
mod oracle;
#[cfg(downtree_hook)]
mod reclaimers;
#[cfg(downtree_hook)]
mod scans;
#[cfg(downtree_hook)]
mod scenario;
#[cfg(downtree_hook)]
mod schedules;
#[cfg(downtree_hook)]
mod seats;
#[cfg(not(downtree_hook))]
mod signals;
#[cfg(not(downtree_hook))]
mod soak;
#[cfg(downtree_hook)]
mod stall;
#[cfg(not(downtree_hook))]
mod threads;

use crate::Settings;
use crate::subject::{self, Subject};

pub struct Check {
    pub name: String,
    /// Whether it needs all the cores to itself.
    pub alone: bool,
    pub run: Box<dyn Fn(Settings) + Sync>,
}

/// A name, whether the checks run alone, and what they do.
type Family = (&'static str, bool, fn(Subject, Settings));

#[cfg(downtree_hook)]
const FAMILIES: &[Family] = &[
    ("schedules", false, schedules::random),
    ("crowd", false, stall::all_but_one),
    ("reclaimers", false, reclaimers::race),
    ("scans", false, scans::undermine),
    ("seats", false, seats::spread),
    ("laps", false, laps::oversleep),
    ("cycles", false, cycles::spring),
    ("stall", false, stall::every_step),
];

#[cfg(not(downtree_hook))]
const FAMILIES: &[Family] = &[
    ("signals", false, signals::interrupt),
    ("threads", true, threads::race),
    ("soak", true, soak::run),
];

pub fn all() -> Vec<Check> {
    let mut checks =
        vec![Check { name: "oracle".into(), alone: false, run: Box::new(oracle::run) }];
    #[cfg(downtree_hook)]
    checks.push(Check { name: "backlog".into(), alone: false, run: Box::new(backlog::run) });
    for &(family, alone, run) in FAMILIES {
        checks.extend(subject::selected().map(|subject| Check {
            name: format!("{family}/{}/", subject.name),
            alone,
            run: Box::new(move |settings| {
                #[cfg(downtree_hook)]
                {
                    downtree_arena::sync::set_hook(crate::steps::step);
                    crate::probes::Probe::observe(crate::probes::observe);
                }
                run(subject, settings);
            }),
        }));
    }
    checks
}
