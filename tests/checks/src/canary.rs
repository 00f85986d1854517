//! Keys and values that notice if their slot is freed or reused while they are being read.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use crate::op::alike;
use crate::steps::step;

/// A key, or the inside of a [`Value`].
pub trait Item: Ord + Clone + Send + Sync + 'static {
    fn new(number: u32) -> Self;
    fn new_value(number: u32) -> Value<Self> {
        Value(Self::new(number))
    }
    fn read(&self) -> u32;
}

/// A number with no destructor, for which the map takes other paths: it leaves hazard slots set,
/// and searches a wide node without branches.
#[derive(Eq)]
pub struct Plain {
    number: u32,
    /// Differs between any two that are made close together, and is never 0.
    serial: u32,
}

/// A number that also notices a read after its drop, a second drop, and none at all.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
pub struct Canary(Plain, Weight);

/// What a canary adds to the balance, so that one sum counts both keys and values.
type Weight = i64;
const KEY: Weight = 1;
pub const VALUE: Weight = 1 << 32;

thread_local! {
    static SERIAL: Cell<u32> = const { Cell::new(0) };
    static BALANCE: Cell<i64> = const { Cell::new(0) };
}

/// The weight of the canaries that this thread has made, less those it has dropped, since
/// it last asked.
pub fn take_balance() -> i64 {
    BALANCE.take()
}

/// Runs a signal handler's `work` without upsetting the count of the code beneath it.
#[cfg(not(downtree_hook))]
pub fn apart(work: impl FnOnce()) {
    let beneath = BALANCE.take();
    work();
    BALANCE.set(beneath);
}

impl Plain {
    fn serial(&self) -> u32 {
        // SAFETY: a reference is valid. Volatile, as the point is to see it change when it cannot.
        let serial = unsafe { (&raw const self.serial).read_volatile() };
        assert!(serial != 0, "a key or value was used after its drop");
        serial
    }
}

impl Item for Plain {
    fn new(number: u32) -> Self {
        SERIAL.set(SERIAL.get().wrapping_add(2));
        Self { number, serial: SERIAL.get() | 1 }
    }

    /// Takes a step, so a handle can be stopped inside `Ord`, `Clone` and closures too.
    fn read(&self) -> u32 {
        let serial = self.serial();
        step();
        assert!(self.serial() == serial, "a slot was reused while it was being read");
        self.number
    }
}

impl Clone for Plain {
    fn clone(&self) -> Self {
        Self::new(self.read())
    }
}

impl Ord for Plain {
    /// The map passes its own key first, and one step is enough.
    fn cmp(&self, other: &Self) -> Ordering {
        let number = self.read();
        other.serial();
        number.cmp(&other.number)
    }
}

impl PartialOrd for Plain {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Plain {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Canary {
    fn weighing(weight: Weight, number: u32) -> Self {
        BALANCE.set(BALANCE.get() + weight);
        Self(Plain::new(number), weight)
    }
}

impl Item for Canary {
    fn new(number: u32) -> Self {
        Self::weighing(KEY, number)
    }

    fn new_value(number: u32) -> Value<Self> {
        Value(Self::weighing(VALUE, number))
    }

    fn read(&self) -> u32 {
        self.0.read()
    }
}

impl Clone for Canary {
    fn clone(&self) -> Self {
        Self::weighing(self.1, self.read())
    }
}

impl Drop for Canary {
    fn drop(&mut self) {
        self.0.serial();
        BALANCE.set(BALANCE.get() - self.1);
        // SAFETY: a reference is valid. Volatile, or the store would be dead.
        unsafe { (&raw mut self.0.serial).write_volatile(0) };
    }
}

/// A value whose equality is [`alike`].
#[derive(Clone)]
pub struct Value<I>(pub I);

impl<I: Item> PartialEq for Value<I> {
    fn eq(&self, other: &Self) -> bool {
        alike(self.0.read(), other.0.read())
    }
}

/// A value that cannot be cloned. It counts its reads where it lies, so one that is still being
/// read when it is moved out upsets the balance.
pub struct Parcel(Canary, AtomicI64);

impl Parcel {
    pub fn new(number: u32) -> Self {
        Self(Canary::weighing(VALUE, number), AtomicI64::new(0))
    }

    pub fn read(&self) -> u32 {
        let number = self.0.read();
        self.1.fetch_add(1, Relaxed);
        BALANCE.set(BALANCE.get() + 1);
        number
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        BALANCE.set(BALANCE.get() - *self.1.get_mut());
    }
}
