//! Starts the second core, and tells the two apart.

use cortex_m::peripheral::SCB;

const CPU_IDENTITY: *const usize = 0x5001_f000 as _;
/// Where the second core finds its vector table.
const INITSVTOR1: *mut usize = 0x5002_1114 as _;
/// A core waits in reset while its bit is set.
const CPUWAIT: *mut u32 = 0x5002_1118 as _;

unsafe extern "C" {
    static __vector_table: u32;
    static _second_stack_start: u32;
}

/// The two entries of a vector table that a core reads on reset.
#[repr(C, align(512))]
struct BootVectors {
    stack: &'static u32,
    reset: extern "C" fn() -> !,
}

static BOOT_VECTORS: BootVectors = BootVectors {
    // SAFETY: `memory.x` puts the symbol in RAM, just past the stack, where nothing writes.
    stack: unsafe { &_second_stack_start },
    reset,
};

pub fn current() -> usize {
    // SAFETY: a read-only register of this board.
    unsafe { CPU_IDENTITY.read_volatile() }
}

pub fn start_second() {
    cortex_m::asm::dsb();
    // SAFETY: memory is initialised, and the second core gets a stack of its own.
    unsafe {
        INITSVTOR1.write_volatile(&raw const BOOT_VECTORS as usize);
        CPUWAIT.write_volatile(0);
    }
}

extern "C" fn reset() -> ! {
    // SAFETY: the first core's handlers keep no state of their own, so both cores may run them.
    unsafe { (*SCB::PTR).vtor.write(&raw const __vector_table as u32) };
    crate::second_main()
}
