//! The timer queues whose cost is measured, behind one interface.

mod embassy;
mod payload;
mod rtic;
mod table;
mod trees;

use contenders::KEYS;
use downtree::btree::BTree;
use downtree::flat::Flat;

use crate::task::Task;
use payload::{Wakers, Words};

// `../ceilings` says at which sizes each is measured.
contenders::choose! {
    /// The queue of this image.
    Queue:
    "timers-words" => table::Named<Words>,
    "flat-words" => trees::Queue<Words, Flat<KEYS>>,
    "btree8-words" => trees::Queue<Words, BTree<8>>,
    "btree-words" => trees::Queue<Words, BTree>,
    "timers" => table::Named<Wakers>,
    "wakers" => table::Driver,
    "flat-queue" => trees::Queue<Wakers, Flat<KEYS>>,
    "btree8-queue" => trees::Queue<Wakers, BTree<8>>,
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
    /// Whether the queue works in critical sections.
    const MASKS: bool;
    /// Whether it is a time driver's. It then wakes all that are due, has no `peek` and refuses nothing.
    const DRIVES: bool;
    /// Whether it has `cancel` and `reschedule`.
    const CANCELS: bool;
    /// Whether it has `repeat`.
    const REPEATS: bool = false;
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

    fn cancel(_: &mut Self::Handle, _: &mut Self::Timer, _: &'static Task) {
        unreachable!("the queue cannot cancel")
    }

    fn reschedule(queue: &mut Self::Handle, timer: &mut Self::Timer, at: u32, task: &'static Task) {
        Self::cancel(queue, timer, task);
        Self::push(queue, timer, at, task);
    }

    /// Wakes the first task, and sets its timer again.
    fn repeat(_: &mut Self::Handle, _now: u32, _at: u32) {
        unreachable!("the queue cannot repeat")
    }

    fn peek(_: &mut Self::Handle) -> Option<u32> {
        unreachable!("the queue cannot peek")
    }
}
