//! Tells an interrupt whether it has landed inside a call on the timers, and at which level.
//!
//! Only the timers' table calls `cmp` on a deadline: all other code uses the operators.

use core::cmp::Ordering;
use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Twice the level that is running, and one more while that is sure to be inside a call.
static PLACE: AtomicUsize = AtomicUsize::new(0);

/// A count of ticks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub struct Instant(pub u32);

#[expect(clippy::derive_ord_xor_partial_ord, reason = "that is how a call is told")]
impl Ord for Instant {
    fn cmp(&self, other: &Self) -> Ordering {
        calling(|| self.0.cmp(&other.0))
    }
}

/// Runs `work`, which has preempted whatever was running, as that of a level.
pub fn at<R>(level: usize, work: impl FnOnce() -> R) -> R {
    with_place(2 * level, work)
}

/// Runs a call on the timers, or a part of one.
pub fn calling<R>(call: impl FnOnce() -> R) -> R {
    with_place(PLACE.load(SeqCst) | 1, call)
}

fn with_place<R>(place: usize, work: impl FnOnce() -> R) -> R {
    let before = PLACE.swap(place, SeqCst);
    let result = work();
    PLACE.store(before, SeqCst);
    result
}

/// The level that this interrupt has preempted, if that is certain to be inside a call.
pub fn inside_a_call() -> Option<usize> {
    let place = PLACE.load(SeqCst);
    (place % 2 == 1).then_some(place / 2)
}
