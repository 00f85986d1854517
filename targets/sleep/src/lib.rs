//! Async sleeps on a lock-free timer queue, for any executor. Copy this file into your firmware.
//! It needs `downtree` and `portable-atomic`.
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
use portable_atomic::{AtomicUsize, Ordering::SeqCst};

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
pub struct Timers<C: Clock, const SLEEPS: usize, const HANDLES: usize> {
    wakers: StaticMap<Key<C>, Waker, SLEEPS, HANDLES>,
    /// How many calls of `start` are in progress.
    starting: AtomicUsize,
}

/// A sleep could not start, because as many as there is room for have.
#[derive(Debug, PartialEq, Eq)]
pub struct Full;

impl<C: Clock, const SLEEPS: usize, const HANDLES: usize> Timers<C, SLEEPS, HANDLES> {
    /// No sleeps. It is all zeros, so a `static` is in `.bss`.
    #[allow(clippy::new_without_default, reason = "it is for a static")]
    pub const fn new() -> Self {
        Self { wakers: StaticMap::new(), starting: AtomicUsize::new(0) }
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
        self.wakers.len()
    }

    /// Sets a timer, and sees to the alarm.
    fn start(&self, deadline: C::Instant, waker: &Waker) -> Result<Key<C>, Full> {
        self.starting.fetch_add(1, SeqCst);
        let inserted = self.insert(deadline, waker);
        // A call that is held up may have set the earliest timer, and be yet to pend the interrupt.
        if inserted.as_ref().is_ok_and(|&(_, is_earliest)| is_earliest)
            || self.starting.load(SeqCst) > 1
        {
            C::pend_interrupt();
        }
        self.starting.fetch_sub(1, SeqCst);
        inserted.map(|(key, _)| key)
    }

    /// Takes the first number that is free for the deadline. Also returns whether no other is as early.
    fn insert(&self, deadline: C::Instant, waker: &Waker) -> Result<(Key<C>, bool), Full> {
        let (mut timers, mut key, mut is_earliest) = (self.handle(), (deadline, 0), false);
        while let Err(error) = timers.insert_if(key, waker.clone(), |before, after| {
            is_earliest = before.is_none() && after.is_none_or(|(next, _)| deadline < next.0);
            true
        }) {
            let InsertIfError::Present { .. } = error else { return Err(Full) };
            key.1 += 1;
        }
        Ok((key, is_earliest))
    }

    /// No handle is kept across an `await`, so the tasks of one priority never need two.
    fn handle(&self) -> Handle<'_, Key<C>, Waker> {
        self.wakers.handle().expect("there is a handle for each priority")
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
