// SPDX-License-Identifier: MIT OR Apache-2.0

//! A starter module. Threads on two CPUs put jobs in a map and cancel some, and a hard timer interrupt
//! fires the rest. Nothing takes a lock or masks an interrupt.

#![deny(unsafe_code)]

#[allow(unsafe_code, reason = "the kernel has no safe way to start a thread on a CPU")]
mod thread;

use downtree::btree::StaticMap;
use kernel::prelude::*;
use kernel::sync::atomic::{Atomic, Relaxed};
use kernel::sync::{Arc, ArcBorrow};
use kernel::time::hrtimer::{
    HrTimer, HrTimerCallback, HrTimerCallbackContext, HrTimerPointer, HrTimerRestart,
    RelativeHardMode,
};
use kernel::time::{Delta, Monotonic};
use thread::Thread;

module! {
    type: Jobs,
    name: "downtree_jobs",
    description: "Threads and a timer share a downtree map",
    license: "Dual MIT/GPL",
}

const THREADS: usize = 2;
const PERIOD: Delta = Delta::from_micros(500);

/// From each job's number and CPU to its cost. There is a handle for each thread, and one for the timer.
static JOBS: StaticMap<(u64, u32), u64, 256, { THREADS + 1 }> = StaticMap::new();

/// The cost of the jobs that have been added, less that of those that have ended.
static OWED: Atomic<u64> = Atomic::new(0);
static FIRED: Atomic<u64> = Atomic::new(0);

fn end(cost: u64) {
    OWED.fetch_add(cost.wrapping_neg(), Relaxed);
}

/// What each thread does.
fn add_and_cancel(cpu: u32) {
    let mut jobs = JOBS.handle().expect("there is a handle for each thread");
    for number in (0..).take_while(|_| thread::should_go_on()) {
        let cost = number % 97 + 1;
        // A full map hands the job back.
        if jobs.insert((number, cpu), cost).is_ok() {
            OWED.fetch_add(cost, Relaxed);
        }
        // Of this removal and the timer's pop, just one gets the job.
        end(jobs.remove(&(number.wrapping_sub(100), cpu)).unwrap_or(0));
    }
}

#[pin_data]
struct Ticker {
    #[pin]
    timer: HrTimer<Self>,
}

kernel::impl_has_hr_timer! {
    impl HasHrTimer<Self> for Ticker { mode: RelativeHardMode<Monotonic>, field: self.timer }
}

impl HrTimerCallback for Ticker {
    type Pointer<'a> = Arc<Self>;

    fn run(
        _: ArcBorrow<'_, Self>,
        mut context: HrTimerCallbackContext<'_, Self>,
    ) -> HrTimerRestart {
        let mut jobs = JOBS.handle().expect("there is a handle for the timer");
        for (_, cost) in core::iter::from_fn(|| jobs.pop_first()).take(4) {
            end(cost);
            if FIRED.fetch_add(1, Relaxed) == 20_000 {
                pr_info!("the timer has fired 20,000 jobs\n");
            }
        }
        context.forward_now(PERIOD);
        HrTimerRestart::Restart
    }
}

type RunningTicker = <Arc<Ticker> as HrTimerPointer>::TimerHandle;

/// Dropping these stops the threads and the timer, and waits for them.
struct Jobs(Option<([Thread; THREADS], RunningTicker)>);

impl kernel::Module for Jobs {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let threads = [Thread::start(0, add_and_cancel)?, Thread::start(1, add_and_cancel)?];
        let ticker = Arc::pin_init(pin_init!(Ticker { timer <- HrTimer::new() }), GFP_KERNEL)?;
        Ok(Self(Some((threads, ticker.start(PERIOD)))))
    }
}

impl Drop for Jobs {
    fn drop(&mut self) {
        self.0 = None;
        let mut jobs = JOBS.handle().expect("all the handles are free");
        jobs.iter().for_each(|(_, cost)| end(cost));
        match (jobs.check(), OWED.load(Relaxed)) {
            (Ok(_), 0) => pr_info!("each job has ended once\n"),
            _ => pr_err!("a job was lost, or has ended twice\n"),
        }
    }
}
