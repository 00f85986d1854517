//! Drafts: nodes that are being built, in place, and that no other seat can reach yet.
//!
//! They stay in the seat's stock until an SCX commits, so forgetting a [`Draft`] loses nothing.

use core::cell::Cell;
use core::marker::PhantomData;
use core::mem::{self, MaybeUninit};
use core::{ptr, slice};

use super::Store;
use crate::node::{Budget, DropInPlace, Header, Kind, Link, Shape, Slots, needs_drop};
use crate::platform::HOST;
use crate::sync::{Intent, Relaxed};
use crate::vector;

/// A draft leaf, or nil, and the position in it that is counted but not initialised.
#[derive(Default)]
pub(crate) struct OpenGap {
    leaf: Cell<Link>,
    index: Cell<u16>,
}

/// A node under construction.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Draft<'s, S: Shape> {
    header: &'s Header,
    open_gap: &'s OpenGap,
    keys: *mut S::Key,
    values: *mut S::Value,
    link: Link,
    label: u16,
    len: usize,
    must_fill: bool,
}

/// Room for one entry in a draft leaf.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Gap<'s, S: Shape> {
    key: *mut S::Key,
    value: *mut S::Value,
    draft: PhantomData<&'s ()>,
}

impl<'s, S: Shape> Store<'s, S> {
    /// Starts an empty node, or returns `None` if the stock has no free slot. Calls `on_wrap`
    /// before a generation comes round.
    #[inline(always)]
    pub(crate) fn draft(
        self,
        kind: Kind,
        label: u16,
        open_gap: &'s OpenGap,
        on_wrap: impl FnOnce(),
    ) -> Option<Draft<'s, S>> {
        let link = self.stock(kind).draft()?;
        if HOST && let Some(next) = self.stock(kind).next_free() {
            // Other cores may have read the next slot's last node. Take its lines back in good time.
            self.slots.prefetch(next.known(kind), Intent::Write);
        }
        // SAFETY: a stock holds only links of this arena, and of its own kind.
        let header = unsafe { self.slots.header_of(kind, link) };
        header.renew(on_wrap);
        self.slots.poison(link, false);
        if kind == Kind::Inner {
            // SAFETY: as above. Relaxed: the SCX publishes the node.
            unsafe { self.slots.info(link) }.store(0, Relaxed);
        }
        let (keys, values) = self.slots.contents(kind, link, 0);
        let (keys, values) = (keys.cast(), values.cast());
        let must_fill = kind == Kind::Inner && S::Budget::FULL_INNER;
        let mut draft = Draft { header, open_gap, keys, values, link, label, len: 0, must_fill };
        draft.grow(0);
        Some(draft)
    }

    /// Drops what the drafts hold, and makes free slots of them again.
    ///
    /// They never go to the pool, where another seat may still be protecting one as the head.
    ///
    /// # Safety
    ///
    /// No SCX has published them, and no [`Draft`] or [`Gap`] is used again.
    #[inline(always)]
    pub(crate) unsafe fn discard_drafts(self, open_gap: &OpenGap) {
        let leaf = open_gap.leaf.take();
        if needs_drop::<S>() && !leaf.is_nil() {
            // SAFETY: the leaf is a draft, and the gap is its one uninitialised position.
            unsafe { close_gap(self.slots, leaf, open_gap.index.get().into()) };
        }
        let discard_all = || {
            for kind in Kind::ALL {
                while let Some(link) = self.stock(kind).undraft() {
                    // SAFETY: a draft is ours alone.
                    unsafe { self.slots.drop_contents(link) };
                    self.slots.poison(link, true);
                }
            }
        };
        // If a destructor panics, this carries on with the rest.
        let resume = needs_drop::<S>().then(|| super::Finally(discard_all));
        discard_all();
        mem::forget(resume);
    }
}

impl OpenGap {
    /// Notes that the drafts are becoming part of the tree, with any gap filled.
    #[inline]
    pub fn close(&self) {
        self.leaf.take();
    }

    /// The gap, if there is one.
    #[inline]
    pub fn get<'s, S: Shape>(&'s self, slots: Slots<'s, S>) -> Option<Gap<'s, S>> {
        let (leaf, index) = (self.leaf.get(), usize::from(self.index.get()));
        let (keys, values) = slots.contents(Kind::Leaf, leaf, 0);
        (!leaf.is_nil()).then(|| Gap {
            key: keys.cast::<S::Key>().wrapping_add(index),
            value: values.cast::<S::Value>().wrapping_add(index),
            draft: PhantomData,
        })
    }
}

/// Moves a leaf's last entry into its gap, so that what is left can be dropped as usual.
unsafe fn close_gap<S: Shape>(slots: Slots<'_, S>, leaf: Link, gap: usize) {
    let (keys, values) = slots.contents(Kind::Leaf, leaf, 0);
    let (keys, values) = (keys.cast::<S::Key>(), values.cast::<S::Value>());
    // SAFETY: the leaf is the caller's alone, and both positions are inside it.
    unsafe {
        let last = slots.summary(leaf).key_count() - 1;
        ptr::copy(keys.add(last), keys.add(gap), 1);
        ptr::copy(values.add(last), values.add(gap), 1);
        slots.header(leaf).describe(0, last);
    }
}

impl<'s, S: Shape> Draft<'s, S> {
    /// The node's link.
    #[inline]
    pub fn link(&self) -> Link {
        self.link
    }

    /// Completes the node's header, and returns its link.
    #[inline]
    pub fn finish(self) -> Link {
        assert!(!self.must_fill || self.len == S::KEYS, "too few keys for an inner node");
        self.header.describe(self.label, self.len);
        self.link
    }

    /// Appends a key to an inner node.
    #[inline]
    pub fn push_key(&mut self, key: S::Key) {
        self.key_room(1)[0].write(key);
        self.grow(1);
    }

    /// Appends clones of some keys to an inner node, and calls `beside` with each one's index, in
    /// the same loop where that is quicker. If a clone panics, none is appended.
    #[inline(always)]
    pub fn extend_keys(&mut self, keys: &[S::Key], beside: impl Fn(usize))
    where
        S: Shape<Key: Clone>,
    {
        let room = self.key_room(keys.len());
        if copies_by_word::<S::Key>() {
            for index in 0..keys.len() {
                room[index].write(opaque(&keys[index]).clone());
                beside(index);
            }
        } else {
            (0..keys.len()).for_each(beside);
            clone_into(room, keys, S::KEYS);
        }
        self.grow(keys.len());
    }

    /// Appends an entry to a leaf.
    #[inline]
    pub fn push(&mut self, key: S::Key, value: S::Value) {
        let (keys, values) = self.entry_room(1);
        keys[0].write(key);
        values[0].write(value);
        self.grow(1);
    }

    /// Appends clones of some entries to a leaf. If a clone panics, none is appended.
    #[inline(always)]
    pub fn extend(&mut self, keys: &[S::Key], values: &[S::Value])
    where
        S: Shape<Key: Clone, Value: Clone>,
    {
        assert!(keys.len() == values.len(), "a leaf has one value for each key");
        let (key_room, value_room) = self.entry_room(keys.len());
        if copies_by_word::<(S::Key, S::Value)>() {
            for index in 0..keys.len() {
                key_room[index].write(opaque(&keys[index]).clone());
                value_room[index].write(values[index].clone());
            }
        } else {
            let cloned = DropInPlace(clone_into(key_room, keys, S::ENTRIES));
            clone_into(value_room, values, S::ENTRIES);
            mem::forget(cloned);
        }
        self.grow(keys.len());
    }

    /// Whether any of the attempt's drafts has a gap.
    #[inline]
    pub fn has_gap(&self) -> bool {
        !self.open_gap.leaf.get().is_nil()
    }

    /// Leaves room in a leaf for an entry that comes later.
    ///
    /// # Safety
    ///
    /// The attempt has no other gap, and commits only inside [`Gap::fill_for`].
    #[inline]
    pub unsafe fn push_gap(&mut self) -> Gap<'s, S> {
        self.entry_room(1);
        self.open_gap.leaf.set(self.link);
        self.open_gap.index.set(self.len as u16);
        let (key, value) = (self.keys.wrapping_add(self.len), self.values.wrapping_add(self.len));
        let gap = Gap { key, value, draft: PhantomData };
        self.grow(1);
        gap
    }

    #[inline]
    fn key_room(&mut self, count: usize) -> &mut [MaybeUninit<S::Key>] {
        assert!(count <= S::KEYS - self.len, "too many keys for an inner node");
        // SAFETY: the positions are inside the node, which is ours alone.
        unsafe { slice::from_raw_parts_mut(self.keys.add(self.len).cast(), count) }
    }

    #[inline]
    #[allow(clippy::type_complexity, reason = "two slices")]
    fn entry_room(
        &mut self,
        count: usize,
    ) -> (&mut [MaybeUninit<S::Key>], &mut [MaybeUninit<S::Value>]) {
        assert!(count <= S::ENTRIES - self.len, "too many entries for a leaf");
        // SAFETY: the positions are inside the leaf, which is ours alone.
        unsafe {
            (
                slice::from_raw_parts_mut(self.keys.add(self.len).cast(), count),
                slice::from_raw_parts_mut(self.values.add(self.len).cast(), count),
            )
        }
    }

    #[inline]
    fn grow(&mut self, count: usize) {
        self.len += count;
        // Until the node is finished, only a destructor needs to know its length.
        if needs_drop::<S>() {
            self.header.describe(self.label, self.len);
        }
    }
}

/// Fills `room` with clones of at most `most` items, and returns them.
#[inline(always)]
fn clone_into<T: Clone>(room: &mut [MaybeUninit<T>], items: &[T], most: usize) -> *mut [T] {
    // `memcpy` branches on the length, which is seldom predicted.
    if !vector::copy(items, most, room) {
        room.write_clone_of_slice(items);
    }
    ptr::from_mut(room) as *mut [T]
}

/// Whether a loop copies a node's worth of `T` sooner than a call of `memcpy` gets going.
const fn copies_by_word<T>() -> bool {
    !HOST && size_of::<T>() <= 16 && !mem::needs_drop::<T>()
}

/// Keeps the compiler from turning the loop around this back into `memcpy`. It emits nothing.
#[inline]
fn opaque<T>(item: &T) -> &T {
    core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
    item
}

impl<S: Shape> Gap<'_, S> {
    /// Puts an entry in the gap, if there is one, and calls `commit`. Takes the entry from the
    /// caller only if that succeeds, so it is copied once however large it is. Without a gap, an
    /// entry is leaked.
    ///
    /// # Safety
    ///
    /// The gap's attempt is still running. If `commit` fails or unwinds, it has published no draft.
    ///
    /// # Panics
    ///
    /// If there is a gap, and the key or the value is missing.
    #[inline(always)]
    pub unsafe fn fill_for(
        gap: Option<Self>,
        key: &mut Option<S::Key>,
        value: &mut Option<S::Value>,
        commit: impl FnOnce() -> bool,
    ) -> bool {
        if let Some(gap) = &gap {
            let entry =
                key.as_ref().zip(value.as_ref()).unwrap_or_else(|| panic!("a gap needs an entry"));
            // SAFETY: the gap is room in a leaf that only we can reach. Until `commit` succeeds it
            // counts as uninitialised, and from then on the caller's entry does.
            unsafe {
                gap.key.copy_from_nonoverlapping(entry.0, 1);
                gap.value.copy_from_nonoverlapping(entry.1, 1);
            }
        }
        let committed = commit();
        if committed {
            // SAFETY: references are valid for writes. These forget the originals.
            unsafe { (ptr::write(key, None), ptr::write(value, None)) };
        }
        committed
    }
}
