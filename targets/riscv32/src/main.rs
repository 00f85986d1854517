//! QEMU's RISC-V `virt` board: on every hart, a main loop and a timer interrupt share the map.
//!
//! With compare-and-swap there are four harts. Without it there are two, and every atomic goes
//! through the critical section in `lock.rs`.

#![no_std]
#![no_main]

mod clint;
#[cfg(not(target_has_atomic = "ptr"))]
mod lock;

use core::mem::MaybeUninit;

use downtree::btree::BTree;
use downtree::chromatic::StaticMap;
use downtree::{Hazard, Quiescence};
use riscv::interrupt::{self, Interrupt};
use riscv::register::{mcause, mepc, mhartid};
use suite::{Board, CAPACITY};

const BOARD: Board = Board {
    cores: if cfg!(target_has_atomic = "ptr") { 4 } else { 2 },
    levels: 2,
    idle: riscv::asm::wfi,
};

static MAP: StaticMap<u32, u32, CAPACITY, { BOARD.contexts() }> = StaticMap::new();

#[riscv_rt::entry]
fn main(hart: usize) -> ! {
    arm_timer(hart);
    // SAFETY: this is not inside a critical section.
    unsafe {
        interrupt::enable_interrupt(Interrupt::MachineTimer);
        interrupt::enable();
    }
    if hart > 0 {
        BOARD.follow(hart);
    }
    (1..BOARD.cores).for_each(clint::start_hart);

    let mut memory = [MaybeUninit::uninit(); 256 << 10];
    BOARD.test_tables();
    BOARD.test_flat(&mut memory);
    BOARD.test_trees::<BTree, Hazard>(&mut memory);
    BOARD.test_trees::<BTree, Quiescence>(&mut memory);
    BOARD.test_ranges::<BTree>(&mut memory);
    BOARD.test_flat_collections(&mut memory);
    BOARD.test_wide_collections::<BTree>(&mut memory);
    BOARD.test_static_and_finish(&MAP)
}

#[riscv_rt::core_interrupt(Interrupt::MachineTimer)]
fn timer() {
    let hart = mhartid::read();
    BOARD.context(hart, 1).take_turn();
    arm_timer(hart);
    #[cfg(target_has_atomic = "ptr")]
    clear_reservation();
}

/// Every handler must end with this. A trap's return need not clear a reservation, and the code that
/// was interrupted could then finish its compare-and-swap on one that the handler has left.
#[cfg(target_has_atomic = "ptr")]
fn clear_reservation() {
    let mut scratch = 0_u32;
    // SAFETY: it writes at most the scratch word.
    unsafe { core::arch::asm!("sc.w zero, zero, ({})", in(reg) &raw mut scratch, options(nostack)) }
}

fn arm_timer(hart: usize) {
    clint::interrupt_after(hart, 100 + suite::jitter(200));
}

#[unsafe(export_name = "ExceptionHandler")]
extern "C" fn fault(_: &riscv_rt::TrapFrame) -> ! {
    panic!("exception {} at {:#x}", mcause::read().code(), mepc::read())
}
