//! A timer interrupt that lands on a chosen instruction.

use core::arch::asm;
use core::ptr;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicPtr};

use riscv::interrupt::{self, Interrupt};
use riscv::register::{mepc, time};

const MTIMECMP: *mut u32 = 0x0200_4000 as _;
/// The instructions in one tick of the board's 10 MHz timer, under `-icount shift=0`.
const TICK: u32 = 100;

/// What the interrupt is to call. It is null once that has been done.
static HANDLER: AtomicPtr<&mut dyn FnMut()> = AtomicPtr::new(ptr::null_mut());

/// Runs `task`, and interrupts it once with `handler`: before it starts if `delay` is 0, and one
/// instruction later for each one more. Returns whether that was after the task's end.
#[inline(never)]
pub fn interrupt(delay: u32, task: &mut dyn FnMut(), handler: &mut dyn FnMut()) -> bool {
    let ended = AtomicBool::new(false);
    let mut late = false;
    let mut handler: &mut dyn FnMut() = &mut || {
        late = ended.load(SeqCst);
        handler();
    };
    HANDLER.store(ptr::from_mut(&mut handler).cast(), SeqCst);

    // Starts just after a tick, so that none falls between reading the time and setting the timer.
    let (ticks, skipped) = (delay / TICK + 1, delay % TICK);
    let now = time::read() as u32 + 1;
    while time::read() as u32 != now {}
    // SAFETY: these are the timer's registers, and this is not inside a critical section. The jump
    // lands among the no-ops, which use up what whole ticks add to the delay.
    unsafe {
        MTIMECMP.add(1).write_volatile(0);
        MTIMECMP.write_volatile(now + ticks);
        interrupt::enable_interrupt(Interrupt::MachineTimer);
        interrupt::enable();
        asm!(
            "lla {to}, 1f",
            "add {to}, {to}, {skip}",
            "jr {to}",
            "1: .rept {tick}",
            ".2byte 1", // c.nop
            ".endr",
            to = out(reg) _,
            skip = in(reg) 2 * skipped,
            tick = const TICK,
        );
    }
    task();
    ended.store(true, SeqCst);
    while !HANDLER.load(SeqCst).is_null() {}
    late
}

/// Checks on a run of no-ops that each delay lands one instruction after the one before.
pub fn calibrate() {
    let landing = |delay| {
        let mut address = 0;
        // SAFETY: the instructions do nothing.
        let mut task = || unsafe { asm!(".rept 400", ".2byte 1", ".endr") };
        interrupt(delay, &mut task, &mut || address = mepc::read());
        address
    };
    for delay in TICK..3 * TICK {
        assert_eq!(landing(delay) + 2, landing(delay + 1), "the timer is not exact");
    }
}

#[riscv_rt::core_interrupt(Interrupt::MachineTimer)]
fn timer() {
    interrupt::disable_interrupt(Interrupt::MachineTimer);
    // SAFETY: `interrupt` set it before enabling the timer, and waits until it is null.
    unsafe { (*HANDLER.load(SeqCst))() };
    HANDLER.store(ptr::null_mut(), SeqCst);
}
