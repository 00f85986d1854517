//! Slots for items that cannot be cloned, and so cannot live in a tree. The tree holds their indices.
//!
//! A count admits a taker, at one instant, and a bitmap then finds it a slot. Neither has a link or
//! a tag, so there is no ABA.

mod sharing;
mod storage;

use core::cell::UnsafeCell;
use core::mem::{self, MaybeUninit};

pub use storage::{InlineSlab, RegionSlab};

use crate::store::Finally;
use crate::sync::{self, Acquire, AtomicU32, Relaxed, Release, SeqCst};

/// What a slot's last holder has left for its next one. It starts at zero.
pub type Note = (u32, u32);

#[derive(Debug)]
struct Head {
    /// How many slots are taken, or promised.
    used: AtomicU32,
    /// The word of the bitmap where a slot was last taken or freed.
    hint: AtomicU32,
}

/// The state of a slot whose item anyone may take.
const FULL: u32 = 1;

struct Slot<X> {
    /// `FULL`, and what [`sharing`] counts above it.
    state: AtomicU32,
    /// These are for whoever has a [`Vacancy`] for the slot.
    note: UnsafeCell<Note>,
    item: UnsafeCell<MaybeUninit<X>>,
}

// SAFETY: an item is moved in and out by one thread at a time, and is shared only if it is `Sync`.
unsafe impl<X: Send> Sync for Slot<X> {}

impl<X> Slot<X> {
    #[inline]
    fn poison(&self, poisoned: bool) {
        sync::poison(core::ptr::slice_from_raw_parts_mut(self.item.get(), 1), poisoned);
    }
}

/// A view of a slab that lives for `'m`. All-zero bytes are an empty one.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Slab<'m, X> {
    head: &'m Head,
    /// A bit for each slot that is taken.
    taken: &'m [AtomicU32],
    slots: &'m [Slot<X>],
}

impl<'m, X> Slab<'m, X> {
    /// How many slots are taken.
    #[inline]
    pub fn used(&self) -> usize {
        // SeqCst: in one order with its changes.
        self.head.used.load(SeqCst) as usize
    }

    /// Takes an empty slot, unless all are taken. It may have to read the whole bitmap.
    pub fn claim(&self) -> Option<Vacancy<'_, 'm, X>> {
        let admit = |used: u32| ((used as usize) < self.slots.len()).then_some(used + 1);
        // SeqCst: pairs with the drop of a vacancy, so a refusal is in order with every one.
        let mut used = self.head.used.load(SeqCst);
        while let Err(newer) = self.head.used.compare_exchange(used, admit(used)?, SeqCst, SeqCst) {
            used = newer;
        }
        // From now on some bit is clear at every instant, so a pass fails only if others succeed.
        // Relaxed, for the hint and the first look: they only say where to try.
        let mut at = self.head.hint.load(Relaxed) as usize;
        loop {
            // A tight loop passes the full words, and ends at the last if all are.
            let mut words = self.taken[at..].iter();
            let free = words.by_ref().map(|word| !word.load(Relaxed)).find(|&free| free != 0);
            at = self.taken.len() - words.len() - 1;
            let bit = free.map_or(32, u32::trailing_zeros);
            let index = at * 32 + bit as usize;
            if index >= self.slots.len() {
                at = 0;
            // Acquire: pairs with the drop of the slot's last vacancy.
            } else if self.taken[at].fetch_or(1 << bit, Acquire) & 1 << bit == 0 {
                self.head.hint.store(at as u32, Relaxed);
                return Some(Vacancy { slab: self, index });
            }
        }
    }

    /// Takes the item out of a slot, if it has one and no reader is at it. The slot stays taken until
    /// the vacancy is dropped.
    ///
    /// # Panics
    ///
    /// If there is no such slot.
    pub fn take(&self, index: u32) -> Option<(X, Vacancy<'_, 'm, X>)> {
        let (slot, index) = (&self.slots[index as usize], index as usize);
        // Acquire: pairs with `fill`. A failure writes nothing, so it cannot undo that plain store.
        slot.state.compare_exchange(FULL, 0, Acquire, Relaxed).ok()?;
        // SAFETY: the slot had an item, and we alone have seen it stop being full.
        Some((unsafe { (*slot.item.get()).assume_init_read() }, Vacancy { slab: self, index }))
    }

    /// Drops every item, all of them even if one panics.
    fn clear(&self) {
        let unpoison = || self.slots.iter().for_each(|slot| slot.poison(false));
        let _at_last = cfg!(downtree_asan).then(|| Finally(unpoison));
        let next = core::cell::Cell::new(0);
        let sweep = || {
            while mem::needs_drop::<X>() && next.get() < self.slots.len() {
                drop(self.take(next.replace(next.get() + 1) as u32));
            }
        };
        let _even_on_panic = Finally(sweep);
        sweep();
    }
}

/// The exclusive use of an empty slot. Dropping it frees the slot.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Vacancy<'s, 'm, X> {
    slab: &'s Slab<'m, X>,
    index: usize,
}

impl<X> Vacancy<'_, '_, X> {
    /// The slot's note.
    #[inline]
    pub fn note(&mut self) -> &mut Note {
        // SAFETY: the slot is ours, and `self` stays borrowed.
        unsafe { &mut *self.slab.slots[self.index].note.get() }
    }

    /// Puts an item in the slot, and returns the index to [take](Slab::take) it by.
    #[inline]
    pub fn fill(self, item: X) -> u32 {
        let (slot, index) = (&self.slab.slots[self.index], self.index as u32);
        mem::forget(self);
        slot.poison(false);
        // SAFETY: the slot is ours until it is full.
        unsafe { (*slot.item.get()).write(item) };
        // Release: pairs with `take`.
        slot.state.store(FULL, Release);
        index
    }
}

impl<X> Drop for Vacancy<'_, '_, X> {
    fn drop(&mut self) {
        let Slab { head, taken, slots } = self.slab;
        if cfg!(downtree_asan) {
            slots[self.index].poison(true);
        }
        // The bit is set. Release: pairs with `claim`.
        taken[self.index / 32].fetch_sub(1 << (self.index % 32), Release);
        head.hint.store((self.index / 32) as u32, Relaxed);
        head.used.fetch_sub(1, SeqCst);
    }
}
