//! Searching and copying a node's `u64`s or `usize`s with AVX-512, which takes no branch.
//!
//! Only a program with `std` does so, as a kernel or a handler may not own those registers. The
//! instructions are written out because a function that enabled them could not be inlined. They use
//! only the upper sixteen registers, which do not slow the SSE code around them.

use core::arch::asm;
use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use std::is_x86_feature_detected as has;

/// The words in two vectors.
const PAIR: usize = 16;

/// Relaxed, throughout: either value is right at any time, and it only turns true.
static USABLE: AtomicBool = AtomicBool::new(false);

/// Finds out whether the processor will do. VBMI2 marks those that keep their clock rate.
#[inline]
pub(crate) fn detect() {
    let suits = || has!("avx512vbmi2") && has!("avx512bw") && has!("avx512f") && has!("popcnt");
    if !USABLE.load(Relaxed) && suits() {
        USABLE.store(true, Relaxed);
    }
}

#[inline(always)]
fn is_word<T: ?Sized>() -> bool {
    typeid::of::<T>() == typeid::of::<u64>() || typeid::of::<T>() == typeid::of::<usize>()
}

/// Whether up to `most` of `T` are worth the vectors, and may have them.
#[inline(always)]
fn applies<T>(most: usize) -> bool {
    (8..u64::BITS as usize).contains(&most) && is_word::<T>() && USABLE.load(Relaxed)
}

/// For each pair of vectors that `most` words need, its offset and a bit for each of `len` words.
#[inline(always)]
fn pairs(len: usize, most: usize) -> impl Iterator<Item = (usize, u32)> {
    let lanes = (1_u64 << len) - 1;
    (0..most.div_ceil(PAIR)).map(move |pair| (pair * PAIR, (lanes >> (pair * PAIR)) as u32))
}

/// How many of at most `most` keys are below `key`, or also equal to it. `None` leaves it to the
/// caller.
#[inline(always)]
pub fn count<K, Q: ?Sized, const OR_EQUAL: bool>(
    keys: &[K],
    most: usize,
    key: &Q,
) -> Option<usize> {
    // The root of a small tree is quicker to search key by key.
    let is_sparse = most > PAIR && keys.len() < PAIR / 2;
    if !applies::<K>(most) || typeid::of::<Q>() != typeid::of::<K>() || is_sparse {
        return None;
    }
    assert!(keys.len() <= most);
    let mut count = 0;
    for (offset, lanes) in pairs(keys.len(), most) {
        let here: usize;
        // SAFETY: the types and the processor have been checked. A lane that is masked out is not
        // read, and the rest are in `keys`.
        unsafe {
            asm!(
                "vpbroadcastq zmm16, [{key}]",
                "kmovw k1, {lanes:e}",
                "kshiftrw k2, k1, 8",
                "vpcmpuq k1 {{k1}}, zmm16, [{keys}], {key_is}",
                "vpcmpuq k2 {{k2}}, zmm16, [{keys} + 64], {key_is}",
                "kunpckbw k1, k2, k1",
                "kmovw {here:e}, k1",
                "popcnt {here:e}, {here:e}",
                key = in(reg) core::ptr::from_ref(key).cast::<u64>(),
                keys = in(reg) keys.as_ptr().wrapping_add(offset),
                lanes = in(reg) lanes,
                // "Not less", or "neither less nor equal".
                key_is = const if OR_EQUAL { 5 } else { 6 },
                here = lateout(reg) here,
                out("zmm16") _, out("k1") _, out("k2") _,
                options(nostack, readonly, pure),
            );
        }
        count += here;
    }
    // SAFETY: each key counts once at most. Knowing it spares the callers their checks.
    unsafe { core::hint::assert_unchecked(count <= keys.len()) };
    Some(count)
}

/// Fills `room` with copies of at most `most` items, or returns `false` and leaves it to the caller.
#[inline(always)]
pub(crate) fn copy<T>(items: &[T], most: usize, room: &mut [MaybeUninit<T>]) -> bool {
    if !applies::<T>(most) {
        return false;
    }
    assert!(items.len() <= most && items.len() == room.len());
    for (offset, lanes) in pairs(items.len(), most) {
        // SAFETY: as in `count`, for `items` and for `room`.
        unsafe {
            asm!(
                "kmovw k1, {lanes:e}",
                "kshiftrw k2, k1, 8",
                "vmovdqu64 zmm16 {{k1}}{{z}}, [{from}]",
                "vmovdqu64 zmm17 {{k2}}{{z}}, [{from} + 64]",
                "vmovdqu64 [{to}] {{k1}}, zmm16",
                "vmovdqu64 [{to} + 64] {{k2}}, zmm17",
                lanes = in(reg) lanes,
                from = in(reg) items.as_ptr().wrapping_add(offset),
                to = in(reg) room.as_mut_ptr().wrapping_add(offset),
                out("zmm16") _, out("zmm17") _, out("k1") _, out("k2") _,
                options(nostack, preserves_flags),
            );
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    /// Ascending, on both sides of the sign bit.
    const WORDS: [u64; 64] = {
        let (mut words, mut index) = ([0; 64], 0);
        while index < words.len() {
            words[index] = (index as u64) << 58 | 1;
            index += 1;
        }
        words
    };

    /// Whether the vector code can run here. If not, says so past the harness's capture of output.
    fn can_run(test: &str) -> bool {
        detect();
        let usable = USABLE.load(Relaxed);
        if !usable {
            let notice = std::format!("\nNOT RUN: {test}, as this processor lacks AVX-512 VBMI2\n");
            std::io::stderr().write_all(notice.as_bytes()).unwrap();
        }
        usable
    }

    #[test]
    fn counts_and_copies_agree_with_plain_code_wherever_they_apply() {
        let can_run = can_run("the test of vector search and copy");
        for (most, len) in (0..64).flat_map(|most| (0..=most).map(move |len| (most, len))) {
            let (keys, usable) = (&WORDS[..len], most >= 8 && can_run);
            let counts = usable && (len >= 8 || most <= PAIR);
            for key in WORDS.into_iter().flat_map(|word| [word - 1, word, word + 1]) {
                let plain = |last| counts.then(|| keys.partition_point(|&other| other < last));
                assert_eq!(count::<_, _, false>(keys, most, &key), plain(key));
                assert_eq!(count::<_, _, true>(keys, most, &key), plain(key + 1));
            }
            let mut room = [MaybeUninit::new(0); 64];
            assert_eq!(copy(keys, most, &mut room[..len]), usable);
            // SAFETY: it began initialised.
            let (copied, rest) = unsafe { room.assume_init_ref() }.split_at(len);
            assert!(rest.iter().all(|&word| word == 0) && (copied == keys || !usable));
        }
    }

    #[test]
    fn other_types_of_that_size_are_left_to_the_caller() {
        if !can_run("the test of which types the vector code takes") {
            return;
        }
        assert_eq!(count::<_, _, false>(&[-1_i64; 8], 8, &0_i64), None);
        assert_eq!(count::<_, _, false>(&[1_u64; 8], 8, &core::cmp::Reverse(0_u64)), None);
        assert!(!copy(&[&0; 8], 8, &mut [MaybeUninit::uninit(); 8]));
    }
}
