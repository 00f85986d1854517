//! Loom's atomics, under `--cfg downtree_loom`.

pub use loom::sync::atomic::fence;

use super::{Ordering, Relaxed};

macro_rules! modelled {
    ($atomic:ident($int:ty): $($update:ident),*) => {
        /// Loom's atomic, and the latest value in it.
        #[derive(Debug, Default)]
        pub struct $atomic(loom::sync::atomic::$atomic, portable_atomic::$atomic);

        impl $atomic {
            pub fn load(&self, order: Ordering) -> $int {
                self.0.load(order)
            }

            /// Loom lets a plain store come between the halves of another thread's
            /// read-modify-write, which the memory model forbids, so this is a swap. One that
            /// changes nothing is left out: no reader can count on having seen it, and it
            /// would double the executions to explore.
            pub fn store(&self, value: $int, order: Ordering) {
                if self.1.load(Relaxed) != value {
                    self.0.swap(value, order);
                    self.1.store(value, Relaxed);
                }
            }

            pub fn compare_exchange(
                &self,
                old: $int,
                new: $int,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$int, $int> {
                let outcome = self.0.compare_exchange(old, new, success, failure);
                outcome.inspect(|_| self.1.store(new, Relaxed))
            }

            $(pub fn $update(&self, value: $int, order: Ordering) -> $int {
                let old = self.0.$update(value, order);
                self.1.$update(value, Relaxed);
                old
            })*
        }
    };
}

modelled!(AtomicU32(u32): swap, fetch_add, fetch_sub, fetch_or);
modelled!(AtomicUsize(usize):);
