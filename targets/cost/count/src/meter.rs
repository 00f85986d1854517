//! Counts a call's instructions, and finds how deep the stack went.

use core::arch::asm;
use core::fmt;

/// How much of the stack is watched, in bytes.
const WATCHED: usize = 256 << 10;
const PAINT: u32 = 0x5afe_57ac;

/// The instruction counts of one kind of operation.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    calls: u32,
    total: u64,
    pub worst: u32,
}

impl Counts {
    /// Runs the operation, and counts everything from passing its arguments to its return.
    #[inline(always)]
    pub fn measure<R>(&mut self, operation: impl FnOnce() -> R) -> R {
        let before = instructions();
        let result = operation();
        // One of the two readings is itself counted.
        let count = instructions().wrapping_sub(before) - 1;
        self.calls += 1;
        self.total += u64::from(count);
        self.worst = self.worst.max(count);
        result
    }

    /// Rounded up, so that rounding never meets a limit.
    pub fn mean(&self) -> u32 {
        self.total.div_ceil(self.calls.into()) as u32
    }

    pub fn merged(self, other: Self) -> Self {
        Self {
            calls: self.calls + other.calls,
            total: self.total + other.total,
            worst: self.worst.max(other.worst),
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:>6} /{:>7}", self.mean(), self.worst)
    }
}

/// Checks the counter on a known run of instructions. It is exact only under `-icount shift=0`.
pub fn calibrate() {
    let mut counts = Counts::default();
    // SAFETY: the instructions do nothing.
    counts.measure(|| unsafe { asm!(".rept 100", "nop", ".endr") });
    assert_eq!(counts.worst, 100, "the instruction counter is not exact");
}

#[inline(always)]
fn instructions() -> u32 {
    let count;
    // SAFETY: reads a counter. Without `nomem`, the compiler moves no call across it.
    unsafe { asm!("csrr {}, minstret", out(reg) count, options(nostack)) };
    count
}

/// The painted stack below the frame of the function that made it.
pub struct StackGauge {
    top: usize,
}

impl StackGauge {
    #[inline(always)]
    pub fn paint() -> Self {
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

    /// How many bytes down the deepest call since has written.
    #[inline(always)]
    pub fn peak(self) -> u32 {
        let mut depth = WATCHED;
        // SAFETY: `paint` initialised these words, and they are within the stack's memory.
        while depth > 0 && unsafe { ((self.top - depth) as *const u32).read_volatile() } == PAINT {
            depth -= 4;
        }
        assert!(depth < WATCHED, "the stack outgrew the paint");
        depth as u32
    }
}
