//! Atomics that report each step to a checker, under `--cfg downtree_hook`.

extern crate std;

use super::{Ordering, Relaxed, shipped};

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

/// A step between the load and the store of an emulated update. Fails if another core has stored to
/// the word meanwhile, unless it has stored one of the `harmless` values.
#[cfg(downtree_sectioned)]
pub fn before_overwriting<T: PartialEq>(harmless: [T; 2], load: impl FnOnce() -> T) {
    step();
    assert!(harmless.contains(&load()), "an update has undone a store that was not `contested`");
}

/// What the fields of a free inner node hold. It is no link or tag, and no count comes near it.
pub const FREED: u32 = 0xdead_f4ee;

macro_rules! hooked {
    ($atomic:ident($int:ty): $($update:ident),*) => {
        #[derive(Debug, Default)]
        #[repr(transparent)]
        pub struct $atomic(shipped::$atomic);

        impl $atomic {
            /// The step before an access that depends on what the word holds.
            fn step(&self) {
                step();
                let is_freed = self.0.load(Relaxed) as usize == FREED as usize;
                assert!(!is_freed, "a field of a node was used after the node was freed");
            }

            /// A store that is no step.
            pub fn spoil(&self, value: $int) {
                self.0.store(value, Relaxed);
            }

            pub fn load(&self, order: Ordering) -> $int {
                self.step();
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
                self.step();
                self.0.compare_exchange(old, new, success, failure)
            }

            $(pub fn $update(&self, value: $int, order: Ordering) -> $int {
                self.step();
                self.0.$update(value, order)
            })*
        }
    };
}

hooked!(AtomicU16(u16):);
hooked!(AtomicU32(u32): swap, fetch_add, fetch_sub, fetch_or);
hooked!(AtomicUsize(usize):);
