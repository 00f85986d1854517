//! Async sleeps on a lock-free timer queue, for any executor. Copy this file into your firmware.
//!
//! Tasks at every priority share one [`Timers`], and none of them masks interrupts to do so.
//!
//! ```ignore
//! // 16 sleeps at once, from tasks at two priorities. The timer interrupt has the third handle.
//! static TIMERS: Timers<Uptime, 16, 3> = Timers::new();
//!
//! async fn blink() -> Result<(), Full> {
//!     loop {
//!         toggle_led();
//!         TIMERS.sleep_until(Uptime::now() + 500).await?;
//!     }
//! }
//!
//! #[interrupt]
//! fn TIMER0() {
//!     // If that time has already passed, this must make the interrupt pending.
//!     set_alarm(TIMERS.wake_due());
//! }
//! ```

#![no_std]
#![forbid(unsafe_code)]

use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use downtree::InsertIfError;
use downtree::table::{Handle, StaticMap};

/// The hardware timer.
pub trait Clock {
    /// A time that never goes back and never wraps, such as a `u64` of ticks.
    type Instant: Ord + Copy + Unpin;

    /// The time now.
    fn now() -> Self::Instant;

    /// Makes the timer's interrupt pending, as a new sleep is the earliest. With a periodic tick, this
    /// need do nothing.
    fn pend_interrupt();
}

/// A deadline, and a number that tells apart the sleeps which have that deadline.
type Key<C> = (<C as Clock>::Instant, usize);

/// Room for `SLEEPS` sleeps at once.
///
/// `HANDLES` is one for each priority on each core that sleeps, and one for the timer's interrupt.
/// With fewer, a call may panic.
pub struct Timers<C: Clock, const SLEEPS: usize, const HANDLES: usize>(
    StaticMap<Key<C>, Waker, SLEEPS, HANDLES>,
);

/// A sleep could not start, because as many as there is room for have.
#[derive(Debug, PartialEq, Eq)]
pub struct Full;

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Timers<C, SLEEPS, HANDLES> {
    /// No sleeps. It is all zeros, so a `static` is in `.bss`.
    #[allow(clippy::new_without_default, reason = "it is for a static")]
    pub const fn new() -> Self {
        Self(StaticMap::new())
    }

    /// A future that ends at the deadline or after it. Dropping it cancels its timer.
    pub fn sleep_until(&self, deadline: C::Instant) -> Sleep<'_, C, SLEEPS, HANDLES> {
        Sleep { timers: self, deadline, timer: None }
    }

    /// For the timer's interrupt: wakes every task that is due, and returns the next deadline.
    pub fn wake_due(&self) -> Option<C::Instant> {
        let (mut timers, now) = (self.handle(), C::now());
        while let Some((_, waker)) = timers.pop_first_if(|&(deadline, _), _| deadline <= now) {
            waker.wake();
        }
        timers.first().map(|((deadline, _), _)| deadline)
    }

    /// How many timers are set.
    pub fn sleeping(&self) -> usize {
        self.0.len()
    }

    /// Sets a timer, under the first number that is free for its deadline.
    fn start(&self, deadline: C::Instant, waker: &Waker) -> Result<Key<C>, Full> {
        let (mut timers, mut key, mut is_earliest) = (self.handle(), (deadline, 0), false);
        while let Err(error) = timers.insert_if(key, waker.clone(), |before, after| {
            is_earliest = before.is_none() && after.is_none_or(|(next, _)| deadline < next.0);
            true
        }) {
            let InsertIfError::Present { .. } = error else { return Err(Full) };
            key.1 += 1;
        }
        if is_earliest {
            C::pend_interrupt();
        }
        Ok(key)
    }

    /// No handle is kept across an `await`, so the tasks of one priority never need two.
    fn handle(&self) -> Handle<'_, Key<C>, Waker> {
        self.0.handle().expect("there is a handle for each priority")
    }
}

/// The future of [`Timers::sleep_until`].
#[must_use = "a sleep starts when it is awaited"]
pub struct Sleep<'a, C: Clock, const SLEEPS: usize, const HANDLES: usize> {
    timers: &'a Timers<C, SLEEPS, HANDLES>,
    deadline: C::Instant,
    /// The timer that it has set, and whom that wakes.
    timer: Option<(Key<C>, Waker)>,
}

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Sleep<'_, C, SLEEPS, HANDLES> {
    /// If the interrupt has taken the timer, another sleep may have its key by now. That one does not
    /// need it: it looks at the clock after it has set its timer, and finds that the deadline has passed.
    fn cancel(&mut self) {
        if let Some((key, _)) = self.timer.take() {
            self.timers.handle().remove(&key);
        }
    }
}

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Future for Sleep<'_, C, SLEEPS, HANDLES> {
    type Output = Result<(), Full>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let waker = context.waker();
        let is_set = self.timer.as_ref().is_some_and(|(_, set)| set.will_wake(waker));
        if !is_set && C::now() < self.deadline {
            self.cancel();
            self.timer = Some((self.timers.start(self.deadline, waker)?, waker.clone()));
        }
        if C::now() < self.deadline {
            return Poll::Pending;
        }
        self.cancel();
        Poll::Ready(Ok(()))
    }
}

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Drop for Sleep<'_, C, SLEEPS, HANDLES> {
    fn drop(&mut self) {
        self.cancel();
    }
}
