//! Which of a map's many seats the actors get.

use fastrand::Rng;

use crate::linearize::MOST_ACTORS;

/// The most handles that a map can have.
pub const MOST_HANDLES: usize = 256;

#[derive(Clone, Copy)]
pub struct Seating {
    pub handles: usize,
    /// All different. A map with fewer actors uses the first few.
    pub seats: [usize; MOST_ACTORS],
}

impl Seating {
    /// Favours what a table or a bit set that is indexed by seat could get wrong: the last seat,
    /// and seats that are a power of two apart.
    pub fn random(rng: &mut Rng) -> Self {
        let handles = if rng.bool() { MOST_HANDLES } else { rng.usize(MOST_ACTORS..=MOST_HANDLES) };
        let mut seat = if rng.u32(..4) == 0 { handles - 1 } else { rng.usize(..handles) };
        let mut seats = [usize::MAX; MOST_ACTORS];
        for actor in 0..MOST_ACTORS {
            while seats.contains(&seat) {
                seat = (seat + (1 << rng.u32(..=handles.ilog2()))) % handles;
            }
            seats[actor] = seat;
        }
        Self { handles, seats }
    }
}
