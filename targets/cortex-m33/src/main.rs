//! The MPS2 AN521: two Cortex-M33 cores. On each, the main loop, PendSV and SysTick share the
//! map, and SysTick preempts PendSV.

#![no_std]
#![no_main]

mod cores;

use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cortex_m::peripheral::SCB;
use cortex_m::peripheral::scb::SystemHandler;
use cortex_m_rt::{entry, exception};
use downtree::btree::BTree;
use downtree::chromatic::StaticMap;
use downtree::{Hazard, Quiescence};
use suite::{Board, CAPACITY};

const BOARD: Board = Board { cores: 2, levels: 3, idle: cortex_m::asm::wfi };

static MAP: StaticMap<u32, u32, CAPACITY, { BOARD.contexts() }> = StaticMap::new();

/// For each core, whether SysTick has fired since PendSV began.
static TICKED: [AtomicBool; BOARD.cores] = [const { AtomicBool::new(false) }; _];

#[entry]
fn main() -> ! {
    cores::start_second();
    start_interrupts();

    let mut memory = [MaybeUninit::uninit(); 256 << 10];
    BOARD.test_tables();
    BOARD.test_flat(&mut memory);
    BOARD.test_trees::<BTree<8>, Hazard>(&mut memory);
    BOARD.test_trees::<BTree<8>, Quiescence>(&mut memory);
    BOARD.test_ranges::<BTree<8>>(&mut memory);
    BOARD.test_flat_collections(&mut memory);
    BOARD.test_wide_collections::<BTree<8>>(&mut memory);
    BOARD.test_static_and_finish(&MAP)
}

extern "C" fn second_main() -> ! {
    start_interrupts();
    BOARD.follow(1)
}

fn start_interrupts() {
    // SAFETY: each core has its own system control block, and nothing here masks by priority.
    unsafe {
        let mut control = cortex_m::Peripherals::steal().SCB;
        control.set_priority(SystemHandler::PendSV, 0x80);
    }
    arm_timer();
}

#[exception]
fn PendSV() {
    // Stays until the next tick, so that the tick is nested however late it comes.
    let core = cores::current();
    TICKED[core].store(false, Relaxed);
    while BOARD.context(core, 1).take_turn() {
        if TICKED[core].load(Relaxed) {
            break;
        }
    }
}

#[exception]
fn SysTick() {
    let core = cores::current();
    TICKED[core].store(true, Relaxed);
    BOARD.context(core, 2).take_turn();
    if suite::jitter(4) == 0 {
        SCB::set_pendsv();
    }
    arm_timer();
}

fn arm_timer() {
    suite::cortex::arm_timer(1000..5000);
}
