//! Test results, printed over semihosting, and the emulator's exit status.
//!
//! One context reports. Any context may panic, which fails the run at once.

#![no_std]

use core::fmt::Arguments;
use core::panic::PanicInfo;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub use semihosting::{print, println};

static PASSED: AtomicU32 = AtomicU32::new(0);
static FAILED: AtomicU32 = AtomicU32::new(0);

/// Reports a test that passed.
pub fn pass(test: Arguments) {
    println!("ok    {test}");
    count(&PASSED);
}

/// Reports a test that failed. The run goes on.
pub fn fail(test: Arguments) {
    println!("FAIL  {test}");
    count(&FAILED);
}

/// Prints the totals and ends the emulator, successfully only if nothing failed.
pub fn finish() -> ! {
    let failed = FAILED.load(Relaxed);
    println!("{} passed, {failed} failed", PASSED.load(Relaxed));
    semihosting::process::exit((failed > 0).into())
}

/// Adds one by a load and a store, which is all that some cores have.
fn count(total: &AtomicU32) {
    total.store(total.load(Relaxed) + 1, Relaxed);
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    fail(format_args!("{info}"));
    finish()
}
