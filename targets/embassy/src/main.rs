//! An Embassy application on the LM3S6965. A task on the thread executor and one on each of two
//! interrupt executors wait on the time [driver].

#![no_std]
#![no_main]

mod chip;
mod driver;
mod timing;

use core::sync::atomic::Ordering::Relaxed;

use embassy_executor::{InterruptExecutor, Spawner};
use lm3s6965::{Interrupt, interrupt};

static LOW: InterruptExecutor = InterruptExecutor::new();
static HIGH: InterruptExecutor = InterruptExecutor::new();

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let mut nvic = cortex_m::Peripherals::take().expect("taken once").NVIC;
    // SAFETY: nothing here masks by priority.
    unsafe {
        // The alarm may have any priority. Here one executor outranks it.
        nvic.set_priority(Interrupt::SSI0, 0xc0);
        nvic.set_priority(Interrupt::TIMER_0A, 0xa0);
        nvic.set_priority(Interrupt::QEI0, 0x80);
    }
    driver::start();
    for (level, spawner) in (1..).zip([LOW.start(Interrupt::SSI0), HIGH.start(Interrupt::QEI0)]) {
        spawner.spawn(waiter(level).expect("the pool holds both tasks"));
    }
    timing::wait_in_every_way(0).await;
    timing::conclude().await;
    suite::finish()
}

#[embassy_executor::task(pool_size = 2)]
async fn waiter(level: usize) {
    timing::wait_in_every_way(level).await;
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
