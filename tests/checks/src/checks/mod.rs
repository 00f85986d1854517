//! The list of checks: each family, over its subjects.

#[cfg(downtree_hook)]
mod backlog;
#[cfg(downtree_hook)]
mod cycles;
#[cfg(downtree_hook)]
mod forks;
#[cfg(downtree_hook)]
mod gaps;
#[cfg(downtree_hook)]
mod helpers;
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
#[cfg(downtree_sectioned)]
mod sections;
#[cfg(not(downtree_hook))]
pub mod signals;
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

/// A name, whether the checks run alone, their subjects, and what they do.
type Family = (&'static str, bool, Scope, fn(Subject, Settings));

type Scope = fn(&Subject) -> bool;
const ALL: Scope = |_| true;
const MAPS: Scope = Subject::is_map;
const TREES: Scope = |subject| subject.is_map() && !subject.flat;

#[cfg(downtree_hook)]
const FAMILIES: &[Family] = &[
    ("schedules", false, ALL, schedules::random),
    ("crowd", false, ALL, stall::all_but_one),
    ("reclaimers", false, MAPS, reclaimers::race),
    ("scans", false, MAPS, scans::undermine),
    ("seats", false, MAPS, seats::spread),
    ("laps", false, MAPS, laps::oversleep),
    ("cycles", false, MAPS, cycles::spring),
    ("gaps", false, MAPS, gaps::contest),
    ("forks", false, TREES, forks::uproot),
    #[cfg(downtree_sectioned)]
    ("sections", false, TREES, sections::overtake),
    ("stall", false, ALL, stall::every_step),
];

#[cfg(not(downtree_hook))]
const FAMILIES: &[Family] = &[
    ("signals", false, ALL, signals::interrupt),
    ("threads", true, ALL, threads::race),
    ("soak", true, MAPS, soak::run),
];

pub fn all() -> Vec<Check> {
    let mut checks =
        vec![Check { name: "oracle".into(), alone: false, run: Box::new(oracle::run) }];
    #[cfg(downtree_hook)]
    checks.push(Check { name: "backlog".into(), alone: false, run: Box::new(backlog::run) });
    #[cfg(downtree_hook)]
    checks.push(Check { name: "helpers".into(), alone: false, run: Box::new(helpers::oversleep) });
    for &(family, alone, scope, run) in FAMILIES {
        checks.extend(subject::selected().filter(scope).map(|subject| Check {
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
    checks.extend(crate::table::checks());
    checks
}
