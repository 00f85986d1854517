//! Saves the SIMD registers around an interrupt handler, which `aarch64-rt` does not.
//!
//! With NEON the compiler uses them for plain copies too, the map's included.

/// The body of a naked function that calls `$handler`, and leaves all SIMD state as it found it.
///
/// An ordinary call keeps only the low halves of eight of the registers, so this saves all 32.
macro_rules! preserving_simd {
    ($handler:path) => {
        core::arch::naked_asm!(
            "mrs x9, fpsr",
            "stp x9, x30, [sp, #-16]!",
            ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
            "str q\\n, [sp, #-16]!",
            ".endr",
            "bl {handler}",
            ".irp n, 31,30,29,28,27,26,25,24,23,22,21,20,19,18,17,16,15,14,13,12,11,10,9,8,7,6,5,4,3,2,1,0",
            "ldr q\\n, [sp], #16",
            ".endr",
            "ldp x9, x30, [sp], #16",
            "msr fpsr, x9",
            "ret",
            handler = sym $handler,
        )
    };
}

pub(crate) use preserving_simd;

/// Overwrites every SIMD register, as a handler may. The suite alone seldom notices their loss.
pub fn scramble() {
    // SAFETY: it changes only registers that it declares.
    unsafe {
        core::arch::asm!(
            ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
            "movi v\\n\\().16b, #0",
            ".endr",
            clobber_abi("C"),
        );
    }
}

/// Sets every bit of the SIMD registers, sleeps through some interrupts, and looks at them again.
pub fn survive_interrupts() -> bool {
    let least: u32;
    // SAFETY: it changes only registers that it declares.
    unsafe {
        core::arch::asm!(
            ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
            "movi v\\n\\().16b, #0xff",
            ".endr",
            ".rept 8",
            "wfi",
            "isb",
            ".endr",
            ".irp n, 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
            "and v0.16b, v0.16b, v\\n\\().16b",
            ".endr",
            "uminv s0, v0.4s",
            "fmov w0, s0",
            out("w0") least,
            clobber_abi("C"),
        );
    }
    least == u32::MAX
}
