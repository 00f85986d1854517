//! Counts a call's instructions or critical sections, and finds how deep the stack went.

#![no_std]

mod order;
#[cfg(not(target_has_atomic = "ptr"))]
mod sections;

use core::arch::asm;
use core::fmt;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use order::{Order, Source};
#[cfg(not(target_has_atomic = "ptr"))]
pub use sections::{calibrate, measure};

/// How much of the stack is watched, in bytes.
const WATCHED: usize = 256 << 10;
const PAINT: u32 = 0x5afe_57ac;

/// The highest and the lowest stack pointer with which the map was called, since the last paint.
static HIGHEST: AtomicUsize = AtomicUsize::new(0);
static LOWEST: AtomicUsize = AtomicUsize::new(0);

/// The counts of one kind of call.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    calls: u32,
    total: u64,
    worst: u32,
}

impl Counts {
    pub fn add(&mut self, count: u32) {
        self.calls += 1;
        self.total += u64::from(count);
        self.worst = self.worst.max(count);
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {} {}", self.calls, self.total, self.worst)
    }
}

/// Runs the operation, and counts every instruction from passing its arguments to its return.
#[cfg(target_has_atomic = "ptr")]
#[inline(always)]
pub fn measure<R>(operation: impl FnOnce() -> R) -> (R, u32) {
    let (before, after): (u32, u32);
    // SAFETY: reads a counter. Without `nomem`, the compiler moves no call across it.
    unsafe { asm!("csrr {}, minstret", out(reg) before, options(nostack)) };
    let result = operation();
    // SAFETY: as above.
    unsafe { asm!("csrr {}, minstret", out(reg) after, options(nostack)) };
    // One of the two readings is itself counted.
    (result, after.wrapping_sub(before).wrapping_sub(1))
}

/// Checks the counter on a known run of instructions. It is exact only under `-icount shift=0`.
#[cfg(target_has_atomic = "ptr")]
pub fn calibrate() {
    // SAFETY: the instructions do nothing.
    let ((), count) = measure(|| unsafe { asm!(".rept 100", "nop", ".endr") });
    assert_eq!(count, 100, "the instruction counter is not exact");
}

/// Marks the frame from which `StackGauge` measures.
#[inline(always)]
pub fn note_stack() {
    let pointer: usize;
    // SAFETY: reads a register. Without `nostack`, the frame has been made by then.
    unsafe { asm!("mv {}, sp", out(reg) pointer) };
    HIGHEST.store(pointer.max(HIGHEST.load(Relaxed)), Relaxed);
    LOWEST.store(pointer.min(LOWEST.load(Relaxed)), Relaxed);
}

/// The painted stack below the frame of the function that made it.
pub struct StackGauge {
    top: usize,
}

impl StackGauge {
    #[inline(always)]
    pub fn paint() -> Self {
        HIGHEST.store(0, Relaxed);
        LOWEST.store(usize::MAX, Relaxed);
        let top;
        // SAFETY: nothing lives below the stack pointer, and `memory.x` leaves that much room.
        unsafe {
            asm!(
                "mv {top}, sp",
                "sub {at}, sp, {at}",
                "1: sw {paint}, 0({at})",
                "addi {at}, {at}, 4",
                "bltu {at}, sp, 1b",
                top = out(reg) top,
                at = inout(reg) WATCHED => _,
                paint = in(reg) PAINT,
            );
        }
        Self { top }
    }

    /// How many bytes below the frame of `note_stack` the deepest call since has written.
    #[inline(always)]
    pub fn peak(self) -> u32 {
        let mut depth = WATCHED;
        // SAFETY: `paint` initialised these words, and they are within the stack's memory.
        while depth > 0 && unsafe { ((self.top - depth) as *const u32).read_volatile() } == PAINT {
            depth -= 4;
        }
        assert!(depth < WATCHED, "the stack outgrew the paint");
        let caller = HIGHEST.load(Relaxed);
        assert_eq!(caller, LOWEST.load(Relaxed), "the map was called at several depths");
        (caller - (self.top - depth)) as u32
    }
}
