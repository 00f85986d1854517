//! The one source of atomics.
//!
//! `--cfg downtree_loom` swaps in loom's atomics and `--cfg downtree_hook` reports every atomic
//! step to a checker, so the code that is checked is the code that ships. With the hook,
//! `--cfg downtree_sectioned` makes a host do without compare-and-swap.

mod hint;
mod probe;
mod watch;

pub use core::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

pub(crate) use hint::poison;
pub use hint::{Intent, back_off, prefetch, prefetch_owned};
pub use probe::Probe;
pub(crate) use watch::Watch;

cfg_select! {
    // The arms are the cores that can load and store a word atomically. The soft-float Arm ones,
    // v4T and v5TE, cannot.
    any(
        downtree_sectioned,
        all(
            feature = "critical-section",
            not(target_has_atomic = "32"),
            any(
                target_arch = "riscv32",
                target_arch = "xtensa",
                all(target_arch = "arm", not(target_feature = "soft-float")),
            ),
        ),
    ) => {
        mod sectioned;
        use sectioned as shipped;
    }
    _ => {
        mod shipped {
            #[allow(unused_imports, reason = "a checker has its own")]
            pub use portable_atomic::{AtomicU16, AtomicU32, AtomicUsize};

            /// Makes a store to a word that others may be updating at that moment.
            #[inline(always)]
            pub fn contested(store: impl FnOnce()) {
                store();
            }
        }
    }
}

cfg_select! {
    downtree_hook => {
        mod hooked;
        pub use hooked::{AtomicU16, AtomicU32, AtomicUsize, fence, set_hook};
        pub(crate) use hooked::FREED;
    }
    downtree_loom => {
        mod modelled;
        pub use modelled::{AtomicU16, AtomicU32, AtomicUsize, fence, fence_around};
    }
    _ => {
        pub use core::sync::atomic::fence;
        pub use shipped::{AtomicU16, AtomicU32, AtomicUsize};
    }
}

pub use shipped::contested;

/// A `Release` store and then a `SeqCst` fence. A `SeqCst` swap would not do: whatever it is to a
/// processor, the language does not order it before a later load that is not `SeqCst` too.
#[inline(always)]
pub fn store_and_fence(word: &AtomicU32, value: u32) {
    word.store(value, Release);
    fence(SeqCst);
}

/// A number that one seat keeps, and that others read only for statistics. It orders nothing, so
/// the checkers do not see it.
#[derive(Debug, Default)]
pub(crate) struct Count(shipped::AtomicUsize);

impl Count {
    #[inline(always)]
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub fn set(&self, count: usize) {
        self.0.store(count, Relaxed);
    }
}
