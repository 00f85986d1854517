//! What a handle owns, and how it gets rid of a slot that another is reading.

use core::cell::Cell;
use core::mem::needs_drop;

use super::order::Slot;
use super::storage::Table;
use crate::memory::{NoHandle, Taken};
use crate::store::Finally;
use crate::sync::{AcqRel, Acquire, AtomicU16, AtomicU32, Probe, Relaxed, Release, SeqCst, fence};

/// One of a seat's two slots, and a hazard that this slot pays for.
///
/// While the guard is *open* the hazard may be used, and the slot is on offer: whoever owns the slot
/// that the hazard names swaps the two. While it is *closed* the slot is the handle's alone.
#[derive(Default)]
pub(super) struct Guard {
    /// The slot while the guard is open, and else none. No earlier guard protects it.
    offer: AtomicU32,
    /// The slot whose entry is being read, or none.
    hazard: AtomicU16,
    /// The slot while the guard is closed. It is vacant between calls.
    pub slot: Cell<Slot>,
}

impl Guard {
    /// Publishes `slot`. Its entry is protected if the caller then sees it still in the table.
    #[inline]
    pub fn protect(&self, slot: Slot) {
        // Release: pairs with `pass`. Our reads of the previous entry come before it is dropped.
        self.hazard.store(slot.0, Release);
        // Pairs with the fence in `Handle::empty`: it sees this hazard, or we see that the root has moved on.
        fence(SeqCst);
    }

    #[inline]
    pub fn unprotect(&self) {
        // Release: as in `protect`.
        self.hazard.store(Slot::NONE.0, Release);
    }

    /// Puts the slot, which is vacant, on offer.
    #[inline]
    pub fn open(&self) {
        // Release: pairs with `pass`, for our last use of the slot. Nobody else writes to the offer
        // of a closed guard, so a plain store will do on every core.
        self.offer.store(self.slot.get().0.into(), Release);
    }

    /// Takes back whichever slot is on offer. It may be full, and others may be reading it.
    #[inline]
    pub fn close(&self) {
        // First, or `pass` could spin at a hazard that has nothing on offer.
        self.unprotect();
        // AcqRel: as in `pass`. Whoever finds no offer also sees that the hazard has gone.
        self.slot.set(Slot(self.offer.swap(Slot::NONE.0.into(), AcqRel) as u16));
    }

    #[inline]
    pub fn offered(&self) -> Slot {
        // Acquire: pairs with `close`.
        Slot(self.offer.load(Acquire) as u16)
    }

    /// Returns a slot that this hazard does not name: the caller's, or else one in exchange for it.
    #[inline(always)]
    fn pass(&self, mut slot: Slot) -> Slot {
        // Acquire: pairs with `protect` and `unprotect`.
        while self.hazard.load(Acquire) == slot.0 {
            let offered = self.offered();
            let (old, new) = (offered.0.into(), slot.0.into());
            // AcqRel: a slot's way past the hazards so far, or its last use, travels with it.
            if offered != Slot::NONE
                && self.offer.compare_exchange(old, new, AcqRel, Relaxed).is_ok()
            {
                Probe::HandedOver.report();
                slot = offered;
            }
        }
        slot
    }
}

/// One handle's part of a table. It outlives the handle.
#[derive(Default)]
pub(super) struct Seat {
    taken: Taken,
    /// The root that the handle relies on, and which therefore does not come back.
    pub linked: AtomicU32,
    /// Open, except while a call writes two entries at once.
    pub reader: Guard,
    /// Closed, except while a call reads two entries at once.
    pub writer: Guard,
    /// The order that the handle owns.
    pub order: Cell<u8>,
}

/// The exclusive use of one seat.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Handle<'t, E, const SORTS: usize> {
    pub(super) table: Table<'t, E, SORTS>,
    pub(super) seat: &'t Seat,
}

// SAFETY: it alone uses its seat's cells. Through it, a thread reads and drops others' entries.
unsafe impl<E: Send + Sync, const SORTS: usize> Send for Handle<'_, E, SORTS> {}

impl<'t, E, const SORTS: usize> Handle<'t, E, SORTS> {
    /// Takes a free seat.
    #[inline]
    pub fn take(table: Table<'t, E, SORTS>) -> Result<Self, NoHandle> {
        let index = table.head.roster.take(table.seats.iter().map(|seat| &seat.taken))?;
        let seat = table.seats.get(index).ok_or(NoHandle)?;
        if seat.writer.slot.get() == Slot::NONE {
            // The seat has never been taken.
            let first = table.capacity() + 2 * index;
            seat.order.set(index as u8 + 1);
            seat.writer.slot.set(Slot::unused(first));
            seat.reader.slot.set(Slot::unused(first + 1));
            seat.reader.open();
        }
        Ok(Self { table, seat })
    }

    /// The table that the seat is in.
    #[inline]
    pub fn table(&self) -> Table<'t, E, SORTS> {
        self.table
    }

    /// The index of the vacant slot that a view's `insert` or `replace` will fill. It is the handle's
    /// alone, and stays the same until an update succeeds or a view's `around` is called.
    #[inline]
    pub fn next_index(&self) -> usize {
        self.seat.writer.slot.get().index()
    }

    /// Leaves one of our closed guards with a vacant slot, even if a destructor panics.
    ///
    /// A full slot that a hazard names is swapped for that guard's offer, which has got past the
    /// earlier hazards already. So one pass ends with a slot that nobody is reading.
    #[inline(never)]
    pub(super) fn empty(&self, own: &Guard) {
        let mut slot = own.slot.get();
        if !slot.is_full() {
            return;
        }
        // Pairs with `Guard::protect`.
        fence(SeqCst);
        for seat in self.table.seats {
            slot = seat.writer.pass(seat.reader.pass(slot));
        }
        own.slot.set(slot.vacated());
        if slot.is_full() {
            // SAFETY: the slot was ours alone, and has got past every hazard since it left the table.
            unsafe { self.table.entry(slot).drop_in_place() };
        }
    }

    /// Runs `write` while both slots are vacant and ours alone. No entry is protected meanwhile.
    pub(super) fn with_both_slots<R>(&self, write: impl FnOnce() -> R) -> R {
        let reader = &self.seat.reader;
        reader.close();
        let _reopen = Finally(|| reader.open());
        self.empty(reader);
        let _empty = Finally(|| self.empty(reader));
        write()
    }

    /// Calls `read` on the entry in the writer's slot, and then [tidies](Self::tidy), even on a panic.
    ///
    /// # Safety
    ///
    /// That slot is full.
    #[inline]
    pub(super) unsafe fn read_removed<R>(&self, read: impl FnOnce(&E) -> R) -> R {
        let tidy = Finally(|| self.tidy());
        // SAFETY: the slot is ours until it is emptied.
        let result = read(unsafe { self.table.filled(self.seat.writer.slot.get()) });
        // Before the return, which would leak the result if the entry's destructor panicked.
        drop(tidy);
        result
    }

    /// Drops what has come out of the table, and what others have left with us, unless it is being
    /// read.
    #[inline]
    pub(super) fn tidy(&self) {
        self.empty(&self.seat.writer);
        if needs_drop::<E>() && self.seat.reader.offered().is_full() {
            self.with_both_slots(|| ());
        }
    }
}

impl<E, const SORTS: usize> Drop for Handle<'_, E, SORTS> {
    fn drop(&mut self) {
        let _even_on_panic = Finally(|| self.table.head.roster.vacate(&self.seat.taken));
        if needs_drop::<E>() {
            self.tidy();
        }
    }
}
