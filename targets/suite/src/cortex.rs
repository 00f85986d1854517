//! What all Cortex-M boards have in common: SysTick and the fault handler.

use core::ops::Range;

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::{ExceptionFrame, exception};

/// Starts this core's SysTick afresh, to fire after a random number of cycles.
///
/// Handlers call this last, so the code below them always gets some time.
pub fn arm_timer(cycles: Range<u32>) {
    // SAFETY: each core has its own SysTick, and only this function touches it.
    let mut timer = unsafe { cortex_m::Peripherals::steal() }.SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(cycles.start + crate::jitter(cycles.end - cycles.start));
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
    cortex_m::peripheral::SCB::clear_pendst();
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#x}", frame.pc())
}
