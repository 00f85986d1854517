//! Atomics for cores that can load and store a word, but have no compare-and-swap.
//!
//! Only a read-modify-write enters the critical section. A plain store could fall between its two
//! halves and be lost, so a store that can race with one goes through [`contested`].

use core::sync::atomic;

use super::{Ordering, SeqCst};

/// Makes a store to a word that others may be updating at that moment.
#[inline(always)]
pub fn contested(store: impl FnOnce()) {
    critical_section::with(|_| store());
}

macro_rules! sectioned {
    ($atomic:ident($int:ty)) => {
        #[derive(Debug, Default)]
        #[repr(transparent)]
        pub struct $atomic(atomic::$atomic);

        impl $atomic {
            #[inline(always)]
            pub fn load(&self, order: Ordering) -> $int {
                self.0.load(order)
            }

            #[inline(always)]
            pub fn store(&self, value: $int, order: Ordering) {
                self.0.store(value, order);
            }

            #[inline(never)]
            pub fn compare_exchange(
                &self,
                old: $int,
                new: $int,
                _success: Ordering,
                _failure: Ordering,
            ) -> Result<$int, $int> {
                let seen = self.modify(|seen| (seen == old).then_some(new));
                if seen == old { Ok(seen) } else { Err(seen) }
            }

            /// Stores what `change` makes of the word, if anything, and returns what it was.
            #[inline(always)]
            fn modify(&self, change: impl FnOnce($int) -> Option<$int>) -> $int {
                critical_section::with(|_| {
                    // SeqCst, both: as strong as any caller asks for, also towards plain loads and
                    // stores, which the section does not order.
                    let seen = self.0.load(SeqCst);
                    if let Some(new) = change(seen) {
                        #[cfg(downtree_hook)]
                        super::hooked::before_overwriting([seen, new], || self.0.load(SeqCst));
                        self.0.store(new, SeqCst);
                    }
                    seen
                })
            }
        }
    };
}

sectioned!(AtomicU16(u16));
sectioned!(AtomicU32(u32));
sectioned!(AtomicUsize(usize));

impl AtomicU32 {
    pub fn swap(&self, value: u32, _: Ordering) -> u32 {
        self.modify(|_| Some(value))
    }

    pub fn fetch_add(&self, value: u32, _: Ordering) -> u32 {
        self.modify(|seen| Some(seen.wrapping_add(value)))
    }

    pub fn fetch_sub(&self, value: u32, order: Ordering) -> u32 {
        self.fetch_add(value.wrapping_neg(), order)
    }

    pub fn fetch_or(&self, value: u32, _: Ordering) -> u32 {
        self.modify(|seen| Some(seen | value))
    }
}
