//! `ferntree`, with its optimistic reads. Beside those, keys that own memory must be written
//! through the `_defer` calls; integers take the plain ones, which pin once less.

use ferntree::{OptimisticRead, Tree};
use harness::{Ordered, Session, Subject};

use crate::{Key, pop_by_removal};

pub struct Fern<K: OptimisticRead>(Tree<K, u64>);

impl<K: Key + OptimisticRead> Subject<K> for Fern<K>
where
    Self: Sync,
{
    type Session<'a> = &'a Self;

    fn new(_: usize, _: usize) -> Self {
        Self(Tree::new())
    }

    fn session(&self) -> &Self {
        self
    }
}

impl<K: Key + OptimisticRead> Session<K> for &Fern<K> {
    fn get(&mut self, key: &K) -> Option<u64> {
        self.0.get_optimistic(key)
    }

    fn insert(&mut self, key: &K, value: u64) {
        if K::EPOCH_DEFERRED_DROP {
            self.0.insert_defer(key.clone(), value);
        } else {
            self.0.insert(key.clone(), value);
        }
    }

    fn remove(&mut self, key: &K) -> bool {
        if K::EPOCH_DEFERRED_DROP { self.0.remove_defer(key) } else { self.0.remove(key).is_some() }
    }
}

impl Ordered for &Fern<u64> {
    /// Goes a leaf at a time; `next` steps into the following leaf.
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        let mut cursor = self.0.raw_iter();
        cursor.seek(&from);
        let mut seen = 0;
        while seen < limit
            && let Some((&key, &value)) = cursor.next()
        {
            visit(key, value);
            seen += 1;
            cursor.for_each_in_leaf(|&key, &value| {
                if seen < limit {
                    visit(key, value);
                    seen += 1;
                }
            });
        }
    }

    fn pop_first(&mut self) -> Option<u64> {
        let first = || self.0.first(|&key, _| key);
        pop_by_removal(first, |key| self.0.remove(&key).is_some())
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        self.0.lookup_optimistic(&key, |_| wait());
    }
}
