//! One attempt: reading the table as one root has it, and replacing that root.

use core::array;
use core::cmp::Ordering;

use super::order::{Place, Root, Slot, position, slot_at, splice};
use super::seat::{Guard, Handle, Removed};
use crate::store::Finally;
use crate::sync::{Acquire, Probe, Relaxed, Release, SeqCst, fence};

/// Another handle has changed the table, so the attempt must start again.
#[derive(Clone, Copy, Debug)]
pub struct Stale;

/// The position that an entry has or would have, and the entry if there is one.
pub type Found<'v, E> = (usize, Option<&'v E>);

/// The table as one root has it. All that a view has returned held at one instant.
///
/// Its methods panic if they are given a sort or a position that does not exist.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct View<'h, E, const SORTS: usize> {
    pub(super) handle: &'h Handle<'h, E, SORTS>,
    root: Root,
    /// Equal roots would not show that: one can come back as soon as another has been published.
    is_unchanged: bool,
    /// Each sort of the root's order, or of a draft of the next.
    pub(super) order: [&'h [Place]; SORTS],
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
        let order = array::from_fn(|sort| self.table.order(root.order(), sort));
        View { handle: self, root, is_unchanged, order, len: root.len() }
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
        self.protect(self.handle.seat.reader(), sort, at)
    }

    /// The entry stays protected until `guard` is used again, or the view is dropped.
    #[inline(always)]
    fn protect(&self, guard: &Guard, sort: usize, at: usize) -> Result<Option<&E>, Stale> {
        let Some(place) = self.order[sort][..self.len].get(at) else { return Ok(None) };
        let slot = place.get();
        guard.protect(slot);
        self.validate()?;
        // SAFETY: the root has not changed, so the slot holds an entry that was in the table after
        // the hazard had been published. `Table::root` has acquired it.
        Ok(Some(unsafe { &*self.handle.table.entry(slot) }))
    }

    /// Sees the root again.
    #[inline(always)]
    pub(super) fn validate(&self) -> Result<(), Stale> {
        // Relaxed: the caller's fence keeps this after what it is to validate.
        if self.handle.table.head.root.load(Relaxed) == self.root.0 { Ok(()) } else { Err(Stale) }
    }

    /// How many entries come `before` something, by a binary search of one sort.
    #[inline]
    pub fn count(&mut self, sort: usize, before: impl Fn(&E) -> bool) -> Result<usize, Stale> {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = (low + high) / 2;
            if self.entry(sort, middle)?.is_some_and(&before) {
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
        let (first, second) = (self.handle.seat.reader(), self.handle.seat.writer());
        second.open();
        let _close = Finally(|| {
            first.unprotect();
            second.close();
            self.handle.empty(second);
        });
        let before = self.protect(first, sort, at.wrapping_sub(1))?;
        Ok(condition(before, self.protect(second, sort, at)?))
    }

    /// The position in each sort of the entry that is `at` a position of one. A stale view may give
    /// wrong ones, but none beyond its length.
    #[inline]
    pub fn locate(&self, sort: usize, at: usize) -> Result<[usize; SORTS], Stale> {
        let (slot, mut positions) = (self.order[sort][at].get(), [at; SORTS]);
        for other in (0..SORTS).filter(|&other| other != sort) {
            positions[other] = position(&self.order[other][..self.len], slot).ok_or(Stale)?;
        }
        Ok(positions)
    }

    /// Adds an entry at these positions, or gives it back if the view is stale.
    #[inline]
    pub fn insert(self, to: [usize; SORTS], entry: E) -> Result<(), E> {
        let (handle, len) = (self.handle, self.len);
        assert!(to.iter().all(|&to| to <= len));
        self.exchange_filled([len; SORTS], to, len + 1, entry).map(|()| handle.tidy())
    }

    /// Replaces the entry that is [located](Self::locate) at `from` by one that ends up at `to`, or
    /// gives that back if the view is stale.
    #[inline]
    pub fn replace(
        self,
        from: [usize; SORTS],
        to: [usize; SORTS],
        entry: E,
    ) -> Result<Removed<'h, E, SORTS>, E> {
        let (handle, len) = (self.handle, self.len);
        assert!(from[0] < len && to.iter().all(|&to| to < len));
        self.exchange_filled(from, to, len, entry).map(|()| Removed(handle))
    }

    /// Removes the entry that is [located](Self::locate) at `from`.
    #[inline]
    pub fn remove(self, from: [usize; SORTS]) -> Result<Removed<'h, E, SORTS>, Stale> {
        let (handle, len) = (self.handle, self.len);
        assert!(from[0] < len);
        let vacant = handle.seat.writer().slot.get();
        self.exchange(from, [len - 1; SORTS], len - 1, vacant).map(|()| Removed(handle))
    }

    /// As `exchange`, with `entry` in the writer's slot.
    #[inline]
    fn exchange_filled(
        self,
        from: [usize; SORTS],
        to: [usize; SORTS],
        len: usize,
        entry: E,
    ) -> Result<(), E> {
        let slot = self.handle.seat.writer().slot.get().filled();
        let room = self.handle.table.entry(slot);
        // SAFETY: the slot is ours and vacant.
        unsafe { room.write(entry) };
        // SAFETY: if the root was not replaced, nobody has seen the slot, and it is vacant again.
        self.exchange(from, to, len, slot).map_err(|Stale| unsafe { room.read() })
    }

    /// Installs a copy of the order that has `len` entries, and the writer's `slot` at `to`. The
    /// writer gets the slot that was at `from`.
    pub(super) fn exchange(
        self,
        from: [usize; SORTS],
        to: [usize; SORTS],
        len: usize,
        slot: Slot,
    ) -> Result<(), Stale> {
        let (taken, new) = (slot_at(self.order[0], from[0]), self.own_order());
        for sort in 0..SORTS {
            if sort > 0 && slot_at(self.order[sort], from[sort]) != taken {
                return Err(Stale);
            }
            splice(self.order[sort], new[sort], from[sort], to[sort], slot);
        }
        self.install(len)?;
        self.handle.seat.writer().slot.set(taken);
        Ok(())
    }

    /// The handle's own order, to be written and then [installed](Self::install).
    #[inline]
    pub(super) fn own_order(&self) -> [&'h [Place]; SORTS] {
        // Stale views may be reading it. One that sees what we write must then see that its root has
        // gone, which takes Release. SeqCst: pairs with `Handle::view`, for `install`.
        fence(SeqCst);
        array::from_fn(|sort| self.handle.table.order(self.handle.seat.order.get(), sort))
    }

    /// Puts the handle's own order in force, with `len` entries, and takes the old one in exchange.
    #[inline]
    pub(super) fn install(&self, len: usize) -> Result<(), Stale> {
        let Handle { table, seat } = self.handle;
        let mut root = Root::new(seat.order.get(), len);
        // Acquire: pairs with `Handle::view`. There are more tags than other seats.
        while table.seats.iter().any(|seat| seat.linked.load(Acquire) == root.0) {
            Probe::TagSkipped.report();
            root = root.with_next_tag();
        }
        // SeqCst: the linearization point. It publishes the order and any new entry.
        table.head.root.compare_exchange(self.root.0, root.0, SeqCst, Relaxed).or(Err(Stale))?;
        seat.order.set(self.root.order());
        Ok(())
    }
}

impl<E, const SORTS: usize> Drop for View<'_, E, SORTS> {
    #[inline]
    fn drop(&mut self) {
        self.handle.seat.reader().unprotect();
    }
}
