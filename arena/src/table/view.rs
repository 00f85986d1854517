//! One attempt: reading the table as one root has it, and replacing that root.

use core::cmp::Ordering;
use core::mem::replace;

use super::order::{Place, Root, Slot, Stale, position, slot_at, splice};
use super::seat::{Guard, Handle};
use super::storage::Table;
use crate::store::Finally;
use crate::sync::{Acquire, Probe, Relaxed, Release, SeqCst, fence};

/// The position that an entry has or would have, and the entry if there is one.
pub type Found<'v, E> = (usize, Option<&'v E>);

/// The table as one root has it. All the entries that a view has shown were in it at one instant.
///
/// A change at a position that does not exist counts as stale, so that a chip needs no code to panic.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct View<'h, E, const SORTS: usize> {
    pub(super) handle: &'h Handle<'h, E, SORTS>,
    pub(super) root: Root,
    /// Equal roots would not show that: one can come back as soon as another has been published.
    is_unchanged: bool,
    /// The root's order and its length, or those of a draft of the next.
    pub(super) order: u8,
    pub(super) len: usize,
}

impl<E, const SORTS: usize> Handle<'_, E, SORTS> {
    /// Calls `look` with fresh views until one is not stale, and returns that view with the result.
    #[inline]
    pub fn look<R>(
        &mut self,
        mut look: impl FnMut(&mut View<'_, E, SORTS>) -> Result<R, Stale>,
    ) -> (View<'_, E, SORTS>, R) {
        loop {
            let mut view = self.view();
            if let Ok(result) = look(&mut view) {
                return (view, result);
            }
        }
    }

    /// The same, for a call that changes nothing.
    #[inline]
    pub fn read<R>(&mut self, look: impl FnMut(&mut View<'_, E, SORTS>) -> Result<R, Stale>) -> R {
        self.look(look).1
    }

    /// The same, for a change that has nothing to give back when its view is stale.
    #[inline]
    pub fn retry<R>(
        &mut self,
        mut change: impl FnMut(View<'_, E, SORTS>) -> Result<R, Stale>,
    ) -> R {
        loop {
            if let Ok(result) = change(self.view()) {
                return result;
            }
        }
    }

    /// Publishes the root, and sees it again. It stays published until the seat's next view.
    #[inline]
    pub(super) fn view(&self) -> View<'_, E, SORTS> {
        let (mut root, mut is_unchanged) = (self.table.root(), true);
        // Relaxed: only we write it.
        while self.seat.linked.load(Relaxed) != root.0 {
            // Release: pairs with `install`. We are done with the previous root before it recurs.
            self.seat.linked.store(root.0, Release);
            // Pairs with the fence in `own_order`: a handle that replaces a later root sees ours.
            fence(SeqCst);
            (root, is_unchanged) = (self.table.root(), false);
        }
        View { handle: self, root, is_unchanged, order: root.order(), len: root.len() }
    }

    /// Installs a copy of the root's order that has `len` entries, and the writer's `slot` at `to`. The
    /// writer gets the slot that was at `from`.
    fn exchange(
        &self,
        root: Root,
        from: [usize; SORTS],
        to: [usize; SORTS],
        len: usize,
        slot: Slot,
    ) -> Result<(), Stale> {
        let (table, own, reach) = (self.table, self.own_order(), len.max(root.len()));
        let mut taken = Slot::NONE;
        for sort in 0..SORTS {
            let (old, new) = (table.order(root.order(), sort), table.order(own, sort));
            let (from, to) = (from[sort], to[sort]);
            if from.max(to) >= reach || reach > old.len() {
                return Err(Stale);
            }
            // Every sort must lose the same slot.
            if replace(&mut taken, slot_at(old, from)) != taken && sort > 0 {
                return Err(Stale);
            }
            // SAFETY: the positions have just been checked.
            unsafe { splice(old, new, from, to, slot) };
        }
        self.install(root, len)?;
        self.seat.writer.slot.set(taken);
        Ok(())
    }

    /// The handle's own order, to be written and then [installed](Self::install).
    #[inline]
    pub(super) fn own_order(&self) -> u8 {
        // Stale views may be reading it. One that sees what we write must then see that its root has
        // gone, which takes Release. SeqCst: pairs with `view`, for `install`. The view's own fence
        // will not do, as it may have been another thread's.
        fence(SeqCst);
        self.seat.order.get()
    }

    /// Replaces the root `old` by the handle's own order, with `len` entries, and takes the old order.
    #[inline]
    pub(super) fn install(&self, old: Root, len: usize) -> Result<(), Stale> {
        let Self { table, seat } = *self;
        let mut new = Root::new(seat.order.get(), len);
        // Acquire: pairs with `view`. Nobody can install a root with our order meanwhile, so the
        // seats soon run out of such roots to publish.
        while table.seats.iter().any(|seat| seat.linked.load(Acquire) == new.0) {
            Probe::TagSkipped.report();
            new = new.with_next_tag();
        }
        // SeqCst: the linearization point. It publishes the order and any new entry.
        table.head.root.compare_exchange(old.0, new.0, SeqCst, Relaxed).or(Err(Stale))?;
        seat.order.set(old.order());
        Ok(())
    }
}

impl<'h, E, const SORTS: usize> View<'h, E, SORTS> {
    /// Whether the table is sure to be as it was in the handle's previous view.
    #[inline]
    pub fn is_unchanged(&self) -> bool {
        self.is_unchanged
    }

    /// How many entries there are.
    #[inline]
    #[allow(clippy::len_without_is_empty, reason = "nobody asks")]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no room for another.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.len == self.handle.table.capacity()
    }

    /// The entry at a position of one sort, if there are that many.
    #[inline]
    pub fn entry(&mut self, sort: usize, at: usize) -> Result<Option<&E>, Stale> {
        self.entry_under(&self.handle.seat.reader, sort, at)
    }

    /// The entry stays protected until `guard` is used again, or the view is dropped.
    #[inline]
    fn entry_under(&self, guard: &Guard, sort: usize, at: usize) -> Result<Option<&E>, Stale> {
        let Some(place) = self.entries(sort).get(at) else { return Ok(None) };
        // SAFETY: the callers use an open guard once, for as long as they borrow the view mutably.
        unsafe { protect(self.handle.table, self.root, guard, place) }.map(Some)
    }

    /// The places of one sort that have entries.
    #[inline(always)]
    pub(super) fn entries(&self, sort: usize) -> &'h [Place] {
        // SAFETY: no length is above the capacity.
        unsafe { self.handle.table.order(self.order, sort).get_unchecked(..self.len) }
    }

    /// How many entries come `before` something, by a binary search of one sort.
    #[inline]
    pub fn count(&mut self, sort: usize, before: impl Fn(&E) -> bool) -> Result<usize, Stale> {
        // These stay in registers across the fences.
        let (&Handle { table, seat }, root, entries) = (self.handle, self.root, self.entries(sort));
        let (mut low, mut high) = (0, entries.len());
        while low < high {
            let middle = (low + high) / 2;
            // SAFETY: it is below `high`, and the entry is done with before the next.
            let entry =
                unsafe { protect(table, root, &seat.reader, entries.get_unchecked(middle)) };
            if before(entry?) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(low)
    }

    /// Searches one sort for the entry that compares as equal.
    #[inline]
    pub fn find(
        &mut self,
        sort: usize,
        compare: impl Fn(&E) -> Ordering,
    ) -> Result<Found<'_, E>, Stale> {
        let at = self.count(sort, |entry| compare(entry).is_lt())?;
        Ok((at, self.entry(sort, at)?.filter(|entry| compare(entry).is_eq())))
    }

    /// Whether `condition` holds for the entries just before and at a position, both at once.
    pub fn around(
        &mut self,
        sort: usize,
        at: usize,
        condition: impl FnOnce(Option<&E>, Option<&E>) -> bool,
    ) -> Result<bool, Stale> {
        let (first, second) = (&self.handle.seat.reader, &self.handle.seat.writer);
        second.open();
        let _close = Finally(|| {
            first.unprotect();
            second.close();
            self.handle.empty(second);
        });
        let before = self.entry_under(first, sort, at.wrapping_sub(1))?;
        Ok(condition(before, self.entry_under(second, sort, at)?))
    }

    /// The position in sort `other` of the entry that is `at` a position of `sort`. It is of no use if
    /// the view is stale, but it is a position.
    #[inline]
    pub fn locate(&self, sort: usize, at: usize, other: usize) -> usize {
        let order = self.handle.table.order(self.order, other);
        let Some(place) = self.entries(sort).get(at) else { return at };
        position(order, place.get()).min(self.len - 1)
    }

    /// Adds an entry at these positions, or gives it back if the view is stale.
    #[inline]
    pub fn insert(self, to: [usize; SORTS], entry: E) -> Result<(), E> {
        let (handle, len) = (self.handle, self.len);
        self.exchange_filled([len; SORTS], to, len + 1, entry).map(|()| handle.tidy())
    }

    /// Replaces the entry at `from` by one that ends up at `to`, and returns what `read` makes of the
    /// old one. That is then dropped, unless another handle is reading it.
    ///
    /// The new entry comes back if the view is stale, or if `from` does not locate one entry.
    #[inline]
    pub fn replace<R>(
        self,
        from: [usize; SORTS],
        to: [usize; SORTS],
        entry: E,
        read: impl FnOnce(&E) -> R,
    ) -> Result<R, E> {
        let (handle, len) = (self.handle, self.len);
        self.exchange_filled(from, to, len, entry)?;
        // SAFETY: the writer has taken out an entry's slot.
        Ok(unsafe { handle.read_removed(read) })
    }

    /// Removes the entry at `from`, likewise.
    #[inline]
    pub fn remove<R>(self, from: [usize; SORTS], read: impl FnOnce(&E) -> R) -> Result<R, Stale> {
        let (handle, root, last) = (self.handle, self.root, self.len.saturating_sub(1));
        drop(self);
        handle.exchange(root, from, [last; SORTS], last, handle.seat.writer.slot.get())?;
        // SAFETY: as in `replace`.
        Ok(unsafe { handle.read_removed(read) })
    }

    /// As `Handle::exchange`, with `entry` in the writer's slot.
    #[inline]
    fn exchange_filled(
        self,
        from: [usize; SORTS],
        to: [usize; SORTS],
        len: usize,
        entry: E,
    ) -> Result<(), E> {
        let slot = self.handle.seat.writer.slot.get().filled();
        let room = self.handle.table.entry(slot);
        // SAFETY: the slot is ours and vacant.
        unsafe { room.write(entry) };
        let exchanged = self.handle.exchange(self.root, from, to, len, slot);
        // SAFETY: if the root was not replaced, nobody has seen the slot, and it is vacant again.
        exchanged.map_err(|Stale| unsafe { room.read() })
    }
}

/// Protects the entry in a place, and returns it unless the root has gone.
///
/// # Safety
///
/// The guard's handle has published `root`, and the place is one with an entry in that order or in a
/// draft of it. The guard is open, and keeps this hazard for `'v`.
#[inline(always)]
unsafe fn protect<'v, E, const SORTS: usize>(
    table: Table<'v, E, SORTS>,
    root: Root,
    guard: &Guard,
    place: &Place,
) -> Result<&'v E, Stale> {
    let slot = place.get();
    guard.protect(slot);
    table.validate(root)?;
    // SAFETY: the root has not changed, so the slot holds an entry that was in the table after the
    // hazard had been published. `Table::root` has acquired it.
    Ok(unsafe { table.filled(slot) })
}

impl<E, const SORTS: usize> Drop for View<'_, E, SORTS> {
    #[inline]
    fn drop(&mut self) {
        self.handle.seat.reader.unprotect();
    }
}
