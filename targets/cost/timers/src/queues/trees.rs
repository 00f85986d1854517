//! downtree's static queues, of pointers to tasks.

use contenders::{HANDLES, KEYS};
use downtree::Tree;
use downtree::queue::{QueueHandle, StaticQueue, Ticket};

use super::Timers;
use crate::task::Task;

pub type Queue<T> = StaticQueue<u32, &'static Task, KEYS, HANDLES, T>;

impl<T: Tree + 'static> Timers for Queue<T> {
    const EMPTY: Self = Self::new();
    const BYTES: usize = size_of::<Self>();
    const MASKS: bool = false;
    const CANCELS: bool = true;
    type Handle = QueueHandle<'static, u32, &'static Task, T>;
    type Timer = Option<Ticket<u32>>;
    const UNSET: Self::Timer = None;

    fn open(&'static self) -> Self::Handle {
        self.handle().expect("a handle is free")
    }

    #[inline(never)]
    fn push(
        queue: &mut Self::Handle,
        timer: &mut Self::Timer,
        at: u32,
        task: &'static Task,
    ) -> bool {
        *timer = queue.push(at, task).ok();
        timer.is_some()
    }

    #[inline(never)]
    fn pop(queue: &mut Self::Handle, now: u32) {
        if let Some((_, task)) = queue.pop_if(|&at| at <= now) {
            task.wake();
        }
    }

    #[inline(never)]
    fn cancel(queue: &mut Self::Handle, timer: &mut Self::Timer) {
        assert!(timer.as_ref().and_then(|ticket| queue.cancel(ticket)).is_some());
    }

    #[inline(never)]
    fn reschedule(queue: &mut Self::Handle, timer: &mut Self::Timer, at: u32, _: &'static Task) {
        assert!(timer.as_mut().is_some_and(|ticket| queue.reschedule(ticket, at)));
    }

    #[inline(never)]
    fn peek(queue: &mut Self::Handle) -> Option<u32> {
        queue.peek()
    }
}
