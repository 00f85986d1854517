//! The micro:bit: a Cortex-M0 with no compare-and-swap and 16 KiB of RAM. The main loop and
//! SysTick share the map.

#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use cortex_m_rt::{entry, exception};
use downtree::btree::BTree;
use downtree::{Hazard, Quiescence};
use suite::Board;

const BOARD: Board = Board { cores: 1, levels: 2, idle: cortex_m::asm::wfi };

#[entry]
fn main() -> ! {
    arm_timer();
    // There is room for one map at a time.
    let mut memory = [MaybeUninit::uninit(); 6 << 10];
    BOARD.test_tables();
    BOARD.test_flat(&mut memory);
    BOARD.test_trees::<BTree<4>, Hazard>(&mut memory);
    BOARD.test_trees::<BTree<4>, Quiescence<8>>(&mut memory);
    BOARD.test_ranges::<BTree<4>>(&mut memory);
    BOARD.test_flat_collections(&mut memory);
    suite::finish()
}

#[exception]
fn SysTick() {
    BOARD.context(0, 1).take_turn();
    arm_timer();
}

fn arm_timer() {
    suite::cortex::arm_timer(100..20_000);
}
