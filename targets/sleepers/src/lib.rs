//! Tasks at three priorities of one core sleep on one queue, and a timer interrupt wakes them.
//!
//! From the lowest priority up, a board runs the [`sleeper`]s of levels 0 and 1, the timer's interrupt
//! ([`alarm`]), the sleeper of level 2, and the clock ([`tick`]). It then calls [`conclude`].

#![no_std]

mod whereabouts;

use core::array;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use core::task::{Context, Poll, Waker};

use downtree::table::StaticWakers;
use embassy_futures::select::select_array;
use sleep::{Clock, Full, Timers};
use suite::jitter;
use whereabouts::Instant;

/// How many priorities sleep.
const LEVELS: usize = 3;
/// The level that outranks the timer's interrupt.
const TOP: usize = LEVELS - 1;
/// What stands for that interrupt among the levels.
const INTERRUPT: usize = LEVELS;
/// How many sleeps a task awaits at once. It drops the others when one ends.
const AT_ONCE: usize = 4;
/// A sleep that is to end lasts fewer ticks than this.
const LONGEST: u32 = 10;
/// How many ticks late a task may be, on a busy core, before its wake-up counts as lost.
const PATIENCE: u32 = 200;
/// The test goes on until the interrupt has popped a timer so often inside the calls of each lower
/// level, and the top level has started its sleeps so often inside the interrupt's.
const LANDINGS: [u32; LEVELS] = [20, 20, 1000];
const NEVER: u32 = u32::MAX;

/// It has no room to spare, so a timer that outlives its sleep makes another fail.
static TIMERS: Timers<Ticks, { LEVELS * AT_ONCE }, { LEVELS + 1 }> = Timers::new();

/// The clock wakes the top level too, or that could run only between two of the interrupt's pops.
static NUDGE: StaticWakers<1, 2> = StaticWakers::new();

static NOW: AtomicU32 = AtomicU32::new(0);
static ALARM: AtomicU32 = AtomicU32::new(NEVER);
static IS_PENDING: AtomicBool = AtomicBool::new(false);
/// Whether a task is to preempt the next call that is about to pend the interrupt.
static PREEMPTS: AtomicBool = AtomicBool::new(false);
static PENDS: AtomicU32 = AtomicU32::new(0);
/// For each level, when its task should wake.
static DUE: [AtomicU32; LEVELS] = [const { AtomicU32::new(NEVER) }; _];
static LANDED: [AtomicU32; LEVELS] = [const { AtomicU32::new(0) }; _];
static ENDED: AtomicU32 = AtomicU32::new(0);
static DROPPED: AtomicU32 = AtomicU32::new(0);
static FINISHED: AtomicU32 = AtomicU32::new(0);

struct Ticks;

impl Clock for Ticks {
    type Instant = Instant;

    fn now() -> Instant {
        Instant(NOW.load(SeqCst))
    }

    fn pend_interrupt() {
        if PREEMPTS.swap(false, SeqCst) {
            assert_eq!(pends_of(&mut TIMERS.sleep_until(Instant(NEVER))), 1, "a task is held up");
        }
        IS_PENDING.store(true, SeqCst);
        PENDS.fetch_add(1, SeqCst);
    }
}

/// Moves the clock on, and returns whether the timer's interrupt is to be made pending.
pub fn tick() -> bool {
    let now = NOW.fetch_add(1, SeqCst) + 1;
    for (level, due) in DUE.iter().enumerate() {
        assert!(now.saturating_sub(due.load(SeqCst)) < PATIENCE, "level {level} was never woken");
    }
    if whereabouts::inside_a_call() == Some(INTERRUPT) {
        LANDED[TOP].fetch_add(1, SeqCst);
        NUDGE.next_expiration(0);
    }
    IS_PENDING.swap(false, SeqCst) || now >= ALARM.load(SeqCst)
}

/// The timer's interrupt.
pub fn alarm() {
    let (interrupted, before) = (whereabouts::inside_a_call(), TIMERS.sleeping());
    let next = whereabouts::at(INTERRUPT, || whereabouts::calling(|| TIMERS.wake_due()));
    ALARM.store(next.map_or(NEVER, |next| next.0), SeqCst);
    if let Some(level) = interrupted.filter(|_| TIMERS.sleeping() < before) {
        LANDED[level].fetch_add(1, SeqCst);
    }
}

/// The task of one level: 0, 1 or 2, from the lowest priority up.
pub async fn sleeper(level: usize) {
    let mut task = pin!(async {
        while LANDED.iter().zip(LANDINGS).any(|(landed, goal)| landed.load(SeqCst) < goal) {
            sleep_once(level).await;
        }
    });
    poll_fn(|context| {
        if level == TOP {
            NUDGE.schedule_wake(0, context.waker());
        }
        whereabouts::at(level, || task.as_mut().poll(context))
    })
    .await;
    DUE[level].store(NEVER, SeqCst);
    FINISHED.fetch_add(1, SeqCst);
}

/// Awaits the first of several sleeps. Some of the rest end about then, and some would never.
async fn sleep_once(level: usize) {
    let now = NOW.load(SeqCst);
    let deadlines: [_; AT_ONCE] = array::from_fn(|index| match index == 0 || jitter(3) == 0 {
        true => now + jitter(LONGEST),
        false => NEVER,
    });
    DUE[level].store(deadlines.into_iter().fold(NEVER, u32::min), SeqCst);
    let mut sleeps = deadlines.map(|deadline| TIMERS.sleep_until(Instant(deadline)));
    if jitter(4) == 0 {
        // As if it had come from another task.
        _ = poll_for_nobody(&mut sleeps[0]);
    }
    let (slept, first) = select_array(sleeps).await;
    assert_eq!(slept, Ok(()), "a sleep was refused though there is room");
    assert!(NOW.load(SeqCst) >= deadlines[first], "a sleep ended early");
    ENDED.fetch_add(1, SeqCst);
    DROPPED.fetch_add(AT_ONCE as u32 - 1, SeqCst);
}

/// Waits for the sleepers, from below them all, then checks the queue and reports.
pub fn conclude(idle: fn()) {
    while FINISHED.load(SeqCst) < LEVELS as u32 {
        idle();
    }
    assert_eq!(TIMERS.sleeping(), 0, "a dropped sleep has left its timer");
    let (ended, dropped) = (ENDED.load(SeqCst), DROPPED.load(SeqCst));
    let landed = LANDED.each_ref().map(|landed| landed.load(SeqCst));
    report::pass(format_args!(
        "sleeps_end_and_never_early ({ended} ended, {dropped} dropped, {landed:?} interrupted)"
    ));

    let mut sleeps = [(); LEVELS * AT_ONCE + 1].map(|()| TIMERS.sleep_until(Instant(NEVER)));
    let [polls @ .., extra] = sleeps.each_mut().map(poll_for_nobody);
    assert!(polls.iter().all(Poll::is_pending), "a sleep was refused though there is room");
    assert_eq!(extra, Poll::Ready(Err(Full)));
    drop(sleeps);
    assert_eq!(TIMERS.sleeping(), 0, "a dropped sleep has left its timer");
    report::pass(format_args!("one_sleep_too_many_is_refused"));

    let mut sleeps = [5, 6, 5, 4].map(|ticks| TIMERS.sleep_until(Instant(NEVER - 9 + ticks)));
    assert_eq!(sleeps.each_mut().map(pends_of), [1, 0, 0, 1]);
    report::pass(format_args!("only_a_new_earliest_sleep_pends_the_interrupt"));

    PREEMPTS.store(true, SeqCst);
    assert_eq!(pends_of(&mut TIMERS.sleep_until(Instant(NEVER - 9))), 2);
    report::pass(format_args!("a_sleep_that_is_held_up_holds_up_no_other"));
}

/// Starts a sleep, and returns how often the interrupt was pended meanwhile.
fn pends_of(sleep: &mut (impl Future + Unpin)) -> u32 {
    let before = PENDS.load(SeqCst);
    assert!(poll_for_nobody(sleep).is_pending());
    PENDS.load(SeqCst) - before
}

fn poll_for_nobody<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(Waker::noop()))
}
