//! Each core's virtual timer, and its way through the GICv2 interrupt controller.

use aarch64_cpu::registers::{CNTFRQ_EL0, CNTV_CTL_EL0, CNTV_TVAL_EL0, DAIF};
use aarch64_cpu::registers::{ReadWriteable, Readable, Writeable};

const VIRTUAL_TIMER: u32 = 27;

// All but the first are banked: each core sees its own.
const GICD_CTLR: usize = 0x0800_0000;
const GICD_ISENABLER0: usize = 0x0800_0100;
const GICC_CTLR: usize = 0x0801_0000;
const GICC_PMR: usize = 0x0801_0004;
const GICC_IAR: usize = 0x0801_000c;
const GICC_EOIR: usize = 0x0801_0010;

/// Enables this core's timer interrupt, to come first after so many microseconds.
pub fn start(microseconds: u32) {
    write(GICD_CTLR, 1);
    write(GICD_ISENABLER0, 1 << VIRTUAL_TIMER);
    write(GICC_PMR, 0xff);
    write(GICC_CTLR, 1);
    arm(microseconds);
    CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    DAIF.modify(DAIF::I::Unmasked);
}

/// Serves an interrupt. `tick` returns the microseconds until the next.
pub fn handle(tick: impl FnOnce() -> u32) {
    // SAFETY: a register of this board's interrupt controller.
    let interrupt = unsafe { (GICC_IAR as *const u32).read_volatile() };
    // Nothing else is enabled, so any other number is a spurious interrupt.
    if interrupt == VIRTUAL_TIMER {
        // Ended first, so that the timer can still wake a core that sleeps inside `tick`.
        write(GICC_EOIR, interrupt);
        arm(tick());
    }
}

fn arm(microseconds: u32) {
    CNTV_TVAL_EL0.set(CNTFRQ_EL0.get() * u64::from(microseconds) / 1_000_000);
}

fn write(register: usize, value: u32) {
    // SAFETY: the callers above name registers of this board's interrupt controller.
    unsafe { (register as *mut u32).write_volatile(value) }
}
