//! The queue of an async time driver: timers whose names are wakers.

use core::cmp::Ordering;
use core::fmt;
use core::task::Waker;

use downtree_arena::table::{self as engine, InlineTable};

use super::timers::{Timer, TimersHandle};
use crate::NoHandle;

/// A waker, ordered by the two addresses that `Waker::will_wake` compares.
#[derive(Clone)]
struct Task(Waker);

impl Ord for Task {
    fn cmp(&self, other: &Self) -> Ordering {
        let addresses = |Self(waker): &Self| (waker.data(), core::ptr::from_ref(waker.vtable()));
        addresses(self).cmp(&addresses(other))
    }
}

impl PartialOrd for Task {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Task {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Task {}

/// The queue of an async time driver, for up to `CAPACITY` sleeping tasks. It has the two calls that
/// an Embassy driver makes of its queue, and needs no critical section around them.
///
/// A task has one entry however often it is scheduled, so give it a capacity of as many tasks as there
/// are. Each call takes a handle for itself, so `HANDLES` is the number of contexts that can call at
/// the same time: one for each executor's priority on each core, and one for the timer's interrupt.
/// With too few of either no wake-up is lost, but tasks are polled early, and may spin. An interrupt that
/// finds no handle spins too, and on one core that can starve the context which holds one.
///
/// ```
/// use core::task::Waker;
/// use downtree::table::StaticWakers;
///
/// static QUEUE: StaticWakers<32, 2> = StaticWakers::new();
///
/// // A task. If this is true, it pends the timer's interrupt.
/// assert!(QUEUE.schedule_wake(100, Waker::noop()));
/// assert!(!QUEUE.schedule_wake(150, Waker::noop()));
///
/// // The timer's interrupt, which alone sets the alarm.
/// assert_eq!(QUEUE.next_expiration(40), 100);
/// assert_eq!(QUEUE.next_expiration(100), u64::MAX);
/// ```
pub struct StaticWakers<const CAPACITY: usize, const HANDLES: usize>(
    InlineTable<Timer<u64, Task>, 2, CAPACITY, HANDLES>,
);

collection!(StaticWakers);

impl<const CAPACITY: usize, const HANDLES: usize> StaticWakers<CAPACITY, HANDLES> {
    /// Has `waker` woken at `at`, or at its earlier time if it has one. Returns whether that put it
    /// before every other, so that the alarm must move.
    ///
    /// Atomic and lock-free, at the cost of [`TimersHandle::set`]. If there is no room or no handle, it
    /// wakes the waker at once, so that its task asks again.
    pub fn schedule_wake(&self, at: u64, waker: &Waker) -> bool {
        let armed = self
            .handle()
            .ok()
            .and_then(|mut timers| timers.set_if_earlier(Task(waker.clone()), at).ok());
        if armed.is_none() {
            waker.wake_by_ref();
        }
        armed.is_some_and(|armed| armed.is_first)
    }

    /// Wakes every waker that is due by `now`, in order of time, and returns the time of the next, or
    /// `u64::MAX` if there is none.
    ///
    /// Atomic for each waker, and lock-free. It holds no handle while it wakes one. If no handle is
    /// free it returns `now + 1`, so that the driver asks again at the next tick.
    pub fn next_expiration(&self, now: u64) -> u64 {
        loop {
            let Ok(mut timers) = self.handle() else { return now.saturating_add(1) };
            match timers.first_deadline() {
                Some(at) if at <= now => {}
                next => return next.unwrap_or(u64::MAX),
            }
            let due = timers.expire(&now, |_, _| None);
            drop(timers);
            if let Some((_, Task(waker))) = due {
                waker.wake();
            }
        }
    }

    fn handle(&self) -> Result<TimersHandle<'_, u64, Task>, NoHandle> {
        engine::Handle::take(self.0.table()).map(TimersHandle)
    }
}

impl<const CAPACITY: usize, const HANDLES: usize> fmt::Debug for StaticWakers<CAPACITY, HANDLES> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StaticWakers")
            .field("len", &self.len())
            .field("capacity", &CAPACITY)
            .finish()
    }
}
