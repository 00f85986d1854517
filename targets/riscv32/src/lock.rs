//! A critical section for two harts: mask this hart's interrupts, then lock out the other.
//!
//! An RP2040 has hardware spin locks for the second step. This board has none, so the lock is
//! two flags, of which hart 0's has priority. It is unfair on purpose: a fair lock crawls when
//! the emulator's harts share one processor.

use core::hint::spin_loop;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicBool, fence};

use riscv::interrupt;
use riscv::register::{mhartid, mstatus};

/// Each hart raises its flag to ask for the lock, and keeps it up while it holds the lock.
static FLAGS: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// What `release` must undo.
const UNLOCK: u8 = 1;
const UNMASK: u8 = 2;

struct BothHarts;
critical_section::set_impl!(BothHarts);

// SAFETY: masking excludes this hart's handlers and `lock` excludes the other hart. The flags'
// Acquire and Release order one section before the next.
unsafe impl critical_section::Impl for BothHarts {
    unsafe fn acquire() -> u8 {
        let unmask = if mstatus::read().mie() { UNMASK } else { 0 };
        interrupt::disable();
        let hart = mhartid::read();
        if FLAGS[hart].load(Relaxed) {
            return unmask; // Nested: the outer section unlocks.
        }
        lock(hart);
        unmask | UNLOCK
    }

    unsafe fn release(undo: u8) {
        if undo & UNLOCK != 0 {
            FLAGS[mhartid::read()].store(false, Release);
        }
        if undo & UNMASK != 0 {
            // SAFETY: interrupts were enabled when this, the outermost section, began.
            unsafe { interrupt::enable() }
        }
    }
}

fn lock(hart: usize) {
    let (mine, other) = (&FLAGS[hart], &FLAGS[1 - hart]);
    loop {
        mine.store(true, Relaxed);
        // Of two harts that raise their flags, at least one sees the other's.
        fence(SeqCst);
        if !other.load(Acquire) {
            return;
        }
        if hart == 1 {
            mine.store(false, Release);
        }
        while other.load(Relaxed) {
            spin_loop();
        }
    }
}
