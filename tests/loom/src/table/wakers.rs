//! The queue of wakers, whose calls each take a seat and give it up.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::task::{Wake, Waker};

use downtree::table::StaticWakers;

use crate::explore::{explore, race};

const NEVER: u64 = u64::MAX;

/// Counts its wake-ups, in an atomic that loom does not see and that therefore orders nothing.
#[derive(Default)]
struct Task(AtomicU8);

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// A task that is due at 3 asks for 20, while the interrupt runs at 10. Returns what each was told,
/// how often the task has been woken, and the time that is left in the queue.
fn schedule_against_expiry<const HANDLES: usize>() -> (bool, u64, u8, u64) {
    let (queue, task) = (StaticWakers::<1, HANDLES>::default(), Arc::<Task>::default());
    let waker = Waker::from(task.clone());
    assert!(queue.schedule_wake(3, &waker));
    let (mut is_first, mut next) = (false, 0);
    race([&mut || is_first = queue.schedule_wake(20, &waker), &mut || {
        next = queue.next_expiration(10);
    }]);
    let outcome = (is_first, next, task.0.load(Relaxed), queue.next_expiration(0));
    drop((queue, waker));
    assert_eq!(Arc::strong_count(&task), 1, "a waker has leaked");
    outcome
}

/// The task is woken after it has asked, or else its new time is in the queue and it moves the alarm.
const WITH_SEATS: [(bool, u64, u8, u64); 3] =
    [(false, NEVER, 1, NEVER), (true, NEVER, 1, 20), (true, 20, 1, 20)];

#[test]
fn no_wake_up_is_lost() {
    explore(2, WITH_SEATS, schedule_against_expiry::<2>);
}

/// A task that finds no seat is woken at once, and an interrupt asks for the next tick.
#[test]
fn no_wake_up_is_lost_for_want_of_a_seat() {
    let refused = [(false, NEVER, 2, NEVER), (false, 11, 0, 3), (true, 11, 1, 20)];
    explore(2, WITH_SEATS.into_iter().chain(refused), schedule_against_expiry::<1>);
}
