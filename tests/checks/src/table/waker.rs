//! Wakers that are only a name, and that note which actor has woken them.

use std::cell::Cell;
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::task::{RawWaker, RawWakerVTable, Waker};

use super::ACTORS;
use crate::steps::step;

thread_local! {
    /// The actor that is running on this thread.
    pub static CALLER: Cell<usize> = const { Cell::new(0) };
}

/// The names that each actor's present call has woken. Never contended, and never allocated.
static WOKEN: [Mutex<heapless::Vec<u8, { 1 << 14 }>>; ACTORS] =
    [const { Mutex::new(heapless::Vec::new()) }; ACTORS];

static LIVE: AtomicI64 = AtomicI64::new(0);

static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

pub fn named(name: u32) -> Waker {
    // SAFETY: the functions treat the pointer as a number, and any thread may call them.
    unsafe { Waker::from_raw(clone(ptr::without_provenance(name as usize))) }
}

/// How many wakers exist.
pub fn live() -> i64 {
    LIVE.load(Relaxed)
}

/// Shows and forgets the names that an actor has woken.
pub fn take_woken(actor: usize, mut each: impl FnMut(u32)) {
    WOKEN[actor].try_lock().unwrap().drain(..).for_each(|name| each(name.into()));
}

fn clone(name: *const ()) -> RawWaker {
    step();
    LIVE.fetch_add(1, Relaxed);
    RawWaker::new(name, &VTABLE)
}

fn release(_: *const ()) {
    LIVE.fetch_sub(1, Relaxed);
}

fn wake(name: *const ()) {
    wake_by_ref(name);
    release(name);
}

fn wake_by_ref(name: *const ()) {
    step();
    WOKEN[CALLER.get()].try_lock().unwrap().push(name.addr() as u8).unwrap();
}
