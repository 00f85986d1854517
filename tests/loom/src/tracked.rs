//! A key or value whose every use loom can see.

use std::cell::Cell;
use std::cmp::Ordering;

use loom::cell::UnsafeCell;

thread_local! {
    static ALIVE: Cell<usize> = const { Cell::new(0) };
}

/// A number. Loom reports a read that is not ordered after its creation and before its drop.
pub struct Tracked(UnsafeCell<Option<u8>>);

impl Tracked {
    pub fn new(number: u8) -> Self {
        ALIVE.set(ALIVE.get() + 1);
        Self(UnsafeCell::new(Some(number)))
    }

    pub fn get(&self) -> u8 {
        crate::explore::cross();
        // SAFETY: loom has checked the access.
        self.0.with(|number| unsafe { *number }).expect("read after its drop")
    }

    /// How many have been created and not dropped.
    pub fn alive() -> usize {
        ALIVE.get()
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: loom has checked the access.
            self.0.with_mut(|number| unsafe { (*number).take() }).expect("dropped twice");
            ALIVE.set(ALIVE.get() - 1);
        }
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl Ord for Tracked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl PartialOrd for Tracked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Tracked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Tracked {}
