//! Drafts: nodes that are being built, in place, and that no other seat can reach yet.
//!
//! The seat keeps the list of them, so forgetting a [`Draft`] loses nothing.

use core::cell::Cell;
use core::mem::{self, MaybeUninit};
use core::ptr;

use crate::limits::MAX_DRAFTS;
use crate::link::{Kind, Link};
use crate::node::{DropInPlace, Slots};
use crate::reclaim::{RETIRED_LIMIT, Reclaim};
use crate::seat::{List, Seat};
use crate::shape::{Shape, needs_drop};
use crate::sync::Relaxed;

/// The drafts of a seat's current attempt.
#[derive(Default)]
pub(crate) struct Drafts {
    links: List<MAX_DRAFTS>,
    /// A leaf, or nil, and the position in it that is counted but not initialised.
    gap: Cell<(Link, u16)>,
    /// The sentinel of the pool that ran dry, if `starved`.
    dry_pool: Cell<Link>,
    starved: Cell<bool>,
}

type Room<T> = [MaybeUninit<T>];

/// A node under construction.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Draft<'s, S: Shape> {
    slots: Slots<'s, S>,
    drafts: &'s Drafts,
    link: Link,
    label: u16,
    len: usize,
}

/// An attempt at an update. Dropping it frees the drafts that are left.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Attempt<'s, 'm, S: Shape, P: Reclaim>(&'s Seat<'m, S, P>);

impl<S: Shape, P: Reclaim> Drop for Attempt<'_, '_, S, P> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.0.local().drafts.links.len() != 0 {
            self.0.discard_drafts();
        }
        self.0.account();
    }
}

impl<'m, S: Shape, P: Reclaim> Seat<'m, S, P> {
    /// Starts an empty node, or returns `None` if there is no free slot.
    ///
    /// # Safety
    ///
    /// The seat is pinned. The draft is not used after its attempt ends or after
    /// [`keep_drafts`](Self::keep_drafts), and is filled only by the methods for its kind.
    #[inline(always)]
    pub unsafe fn draft(&self, kind: Kind, label: u16) -> Option<Draft<'_, S>> {
        let drafts = &self.local().drafts;
        assert!(drafts.links.len() < MAX_DRAFTS, "an update can build at most 8 nodes");
        let Some(link) = self.allocate(kind) else {
            drafts.dry_pool.set(Link::first(kind));
            drafts.starved.set(true);
            return None;
        };
        drafts.links.push(link);
        let link = link.known(kind);
        if link.is_inner() {
            // SAFETY: the slot is an inner one. Relaxed: the SCX publishes the node.
            unsafe { self.slots().info(link) }.store(0, Relaxed);
        }
        let mut draft = Draft { slots: self.slots(), drafts, link, label, len: 0 };
        draft.grow(0);
        Some(draft)
    }

    /// Whether a draft has a gap.
    #[inline(always)]
    pub fn has_gap(&self) -> bool {
        !self.local().drafts.gap.get().0.is_nil()
    }

    /// Fills the gap and calls `commit`. If that fails, takes the entry out again.
    ///
    /// # Safety
    ///
    /// There is a gap. `commit` does not unwind, and fails only if it has published no draft.
    #[inline(always)]
    pub unsafe fn with_gap_filled(
        &self,
        entry: (S::Key, S::Value),
        commit: impl FnOnce() -> bool,
    ) -> Result<(), (S::Key, S::Value)> {
        let (leaf, index) = self.local().drafts.gap.get();
        let (key, value) = entry_at(self.slots(), leaf.known(Kind::Leaf), index.into());
        // SAFETY: the gap is uninitialised room in a leaf that only we can reach.
        unsafe { (key.write(entry.0), value.write(entry.1)) };
        // SAFETY: the leaf is still ours alone, and the position is still recorded as a gap.
        if commit() { Ok(()) } else { Err(unsafe { (key.read(), value.read()) }) }
    }

    /// Forgets the drafts, which an SCX has made part of the tree.
    #[inline(always)]
    pub fn keep_drafts(&self) {
        self.local().drafts.links.clear();
        self.local().drafts.gap.take();
    }

    /// Begins an attempt at an update, with room to retire what one SCX removes. This is where
    /// destructors run: before the update has any effect.
    ///
    /// # Safety
    ///
    /// The seat is pinned, and has not touched a node since.
    #[inline(always)]
    pub unsafe fn attempt(&self) -> Attempt<'_, 'm, S, P> {
        let attempt = Attempt(self);
        self.local().drafts.starved.set(false);
        if self.local().retired.len() > RETIRED_LIMIT {
            P::flush(self);
        }
        attempt
    }

    /// The kind of node that the last attempt could not get, if any.
    #[inline(always)]
    pub fn shortage(&self) -> Option<Kind> {
        let drafts = &self.local().drafts;
        drafts.starved.get().then(|| drafts.dry_pool.get().kind())
    }

    #[cold]
    fn discard_drafts(&self) {
        let drafts = &self.local().drafts;
        let (leaf, gap) = drafts.gap.take();
        if needs_drop::<S>() && !leaf.is_nil() {
            // SAFETY: the leaf is a draft, and `gap` is its one uninitialised position.
            unsafe { close_gap(self.slots(), leaf, gap.into()) };
        }
        // If a destructor panics, this carries on with the rest.
        let resume = Attempt(self);
        while let Some(link) = drafts.links.pop() {
            // SAFETY: a draft is ours alone.
            unsafe { self.free(link) };
        }
        mem::forget(resume);
    }
}

#[inline(always)]
fn entry_at<S: Shape>(
    slots: Slots<'_, S>,
    link: Link,
    index: usize,
) -> (*mut S::Key, *mut S::Value) {
    let (keys, values) = slots.contents(link, 0);
    (keys.cast::<S::Key>().wrapping_add(index), values.cast::<S::Value>().wrapping_add(index))
}

/// Moves a leaf's last entry into its gap, so that what is left can be dropped as usual.
unsafe fn close_gap<S: Shape>(slots: Slots<'_, S>, leaf: Link, gap: usize) {
    // SAFETY: the leaf is the caller's alone, and both positions are inside it.
    unsafe {
        let last = slots.summary(leaf).key_count() - 1;
        let (from, to) = (entry_at(slots, leaf, last), entry_at(slots, leaf, gap));
        ptr::copy(from.0, to.0, 1);
        ptr::copy(from.1, to.1, 1);
        slots.header(leaf).describe(0, last);
    }
}

impl<S: Shape> Draft<'_, S> {
    /// Completes the node's header, and returns its link.
    #[inline(always)]
    pub fn finish(self) -> Link {
        self.describe();
        self.link
    }

    /// Appends a key to an inner node.
    #[inline(always)]
    pub fn push_key(&mut self, key: S::Key) {
        assert!(self.len < S::KEYS, "too many keys for an inner node");
        // SAFETY: there is room, and the slot is ours alone.
        unsafe { entry_at(self.slots, self.link, self.len).0.write(key) };
        self.grow(1);
    }

    /// Appends an entry to a leaf.
    #[inline(always)]
    pub fn push(&mut self, key: S::Key, value: S::Value) {
        let (keys, values) = self.room(1);
        keys[0].write(key);
        values[0].write(value);
        self.grow(1);
    }

    /// Appends clones to a leaf. If a clone panics, none is appended.
    #[inline(always)]
    pub fn extend(&mut self, keys: &[S::Key], values: &[S::Value])
    where
        S: Shape<Key: Clone, Value: Clone>,
    {
        assert!(keys.len() == values.len(), "a leaf has one value for each key");
        let (key_room, value_room) = self.room(keys.len());
        let cloned = DropInPlace(clone_into(key_room, keys));
        clone_into(value_room, values);
        mem::forget(cloned);
        self.grow(keys.len());
    }

    /// Leaves room in a leaf for the entry that [`Seat::with_gap_filled`] brings.
    #[inline(always)]
    pub fn push_gap(&mut self) {
        assert!(self.drafts.gap.get().0.is_nil(), "an update can leave only one gap");
        self.room(1);
        self.drafts.gap.set((self.link, self.len as u16));
        self.grow(1);
    }

    #[inline(always)]
    fn room(&mut self, count: usize) -> (&mut Room<S::Key>, &mut Room<S::Value>) {
        assert!(count <= S::ENTRIES - self.len, "too many entries for a leaf");
        let (keys, values) = entry_at(self.slots, self.link, self.len);
        // SAFETY: the positions are inside the leaf, which is ours alone.
        unsafe {
            (
                core::slice::from_raw_parts_mut(keys.cast(), count),
                core::slice::from_raw_parts_mut(values.cast(), count),
            )
        }
    }

    #[inline(always)]
    fn grow(&mut self, count: usize) {
        self.len += count;
        // Until the node is finished, only a destructor needs to know its length.
        if needs_drop::<S>() {
            self.describe();
        }
    }

    #[inline(always)]
    fn describe(&self) {
        // SAFETY: the link came from this arena's pool.
        unsafe { self.slots.header(self.link) }.describe(self.label, self.len);
    }
}

#[inline(always)]
fn clone_into<T: Clone>(room: &mut Room<T>, items: &[T]) -> *mut [T] {
    room.write_clone_of_slice(items)
}
