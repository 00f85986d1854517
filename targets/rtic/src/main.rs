//! An RTIC 2 application on the LM3S6965: async tasks at three priorities sleep on one timer queue,
//! and then the idle loop and tasks at three priorities share a map. Each is a plain `static`, not a
//! shared resource, so no task locks anything.

#![no_std]
#![no_main]

use downtree::chromatic::StaticMap;
use suite::{Board, CAPACITY};

const BOARD: Board = Board { cores: 1, levels: 4, idle: cortex_m::asm::wfi };

static MAP: StaticMap<u32, u32, CAPACITY, { BOARD.contexts() }> = StaticMap::new();

#[rtic::app(device = lm3s6965, dispatchers = [SSI0, QEI0, I2C0])]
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
        let spawned = [low_sleeper::spawn(), middle_sleeper::spawn(), high_sleeper::spawn()];
        assert!(spawned.iter().all(Result::is_ok));
        arm_timer();
        (Shared {}, Local {})
    }

    #[idle(local = [memory: [MaybeUninit<u8>; 32 << 10] = [MaybeUninit::uninit(); _]])]
    fn idle(context: idle::Context) -> ! {
        sleepers::conclude(BOARD.idle);
        BOARD.test_tables();
        BOARD.test_flat(context.local.memory);
        BOARD.test_trees::<BTree<4>, Hazard>(context.local.memory);
        BOARD.test_trees::<BTree<4>, Quiescence<32>>(context.local.memory);
        BOARD.test_ranges::<BTree<4>>(context.local.memory);
        BOARD.test_flat_collections(context.local.memory);
        BOARD.test_wide_collections::<BTree<4>>(context.local.memory);
        BOARD.test_static_and_finish(&MAP)
    }

    #[task(priority = 1)]
    async fn low_sleeper(_: low_sleeper::Context) {
        sleepers::sleeper(0).await;
    }

    #[task(priority = 2)]
    async fn middle_sleeper(_: middle_sleeper::Context) {
        sleepers::sleeper(1).await;
    }

    #[task(binds = TIMER_0A, priority = 3)]
    fn alarm(_: alarm::Context) {
        sleepers::alarm();
    }

    #[task(priority = 4)]
    async fn high_sleeper(_: high_sleeper::Context) {
        sleepers::sleeper(2).await;
    }

    #[task(priority = 1)]
    async fn low(_: low::Context) {
        BOARD.context(0, 1).take_turn();
    }

    #[task(priority = 2)]
    async fn middle(_: middle::Context) {
        BOARD.context(0, 2).take_turn();
    }

    #[task(binds = SysTick, priority = 5)]
    fn high(_: high::Context) {
        if sleepers::tick() {
            rtic::pend(lm3s6965::Interrupt::TIMER_0A);
        }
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
