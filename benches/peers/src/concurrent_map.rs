//! `concurrent-map`. It is not `Sync`: each thread works through a clone of its own.

use std::sync::Mutex;

use concurrent_map::{ConcurrentMap, Minimum};
use harness::{Ordered, Session, Subject};

use crate::Key;

pub struct Concurrent<K: Key + Minimum>(Mutex<ConcurrentMap<K, u64>>);

pub struct Access<K: Key + Minimum>(ConcurrentMap<K, u64>);

impl<K: Key + Minimum> Subject<K> for Concurrent<K> {
    type Session<'a> = Access<K>;

    fn new(_: usize, _: usize) -> Self {
        Self(Mutex::default())
    }

    fn session(&self) -> Access<K> {
        Access(self.0.lock().unwrap().clone())
    }
}

impl<K: Key + Minimum> Session<K> for Access<K> {
    fn get(&mut self, key: &K) -> Option<u64> {
        self.0.get(key)
    }

    fn insert(&mut self, key: &K, value: u64) {
        self.0.insert(key.clone(), value);
    }

    /// Its `remove` copies a leaf even for an absent key, so it pays to look first.
    fn remove(&mut self, key: &K) -> bool {
        self.0.contains_key(key) && self.0.remove(key).is_some()
    }
}

impl Ordered for Access<u64> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        for (key, value) in self.0.range(from..).take(limit) {
            visit(key, value);
        }
    }

    fn pop_first(&mut self) -> Option<u64> {
        self.0.pop_first().map(|(key, _)| key)
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        self.0.range(key..=key).for_each(|_| wait());
    }
}
