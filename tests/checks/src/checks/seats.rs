//! The other families' schedules, with the actors' seats spread over all that a map can have.

use fastrand::Rng;

use super::{cycles, reclaimers, scans, schedules};
use crate::seating::{MOST_HANDLES, Seating};
use crate::subject::Subject;
use crate::{Settings, tally};

const SEATINGS: usize = 60;

pub fn spread(subject: Subject, settings: Settings) {
    for seed in settings.seeds(SEATINGS) {
        let mut rng = Rng::with_seed(seed);
        let seating = Seating::random(&mut rng);
        let subject = subject.seated(seating);
        schedules::on_one_map(subject, rng.u64(..), 5);
        reclaimers::on_one_map(subject, rng.u64(..), 5);
        (0..2).for_each(|_| scans::on_one_map(subject, rng.u64(..), 30));
        // It is slow, and credits move the same way in both builds.
        if cfg!(downtree_narrow) {
            cycles::chase(subject, rng.u64(..));
        }
        tally::add("seatings", 1);
        tally::add("seatings with the last seat", (seating.seats[0] == MOST_HANDLES - 1).into());
    }
    tally::require("seatings with the last seat", 1);
}
