//! Stops a helper between the load and the store of each update that it emulates, while the owner
//! of the SCX goes on for as long as it can without the critical section.
//!
//! The arena itself fails if the helper then overwrites one of the owner's stores.

use std::rc::Rc;

use super::laps::{scx_steps, seated, small_map};
use crate::op::Kind::{Insert, Reclaim};
use crate::op::Workload;
use crate::steps::Task;
use crate::subject::Subject;
use crate::{Settings, section, tally};

const MAPS: usize = 12;

const OWNER: usize = 0;
const HELPER: usize = 1;

const STOPPED: &str = "helpers stopped inside an update";

pub fn overtake(subject: Subject, settings: Settings) {
    for seed in settings.seeds(MAPS) {
        let mut load = Workload::new(seed, 0);
        let (image, key) = (small_map(subject, &mut load), load.key());
        // An overwrite takes no credit, so its first use of the section is inside its SCX.
        let overwrite = load.op(Insert, key);
        for step in scx_steps(&image, overwrite) {
            for its_step in 1.. {
                let mut stopped = false;
                for (is_late, next) in [(false, Insert), (true, Insert), (true, Reclaim)] {
                    let trial = seated(&image);
                    let mut owner = Task::new(&trial, OWNER, vec![overwrite]);
                    let mut helper = Task::new(&trial, HELPER, vec![load.op(Insert, key)]);
                    owner.advance(step);
                    stopped = helper.advance(its_step);
                    if is_late {
                        owner.advance(usize::MAX);
                        helper.advance(1);
                    }
                    tally::add(STOPPED, section::is_held().into());
                    owner.finish();
                    trial.call(OWNER, load.op(next, key));
                    helper.finish();
                    Rc::into_inner(trial).unwrap().finish();
                }
                if !stopped {
                    break;
                }
            }
        }
    }
    tally::require(STOPPED, 100);
}
