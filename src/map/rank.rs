//! Finding one's way inside a node.

use core::borrow::Borrow;

use downtree_arena::sync::prefetch_owned;
use downtree_arena::{HOST, host_or_chip, vector};

/// How many of at most `most` keys are below `key`.
#[inline(always)]
pub(super) fn below<K: Borrow<Q>, Q: Ord + ?Sized>(keys: &[K], most: usize, key: &Q) -> usize {
    match vector::count::<_, _, false>(keys, most, key) {
        Some(count) => count,
        None => count(keys, most, |other| other.borrow() < key),
    }
}

/// How many are not above it.
#[inline(always)]
pub(super) fn up_to<K: Borrow<Q>, Q: Ord + ?Sized>(keys: &[K], most: usize, key: &Q) -> usize {
    match vector::count::<_, _, true>(keys, most, key) {
        Some(count) => count,
        None => count(keys, most, |other| other.borrow() <= key),
    }
}

/// The length of the prefix that is `below`, among at most `most` keys.
#[inline(always)]
fn count<K>(keys: &[K], most: usize, below: impl Fn(&K) -> bool) -> usize {
    let cheap_to_compare = size_of::<K>() <= host_or_chip(8, 16) && !core::mem::needs_drop::<K>();
    if most <= 1 {
        return usize::from(keys.first().is_some_and(below));
    }
    if HOST && core::mem::needs_drop::<K>() {
        return count_on_heap(keys, below);
    }
    if !cheap_to_compare || (!HOST && most >= 128) {
        return keys.partition_point(below);
    }
    if !HOST {
        // A chip has no misprediction to fear, so each bit of the answer is one branch.
        let search = Halving { rest: keys, most, below };
        let Halving { rest, .. } = search.by(64).by(32).by(16).by(8).by(4).by(2).by(1);
        return keys.len() - rest.len();
    }
    // Find the quarter, halve that down to four keys, and count those. That is more comparisons
    // than a binary search makes, but in fewer dependent rounds and with no branch to mispredict.
    let mut width = most.div_ceil(4);
    let count_in = |keys: &[K]| keys.iter().map(|key| usize::from(below(key))).sum::<usize>();
    let Some(last_start) = keys.len().checked_sub(width) else { return count_in(keys) };
    let passed = |nth: usize| usize::from(below(&keys[(nth * width - 1).min(keys.len() - 1)]));
    let mut start = ((passed(1) + passed(2) + passed(3)) * width).min(last_start);
    while width > 4 {
        let half = width / 2;
        start += half * usize::from(below(&keys[start + half - 1]));
        width -= half;
    }
    start + count_in(&keys[start..start + width])
}

/// For keys that own memory elsewhere, where each comparison may miss the cache. The standard
/// library's search has no branch, so it would wait for each miss before it began the next.
#[inline(always)]
fn count_on_heap<K>(keys: &[K], below: impl Fn(&K) -> bool) -> usize {
    // Only a flat map has more, and it would fetch far more keys than it compares.
    if keys.len() <= 64 {
        keys.iter().for_each(prefetch_owned);
    }
    let (mut start, mut end) = (0, keys.len());
    while start < end {
        let middle = (start + end) / 2;
        if below(&keys[middle]) {
            // This keeps the branch.
            start = core::hint::black_box(middle + 1);
        } else {
            end = middle;
        }
    }
    start
}

/// A binary search that is written out, as a build for size unrolls no loop.
struct Halving<'k, K, F> {
    rest: &'k [K],
    most: usize,
    below: F,
}

impl<K, F: Fn(&K) -> bool> Halving<'_, K, F> {
    /// Passes `step` keys if all are below.
    #[inline(always)]
    fn by(mut self, step: usize) -> Self {
        if step <= self.most && step <= self.rest.len() && (self.below)(&self.rest[step - 1]) {
            self.rest = &self.rest[step..];
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::count;

    #[test]
    fn every_answer_is_found_in_a_node_of_every_size() {
        let keys: [usize; 130] = core::array::from_fn(|key| key);
        for most in 0..=keys.len() {
            for len in 0..=most {
                (0..=len).for_each(|at| assert_eq!(count(&keys[..len], most, |&key| key < at), at));
            }
        }
    }
}
