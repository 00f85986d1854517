//! Reading an item in place, while another thread may remove it.
//!
//! A reader's index may be stale, and name a slot that has another item by now. So it first *pins*
//! the slot, which only keeps it from being freed, then checks its index, and only then counts as a
//! reader of the item. A removal takes the item unless there is a reader, and else the last reader
//! drops it. The last pin frees the slot.

use super::{FULL, Slab, Slot, Vacancy};
use crate::store::Finally;
use crate::sync::{AcqRel, Relaxed};

/// The item has been removed, and is left to its readers.
const ABANDONED: u32 = 1 << 1;
/// One reader, in 15 bits. Each has a pin too.
const READER: u32 = 1 << 2;
const READERS: u32 = PIN - READER;
/// One pin.
const PIN: u32 = 1 << 17;

impl<X> Slot<X> {
    /// Changes the state if the slot is full, and returns what it was.
    fn change_if_full(&self, change: impl Fn(u32) -> u32) -> Option<u32> {
        // Relaxed: the exchange confirms it.
        let mut state = self.state.load(Relaxed);
        while state & FULL != 0 {
            assert!(state < 1 << 31, "too many readers at once");
            // AcqRel, here and below: each change comes after `fill` and after every read that has
            // ended, so whoever takes or drops the item, or frees the slot, does too.
            match self.state.compare_exchange(state, change(state), AcqRel, Relaxed) {
                Ok(_) => return Some(state),
                Err(newer) => state = newer,
            }
        }
        None
    }
}

impl<X> Slab<'_, X> {
    /// Calls `read` on a slot's item, if it has one and `is_wanted` then holds. From before that
    /// call, the slot cannot get another item.
    ///
    /// # Panics
    ///
    /// If there is no such slot.
    pub fn read<R>(
        &self,
        index: u32,
        is_wanted: impl FnOnce() -> bool,
        read: impl FnOnce(&X) -> R,
    ) -> Option<R>
    where
        X: Sync,
    {
        let slot = &self.slots[index as usize];
        slot.change_if_full(|state| state + PIN)?;
        let _pin = Finally(|| self.unpin(index));
        is_wanted().then(|| slot.change_if_full(|state| state + READER))??;
        let reader = Finally(|| {
            if slot.state.fetch_sub(READER, AcqRel) & (ABANDONED | READERS) == ABANDONED | READER {
                slot.state.fetch_sub(ABANDONED, AcqRel);
                // SAFETY: the item was left to its readers, we were the last, and our pin remains.
                unsafe { (*slot.item.get()).assume_init_drop() };
            }
        });
        // SAFETY: the slot was full, and its item stays in place while it has a reader.
        let result = read(unsafe { (*slot.item.get()).assume_init_ref() });
        // Before the return, which would leak the result if the item's destructor panicked.
        drop(reader);
        Some(result)
    }

    /// Empties a slot, and returns its item unless it had none or that is being read.
    ///
    /// # Panics
    ///
    /// If there is no such slot.
    pub fn remove(&self, index: u32) -> Option<X> {
        let slot = &self.slots[index as usize];
        let abandon = |state| if state & READERS == 0 { 0 } else { ABANDONED };
        let state = slot.change_if_full(|state| state - FULL + PIN + abandon(state))?;
        let _pin = Finally(|| self.unpin(index));
        // SAFETY: we alone have seen the slot stop being full, and it has no reader.
        (state & READERS == 0).then(|| unsafe { (*slot.item.get()).assume_init_read() })
    }

    fn unpin(&self, index: u32) {
        let index = index as usize;
        if self.slots[index].state.fetch_sub(PIN, AcqRel) == PIN {
            drop(Vacancy { slab: self, index });
        }
    }
}
