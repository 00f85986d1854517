//! The micro:bit: a Cortex-M0 with no compare-and-swap and 16 KiB of RAM. The main loop and
//! SysTick share the map.

#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use cortex_m_rt::{entry, exception};
use downtree::btree::BTree;
use downtree::map::Map;
use downtree::{Hazard, Quiescence};
use suite::{Board, CAPACITY};

const BOARD: Board = Board { cores: 1, levels: 2, idle: cortex_m::asm::wfi };

/// The bytes of the largest map, wherever they start.
const MEMORY: usize = match Map::<u32, u32, BTree<4>>::layout(CAPACITY, BOARD.contexts()) {
    Ok(layout) => layout.size() + layout.align(),
    Err(_) => panic!("the map has no layout"),
};

#[entry]
fn main() -> ! {
    arm_timer();
    // There is room for one map at a time, and none for the wide tree under quiescence.
    let mut memory = [MaybeUninit::uninit(); MEMORY];
    BOARD.test_trees::<BTree<4>, Hazard>(&mut memory);
    BOARD.test_binary_trees::<Quiescence<8>>(&mut memory);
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
