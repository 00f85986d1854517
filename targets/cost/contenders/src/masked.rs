//! Sequential maps, shared the usual way: each operation is one critical section.

use core::cell::RefCell;
use core::marker::PhantomData;
use core::mem::replace;

use critical_section::Mutex;

use crate::{Contender, Full, KEYS, Operations};

// These take their capacity as a parameter so that only an image that uses them compiles them.
pub type Scapegoat<const N: usize = KEYS> = scapegoat::SgMap<u32, u32, N>;
pub type SortedArray<const N: usize = KEYS> = heapless::Vec<(u32, u32), N>;

/// Stands for a map that has no handles, and perhaps no `const` constructor: `take` makes the map.
pub struct Private<M>(PhantomData<fn() -> M>);

impl<M: Default> Contender for Private<M>
where
    Masked<M>: Operations,
{
    const EMPTY: Self = Self(PhantomData);
    const BYTES: usize = size_of::<Masked<M>>();
    const MASKS: bool = true;
    type Handle = Masked<M>;

    fn take(&'static self) -> Option<Masked<M>> {
        Some(Masked(Mutex::new(RefCell::default())))
    }
}

pub struct Masked<M>(Mutex<RefCell<M>>);

impl<M> Masked<M> {
    fn with<R>(&self, operation: impl FnOnce(&mut M) -> R) -> R {
        critical_section::with(|section| operation(&mut self.0.borrow_ref_mut(section)))
    }
}

impl<const N: usize> Operations for Masked<Scapegoat<N>> {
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

    #[inline(never)]
    fn pop_last(&mut self) -> Option<(u32, u32)> {
        self.with(|tree| tree.pop_last())
    }
}

impl<const N: usize> Operations for Masked<SortedArray<N>> {
    #[inline(never)]
    fn get(&mut self, key: u32) -> Option<u32> {
        self.with(|entries| position(entries, key).ok().map(|at| entries[at].1))
    }

    #[inline(never)]
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full> {
        self.with(|entries| match position(entries, key) {
            Ok(at) => Ok(Some(replace(&mut entries[at].1, value))),
            Err(_) if entries.is_full() => Err(Full),
            Err(at) => {
                let last = shift(entries[at..].iter_mut(), (key, value));
                entries.push(last).map(|()| None).or(Err(Full))
            }
        })
    }

    #[inline(never)]
    fn remove(&mut self, key: u32) -> Option<u32> {
        self.with(|entries| Some(take_out(position(entries, key).ok()?, entries)?.1))
    }

    #[inline(never)]
    fn pop_first(&mut self) -> Option<(u32, u32)> {
        self.with(|entries| take_out(0, entries))
    }

    #[inline(never)]
    fn pop_last(&mut self) -> Option<(u32, u32)> {
        self.with(|entries| entries.pop())
    }
}

#[inline]
fn position(entries: &[(u32, u32)], key: u32) -> Result<usize, usize> {
    entries.binary_search_by_key(&key, |entry| entry.0)
}

fn take_out<const N: usize>(at: usize, entries: &mut SortedArray<N>) -> Option<(u32, u32)> {
    let last = entries.pop()?;
    Some(shift(entries[at..].iter_mut().rev(), last))
}

/// Moves each entry to the next slot, in whole words, and returns the one that falls off the end.
/// `Vec::insert` and `Vec::remove` would call `memmove`, which is slower at this `opt-level`.
fn shift<'a>(slots: impl Iterator<Item = &'a mut (u32, u32)>, first: (u32, u32)) -> (u32, u32) {
    slots.fold(first, |carried, slot| replace(slot, carried))
}
