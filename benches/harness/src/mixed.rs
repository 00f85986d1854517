//! One thread's stream of inserts, removals and reads, with every result checked.

use std::hint::black_box;

use fastrand::Rng;

use crate::adapter::Session;
use crate::keys::Keys;
use crate::protocol::{Mix, Setup};

/// Where a stream's indices come from.
pub enum Source<'a> {
    Uniform,
    /// A run of draws, repeated.
    Recorded(&'a [u32]),
}

pub struct Stream<'a, S, Y> {
    session: S,
    keys: &'a Y,
    setup: Setup,
    mix: Mix,
    source: &'a Source<'a>,
    position: usize,
    rng: Rng,
    probes: u64,
    hits: u64,
}

impl<'a, Y: Keys, S: Session<Y::Key>> Stream<'a, S, Y> {
    pub fn new(
        session: S,
        keys: &'a Y,
        setup: Setup,
        mix: Mix,
        source: &'a Source<'a>,
        mut rng: Rng,
    ) -> Self {
        let position = match source {
            Source::Uniform => 0,
            Source::Recorded(draws) => rng.usize(..draws.len()),
        };
        Self { session, keys, setup, mix, source, position, rng, probes: 0, hits: 0 }
    }

    /// Does one operation; a read is a `get`.
    #[inline]
    pub fn step(&mut self) {
        self.step_reading(|session, key, index| {
            let value = black_box(session.get(key));
            assert!(value.is_none_or(|value| value == index), "a wrong value");
            Some(value.is_some())
        });
    }

    /// Does one operation. `read` is given a key and its index, and may say if the key was there.
    #[inline]
    pub fn step_reading(&mut self, read: impl FnOnce(&mut S, &Y::Key, u64) -> Option<bool>) {
        let (index, percentile) = self.draw();
        let key = self.keys.key(index);
        let found = if percentile < self.mix.inserts {
            self.session.insert(&key, index);
            None
        } else if percentile < self.mix.inserts + self.mix.removals {
            Some(self.session.remove(&key))
        } else {
            read(&mut self.session, &key, index)
        };
        self.probes += u64::from(found.is_some());
        self.hits += u64::from(found == Some(true));
    }

    /// An index and a number below 100, from the two halves of one random word.
    #[inline]
    fn draw(&mut self) -> (u64, u32) {
        let bits = self.rng.u64(..);
        let below = |half: u64, limit: u64| (half * limit) >> 32;
        let index = match self.source {
            Source::Uniform => below(bits >> 32, self.setup.range as u64),
            Source::Recorded(draws) => {
                self.position = self.position.checked_sub(1).unwrap_or(draws.len() - 1);
                draws[self.position].into()
            }
        };
        (index, below(bits & 0xffff_ffff, 100) as u32)
    }

    /// Checks that keys were found about as often as the map's steady size implies.
    pub fn finish(self) {
        let (hits, probes) = (self.hits as f64, self.probes as f64);
        let expected = probes * self.setup.len as f64 / self.setup.range as f64;
        // The last term is for a thread that ran only briefly, and saw one passing state.
        let tolerance = 0.03 * probes + 8.0 * probes.sqrt();
        assert!(
            (hits - expected).abs() <= tolerance,
            "{hits} of {probes} keys were found, not about {expected:.0}"
        );
    }
}
