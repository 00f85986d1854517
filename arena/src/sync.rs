//! The one source of atomics, and the two processor hints.
//!
//! `--cfg downtree_loom` swaps in loom's atomics and `--cfg downtree_hook` reports every atomic
//! step to a checker, so the code that is checked is the code that ships.

#[cfg(downtree_hook)]
mod hooked;
#[cfg(downtree_loom)]
mod modelled;

pub use core::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

#[cfg(downtree_hook)]
pub use hooked::{AtomicU32, AtomicUsize, fence, set_hook};
#[cfg(downtree_loom)]
pub use modelled::{AtomicU32, AtomicUsize, fence};
#[cfg(not(any(downtree_hook, downtree_loom)))]
pub use portable_atomic::{AtomicU32, AtomicUsize, fence};

/// Whether the target has caches that cores fight over, and no interrupt latency to protect.
const HOSTED: bool = cfg!(all(
    target_pointer_width = "64",
    not(any(target_os = "none", downtree_hook, downtree_loom))
));

/// A `Release` store and then a `SeqCst` fence.
#[inline(always)]
pub fn store_and_fence(word: &AtomicU32, value: u32) {
    if HOSTED && cfg!(target_arch = "x86_64") {
        // There a swap is a full fence, and it is one instruction instead of two.
        word.swap(value, SeqCst);
        core::sync::atomic::compiler_fence(SeqCst);
    } else {
        word.store(value, Release);
        fence(SeqCst);
    }
}

/// Steps aside for some microseconds after a lost race, so that the winner keeps its cache lines
/// for a while. The pause is bounded and waits for no event.
#[inline(always)]
pub fn back_off() {
    if HOSTED {
        (0..512).for_each(|_| core::hint::spin_loop());
    }
}

/// What a prefetched cache line is wanted for.
#[derive(Clone, Copy, Debug)]
pub enum Intent {
    /// To read it.
    Read,
    /// To write it, which takes it away from other cores.
    Write,
}

/// Starts loading the cache lines of `*target`.
#[inline(always)]
pub fn prefetch<T>(target: *const T, intent: Intent) {
    /// Beyond this, too little of a node is used for the rest to be worth loading.
    const MOST_BYTES: usize = 640;
    for offset in (0..size_of::<T>().min(MOST_BYTES)).step_by(64) {
        prefetch_line(target.cast::<u8>().wrapping_add(offset), intent);
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
#[inline(always)]
fn prefetch_line(line: *const u8, intent: Intent) {
    use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    match intent {
        // SAFETY: a prefetch never faults, whatever the address.
        Intent::Read => unsafe { _mm_prefetch::<_MM_HINT_T0>(line.cast()) },
        // SAFETY: as above. The intrinsic would fall back to a read under default build flags.
        Intent::Write => unsafe {
            core::arch::asm!("prefetchw [{}]", in(reg) line, options(nostack, readonly, preserves_flags));
        },
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse", not(miri))))]
#[inline(always)]
fn prefetch_line(_: *const u8, _: Intent) {}
