//! The core-local interruptor: each hart's timer, and the signal that starts it.

/// One word a hart: its software interrupt is pending.
const MSIP: usize = 0x0200_0000;
/// Two words a hart: when its timer fires.
const MTIMECMP: usize = 0x0200_4000;
const TICKS_PER_MICROSECOND: u64 = 10;

// Hart 0 goes on to initialise memory. The others wait here, off memory, for `start_hart`.
core::arch::global_asm!(
    ".section .init.mp_hook, \"ax\"",
    ".global _mp_hook",
    "_mp_hook:",
    "    beqz a0, 2f",
    "1:  csrr t0, mip",
    "    andi t0, t0, 8",
    "    beqz t0, 1b",
    "    fence",
    "2:  seqz a0, a0",
    "    ret",
);

pub fn start_hart(hart: usize) {
    riscv::asm::fence();
    write(MSIP + 4 * hart, 1);
}

/// Sets the hart's timer. Call it with interrupts masked: the deadline is written in halves.
pub fn interrupt_after(hart: usize, microseconds: u32) {
    let now = riscv::register::time::read64();
    let deadline = now + u64::from(microseconds) * TICKS_PER_MICROSECOND;
    write(MTIMECMP + 8 * hart + 4, (deadline >> 32) as u32);
    write(MTIMECMP + 8 * hart, deadline as u32);
}

fn write(register: usize, value: u32) {
    // SAFETY: the callers above name registers of this board's interruptor.
    unsafe { (register as *mut u32).write_volatile(value) }
}
