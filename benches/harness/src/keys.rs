//! Keys, and the distributions that they are drawn from.
//!
//! Workloads choose an index. [`Keys`] turns it into a key, and the index is that key's value, so
//! every read can be checked.

use std::borrow::Cow;

use fastrand::Rng;

use crate::protocol::Spread;

/// A one-to-one function from indices to keys.
pub trait Keys: Sync {
    type Key: Clone;

    fn key(&self, index: u64) -> Cow<'_, Self::Key>;
}

/// Integer keys are computed, so that no table competes with the map for the cache.
impl Keys for Spread {
    type Key = u64;

    #[inline]
    fn key(&self, index: u64) -> Cow<'_, u64> {
        Cow::Owned(match self {
            Self::Dense => index,
            _ => scatter(index),
        })
    }
}

/// Other keys are made beforehand, so that making them is not timed.
impl<K: Clone + Sync> Keys for Vec<K> {
    type Key = K;

    fn key(&self, index: u64) -> Cow<'_, K> {
        Cow::Borrowed(&self[index as usize])
    }
}

/// A bijection, as each of its steps can be undone.
#[inline]
fn scatter(index: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let once = index.wrapping_mul(ODD);
    (once ^ (once >> 32)).wrapping_mul(ODD)
}

/// The string key for `index`.
pub fn text(index: u64) -> String {
    format!("session/{:016x}", scatter(index))
}

/// `len` different indices below `range`, in random order. Every worker gets the same ones.
pub fn subset(range: usize, len: usize) -> Vec<u64> {
    let mut indices: Vec<u64> = (0..range as u64).collect();
    Rng::with_seed(0).shuffle(&mut indices);
    indices.truncate(len);
    indices
}

/// A long run of indices below `range`, where the n-th has a weight of 1 / n^0.99.
pub fn zipf_draws(range: usize) -> Vec<u32> {
    const DRAWS: usize = 1 << 22;
    let weights = (1..=range).map(|rank| (rank as f64).powf(-0.99));
    let draws_a_weight = DRAWS as f64 / weights.clone().sum::<f64>();
    let mut draws = Vec::with_capacity(DRAWS);
    let mut due = 0.0;
    for (index, weight) in (0..).zip(weights) {
        due += weight * draws_a_weight;
        draws.resize(due.round() as usize, index);
    }
    Rng::with_seed(0).shuffle(&mut draws);
    draws
}
