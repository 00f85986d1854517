//! A tickless `embassy-time` driver that masks no interrupt. Copy this file, and write `chip.rs` for
//! your own timers.
//!
//! It is for one core. Call [`start`] once, and [`on_alarm`] from the alarm's interrupt.

use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use core::task::Waker;

use downtree::table::StaticWakers;

use crate::chip::{self, COUNTER_BITS};

/// How many tasks can wait for a time at once.
const TASKS: usize = 3;
/// One for each executor's priority, and one for the alarm's interrupt.
const HANDLES: usize = 4;

/// The counter goes round once in four eras.
const ERA_BITS: u32 = COUNTER_BITS - 2;

struct Driver {
    queue: StaticWakers<TASKS, HANDLES>,
    /// The era of the last alarm. One goes off every two eras, and may be up to one late.
    era: AtomicU32,
    /// Whether some context is inside `schedule_wake`.
    is_scheduling: AtomicBool,
}

embassy_time_driver::time_driver_impl!(static DRIVER: Driver = Driver {
    queue: StaticWakers::new(),
    era: AtomicU32::new(0),
    is_scheduling: AtomicBool::new(false),
});

impl embassy_time_driver::Driver for Driver {
    fn now(&self) -> u64 {
        loop {
            let (era, counter) = (self.era.load(SeqCst), chip::counter());
            if self.era.load(SeqCst) == era {
                let since = counter.wrapping_sub(era << ERA_BITS) & u32::MAX >> (32 - COUNTER_BITS);
                return (u64::from(era) << ERA_BITS) + u64::from(since);
            }
        }
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        // A call that we have preempted may have become the first, and be yet to move the alarm.
        let has_preempted = self.is_scheduling.load(SeqCst);
        self.is_scheduling.store(true, SeqCst);
        if self.queue.schedule_wake(at, waker) || has_preempted {
            chip::pend_alarm();
        }
        self.is_scheduling.store(has_preempted, SeqCst);
    }
}

/// Starts the clock.
pub fn start() {
    chip::start();
    chip::pend_alarm();
}

/// Wakes the tasks that are due. Nothing else sets the alarm, or two could leave it at the later time.
pub fn on_alarm() {
    chip::ALARM.acknowledge();
    let now = embassy_time_driver::now();
    DRIVER.era.store((now >> ERA_BITS) as u32, SeqCst);
    let next = DRIVER.queue.next_expiration(now).min(now + (2 << ERA_BITS));
    chip::ALARM.start(next.saturating_sub(embassy_time_driver::now()).max(1) as u32);
}
