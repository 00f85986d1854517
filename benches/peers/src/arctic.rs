//! `arctic-map`. The mixes insert removed keys again, which is the case that it recommends
//! `remove_non_recursive` for. Popped keys never return, so pops prune with `remove`.

use std::ops::ControlFlow;

use arctic::key::{BoxedStr, NonNull};
use arctic::{ConcurrentMap, Key, Order};
use harness::{Ordered, Session, Subject};

use crate::pop_by_removal;

pub struct Arctic<K: Key>(ConcurrentMap<K, u64>);

/// Validates a string once, so that no operation has to.
pub fn text_key(text: String) -> BoxedStr<NonNull> {
    BoxedStr::new(text).expect("no key has a zero byte")
}

impl<K: Key + 'static> Subject<K> for Arctic<K>
where
    Self: Sync,
{
    type Session<'a> = &'a Self;

    fn new(_: usize, _: usize) -> Self {
        Self(ConcurrentMap::new())
    }

    fn session(&self) -> &Self {
        self
    }
}

impl<K: Key> Session<K> for &Arctic<K> {
    fn get(&mut self, key: &K) -> Option<u64> {
        self.0.get(key.borrow()).map(|value| *value)
    }

    fn insert(&mut self, key: &K, value: u64) {
        self.0.upsert(key.as_insert(), value);
    }

    fn remove(&mut self, key: &K) -> bool {
        self.0.remove_non_recursive(key.borrow()).is_some()
    }
}

impl Ordered for &Arctic<u64> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        let range = self.0.range(from..);
        let entries = range.entries(Order::Ascend);
        let _ = entries.try_fold(limit, |left, (key, &value)| {
            visit(key, value);
            match left {
                1 => ControlFlow::Break(()),
                _ => ControlFlow::Continue(left - 1),
            }
        });
    }

    fn pop_first(&mut self) -> Option<u64> {
        let first = || Some(self.0.all().entries(Order::Ascend).next()?.0);
        pop_by_removal(first, |key| self.0.remove(&key).is_some())
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        let _reading = self.0.range(key..=key);
        wait();
    }
}
