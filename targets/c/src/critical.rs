//! The application's critical section, for cores without compare-and-swap.

unsafe extern "C" {
    /// The application defines this, but only for a core without compare-and-swap, such as a
    /// Cortex-M0 or an RV32IMC. It shuts out every other context that uses the library, as a
    /// compiler barrier too, and returns what `downtree_leave_critical` needs to undo that.
    ///
    /// Tasks and interrupt handlers call it, perhaps with interrupts masked already. A section
    /// lasts for a few instructions.
    fn downtree_enter_critical() -> usize;

    /// The application defines this beside `downtree_enter_critical`, whose result is `state`.
    fn downtree_leave_critical(state: usize);
}

struct Application;

critical_section::set_impl!(Application);

// SAFETY: the header asks of the application's functions what this trait asks.
unsafe impl critical_section::Impl for Application {
    unsafe fn acquire() -> usize {
        // SAFETY: the application defines it as the header declares it.
        unsafe { downtree_enter_critical() }
    }

    unsafe fn release(state: usize) {
        // SAFETY: as above, and `state` is from the matching `acquire`.
        unsafe { downtree_leave_critical(state) }
    }
}
