//! An Embassy application on the LM3S6965, with a task on the thread executor and on each of two
//! interrupt executors. They wait on the time [driver], then use the sleeps of `targets/sleep`, and
//! then share maps, with no mutex around any of it.

#![no_std]
#![no_main]

mod chip;
mod driver;
mod timing;

use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;

use cortex_m::peripheral::NVIC;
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

/// Interrupts the tests that follow the driver's, at random times.
const TICKER: chip::OneShot = chip::OneShot(1);

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let mut nvic = cortex_m::Peripherals::take().expect("taken once").NVIC;
    // SAFETY: nothing here masks by priority, or relies on an interrupt being masked.
    unsafe {
        // The higher executor outranks the timers' interrupts.
        nvic.set_priority(Interrupt::SSI0, 0xc0);
        nvic.set_priority(Interrupt::TIMER_0A, 0xa0);
        nvic.set_priority(Interrupt::I2C0, 0xa0);
        nvic.set_priority(Interrupt::QEI0, 0x80);
        NVIC::unmask(Interrupt::I2C0);
        NVIC::unmask(Interrupt::TIMER_1A);
    }
    let spawners = [LOW.start(Interrupt::SSI0), HIGH.start(Interrupt::QEI0)];

    driver::start();
    for (level, spawner) in (1..).zip(spawners) {
        spawner.spawn(waiter(level).expect("the pool holds both tasks"));
    }
    timing::wait_in_every_way(0).await;
    timing::conclude().await;

    for (level, spawner) in (1..).zip(spawners) {
        spawner.spawn(player(level).expect("the pool holds both tasks"));
        spawner.spawn(sleeper(level).expect("the pool holds both tasks"));
    }
    TICKER.set_up();
    arm_ticker();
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
async fn waiter(level: usize) {
    timing::wait_in_every_way(level).await;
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
    driver::on_alarm();
    timing::ALARMS.fetch_add(1, Relaxed);
}

#[interrupt]
fn I2C0() {
    sleepers::alarm();
}

#[interrupt]
fn TIMER_1A() {
    TICKER.acknowledge();
    if sleepers::tick() {
        NVIC::pend(Interrupt::I2C0);
    }
    TICKS[suite::jitter(2) as usize].signal(());
    arm_ticker();
}

fn arm_ticker() {
    TICKER.start(100 + suite::jitter(24_000));
}
