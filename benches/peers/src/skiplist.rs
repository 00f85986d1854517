//! `crossbeam-skiplist`, through `SkipList`: `SkipMap` would count a reference to each entry read.

use crossbeam_epoch::Guard;
use crossbeam_skiplist::SkipList;
use harness::{Ordered, Session, Subject};

use crate::Key;
use crate::lease::Lease;

pub struct Skip<K>(SkipList<K, u64>);

impl<K: Key> Subject<K> for Skip<K> {
    type Session<'a> = Lease<'a, Self, Guard>;

    fn new(_: usize, _: usize) -> Self {
        Self(SkipList::new(crossbeam_epoch::default_collector().clone()))
    }

    fn session(&self) -> Self::Session<'_> {
        Lease::new(self)
    }
}

impl<K: Key> Session<K> for Lease<'_, Skip<K>, Guard> {
    fn get(&mut self, key: &K) -> Option<u64> {
        let (Skip(list), guard) = self.enter();
        list.get(key, guard).map(|entry| *entry.value())
    }

    fn insert(&mut self, key: &K, value: u64) {
        let (Skip(list), guard) = self.enter();
        list.insert(key.clone(), value, guard).release(guard);
    }

    fn remove(&mut self, key: &K) -> bool {
        let (Skip(list), guard) = self.enter();
        let removed = list.remove(key, guard);
        removed.map(|entry| entry.release(guard)).is_some()
    }
}

impl Ordered for Lease<'_, Skip<u64>, Guard> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        let (Skip(list), guard) = self.enter();
        for entry in list.range(from.., guard).take(limit) {
            visit(*entry.key(), *entry.value());
        }
    }

    fn pop_first(&mut self) -> Option<u64> {
        let (Skip(list), guard) = self.enter();
        let entry = list.pop_front(guard)?;
        let key = *entry.key();
        entry.release(guard);
        Some(key)
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        let (Skip(list), guard) = self.enter();
        list.get(&key, guard).inspect(|_| wait());
    }
}
