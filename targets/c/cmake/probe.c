/* Fails to compile, and so names the Rust target that suits the C compiler and its flags. */
#if defined(__linux__) && defined(__i386__)
#error "Rust target: i686-unknown-linux-gnu"
#elif defined(NATIVE) && (defined(__unix__) || defined(__APPLE__) || defined(_WIN32))
#error "Rust target: host-tuple"

#elif defined(__linux__)
#if defined(__x86_64__)
#error "Rust target: x86_64-unknown-linux-gnu"
#elif defined(__AARCH64EL__)
#error "Rust target: aarch64-unknown-linux-gnu"
#elif defined(__ARMEL__) && __ARM_ARCH >= 7 && defined(__ARM_PCS_VFP)
#error "Rust target: armv7-unknown-linux-gnueabihf"
#elif __riscv_xlen == 64
#error "Rust target: riscv64gc-unknown-linux-gnu"
#endif

#elif defined(__ARMEL__)
#if defined(__ARM_ARCH_6M__)
#error "Rust target: thumbv6m-none-eabi"
#elif defined(__ARM_ARCH_7M__)
#error "Rust target: thumbv7m-none-eabi"
#elif defined(__ARM_ARCH_7EM__) && defined(__ARM_PCS_VFP)
#error "Rust target: thumbv7em-none-eabihf"
#elif defined(__ARM_ARCH_7EM__)
#error "Rust target: thumbv7em-none-eabi"
#elif defined(__ARM_ARCH_8M_BASE__)
#error "Rust target: thumbv8m.base-none-eabi"
#elif __ARM_ARCH_PROFILE == 'M' && defined(__ARM_PCS_VFP)
#error "Rust target: thumbv8m.main-none-eabihf"
#elif __ARM_ARCH_PROFILE == 'M'
#error "Rust target: thumbv8m.main-none-eabi"
#endif

/* The library has no use for floats, and this one leaves the SIMD registers alone. */
#elif defined(__AARCH64EL__)
#error "Rust target: aarch64-unknown-none-softfloat"

#elif defined(__riscv_mul) && defined(__riscv_compressed) && !defined(__riscv_32e)
#if __riscv_xlen == 64 && defined(__riscv_atomic) && defined(__riscv_float_abi_double)
#error "Rust target: riscv64gc-unknown-none-elf"
#elif __riscv_xlen == 64 && defined(__riscv_atomic) && defined(__riscv_float_abi_soft)
#error "Rust target: riscv64imac-unknown-none-elf"
#elif __riscv_xlen == 32 && defined(__riscv_atomic) && defined(__riscv_float_abi_single)
#error "Rust target: riscv32imafc-unknown-none-elf"
#elif __riscv_xlen == 32 && defined(__riscv_atomic) && defined(__riscv_float_abi_soft)
#error "Rust target: riscv32imac-unknown-none-elf"
#elif __riscv_xlen == 32 && defined(__riscv_float_abi_soft)
#error "Rust target: riscv32imc-unknown-none-elf"
#endif
#endif
