//! Loom's atomics, under `--cfg downtree_loom`.

extern crate std;

use core::cell::Cell;

pub use loom::sync::atomic::fence;

use super::{Ordering, Relaxed, SeqCst};

std::thread_local! {
    static FENCED: Cell<fn(Ordering) -> bool> = const { Cell::new(|_| false) };
}

/// Makes a full barrier of each access whose ordering is `chosen`, in this thread's models. Loom
/// has no single order of `SeqCst` accesses, only of fences.
pub fn fence_around(chosen: fn(Ordering) -> bool) {
    FENCED.set(chosen);
}

fn fenced<R>(order: Ordering, access: impl FnOnce() -> R) -> R {
    if !FENCED.get()(order) {
        return access();
    }
    fence(SeqCst);
    let result = access();
    fence(SeqCst);
    result
}

macro_rules! modelled {
    ($atomic:ident($int:ty): $($update:ident),*) => {
        /// Loom's atomic, and the latest value in it.
        #[derive(Debug, Default)]
        pub struct $atomic(loom::sync::atomic::$atomic, portable_atomic::$atomic);

        impl $atomic {
            pub fn load(&self, order: Ordering) -> $int {
                fenced(order, || self.0.load(order))
            }

            /// Loom lets a plain store come between the halves of another thread's
            /// read-modify-write, which the memory model forbids, so this is a swap. One that
            /// changes nothing is left out: no reader can count on having seen it, and it
            /// would double the executions to explore.
            pub fn store(&self, value: $int, order: Ordering) {
                if self.1.load(Relaxed) != value {
                    fenced(order, || self.0.swap(value, order));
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
                let exchange = || self.0.compare_exchange(old, new, success, failure);
                fenced(success, exchange).inspect(|_| self.1.store(new, Relaxed))
            }

            $(pub fn $update(&self, value: $int, order: Ordering) -> $int {
                let old = fenced(order, || self.0.$update(value, order));
                self.1.$update(value, Relaxed);
                old
            })*
        }
    };
}

modelled!(AtomicU16(u16):);
modelled!(AtomicU32(u32): swap, fetch_add, fetch_sub, fetch_or);
modelled!(AtomicUsize(usize):);
