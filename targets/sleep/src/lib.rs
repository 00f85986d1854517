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

use downtree::flat::{QueueHandle, StaticQueue};
use downtree::queue::Ticket;

/// The hardware timer.
pub trait Clock {
    /// A time that never goes back and never wraps, such as a `u64` of ticks.
    type Instant: Ord + Copy + Unpin;

    /// The time now.
    fn now() -> Self::Instant;

    /// Makes the timer's interrupt pending, as its alarm may be set too late for a new sleep. With a
    /// periodic tick, this need do nothing.
    fn pend_interrupt();
}

/// Room for `SLEEPS` sleeps at once.
///
/// `HANDLES` is one for each priority on each core that sleeps, and one for the timer's interrupt.
/// With fewer, a call may panic.
pub struct Timers<C: Clock, const SLEEPS: usize, const HANDLES: usize>(
    StaticQueue<C::Instant, Waker, SLEEPS, HANDLES>,
);

/// A sleep could not start, because as many as there is room for have.
#[derive(Debug, PartialEq, Eq)]
pub struct Full;

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Timers<C, SLEEPS, HANDLES> {
    /// No sleeps. It is all zeros, so a `static` is in `.bss`.
    #[allow(clippy::new_without_default, reason = "it is for a static")]
    pub const fn new() -> Self {
        Self(StaticQueue::new())
    }

    /// A future that ends at the deadline or after it. Dropping it cancels its timer.
    pub fn sleep_until(&self, deadline: C::Instant) -> Sleep<'_, C, SLEEPS, HANDLES> {
        Sleep { timers: self, deadline, timer: None }
    }

    /// For the timer's interrupt: wakes every task that is due, and returns the next deadline.
    pub fn wake_due(&self) -> Option<C::Instant> {
        let (mut queue, now) = (self.handle(), C::now());
        while let Some((_, waker)) = queue.pop_if(|&deadline| deadline <= now) {
            waker.wake();
        }
        queue.peek()
    }

    /// How many timers are set.
    pub fn sleeping(&self) -> usize {
        self.0.len()
    }

    /// No handle is kept across an `await`, so the tasks of one priority never need two.
    fn handle(&self) -> QueueHandle<'_, C::Instant, Waker, SLEEPS> {
        self.0.handle().expect("there is a handle for each priority")
    }
}

/// The future of [`Timers::sleep_until`].
#[must_use = "a sleep starts when it is awaited"]
pub struct Sleep<'a, C: Clock, const SLEEPS: usize, const HANDLES: usize> {
    timers: &'a Timers<C, SLEEPS, HANDLES>,
    deadline: C::Instant,
    /// The timer that it has set, and whom that wakes.
    timer: Option<(Ticket<C::Instant>, Waker)>,
}

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Sleep<'_, C, SLEEPS, HANDLES> {
    /// If the interrupt has taken the timer, the ticket names nothing and this does nothing.
    fn cancel(&mut self) {
        if let Some((ticket, _)) = self.timer.take() {
            self.timers.handle().cancel(&ticket);
        }
    }
}

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Future for Sleep<'_, C, SLEEPS, HANDLES> {
    type Output = Result<(), Full>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        if C::now() >= self.deadline {
            return Poll::Ready(Ok(()));
        }
        let waker = context.waker();
        if !self.timer.as_ref().is_some_and(|(_, set)| set.will_wake(waker)) {
            self.cancel();
            let ticket = self.timers.handle().push(self.deadline, waker.clone()).or(Err(Full))?;
            self.timer = Some((ticket, waker.clone()));
            // This also covers a deadline that has passed since the look at the clock.
            C::pend_interrupt();
        }
        Poll::Pending
    }
}

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Drop for Sleep<'_, C, SLEEPS, HANDLES> {
    fn drop(&mut self) {
        self.cancel();
    }
}
