//! Puts one timer queue through the workload on one hart, and prints what it counted for the driver.
//!
//! The variables that choose a map in `contenders` choose the queue here.

#![no_std]
#![no_main]

mod masking;
mod queues;
mod task;
mod workload;

use core::hint::black_box;

use contenders::KEYS;
use meter::{Order, StackGauge};
use queues::{Queue, Timers};
use report::println;
use workload::{Kind, Workload};

/// Small queues repeat the workload, so that every size makes as many calls.
const ROUNDS: usize = 1024usize.div_ceil(KEYS);
/// How many times over the churn replaces the timers. A list has no history, so once shows all.
const TURNOVERS: usize = if Queue::MASKS { 1 } else { 4 };
/// The key order to run for the profiler, in place of all else.
const PROFILE: Option<&str> = option_env!("COST_PROFILE");

static QUEUE: Queue = Queue::EMPTY;

#[riscv_rt::entry]
fn main() -> ! {
    let mut queue = QUEUE.open();
    let queue = black_box(&mut queue);
    if let Some(name) = black_box(PROFILE) {
        // A trace is slow to write and to read, so there is no churn.
        Workload::new(queue, Order::named(name)).run(1, 0);
        report::finish()
    }

    meter::calibrate();
    masking::calibrate();
    let (mut stack, mut masked) = (0, 0);
    for order in Order::ALL {
        let mut workload = Workload::new(queue, order);
        let gauge = StackGauge::paint();
        workload.run(ROUNDS, TURNOVERS);
        stack = stack.max(gauge.peak());
        masked = masked.max(workload.masked);
        for (kind, counts) in Kind::ALL.iter().zip(workload.counts) {
            println!("{}.{} {counts}", order.name(), kind.name());
        }
    }
    println!("ram {}", Queue::BYTES);
    println!("stack {stack}");
    println!("masked {masked}");
    report::finish()
}
