//! The LM3S6965's timers: SysTick counts the time, and a general-purpose timer is the alarm.
//!
//! Both count the core's cycles, of which there are 12 million a second after a reset.

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{NVIC, SYST};
use lm3s6965::Interrupt;

/// The width of the counter.
pub const COUNTER_BITS: u32 = 24;
const COUNTER_MAX: u32 = u32::MAX >> (32 - COUNTER_BITS);

pub const ALARM: OneShot = OneShot(0);

/// Starts the counter, and enables the alarm's interrupt.
pub fn start() {
    // SAFETY: nothing else uses SysTick.
    let mut counter = unsafe { cortex_m::Peripherals::steal() }.SYST;
    counter.set_clock_source(SystClkSource::Core);
    counter.set_reload(COUNTER_MAX);
    counter.clear_current();
    counter.enable_counter();
    ALARM.set_up();
    // SAFETY: no critical section relies on this interrupt being masked.
    unsafe { NVIC::unmask(Interrupt::TIMER_0A) }
}

/// Counts up, and wraps.
pub fn counter() -> u32 {
    SYST::get_current().wrapping_neg() & COUNTER_MAX
}

pub fn pend_alarm() {
    NVIC::pend(Interrupt::TIMER_0A);
}

/// One of the four general-purpose timers, as a 32-bit timer that raises its interrupt once.
pub struct OneShot(pub usize);

impl OneShot {
    const MODE: usize = 0x04;
    const CONTROL: usize = 0x0c;
    const INTERRUPT_MASK: usize = 0x18;
    const INTERRUPT_CLEAR: usize = 0x24;
    const LOAD: usize = 0x28;

    pub fn set_up(&self) {
        const CLOCK_GATES: *mut u32 = 0x400f_e104 as _;
        // SAFETY: it is the chip's register, and only start-up code writes it.
        unsafe { CLOCK_GATES.write_volatile(CLOCK_GATES.read_volatile() | 1 << (16 + self.0)) };
        // The timer needs a few cycles of its clock.
        cortex_m::asm::delay(3);
        self.write(Self::MODE, 1);
        self.write(Self::INTERRUPT_MASK, 1);
    }

    /// Starts it afresh.
    pub fn start(&self, cycles: u32) {
        self.write(Self::CONTROL, 0);
        self.write(Self::LOAD, cycles);
        self.write(Self::CONTROL, 1);
    }

    pub fn acknowledge(&self) {
        self.write(Self::INTERRUPT_CLEAR, 1);
    }

    fn write(&self, register: usize, value: u32) {
        let address = 0x4003_0000 + 0x1000 * self.0 + register;
        // SAFETY: the callers name registers of this timer.
        unsafe { (address as *mut u32).write_volatile(value) }
    }
}
