//! A place through which contexts hand each other a value, without ever waiting.

use core::cell::UnsafeCell;

use portable_atomic::{AtomicBool, Ordering::SeqCst};

#[derive(Default)]
pub struct Locker<T> {
    is_open: AtomicBool,
    contents: UnsafeCell<T>,
}

// SAFETY: one context at a time has the contents.
unsafe impl<T: Send> Sync for Locker<T> {}

impl<T> Locker<T> {
    /// Calls `visit` on the contents, unless another context is at them.
    pub fn try_with(&self, visit: impl FnOnce(&mut T)) {
        if !self.is_open.swap(true, SeqCst) {
            // SAFETY: we opened it, and nobody else can until we close it.
            visit(unsafe { &mut *self.contents.get() });
            self.is_open.store(false, SeqCst);
        }
    }
}
