//! `congee`, which takes 8-byte keys only.

use congee::U64Congee;
use crossbeam_epoch::Guard;
use harness::{Ordered, Session, Subject};

use crate::lease::Lease;
use crate::pop_by_removal;

pub struct Congee(U64Congee<usize>);

pub struct Access<'a> {
    lease: Lease<'a, Congee, Guard>,
    /// Where scans put their results; it is allocated once.
    found: Vec<([u8; 8], usize)>,
}

impl Subject<u64> for Congee {
    type Session<'a> = Access<'a>;

    fn new(_: usize, _: usize) -> Self {
        Self(U64Congee::new())
    }

    fn session(&self) -> Access<'_> {
        Access { lease: Lease::new(self), found: Vec::new() }
    }
}

impl Session<u64> for Access<'_> {
    fn get(&mut self, &key: &u64) -> Option<u64> {
        let (Congee(tree), guard) = self.lease.enter();
        tree.get(key, guard).map(|value| value as u64)
    }

    fn insert(&mut self, &key: &u64, value: u64) {
        let (Congee(tree), guard) = self.lease.enter();
        tree.insert(key, value as usize, guard).unwrap();
    }

    fn remove(&mut self, &key: &u64) -> bool {
        let (Congee(tree), guard) = self.lease.enter();
        tree.remove(key, guard).is_some()
    }
}

impl Ordered for Access<'_> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        let (Congee(tree), guard) = self.lease.enter();
        self.found.resize(limit, Default::default());
        let count = tree.range(from, u64::MAX, &mut self.found, guard);
        for &(key, value) in &self.found[..count] {
            visit(u64::from_be_bytes(key), value as u64);
        }
    }

    fn pop_first(&mut self) -> Option<u64> {
        let (Congee(tree), guard) = self.lease.enter();
        let first = || {
            let mut found = [Default::default()];
            let count = tree.range(0, u64::MAX, &mut found, guard);
            (count == 1).then(|| u64::from_be_bytes(found[0].0))
        };
        pop_by_removal(first, |key| tree.remove(key, guard).is_some())
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        let (Congee(tree), guard) = self.lease.enter();
        tree.get(key, guard).inspect(|_| wait());
    }
}
