//! A critical section that counts how often it is entered.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicU32, compiler_fence};

static ENTERED: AtomicU32 = AtomicU32::new(0);

struct Counting;
critical_section::set_impl!(Counting);

// SAFETY: there is one hart, and an image that counts sections never enables interrupts.
unsafe impl critical_section::Impl for Counting {
    unsafe fn acquire() {
        ENTERED.store(ENTERED.load(Relaxed) + 1, Relaxed);
        compiler_fence(SeqCst);
    }

    unsafe fn release((): ()) {
        compiler_fence(SeqCst);
    }
}

/// Runs the operation, and counts the critical sections that it enters.
pub fn measure<R>(operation: impl FnOnce() -> R) -> (R, u32) {
    let before = ENTERED.load(Relaxed);
    let result = operation();
    (result, ENTERED.load(Relaxed) - before)
}

pub fn calibrate() {
    let ((), count) = measure(|| (0..3).for_each(|_| critical_section::with(|_| ())));
    assert_eq!(count, 3, "critical sections are not counted");
}
