//! The checks of the tables. Every reply of theirs is exact, so they have a plain judge of their own.

mod judge;
#[cfg(not(downtree_hook))]
mod machine;
mod model;
mod op;
mod oracle;
mod rig;
#[cfg(downtree_hook)]
mod schedules;
#[cfg(downtree_hook)]
mod stall;
#[cfg(downtree_hook)]
mod task;
mod trial;
mod waker;

use op::Family;
use rig::Rig;

use crate::Settings;
use crate::canary::{Canary, Plain};
use crate::checks::Check;
use crate::subject::is_selected;

/// What selects all these checks in `SUBJECTS`.
pub const NAME: &str = "table";
/// The tables have no path of their own for wide words, so `wide` would only repeat `narrow`.
const IS_BUILT: bool = is_selected(NAME) && (cfg!(downtree_narrow) || !cfg!(downtree_hook));

/// Every table under test has a handle for each of these, and none to spare.
const ACTORS: usize = 4;
/// The last has places that are copied eight at a time, and others that are copied singly.
const CAPACITIES: [usize; 3] = [1, 3, 10];

/// One type of table, with one type of entry.
#[derive(Clone, Copy)]
struct Subject {
    name: &'static str,
    family: Family,
    /// How many items with a destructor make up an entry.
    items: i64,
    open: fn(capacity: usize) -> Box<dyn Rig>,
}

const SUBJECTS: [Subject; 4] = [
    Subject { name: "map", family: Family::Map, items: 2, open: rig::map::<Canary> },
    Subject { name: "map-plain", family: Family::Map, items: 0, open: rig::map::<Plain> },
    Subject { name: "timers", family: Family::Timers, items: 2, open: rig::timers::<Canary> },
    Subject { name: "wakers", family: Family::Wakers, items: 1, open: rig::wakers },
];

/// A name, whether the checks run alone, and what they do.
type Kind = (&'static str, bool, fn(Subject, Settings));

#[cfg(downtree_hook)]
const KINDS: &[Kind] = &[
    ("schedules", false, schedules::random),
    ("crowd", false, stall::all_but_one),
    ("cycles", false, stall::cycles),
    ("relays", false, stall::relays),
    ("stall", false, stall::every_step),
];

#[cfg(not(downtree_hook))]
const KINDS: &[Kind] = &[("signals", false, machine::interrupt), ("threads", true, machine::race)];

pub fn checks() -> Vec<Check> {
    if !IS_BUILT {
        return Vec::new();
    }
    // A task that waits for the critical section runs another, behind the back of `waker::CALLER`.
    // The wakers take the same steps as the timers.
    let runs = |subject: &Subject| !cfg!(downtree_sectioned) || subject.family != Family::Wakers;
    let mut checks =
        vec![Check { name: "table-oracle".into(), alone: false, run: Box::new(oracle::run) }];
    for &(kind, alone, run) in KINDS {
        checks.extend(SUBJECTS.into_iter().filter(runs).map(|subject| Check {
            name: format!("table-{kind}/{}/", subject.name),
            alone,
            run: Box::new(move |settings| {
                #[cfg(downtree_hook)]
                task::install_hooks();
                run(subject, settings);
            }),
        }));
    }
    checks
}
