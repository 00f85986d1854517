//! What a map or a queue must offer to be measured.

use std::ops::Range;

/// A map from `K` to `u64` that threads can share.
pub trait Subject<K>: Sync + 'static {
    /// One thread's access to the map.
    type Session<'a>: Session<K>;

    /// Makes an empty map. One that grows on demand ignores the sizes.
    fn new(capacity: usize, handles: usize) -> Self;

    /// Called once by each thread of a trial, before the clock starts.
    fn session(&self) -> Self::Session<'_>;

    /// The bytes that a map of fixed size sets aside.
    fn reserved(_capacity: usize, _handles: usize) -> Option<usize> {
        None
    }

    /// Runs the map's own structural check, if it has one, and panics if that fails.
    fn check(&self) {}
}

/// The paper's three operations.
pub trait Session<K> {
    /// The value of `key`.
    fn get(&mut self, key: &K) -> Option<u64>;

    /// Adds `key`, or overwrites its value.
    fn insert(&mut self, key: &K, value: u64);

    /// Whether `key` was there to remove.
    fn remove(&mut self, key: &K) -> bool;
}

/// The operations that are measured on integer keys only.
pub trait Ordered: Session<u64> {
    /// Visits the first `limit` entries whose keys are `from` or greater, in order.
    fn scan(&mut self, from: u64, limit: usize, visit: impl FnMut(u64, u64));

    /// Removes the least key and returns it. `None` means that the map was empty.
    fn pop_first(&mut self) -> Option<u64>;

    /// Calls `wait` in the middle of a read of `key`, which is present.
    fn pause_in_read(&mut self, key: u64, wait: impl Fn());

    /// Its calls that change many keys, if those are measured.
    fn bulk(&mut self) -> Option<&mut dyn Bulk> {
        None
    }
}

/// The calls that change many keys.
pub trait Bulk {
    /// Inserts entries that are in order.
    fn fill(&mut self, entries: &[(u64, u64)]);

    fn clear(&mut self);

    /// Removes the odd keys.
    fn retain_even(&mut self);

    fn remove_range(&mut self, keys: Range<u64>);
}

/// A priority queue that threads can share.
pub trait Queue: Sync {
    fn new(capacity: usize, handles: usize) -> Self;

    /// Called once by each thread of a trial, before the clock starts.
    fn session(&self) -> impl TimerSession;
}

/// One thread's access to numbered timers.
pub trait TimerSession {
    fn push(&mut self, deadline: u64, timer: u64);

    /// Removes the timer with the earliest deadline, and returns both.
    fn pop(&mut self) -> Option<(u64, u64)>;
}
