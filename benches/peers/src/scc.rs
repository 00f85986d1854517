//! `scc::TreeIndex`, read with `peek`, which takes no lock. Writes run under the leased guard too,
//! which makes their own pinning cheap.

use harness::{Ordered, Session, Subject};
use scc::{Guard, TreeIndex};

use crate::lease::Lease;
use crate::{Key, pop_by_removal};

pub struct Scc<K>(TreeIndex<K, u64>);

impl<K: Key> Subject<K> for Scc<K> {
    type Session<'a> = Lease<'a, Self, Guard>;

    fn new(_: usize, _: usize) -> Self {
        Self(TreeIndex::new())
    }

    fn session(&self) -> Self::Session<'_> {
        Lease::new(self)
    }
}

impl<K: Key> Session<K> for Lease<'_, Scc<K>, Guard> {
    fn get(&mut self, key: &K) -> Option<u64> {
        let (Scc(tree), guard) = self.enter();
        tree.peek(key, guard).copied()
    }

    fn insert(&mut self, key: &K, value: u64) {
        let (Scc(tree), _) = self.enter();
        tree.upsert_sync(key.clone(), value);
    }

    fn remove(&mut self, key: &K) -> bool {
        let (Scc(tree), _) = self.enter();
        tree.remove_sync(key)
    }
}

impl Ordered for Lease<'_, Scc<u64>, Guard> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        let (Scc(tree), guard) = self.enter();
        for (&key, &value) in tree.range(from.., guard).take(limit) {
            visit(key, value);
        }
    }

    fn pop_first(&mut self) -> Option<u64> {
        let (Scc(tree), guard) = self.enter();
        let first = || tree.iter(guard).next().map(|(&key, _)| key);
        pop_by_removal(first, |key| tree.remove_sync(&key))
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        let (Scc(tree), guard) = self.enter();
        tree.peek(&key, guard).inspect(|_| wait());
    }
}
