//! The two queues of `embassy-time-queue-utils`, used as a time driver uses them.

use core::cell::RefCell;
use core::hint::black_box;
use core::task::Waker;

use contenders::KEYS;
use critical_section::Mutex;
use embassy_executor_timer_queue::TimerQueueItem;
use embassy_time_queue_utils::{queue_generic, queue_integrated};

use super::Timers;
use crate::task::Task;

/// The default: an unsorted list through the tasks.
pub type Integrated = queue_integrated::Queue;
/// An unsorted array, for any executor.
pub type Generic = queue_generic::ConstGenericQueue<KEYS>;

pub struct Driver<Q>(Mutex<RefCell<Q>>);

impl<Q: Schedule + 'static> Timers for Driver<Q> {
    const EMPTY: Self = Self(Mutex::new(RefCell::new(Q::EMPTY)));
    const BYTES: usize = size_of::<Self>() + KEYS * size_of::<Q::Item>();
    const MASKS: bool = true;
    const DRIVES: bool = true;
    const CANCELS: bool = false;
    type Handle = &'static Self;
    type Timer = Q::Item;
    const UNSET: Q::Item = Q::ITEM;

    fn open(&'static self) -> &'static Self {
        self
    }

    #[inline(never)]
    fn push(driver: &mut &'static Self, item: &mut Q::Item, at: u32, task: &'static Task) -> bool {
        let waker = task.waker();
        critical_section::with(|section| {
            let mut queue = driver.0.borrow_ref_mut(section);
            if queue.schedule(at.into(), item, &waker) {
                // The next alarm, which the queue tells its caller to find.
                black_box(queue.expire(black_box(0)));
            }
        });
        true
    }

    #[inline(never)]
    fn pop(driver: &mut &'static Self, now: u32) {
        let now = black_box(now.into());
        critical_section::with(|section| black_box(driver.0.borrow_ref_mut(section).expire(now)));
    }
}

/// What the two queues have in common.
pub trait Schedule {
    const EMPTY: Self;
    /// The part of the queue that is in each task.
    type Item;
    const ITEM: Self::Item;

    fn schedule(&mut self, at: u64, item: &mut Self::Item, waker: &Waker) -> bool;
    fn expire(&mut self, now: u64) -> u64;
}

impl Schedule for Integrated {
    const EMPTY: Self = Self::new();
    type Item = TimerQueueItem;
    const ITEM: TimerQueueItem = TimerQueueItem::new();

    fn schedule(&mut self, at: u64, item: &mut TimerQueueItem, waker: &Waker) -> bool {
        self.schedule_wake_queue_item(at, item, waker)
    }

    fn expire(&mut self, now: u64) -> u64 {
        self.next_expiration(now)
    }
}

impl Schedule for Generic {
    const EMPTY: Self = Self::new();
    type Item = ();
    const ITEM: () = ();

    fn schedule(&mut self, at: u64, (): &mut (), waker: &Waker) -> bool {
        self.schedule_wake(at, waker)
    }

    fn expire(&mut self, now: u64) -> u64 {
        self.next_expiration(now)
    }
}
