//! Atomics that report each step to a checker, under `--cfg downtree_hook`.

extern crate std;

use super::Ordering;

static HOOK: std::sync::OnceLock<fn()> = std::sync::OnceLock::new();

/// Has `hook` called before every atomic step of every thread. The first call wins.
pub fn set_hook(hook: fn()) {
    HOOK.get_or_init(|| hook);
}

fn step() {
    if let Some(hook) = HOOK.get() {
        hook();
    }
}

pub fn fence(order: Ordering) {
    step();
    portable_atomic::fence(order);
}

macro_rules! hooked {
    ($atomic:ident($int:ty): $($update:ident),*) => {
        #[derive(Debug, Default)]
        #[repr(transparent)]
        pub struct $atomic(portable_atomic::$atomic);

        impl $atomic {
            pub fn load(&self, order: Ordering) -> $int {
                step();
                self.0.load(order)
            }

            pub fn store(&self, value: $int, order: Ordering) {
                step();
                self.0.store(value, order);
            }

            pub fn compare_exchange(
                &self,
                old: $int,
                new: $int,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$int, $int> {
                step();
                self.0.compare_exchange(old, new, success, failure)
            }

            $(pub fn $update(&self, value: $int, order: Ordering) -> $int {
                step();
                self.0.$update(value, order)
            })*
        }
    };
}

hooked!(AtomicU16(u16):);
hooked!(AtomicU32(u32): swap, fetch_add, fetch_sub, fetch_or);
hooked!(AtomicUsize(usize):);
