//! downtree's tables. A task keeps nothing for them.

use core::hint::black_box;

use contenders::{HANDLES, KEYS};
use downtree::table::{StaticTimers, StaticWakers, TimersHandle};

use super::Timers;
use super::payload::Payload;
use crate::task::Task;

/// Timers that are named by what they wake.
pub struct Named<P: Payload>(StaticTimers<P::Deadline, P, KEYS, HANDLES>);

impl<P: Payload> Timers for Named<P> {
    const EMPTY: Self = Self(StaticTimers::new());
    const BYTES: usize = size_of::<Self>();
    const MASKS: bool = false;
    const DRIVES: bool = false;
    const CANCELS: bool = true;
    const REPEATS: bool = true;
    type Handle = TimersHandle<'static, P::Deadline, P>;
    type Timer = ();
    const UNSET: () = ();

    fn open(&'static self) -> Self::Handle {
        self.0.handle().expect("a handle is free")
    }

    #[inline(never)]
    fn push(timers: &mut Self::Handle, (): &mut (), at: u32, task: &'static Task) -> bool {
        timers.set(P::of(task), at.into()).is_ok()
    }

    #[inline(never)]
    fn pop(timers: &mut Self::Handle, now: u32) {
        if let Some((_, task)) = timers.expire(&now.into(), |_, _| None) {
            task.wake();
        }
    }

    #[inline(never)]
    fn cancel(timers: &mut Self::Handle, (): &mut (), task: &'static Task) {
        assert!(timers.stop(&P::of(task)).is_some());
    }

    #[inline(never)]
    fn reschedule(timers: &mut Self::Handle, (): &mut (), at: u32, task: &'static Task) {
        assert!(timers.set(P::of(task), at.into()).is_ok_and(|armed| armed.previous.is_some()));
    }

    #[inline(never)]
    fn repeat(timers: &mut Self::Handle, now: u32, at: u32) {
        if let Some((_, task)) = timers.expire(&now.into(), |_, _| Some(at.into())) {
            task.wake();
        }
    }

    #[inline(never)]
    fn peek(timers: &mut Self::Handle) -> Option<u32> {
        timers.peek().map(|(at, _)| P::narrow(at))
    }
}

/// A time driver's queue. Each call takes a handle for itself.
pub type Driver = StaticWakers<KEYS, HANDLES>;

impl Timers for Driver {
    const EMPTY: Self = Self::new();
    const BYTES: usize = size_of::<Self>();
    const MASKS: bool = false;
    const DRIVES: bool = true;
    const CANCELS: bool = false;
    type Handle = &'static Self;
    type Timer = ();
    const UNSET: () = ();

    fn open(&'static self) -> &'static Self {
        self
    }

    #[inline(never)]
    fn push(queue: &mut &'static Self, (): &mut (), at: u32, task: &'static Task) -> bool {
        black_box(queue.schedule_wake(at.into(), &task.waker()));
        !task.is_awake()
    }

    #[inline(never)]
    fn pop(queue: &mut &'static Self, now: u32) {
        black_box(queue.next_expiration(now.into()));
    }
}
