//! The timer queues whose cost is measured, behind one interface.

mod embassy;
mod rtic;
mod trees;

use contenders::KEYS;
use downtree::btree::BTree;
use downtree::flat::Flat;

use crate::task::Task;

// `../ceilings` says at which sizes each is measured.
contenders::choose! {
    /// The queue of this image.
    Queue:
    "flat-queue" => trees::Queue<Flat<KEYS>>,
    "btree8-queue" => trees::Queue<BTree<8>>,
    "btree-queue" => trees::Queue<BTree>,
    "embassy" => embassy::Driver<embassy::Integrated>,
    "embassy-generic" => embassy::Driver<embassy::Generic>,
    "rtic" => rtic::Queue,
}

pub type Handle = <Queue as Timers>::Handle;
pub type Timer = <Queue as Timers>::Timer;

/// A queue with one timer for each task. No call is inlined, so each can be measured.
pub trait Timers: Sized {
    const EMPTY: Self;
    /// The RAM for `KEYS` timers. What a task must lend the queue counts, and a ticket does not.
    const BYTES: usize;
    /// Whether the queue works in critical sections. It then has no `peek`, and refuses nothing.
    const MASKS: bool;
    /// Whether it has `cancel` and `reschedule`.
    const CANCELS: bool;
    type Handle;
    /// What a task keeps. It does not move while its timer is set.
    type Timer;
    const UNSET: Self::Timer;

    fn open(&'static self) -> Self::Handle;

    /// Returns whether there was room.
    fn push(
        queue: &mut Self::Handle,
        timer: &mut Self::Timer,
        at: u32,
        task: &'static Task,
    ) -> bool;

    /// Wakes the first task that is due, or all of them.
    fn pop(queue: &mut Self::Handle, now: u32);

    fn cancel(_: &mut Self::Handle, _: &mut Self::Timer) {
        unreachable!("the queue cannot cancel")
    }

    fn reschedule(queue: &mut Self::Handle, timer: &mut Self::Timer, at: u32, task: &'static Task) {
        Self::cancel(queue, timer);
        Self::push(queue, timer, at, task);
    }

    fn peek(_: &mut Self::Handle) -> Option<u32> {
        unreachable!("the queue cannot peek")
    }
}
