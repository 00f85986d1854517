//! What a timer wakes. Waking costs one store, which is less than with any executor.

use core::ptr;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::task::{RawWaker, RawWakerVTable, Waker};

pub struct Task(AtomicBool);

static VTABLE: RawWakerVTable =
    RawWakerVTable::new(|task| RawWaker::new(task, &VTABLE), wake, wake, |_| ());

impl Task {
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    pub fn wake(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_awake(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn fall_asleep(&self) {
        self.0.store(false, Relaxed);
    }

    pub fn waker(&'static self) -> Waker {
        // SAFETY: the table's functions take a pointer to a task, and this one lives for ever.
        unsafe { Waker::new(ptr::from_ref(self).cast(), &VTABLE) }
    }
}

/// # Safety
///
/// `task` points to one.
unsafe fn wake(task: *const ()) {
    // SAFETY: the caller's promise.
    unsafe { &*task.cast::<Task>() }.wake();
}
