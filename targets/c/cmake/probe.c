/* Its object file names the Rust target that suits the C compiler and its flags. */
#if defined(__APPLE__)
#define RUST_TARGET "apple"
#elif defined(_WIN32) || defined(__CYGWIN__)
#define RUST_TARGET "windows"

#elif defined(__linux__) && defined(__i386__)
#define RUST_TARGET "i686-unknown-linux-gnu"
#elif defined(NATIVE) && defined(__unix__)
#define RUST_TARGET "host-tuple"

#elif defined(__linux__)
#if defined(__x86_64__)
#define RUST_TARGET "x86_64-unknown-linux-gnu"
#elif defined(__AARCH64EL__)
#define RUST_TARGET "aarch64-unknown-linux-gnu"
#elif defined(__ARMEL__) && __ARM_ARCH >= 7 && defined(__ARM_PCS_VFP)
#define RUST_TARGET "armv7-unknown-linux-gnueabihf"
#elif __riscv_xlen == 64
#define RUST_TARGET "riscv64gc-unknown-linux-gnu"
#endif

#elif defined(__ARMEL__)
#if defined(__ARM_ARCH_6M__)
#define RUST_TARGET "thumbv6m-none-eabi"
#elif defined(__ARM_ARCH_7M__)
#define RUST_TARGET "thumbv7m-none-eabi"
#elif defined(__ARM_ARCH_7EM__) && defined(__ARM_PCS_VFP)
#define RUST_TARGET "thumbv7em-none-eabihf"
#elif defined(__ARM_ARCH_7EM__)
#define RUST_TARGET "thumbv7em-none-eabi"
#elif defined(__ARM_ARCH_8M_BASE__)
#define RUST_TARGET "thumbv8m.base-none-eabi"
#elif __ARM_ARCH_PROFILE == 'M' && defined(__ARM_PCS_VFP)
#define RUST_TARGET "thumbv8m.main-none-eabihf"
#elif __ARM_ARCH_PROFILE == 'M'
#define RUST_TARGET "thumbv8m.main-none-eabi"
#endif

/* The library has no use for floats, and this one leaves the SIMD registers alone. */
#elif defined(__AARCH64EL__)
#define RUST_TARGET "aarch64-unknown-none-softfloat"

#elif defined(__riscv_mul) && defined(__riscv_compressed) && !defined(__riscv_32e)
#if __riscv_xlen == 64 && defined(__riscv_atomic) && defined(__riscv_float_abi_double)
#define RUST_TARGET "riscv64gc-unknown-none-elf"
#elif __riscv_xlen == 64 && defined(__riscv_atomic) && defined(__riscv_float_abi_soft)
#define RUST_TARGET "riscv64imac-unknown-none-elf"
#elif __riscv_xlen == 32 && defined(__riscv_atomic) && defined(__riscv_float_abi_single)
#define RUST_TARGET "riscv32imafc-unknown-none-elf"
#elif __riscv_xlen == 32 && defined(__riscv_atomic) && defined(__riscv_float_abi_soft)
#define RUST_TARGET "riscv32imac-unknown-none-elf"
#elif __riscv_xlen == 32 && defined(__riscv_float_abi_soft)
#define RUST_TARGET "riscv32imc-unknown-none-elf"
#endif
#endif

#ifdef RUST_TARGET
const char downtree_probe[] = "Rust target: " RUST_TARGET;
#else
const char downtree_probe[] = "none";
#endif
