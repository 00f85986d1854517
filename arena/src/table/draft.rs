//! Updates that remove any number of entries, and add up to two, at one instant.
//!
//! A handle can take only as many slots out of the order as it puts in. The other entries that go
//! are left in the order's free places, and whoever takes such a slot out drops its entry.

use core::cmp::Ordering;
use core::mem::needs_drop;

use super::order::{Place, Slot, Stale, slot_at};
use super::seat::{Guard, Handle};
use super::view::{Found, View};
use crate::sync::{Acquire, fence};

/// The next order, which is edited in place.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Draft<'h, E>(View<'h, E, 1>);

impl<'h, E> Draft<'h, E> {
    /// Starts as a copy of the view's order.
    pub fn new(mut view: View<'h, E, 1>) -> Self {
        let (table, own) = (view.handle.table, view.handle.own_order());
        let pairs = table.order(view.order, 0).iter().zip(table.order(own, 0));
        pairs.for_each(|(old, new)| new.set(old.get()));
        view.order = own;
        Self(view)
    }

    /// All its places.
    fn order(&self) -> &'h [Place] {
        self.0.handle.table.order(self.0.order, 0)
    }

    /// How many more entries there is room for.
    pub fn room(&self) -> usize {
        self.0.handle.table.capacity() - self.0.len
    }

    /// As [`View::find`], among the entries that are left.
    pub fn find(&mut self, compare: impl Fn(&E) -> Ordering) -> Result<Found<'_, E>, Stale> {
        self.0.find(0, compare)
    }

    /// Leaves out the entry at a position.
    pub fn remove(&mut self, at: usize) {
        let entries = self.0.entries(0);
        let slot = entries[at].get();
        entries[at..].windows(2).for_each(|two| two[0].set(two[1].get()));
        self.0.len -= 1;
        entries[self.0.len].set(slot);
    }

    /// Leaves out every entry.
    pub fn clear(&mut self) {
        self.0.len = 0;
    }

    /// Adds each entry in turn at its position, and puts the order in force. Gives the entries back
    /// if the view is stale.
    #[inline]
    pub fn commit<const M: usize>(self, at: [usize; M], new: [E; M]) -> Result<(), [E; M]> {
        self.commit_with(at, new, |_| ())
    }

    /// The same, but first tells `prepare` the index of each new entry's slot, which is then vacant and
    /// the handle's alone.
    pub fn commit_with<const M: usize>(
        mut self,
        at: [usize; M],
        new: [E; M],
        prepare: impl FnOnce([usize; M]),
    ) -> Result<(), [E; M]> {
        const { assert!(M <= 2, "a table can add at most 2 entries at one instant") };
        let handle = self.0.handle;
        let guards = [&handle.seat.writer, &handle.seat.reader];
        let write = || {
            prepare(core::array::from_fn(|nth| guards[nth].slot.get().index()));
            self.write(&guards[..M], at, new)
        };
        if M == 2 { handle.with_both_slots(write) } else { write() }?;
        handle.tidy();
        while needs_drop::<E>() && !matches!(take_leftover(handle), Ok(false)) {
            handle.tidy();
        }
        Ok(())
    }

    /// Each of the guards is closed, and has a vacant slot for one of the entries.
    fn write<const M: usize>(
        &mut self,
        guards: &[&Guard],
        at: [usize; M],
        new: [E; M],
    ) -> Result<(), [E; M]> {
        let (handle, order) = (self.0.handle, self.order());
        let mut taken = [Slot::NONE; M];
        for (nth, guard) in guards.iter().enumerate() {
            taken[nth] = slot_at(order, self.0.len);
            order[at[nth]..=self.0.len].windows(2).rev().for_each(|two| two[1].set(two[0].get()));
            order[..=self.0.len][at[nth]].set(guard.slot.get().filled());
            self.0.len += 1;
        }
        let room = |nth: usize| handle.table.entry(guards[nth].slot.get().filled());
        // SAFETY: the slots are ours and vacant.
        new.into_iter().enumerate().for_each(|(nth, entry)| unsafe { room(nth).write(entry) });
        if handle.install(self.0.root, self.0.len).is_err() {
            // SAFETY: nobody has seen the slots, and they are vacant again.
            return Err(core::array::from_fn(|nth| unsafe { room(nth).read() }));
        }
        guards.iter().zip(taken).for_each(|(guard, slot)| guard.slot.set(slot));
        handle.seat.reader.unprotect();
        handle.empty(&handle.seat.writer);
        Ok(())
    }
}

/// Swaps the writer's slot for a full one in a free place, and returns whether there was one.
fn take_leftover<E>(handle: &Handle<'_, E, 1>) -> Result<bool, Stale> {
    let draft = Draft::new(handle.view());
    let (root, len, writer) = (draft.0.root, draft.0.len, &handle.seat.writer.slot);
    let Some(place) = draft.order()[len..].iter().find(|place| place.get().is_full()) else {
        // Keeps the look at the root after those at its order.
        fence(Acquire);
        return handle.table.validate(root).map(|()| false);
    };
    let taken = place.get();
    place.set(writer.get());
    handle.install(root, len)?;
    writer.set(taken);
    Ok(true)
}
