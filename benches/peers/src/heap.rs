//! The standard library's `BinaryHeap` under a spin lock. It keeps no order among equal deadlines, and
//! cannot cancel.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use harness::{Queue, TimerSession};

pub struct Heap(spin::Mutex<BinaryHeap<Reverse<(u64, u64)>>>);

impl Queue for Heap {
    fn new(capacity: usize, _: usize) -> Self {
        Self(BinaryHeap::with_capacity(capacity).into())
    }

    fn session(&self) -> impl TimerSession {
        self
    }
}

impl TimerSession for &Heap {
    fn push(&mut self, deadline: u64, timer: u64) {
        self.0.lock().push(Reverse((deadline, timer)));
    }

    fn pop(&mut self) -> Option<(u64, u64)> {
        self.0.lock().pop().map(|Reverse(earliest)| earliest)
    }
}
