//! The standard library's `BTreeMap`: under a spin lock, under an `RwLock`, and alone.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, RwLock};

use harness::{Ordered, Session, Subject};

use crate::Key;

type Tree<K> = BTreeMap<K, u64>;

pub type Spin<K> = Locked<spin::Mutex<Tree<K>>>;
pub type ReadWrite<K> = Locked<RwLock<Tree<K>>>;

/// Takes the lock for each operation.
pub struct Locked<L>(L);

/// Takes the lock once for a whole trial, so it serves one thread at no cost.
pub struct Alone<K>(Mutex<Tree<K>>);

pub struct Access<D>(D);

/// A way to reach the tree for one operation.
pub trait Door<K> {
    fn read(&self) -> impl Deref<Target = Tree<K>>;
    fn write(&mut self) -> impl DerefMut<Target = Tree<K>>;
}

impl<K> Door<K> for &spin::Mutex<Tree<K>> {
    fn read(&self) -> impl Deref<Target = Tree<K>> {
        self.lock()
    }

    fn write(&mut self) -> impl DerefMut<Target = Tree<K>> {
        self.lock()
    }
}

impl<K> Door<K> for &RwLock<Tree<K>> {
    fn read(&self) -> impl Deref<Target = Tree<K>> {
        RwLock::read(self).unwrap()
    }

    fn write(&mut self) -> impl DerefMut<Target = Tree<K>> {
        RwLock::write(self).unwrap()
    }
}

impl<K> Door<K> for MutexGuard<'_, Tree<K>> {
    fn read(&self) -> impl Deref<Target = Tree<K>> {
        &**self
    }

    fn write(&mut self) -> impl DerefMut<Target = Tree<K>> {
        &mut **self
    }
}

impl<K: Key, L: Default + Sync + 'static> Subject<K> for Locked<L>
where
    for<'a> &'a L: Door<K>,
{
    type Session<'a> = Access<&'a L>;

    fn new(_: usize, _: usize) -> Self {
        Self(L::default())
    }

    fn session(&self) -> Self::Session<'_> {
        Access(&self.0)
    }
}

impl<K: Key> Subject<K> for Alone<K> {
    type Session<'a> = Access<MutexGuard<'a, Tree<K>>>;

    fn new(_: usize, _: usize) -> Self {
        Self(Mutex::default())
    }

    fn session(&self) -> Self::Session<'_> {
        Access(self.0.try_lock().expect("there is one thread"))
    }
}

impl<K: Key, D: Door<K>> Session<K> for Access<D> {
    fn get(&mut self, key: &K) -> Option<u64> {
        self.0.read().get(key).copied()
    }

    fn insert(&mut self, key: &K, value: u64) {
        let key = key.clone();
        self.0.write().insert(key, value);
    }

    fn remove(&mut self, key: &K) -> bool {
        self.0.write().remove(key).is_some()
    }
}

impl<D: Door<u64>> Ordered for Access<D> {
    fn scan(&mut self, from: u64, limit: usize, mut visit: impl FnMut(u64, u64)) {
        for (&key, &value) in self.0.read().range(from..).take(limit) {
            visit(key, value);
        }
    }

    fn pop_first(&mut self) -> Option<u64> {
        self.0.write().pop_first().map(|(key, _)| key)
    }

    fn pause_in_read(&mut self, key: u64, wait: impl Fn()) {
        self.0.read().get(&key).inspect(|_| wait());
    }
}
