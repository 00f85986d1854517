//! The adapters for downtree's maps and queues.
//!
//! The default trees and their variants are separate programs, so that a short run after a change
//! to the library compiles only what it measures.

#![forbid(unsafe_code)]

use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::thread;

use downtree::map::{Handle, Map};
use downtree::queue::{self, QueueHandle};
use downtree::{Hazard, Policy, Refusal, Tree};
use harness::{Bulk, Ordered, Queue, Session, Subject, TimerSession};

/// What the adapter asks of a key.
pub trait Key: Ord + Clone + Send + Sync + 'static {}

impl<K: Ord + Clone + Send + Sync + 'static> Key for K {}

pub struct Ours<K: Key, T: Tree, P: Policy = Hazard>(Map<'static, K, u64, T, P>);

pub struct Access<'a, K: Key, T: Tree, P: Policy>(Handle<'a, K, u64, T, P>);

impl<K: Key, T: Tree + 'static, P: Policy + 'static> Subject<K> for Ours<K, T, P> {
    type Session<'a> = Access<'a, K, T, P>;

    fn new(capacity: usize, handles: usize) -> Self {
        Self(Map::with_capacity(capacity, handles).unwrap())
    }

    fn session(&self) -> Self::Session<'_> {
        Access(self.0.handle().unwrap())
    }

    fn reserved(capacity: usize, handles: usize) -> Option<usize> {
        let layout = Map::<K, u64, T, P>::layout(capacity, handles);
        Some(layout.unwrap().size())
    }

    fn check(&self) {
        self.0.check().unwrap();
    }
}

/// Repeats an update that quiescence refused, so that only completed ones are counted.
#[inline]
fn until_done<R, E>(mut update: impl FnMut() -> Result<R, E>) -> R {
    loop {
        match update() {
            Ok(result) => return result,
            Err(_) => thread::yield_now(),
        }
    }
}

impl<K: Key, T: Tree, P: Policy> Session<K> for Access<'_, K, T, P> {
    fn get(&mut self, key: &K) -> Option<u64> {
        self.0.get(key)
    }

    fn insert(&mut self, key: &K, value: u64) {
        until_done(|| {
            let outcome = self.0.insert(key.clone(), value);
            outcome.inspect_err(|error| assert!(matches!(error.reason, Refusal::Stalled), "full"))
        });
    }

    fn remove(&mut self, key: &K) -> bool {
        until_done(|| P::into_result(self.0.remove(key))).is_some()
    }
}

impl<T: Tree, P: Policy> Ordered for Access<'_, u64, T, P> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        let mut left = limit;
        _ = self.0.visit(from.., |&key, &value| {
            visit(key, value);
            left -= 1;
            if left == 0 { Break(()) } else { Continue(()) }
        });
    }

    fn pop_first(&mut self) -> Option<u64> {
        until_done(|| P::into_result(self.0.pop_first())).map(|(key, _)| key)
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        self.0.get_with(&key, |_| wait());
    }

    fn bulk(&mut self) -> Option<&mut dyn Bulk> {
        Some(self)
    }
}

impl<T: Tree, P: Policy> Bulk for Access<'_, u64, T, P> {
    fn fill(&mut self, entries: &[(u64, u64)]) {
        self.0.try_extend_from_slice(entries).unwrap();
    }

    fn clear(&mut self) {
        until_done(|| P::into_result(self.0.clear()));
    }

    fn retain_even(&mut self) {
        until_done(|| P::into_result(self.0.retain(|key, _| key % 2 == 0)));
    }

    fn remove_range(&mut self, keys: Range<u64>) {
        until_done(|| P::into_result(self.0.remove_range(keys.clone())));
    }
}

pub struct OurQueue<T: Tree>(queue::Queue<'static, u64, u64, T>);

struct QueueAccess<'a, T: Tree>(QueueHandle<'a, u64, u64, T>);

impl<T: Tree> Queue for OurQueue<T>
where
    Self: Sync,
{
    fn new(capacity: usize, handles: usize) -> Self {
        Self(queue::Queue::with_capacity(capacity, handles).unwrap())
    }

    fn session(&self) -> impl TimerSession {
        QueueAccess(self.0.handle().unwrap())
    }
}

impl<T: Tree> TimerSession for QueueAccess<'_, T> {
    fn push(&mut self, deadline: u64, timer: u64) {
        self.0.push(deadline, timer).expect("full");
    }

    fn pop(&mut self) -> Option<(u64, u64)> {
        self.0.pop()
    }
}
