//! The sorted list of `rtic-time`, on a clock that the workload sets.

use core::pin::Pin;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use core::task::Context;

use contenders::KEYS;
use rtic_time::timer_queue::{Delay, TimerQueue, TimerQueueBackend};

use super::Timers;
use crate::task::Task;

pub type Queue = TimerQueue<Clock>;

static NOW: AtomicU32 = AtomicU32::new(0);

impl Timers for Queue {
    const EMPTY: Self = Self::new();
    const BYTES: usize = size_of::<Self>() + KEYS * size_of::<Delay<Clock>>();
    const MASKS: bool = true;
    const DRIVES: bool = true;
    const CANCELS: bool = true;
    type Handle = &'static Self;
    type Timer = Option<Delay<'static, Clock>>;
    const UNSET: Self::Timer = None;

    fn open(&'static self) -> &'static Self {
        self.initialize(Clock);
        self
    }

    #[inline(never)]
    fn push(
        queue: &mut &'static Self,
        timer: &mut Self::Timer,
        at: u32,
        task: &'static Task,
    ) -> bool {
        // SAFETY: a timer does not move while it is set.
        let delay = unsafe { Pin::new_unchecked(timer.insert(queue.delay_until(at.into()))) };
        delay.poll(&mut Context::from_waker(&task.waker())).is_pending()
    }

    #[inline(never)]
    fn pop(queue: &mut &'static Self, now: u32) {
        NOW.store(now, Relaxed);
        // SAFETY: this stands for the clock's interrupt.
        unsafe { queue.on_monotonic_interrupt() };
        // Any deadline may be pushed next.
        NOW.store(0, Relaxed);
    }

    #[inline(never)]
    fn cancel(_: &mut &'static Self, timer: &mut Self::Timer, _: &'static Task) {
        *timer = None;
    }
}

pub struct Clock;

impl TimerQueueBackend for Clock {
    type Ticks = u64;

    fn now() -> u64 {
        NOW.load(Relaxed).into()
    }

    fn set_compare(_: u64) {}

    fn clear_compare_flag() {}

    fn pend_interrupt() {}

    fn timer_queue() -> &'static Queue {
        unreachable!("only a `Monotonic` asks")
    }
}
