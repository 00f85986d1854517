//! What downtree's queues hold for each timer: two words, or as much as Embassy's and RTIC's do.

use core::cmp::Ordering;
use core::ptr;
use core::task::Waker;

use crate::task::Task;

/// What a timer wakes, which is also its name.
pub trait Payload: Ord + Clone + 'static {
    type Deadline: Ord + Copy + From<u32>;

    fn of(task: &'static Task) -> Self;
    fn wake(self);
    fn narrow(deadline: Self::Deadline) -> u32;
}

/// A pointer to the task, under a `u32`.
#[derive(Clone)]
pub struct Words(&'static Task);

/// A `Waker`, under a `u64`.
#[derive(Clone)]
pub struct Wakers(Waker);

impl Payload for Words {
    type Deadline = u32;

    fn of(task: &'static Task) -> Self {
        Self(task)
    }

    fn wake(self) {
        self.0.wake();
    }

    fn narrow(deadline: u32) -> u32 {
        deadline
    }
}

impl Payload for Wakers {
    type Deadline = u64;

    fn of(task: &'static Task) -> Self {
        Self(task.waker())
    }

    fn wake(self) {
        self.0.wake();
    }

    fn narrow(deadline: u64) -> u32 {
        deadline as u32
    }
}

macro_rules! ordered_by {
    ($name:ident, $key:expr) => {
        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                $key(self).cmp(&$key(other))
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $name {}
    };
}

ordered_by!(Words, |it: &Words| ptr::from_ref(it.0).addr());
ordered_by!(Wakers, |it: &Wakers| (it.0.data().addr(), ptr::from_ref(it.0.vtable()).addr()));
