//! An Embassy application on the LM3S6965: a task on the thread executor and tasks on two
//! interrupt executors sleep on one timer queue, and then share a map, with no mutex around either.

#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use cortex_m::peripheral::NVIC;
use cortex_m_rt::exception;
use downtree::btree::BTree;
use downtree::chromatic::StaticMap;
use downtree::{Hazard, Quiescence};
use embassy_executor::{InterruptExecutor, Spawner};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::signal::Signal;
use lm3s6965::{Interrupt, interrupt};
use suite::{Board, CAPACITY};

const BOARD: Board = Board { cores: 1, levels: 3, idle: cortex_m::asm::wfi };

static MAP: StaticMap<u32, u32, CAPACITY, { BOARD.contexts() }> = StaticMap::new();

static LOW: InterruptExecutor = InterruptExecutor::new();
static HIGH: InterruptExecutor = InterruptExecutor::new();

/// Wakes the task on each interrupt executor.
static TICKS: [Signal<CriticalSectionRawMutex, ()>; 2] = [const { Signal::new() }; _];

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let mut nvic = cortex_m::Peripherals::take().expect("taken once").NVIC;
    // SAFETY: nothing here masks by priority, or relies on an interrupt being masked.
    unsafe {
        nvic.set_priority(Interrupt::SSI0, 0xc0);
        nvic.set_priority(Interrupt::TIMER_0A, 0xa0);
        nvic.set_priority(Interrupt::QEI0, 0x80);
        NVIC::unmask(Interrupt::TIMER_0A);
    }
    for (level, spawner) in (1..).zip([LOW.start(Interrupt::SSI0), HIGH.start(Interrupt::QEI0)]) {
        spawner.spawn(player(level).expect("the pool holds both tasks"));
        spawner.spawn(sleeper(level).expect("the pool holds both tasks"));
    }
    arm_timer();
    sleepers::sleeper(0).await;
    sleepers::conclude(BOARD.idle);

    let mut memory = [MaybeUninit::uninit(); 32 << 10];
    BOARD.test_tables();
    BOARD.test_flat(&mut memory);
    BOARD.test_trees::<BTree<4>, Hazard>(&mut memory);
    BOARD.test_trees::<BTree<4>, Quiescence<32>>(&mut memory);
    BOARD.test_ranges::<BTree<4>>(&mut memory);
    BOARD.test_flat_collections(&mut memory);
    BOARD.test_wide_collections::<BTree<4>>(&mut memory);
    BOARD.test_static_and_finish(&MAP)
}

#[embassy_executor::task(pool_size = 2)]
async fn player(level: usize) {
    loop {
        TICKS[level - 1].wait().await;
        BOARD.context(0, level).take_turn();
    }
}

#[embassy_executor::task(pool_size = 2)]
async fn sleeper(level: usize) {
    sleepers::sleeper(level).await;
}

#[interrupt]
fn SSI0() {
    // SAFETY: this is the interrupt that the executor was started on.
    unsafe { LOW.on_interrupt() }
}

#[interrupt]
fn QEI0() {
    // SAFETY: this is the interrupt that the executor was started on.
    unsafe { HIGH.on_interrupt() }
}

#[interrupt]
fn TIMER_0A() {
    sleepers::alarm();
}

#[exception]
fn SysTick() {
    if sleepers::tick() {
        NVIC::pend(Interrupt::TIMER_0A);
    }
    TICKS[suite::jitter(2) as usize].signal(());
    arm_timer();
}

fn arm_timer() {
    suite::cortex::arm_timer(100..24_000);
}
