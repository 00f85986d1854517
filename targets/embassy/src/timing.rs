//! The test of the driver, through `embassy-time` alone.

use core::future::{pending, poll_fn};
use core::pin::pin;
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};

use embassy_time::{Duration, Instant, Ticker, TimeoutError, Timer, with_timeout};
use lm3s6965::Interrupt;
use suite::jitter;

use crate::chip::OneShot;

const LEVELS: usize = 3;
/// How often each task renews its timeout.
const RENEWALS: u32 = 3000;
/// For how many cycles no task may run while one is due. Many waits are far longer, so one that only a
/// later alarm ends is noticed.
const PATIENCE: u32 = 10_000;
const LONGEST: u32 = 1 << 18;

/// How many times the alarm's interrupt has run.
pub static ALARMS: AtomicU32 = AtomicU32::new(0);
static FINISHED: AtomicU32 = AtomicU32::new(0);
/// When each level's task should next run, and when any task last did. The test ends before these wrap.
static DUE: [AtomicU32; LEVELS] = [const { AtomicU32::new(u32::MAX) }; _];
static LAST_POLL: AtomicU32 = AtomicU32::new(0);

/// Awaits something that should end at `deadline`.
async fn on_time<R>(level: usize, deadline: Instant, future: impl Future<Output = R>) -> R {
    let (mut future, mut polls) = (pin!(future), 0);
    let result = poll_fn(|context| {
        let now = Instant::now().as_ticks() as u32;
        let idle_since = LAST_POLL.fetch_max(now, SeqCst);
        let due = DUE.iter().map(|due| due.load(SeqCst)).fold(u32::MAX, u32::min);
        assert!(now.saturating_sub(due.max(idle_since)) < PATIENCE, "a wake-up was lost");
        DUE[level].store(deadline.as_ticks() as u32, SeqCst);
        polls += 1;
        future.as_mut().poll(context)
    })
    .await;
    DUE[level].store(u32::MAX, SeqCst);
    assert!(Instant::now() >= deadline, "a wait has ended early");
    // The first, the last, and one for a time that the task has asked for earlier.
    assert!(polls <= 3, "a task was polled {polls} times, as if the queue were full");
    result
}

/// From no time at all to `LONGEST`, with each order of magnitude as likely as any other.
fn soon() -> Instant {
    Instant::now() + Duration::from_ticks(jitter(LONGEST >> jitter(12)).into())
}

/// The task of one priority: 0, 1 or 2.
pub async fn wait_in_every_way(level: usize) {
    for _ in 0..RENEWALS {
        let packet = soon();
        let received = with_timeout(Duration::from_secs(1), Timer::at(packet));
        assert_eq!(on_time(level, packet, received).await, Ok(()));
    }
    for _ in 0..100 {
        let period = Duration::from_ticks((1 + jitter(LONGEST)).into());
        let start = Instant::now();
        let mut ticker = Ticker::every(period);
        ticker.reset_at(start);
        for tick in 1..=3 {
            on_time(level, start + period * tick, ticker.next()).await;
        }
        let silence =
            on_time(level, Instant::now() + period, with_timeout(period, pending::<()>()));
        assert_eq!(silence.await, Err(TimeoutError));
    }
    FINISHED.fetch_add(1, SeqCst);
}

/// Waits for all the tasks, and then sleeps alone through several turns of the counter.
pub async fn conclude() {
    while FINISHED.load(SeqCst) < LEVELS as u32 {
        Timer::after_millis(10).await;
    }
    let alarms = ALARMS.swap(0, SeqCst);
    report::pass(format_args!("timers_tickers_and_timeouts_end_on_time ({alarms} alarms)"));

    // Another timer, whose interrupt stays masked, is the witness.
    const SECONDS: u32 = 5;
    let has_ended = || cortex_m::peripheral::NVIC::is_pending(Interrupt::TIMER_2A);
    let (witness, margin) = (OneShot(2), Duration::from_ticks(PATIENCE.into()));
    witness.set_up();
    let end = Instant::now() + Duration::from_secs(SECONDS.into());
    witness.start(SECONDS * embassy_time::TICK_HZ as u32);
    Timer::at(end - margin).await;
    assert!(!has_ended(), "the clock is slow");
    Timer::at(end + margin).await;
    assert!(has_ended(), "the clock is fast");
    let alarms = ALARMS.load(SeqCst);
    assert!(alarms <= 3 * SECONDS, "{alarms} alarms");
    report::pass(format_args!(
        "a_long_sleep_is_exact_and_tickless ({alarms} alarms in {SECONDS} s)"
    ));
}
