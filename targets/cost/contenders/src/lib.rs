//! The maps whose cost is measured, behind one trait.

#![no_std]

use core::cell::RefCell;

use critical_section::Mutex;
use downtree::map::Handle;
use downtree::{Tree, avl, btree, chromatic};

/// The capacity of every contender.
pub const KEYS: usize = 1024;
/// The handles of each tree.
pub const HANDLES: usize = 4;

pub static CHROMATIC: chromatic::StaticMap<u32, u32, KEYS, HANDLES> = chromatic::StaticMap::new();
pub static AVL: avl::StaticMap<u32, u32, KEYS, HANDLES> = avl::StaticMap::new();
pub static BTREE: btree::StaticMap<u32, u32, KEYS, HANDLES> = btree::StaticMap::new();

pub type Scapegoat = Masked<scapegoat::SgMap<u32, u32, KEYS>>;
pub type SortedVec = Masked<heapless::Vec<(u32, u32), KEYS>>;

/// An insert found no room.
#[derive(Debug, PartialEq)]
pub struct Full;

/// A map that interrupt handlers may share. No method is inlined, so each can be measured.
pub trait Contender {
    fn get(&mut self, key: u32) -> Option<u32>;
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full>;
    fn remove(&mut self, key: u32) -> Option<u32>;
    fn pop_first(&mut self) -> Option<(u32, u32)>;
}

impl<T: Tree> Contender for Handle<'_, u32, u32, T> {
    #[inline(never)]
    fn get(&mut self, key: u32) -> Option<u32> {
        Handle::get(self, &key)
    }

    #[inline(never)]
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full> {
        Handle::insert(self, key, value).map_err(|_| Full)
    }

    #[inline(never)]
    fn remove(&mut self, key: u32) -> Option<u32> {
        Handle::remove(self, &key)
    }

    #[inline(never)]
    fn pop_first(&mut self) -> Option<(u32, u32)> {
        Handle::pop_first(self)
    }
}

/// A sequential map, shared the usual way: each operation is one critical section.
pub struct Masked<M>(Mutex<RefCell<M>>);

impl<M: Default> Default for Masked<M> {
    fn default() -> Self {
        Self(Mutex::new(RefCell::default()))
    }
}

impl<M> Masked<M> {
    fn with<R>(&self, operation: impl FnOnce(&mut M) -> R) -> R {
        critical_section::with(|section| operation(&mut self.0.borrow_ref_mut(section)))
    }
}

impl Contender for Scapegoat {
    #[inline(never)]
    fn get(&mut self, key: u32) -> Option<u32> {
        self.with(|tree| tree.get(&key).copied())
    }

    #[inline(never)]
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full> {
        self.with(|tree| tree.try_insert(key, value).map_err(|_| Full))
    }

    #[inline(never)]
    fn remove(&mut self, key: u32) -> Option<u32> {
        self.with(|tree| tree.remove(&key))
    }

    #[inline(never)]
    fn pop_first(&mut self) -> Option<(u32, u32)> {
        self.with(|tree| tree.pop_first())
    }
}

impl Contender for SortedVec {
    #[inline(never)]
    fn get(&mut self, key: u32) -> Option<u32> {
        self.with(|entries| position(entries, key).ok().map(|at| entries[at].1))
    }

    #[inline(never)]
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full> {
        self.with(|entries| match position(entries, key) {
            Ok(at) => Ok(Some(core::mem::replace(&mut entries[at].1, value))),
            Err(at) => entries.insert(at, (key, value)).map(|()| None).or(Err(Full)),
        })
    }

    #[inline(never)]
    fn remove(&mut self, key: u32) -> Option<u32> {
        self.with(|entries| position(entries, key).ok().map(|at| entries.remove(at).1))
    }

    #[inline(never)]
    fn pop_first(&mut self) -> Option<(u32, u32)> {
        self.with(|entries| (!entries.is_empty()).then(|| entries.remove(0)))
    }
}

fn position(entries: &[(u32, u32)], key: u32) -> Result<usize, usize> {
    entries.binary_search_by_key(&key, |entry| entry.0)
}
