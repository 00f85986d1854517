//! The application's critical section, for cores without compare-and-swap.

use core::sync::atomic::Ordering::{Acquire, Release};
use core::sync::atomic::fence;

unsafe extern "C" {
    /// The application defines this, but only for a core without compare-and-swap, such as a
    /// Cortex-M0 or an RV32IMC. It shuts out every other context that uses the library, and returns
    /// what `downtree_leave_critical` needs to undo that.
    ///
    /// On one core, mask interrupts, with a compiler barrier. On several, also take a lock that they
    /// share, with a memory barrier (`dmb` or `fence`) after taking it and another before giving it
    /// back.
    ///
    /// Tasks and interrupt handlers call it, perhaps with interrupts masked already. A section
    /// lasts for a few instructions.
    fn downtree_enter_critical() -> usize;

    /// The application defines this beside `downtree_enter_critical`, whose result is `state`.
    fn downtree_leave_critical(state: usize);
}

struct Application;

critical_section::set_impl!(Application);

// SAFETY: the application's functions exclude other contexts. The trait also asks that each section
// sees the memory as the last one left it. The fences see to that on several cores, even where those
// functions were written to the header of version 0.1.0, which asks only for a compiler barrier.
unsafe impl critical_section::Impl for Application {
    unsafe fn acquire() -> usize {
        // SAFETY: the application defines it as the header declares it.
        let state = unsafe { downtree_enter_critical() };
        fence(Acquire);
        state
    }

    unsafe fn release(state: usize) {
        fence(Release);
        // SAFETY: as above, and `state` is from the matching `acquire`.
        unsafe { downtree_leave_critical(state) }
    }
}
