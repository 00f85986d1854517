//! QEMU's 64-bit Arm `virt` board: on each of four cores, a main loop and a timer interrupt
//! share the map.

#![no_std]
#![no_main]

#[cfg(target_feature = "neon")]
mod simd;
mod timer;

use core::mem::MaybeUninit;

use aarch64_cpu::registers::{ESR_EL1, MPIDR_EL1, Readable};
use aarch64_rt::{ExceptionHandlers, InitialPagetable, RegisterStateRef, Stack};
use aarch64_rt::{entry, exception_handlers, initial_pagetable, start_core};
use downtree::btree::BTree;
use downtree::chromatic::StaticMap;
use downtree::{Hazard, Quiescence};
use suite::{Board, CAPACITY};

const BOARD: Board = Board { cores: 4, levels: 2, idle: aarch64_cpu::asm::wfi };

static MAP: StaticMap<u32, u32, CAPACITY, { BOARD.contexts() }> = StaticMap::new();

// Atomics need normal, shareable memory, and so the MMU. Two blocks of 1 GiB map to themselves.
initial_pagetable!({
    const BLOCK: usize = 1 << 10 | 1; // Accessed and valid.
    const SHAREABLE_RAM: usize = 3 << 8 | 1 << 2;
    const NO_EXECUTE: usize = 3 << 53;
    let mut table = [0; 512];
    table[0] = BLOCK | NO_EXECUTE;
    table[1] = BLOCK | SHAREABLE_RAM | 0x4000_0000;
    InitialPagetable(table)
});

entry!(main, 256);
fn main(_: u64, _: u64, _: u64, _: u64) -> ! {
    (1..BOARD.cores).for_each(start_follower);
    timer::start(delay());
    #[cfg(target_feature = "neon")]
    assert!(simd::survive_interrupts(), "an interrupt has changed the SIMD registers");

    let mut memory = [MaybeUninit::uninit(); 512 << 10];
    BOARD.test_tables();
    BOARD.test_flat(&mut memory);
    BOARD.test_trees::<BTree, Hazard>(&mut memory);
    BOARD.test_trees::<BTree, Quiescence>(&mut memory);
    BOARD.test_ranges::<BTree>(&mut memory);
    BOARD.test_flat_collections(&mut memory);
    BOARD.test_wide_collections::<BTree>(&mut memory);
    BOARD.test_static_and_finish(&MAP)
}

fn start_follower(core: usize) {
    static mut STACKS: [Stack<16>; BOARD.cores - 1] = [const { Stack::new() }; _];
    let follow = move || {
        timer::start(delay());
        BOARD.follow(core)
    };
    // SAFETY: each core is started once, on a stack that nothing else uses.
    unsafe { start_core::<smccc::Hvc, _, _>(core as u64, &raw mut STACKS[core - 1], follow) }
        .expect("the board has four cores");
}

/// Microseconds until the next interrupt.
fn delay() -> u32 {
    100 + suite::jitter(200)
}

extern "C" fn interrupt() {
    #[cfg(target_feature = "neon")]
    simd::scramble();
    timer::handle(|| {
        let core = MPIDR_EL1.read(MPIDR_EL1::Aff0) as usize;
        BOARD.context(core, 1).take_turn();
        delay()
    });
}

struct Handlers;
exception_handlers!(Handlers);

impl ExceptionHandlers for Handlers {
    #[cfg(not(target_feature = "neon"))]
    extern "C" fn irq_current(_: RegisterStateRef) {
        interrupt();
    }

    // SAFETY: the body keeps to the C calling convention.
    #[cfg(target_feature = "neon")]
    #[unsafe(naked)]
    extern "C" fn irq_current(_: RegisterStateRef) {
        simd::preserving_simd!(interrupt)
    }

    extern "C" fn sync_current(state: RegisterStateRef) {
        panic!("exception {:#x} at {:#x}", ESR_EL1.get(), state.elr)
    }
}
