//! An RTIC 2 application on the LM3S6965: the idle loop and tasks at three priorities share a
//! map. The map is a plain `static`, not a shared resource, so no task locks anything.

#![no_std]
#![no_main]

use downtree::chromatic::StaticMap;
use suite::{Board, CAPACITY};

const BOARD: Board = Board { cores: 1, levels: 4, idle: cortex_m::asm::wfi };

static MAP: StaticMap<u32, u32, CAPACITY, { BOARD.contexts() }> = StaticMap::new();

#[rtic::app(device = lm3s6965, dispatchers = [SSI0, QEI0])]
mod app {
    use core::mem::MaybeUninit;

    use downtree::btree::BTree;
    use downtree::{Hazard, Quiescence};

    use super::{BOARD, MAP, arm_timer};

    #[shared]
    struct Shared {}

    #[local]
    struct Local {}

    #[init]
    fn init(_: init::Context) -> (Shared, Local) {
        arm_timer();
        (Shared {}, Local {})
    }

    #[idle(local = [memory: [MaybeUninit<u8>; 32 << 10] = [MaybeUninit::uninit(); _]])]
    fn idle(context: idle::Context) -> ! {
        BOARD.test_flat(context.local.memory);
        BOARD.test_trees::<BTree<4>, Hazard>(context.local.memory);
        BOARD.test_trees::<BTree<4>, Quiescence<32>>(context.local.memory);
        BOARD.test_static_and_finish(&MAP)
    }

    #[task(priority = 1)]
    async fn low(_: low::Context) {
        BOARD.context(0, 1).take_turn();
    }

    #[task(priority = 2)]
    async fn middle(_: middle::Context) {
        BOARD.context(0, 2).take_turn();
    }

    #[task(binds = SysTick, priority = 3)]
    fn high(_: high::Context) {
        BOARD.context(0, 3).take_turn();
        // A spawn fails if this tick has preempted that very task, which then carries on.
        _ = match suite::jitter(3) {
            0 => low::spawn(),
            1 => middle::spawn(),
            _ => Ok(()),
        };
        arm_timer();
    }
}

fn arm_timer() {
    suite::cortex::arm_timer(100..12_000);
}
