//! A critical section that counts the instructions inside it.

use core::arch::asm;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// What the counter read when the section was entered, or 0 outside one.
static ENTERED: AtomicU32 = AtomicU32::new(0);
static LONGEST: AtomicU32 = AtomicU32::new(0);
/// What a section with nothing in it counts.
static EMPTY: AtomicU32 = AtomicU32::new(0);

struct Timed;
critical_section::set_impl!(Timed);

// SAFETY: there is one hart, and this image never enables interrupts.
unsafe impl critical_section::Impl for Timed {
    #[inline(never)]
    unsafe fn acquire() {
        assert!(ENTERED.load(Relaxed) == 0, "sections are not nested");
        ENTERED.store(counter(), Relaxed);
    }

    #[inline(never)]
    unsafe fn release((): ()) {
        let length = counter().wrapping_sub(ENTERED.swap(0, Relaxed));
        LONGEST.fetch_max(length, Relaxed);
    }
}

/// The longest section since the last call, less the cost of counting it.
pub fn take_longest() -> u32 {
    LONGEST.swap(0, Relaxed).saturating_sub(EMPTY.load(Relaxed))
}

/// Finds the cost of counting, and checks the count on a known run of instructions.
pub fn calibrate() {
    critical_section::with(|_| ());
    EMPTY.store(take_longest(), Relaxed);
    // SAFETY: the instructions do nothing.
    critical_section::with(|_| unsafe { asm!(".rept 100", "nop", ".endr") });
    assert_eq!(take_longest(), 100, "sections are not counted exactly");
}

/// The alias of `minstret`, which the profiler does not take for the start or end of a call.
#[inline(always)]
fn counter() -> u32 {
    riscv::register::instret::read() as u32
}
