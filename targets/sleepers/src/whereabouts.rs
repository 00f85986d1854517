//! Tells an interrupt whether it has landed inside a call on the queue, and at which level.
//!
//! Only the queue clones a deadline, when it copies its leaf: all other code copies one.

use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Twice the level that is running, and one more while that clones a deadline.
static PLACE: AtomicUsize = AtomicUsize::new(0);

/// A count of ticks.
#[derive(Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(pub u32);

#[expect(clippy::non_canonical_clone_impl, reason = "that is how a call is told")]
impl Clone for Instant {
    fn clone(&self) -> Self {
        PLACE.fetch_or(1, SeqCst);
        PLACE.fetch_and(!1, SeqCst);
        *self
    }
}

/// Runs `work`, which has preempted whatever was running, as that of a level.
pub fn at<R>(level: usize, work: impl FnOnce() -> R) -> R {
    let preempted = PLACE.swap(2 * level, SeqCst);
    let result = work();
    PLACE.store(preempted, SeqCst);
    result
}

/// The level that this interrupt has preempted, if that is certain to be inside a call.
pub fn inside_a_call() -> Option<usize> {
    let place = PLACE.load(SeqCst);
    (place % 2 == 1).then_some(place / 2)
}
