//! downtree's static queues on the trees.

use contenders::{HANDLES, KEYS};
use downtree::Tree;
use downtree::queue::{QueueHandle, StaticQueue, Ticket};

use super::Timers;
use super::payload::Payload;
use crate::task::Task;

pub struct Queue<P: Payload, T: Tree>(StaticQueue<P::Deadline, P, KEYS, HANDLES, T>);

impl<P: Payload, T: Tree> Timers for Queue<P, T> {
    const EMPTY: Self = Self(StaticQueue::new());
    const BYTES: usize = size_of::<Self>();
    const MASKS: bool = false;
    const DRIVES: bool = false;
    const CANCELS: bool = true;
    type Handle = QueueHandle<'static, P::Deadline, P, T>;
    type Timer = Option<Ticket<P::Deadline>>;
    const UNSET: Self::Timer = None;

    fn open(&'static self) -> Self::Handle {
        self.0.handle().expect("a handle is free")
    }

    #[inline(never)]
    fn push(
        queue: &mut Self::Handle,
        timer: &mut Self::Timer,
        at: u32,
        task: &'static Task,
    ) -> bool {
        *timer = queue.push(at.into(), P::of(task)).ok();
        timer.is_some()
    }

    #[inline(never)]
    fn pop(queue: &mut Self::Handle, now: u32) {
        if let Some((_, task)) = queue.pop_if(|&at| at <= now.into()) {
            task.wake();
        }
    }

    #[inline(never)]
    fn cancel(queue: &mut Self::Handle, timer: &mut Self::Timer, _: &'static Task) {
        assert!(timer.as_ref().and_then(|ticket| queue.cancel(ticket)).is_some());
    }

    #[inline(never)]
    fn reschedule(queue: &mut Self::Handle, timer: &mut Self::Timer, at: u32, _: &'static Task) {
        assert!(timer.as_mut().is_some_and(|ticket| queue.reschedule(ticket, at.into())));
    }

    #[inline(never)]
    fn peek(queue: &mut Self::Handle) -> Option<u32> {
        queue.peek().map(P::narrow)
    }
}
