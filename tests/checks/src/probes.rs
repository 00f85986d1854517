//! Counts the arena's rare events: all of them, and those that happen while an actor is stopped.

use std::cell::Cell;

pub use downtree_arena::Probe;

use crate::subject::Subject;
use crate::{steps, tally};

/// The events that are reported, and their names when they happen during a stall.
const REPORTED: &[(Probe, &str)] = &[
    (Probe::TagWrapped, "tag wraps in stalls"),
    (Probe::TagSkipped, "published tags skipped in stalls"),
    (Probe::GenerationWrapped, "node generation wraps in stalls"),
    (Probe::EpochWrapped, "epoch wraps in stalls"),
    (Probe::CreditsWrapped, "credit wraps in stalls"),
    (Probe::HandedOver, "nodes handed over in stalls"),
    (Probe::Freed, "slots freed in stalls"),
];

/// More than there are kinds of event.
const KINDS: usize = 16;

thread_local! {
    static ALL: [Cell<usize>; KINDS] = const { [const { Cell::new(0) }; KINDS] };
    static IN_STALLS: [Cell<usize>; KINDS] = const { [const { Cell::new(0) }; KINDS] };
}

pub fn observe(probe: Probe) {
    ALL.with(|all| all[probe as usize].update(|count| count + 1));
    if steps::any_stopped() {
        IN_STALLS.with(|all| all[probe as usize].update(|count| count + 1));
    }
}

pub fn count(probe: Probe) -> usize {
    ALL.with(|all| all[probe as usize].get())
}

/// Adds the counts to the tally, and requires every counter that can wrap to have done so often.
pub fn report(subject: Subject) {
    for &(probe, name) in REPORTED {
        tally::add(name, IN_STALLS.with(|all| all[probe as usize].get()));
        let required = match probe {
            Probe::TagWrapped => cfg!(downtree_narrow) && !subject.flat,
            // That takes a whole lap of updates in one stall.
            Probe::TagSkipped => cfg!(downtree_narrow) && !subject.flat && !subject.stalls_soon,
            // Only a slot that can be reused under a stamp has a use for its generation.
            Probe::GenerationWrapped => {
                cfg!(downtree_narrow) && !subject.flat && !subject.may_stall
            }
            Probe::CreditsWrapped => !subject.flat,
            Probe::EpochWrapped => subject.may_stall,
            Probe::HandedOver => !subject.may_stall,
            _ => true,
        };
        tally::require(name, if required { 20 } else { 0 });
    }
}
