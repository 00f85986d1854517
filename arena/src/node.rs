//! The layout of a node, and access to one by its link.

use core::fmt;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::slice;

use crate::limits::{LAST_NODE_GENERATION, link_unit};
use crate::link::{AtomicLink, Kind, Link};
use crate::shape::Shape;
use crate::sync::{self, Acquire, AtomicU32, AtomicUsize, Intent, Relaxed, Release};

/// The two words that every slot has. They are atomic, so they can be read without protection.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Header {
    /// The slot's generation, above the mark. In limbo, the next node, above the mark.
    state: AtomicU32,
    /// The node's label, above its length. In a free slot, the next free slot.
    meta: AtomicU32,
}

const MARK: u32 = 1;

impl Header {
    /// The generation and mark, as one word.
    #[inline(always)]
    pub fn state(&self) -> u32 {
        // Acquire: whoever sees a mark also sees the SCX that set it, and whoever sees a new
        // generation also sees the watch that its wrap spoiled.
        self.state.load(Acquire)
    }

    /// Whether `state` is that of a node which an SCX has removed, or is certain to remove.
    #[inline(always)]
    pub const fn is_mark(state: u32) -> bool {
        state & MARK != 0
    }

    /// Whether the node is marked.
    #[inline(always)]
    pub fn is_marked(&self) -> bool {
        // Relaxed: a fence or an Acquire of the caller's makes every mark that matters visible.
        Self::is_mark(self.state.load(Relaxed))
    }

    /// Marks the node on behalf of one's own SCX, which has not retired it yet.
    #[inline(always)]
    pub fn mark(&self) {
        // Release: pairs with `state`. Only helpers race with this, and they set the same bit.
        self.state.store(self.state.load(Relaxed) | MARK, Release);
    }

    /// Marks the node for another's SCX. It may be in limbo by now, so the rest must survive.
    pub fn mark_late(&self) {
        // Release: pairs with `state`.
        self.state.fetch_or(MARK, Release);
    }

    /// Clears the mark and advances the generation, after calling `on_wrap` if that wraps.
    #[inline(always)]
    pub(crate) fn renew(&self, on_wrap: impl FnOnce()) {
        // Relaxed: the slot is the caller's alone.
        let mut generation = (self.state.load(Relaxed) >> 1) + 1;
        #[cfg(downtree_hook)]
        crate::Probe::GenerationWrapped.report_if(generation > LAST_NODE_GENERATION);
        if generation > LAST_NODE_GENERATION {
            on_wrap();
            generation = 0;
        }
        // Release: pairs with `state`.
        self.state.store(generation << 1, Release);
    }

    #[inline(always)]
    pub(crate) fn describe(&self, label: u16, len: usize) {
        // Release: an unprotected `summary` that reads a reused slot also sees the SCX that
        // removed the previous node, and so fails its validation.
        self.meta.store(u32::from(label) << 16 | len as u32, Release);
    }

    #[inline(always)]
    pub(crate) fn next_free(&self) -> Link {
        // Relaxed: the list's head orders this.
        Link(self.meta.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn set_next_free(&self, next: Link) {
        // Release: as in `describe`.
        self.meta.store(next.0, Release);
    }

    pub(crate) fn next_in_limbo(&self) -> Link {
        // Relaxed: the list's head orders this.
        Link(self.state.load(Relaxed) >> 1)
    }

    pub(crate) fn set_next_in_limbo(&self, next: Link) {
        // Release: this is a mark too, to whoever reads it.
        self.state.store(next.0 << 1 | MARK, Release);
    }
}

/// The slot of an inner node.
#[repr(C)]
#[allow(missing_debug_implementations, reason = "only ever seen through a pointer")]
pub struct Inner<S: Shape> {
    header: Header,
    /// The tag of the last SCX that froze this node.
    info: AtomicUsize,
    children: S::PerChild<AtomicLink>,
    keys: S::PerKey<MaybeUninit<S::Key>>,
}

/// The slot of a leaf. A leaf never changes, so it is never frozen and has no `info`.
///
/// The header lies between the arrays, where it causes the least padding.
#[repr(C)]
#[allow(missing_debug_implementations, reason = "only ever seen through a pointer")]
pub struct Leaf<S: Shape> {
    keys: S::PerEntry<MaybeUninit<S::Key>>,
    header: Header,
    values: S::PerEntry<MaybeUninit<S::Value>>,
}

/// What can be known of a node without reading its keys.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    meta: u32,
    link: Link,
}

impl Summary {
    /// The label that the node was built with; 0 for nil and for the entry node.
    #[inline(always)]
    pub const fn label(self) -> u16 {
        (self.meta >> 16) as u16
    }

    /// How many keys the node has.
    #[inline(always)]
    pub const fn key_count(self) -> usize {
        self.meta as u16 as usize
    }

    /// Whether this is an inner node, as opposed to a leaf or nil.
    #[inline(always)]
    pub const fn is_inner(self) -> bool {
        self.link.is_inner()
    }

    /// Whether there is no node here. Nil otherwise reads as an empty leaf.
    #[inline(always)]
    pub const fn is_nil(self) -> bool {
        self.link.is_nil()
    }
}

/// The immutable fields of a node that is protected for `'a`.
pub struct Node<'a, S: Shape> {
    summary: Summary,
    keys: &'a [S::Key],
    values: &'a [S::Value],
}

impl<'a, S: Shape> Node<'a, S> {
    /// The node's label, size and kind.
    #[inline(always)]
    pub const fn summary(&self) -> Summary {
        self.summary
    }

    /// The node's keys.
    #[inline(always)]
    pub const fn keys(&self) -> &'a [S::Key] {
        self.keys
    }

    /// A leaf's values, one for each key. An inner node has none.
    #[inline(always)]
    pub const fn values(&self) -> &'a [S::Value] {
        self.values
    }
}

impl<S: Shape> Clone for Node<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Shape> Copy for Node<'_, S> {}

impl<S: Shape> fmt::Debug for Node<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.summary).finish()
    }
}

/// The two pools of an arena that lives for `'m`. Small, so that a search keeps it in registers.
///
/// Every method requires that its link names a slot of this arena.
#[allow(missing_debug_implementations, reason = "two pointers")]
pub struct Slots<'m, S: Shape> {
    inner: NonNull<Inner<S>>,
    leaves: NonNull<Leaf<S>>,
    arena: PhantomData<&'m ()>,
}

impl<S: Shape> Clone for Slots<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Shape> Copy for Slots<'_, S> {}

#[allow(clippy::missing_safety_doc, reason = "stated once, on the type")]
impl<'m, S: Shape> Slots<'m, S> {
    pub(crate) const fn new(inner: NonNull<Inner<S>>, leaves: NonNull<Leaf<S>>) -> Self {
        Self { inner, leaves, arena: PhantomData }
    }

    /// The link of a slot.
    #[inline(always)]
    pub(crate) const fn link(self, kind: Kind, index: u32) -> Link {
        let size =
            if matches!(kind, Kind::Inner) { size_of::<Inner<S>>() } else { size_of::<Leaf<S>>() };
        Link(index * (size / link_unit(size)) as u32 + kind as u32)
    }

    /// Whether some bits are the link of one of the first `slots` of their kind.
    pub(crate) fn is_among(self, link: Link, slots: u32) -> bool {
        let step = self.link(link.kind(), 1).0 & !1;
        (link.0 & !1).is_multiple_of(step) && link.0 / step < slots
    }

    #[inline(always)]
    fn inner(self, link: Link) -> *mut Inner<S> {
        let unit = link_unit(size_of::<Inner<S>>());
        self.inner.as_ptr().wrapping_byte_sub(unit).wrapping_byte_add(link.0 as usize * unit)
    }

    #[inline(always)]
    fn leaf(self, link: Link) -> *mut Leaf<S> {
        let unit = link_unit(size_of::<Leaf<S>>());
        self.leaves.as_ptr().wrapping_byte_add(link.0 as usize * unit)
    }

    /// Starts loading the node.
    #[inline(always)]
    pub fn prefetch(self, link: Link, intent: Intent) {
        // In a search through small nodes, a useless prefetch at the last level is cheaper than a
        // test at each.
        if link.is_inner() || (matches!(intent, Intent::Read) && size_of::<Leaf<S>>() <= 32) {
            sync::prefetch(self.inner(link), intent);
        } else {
            sync::prefetch(self.leaf(link), intent);
        }
    }

    /// The slot's header.
    #[inline(always)]
    pub unsafe fn header(self, link: Link) -> &'m Header {
        if link.is_inner() {
            // SAFETY: the slot exists, and its atomics are always initialised.
            unsafe { &(*self.inner(link)).header }
        } else {
            // SAFETY: as above.
            unsafe { &(*self.leaf(link)).header }
        }
    }

    /// The `info` word. The node must be an inner one.
    #[inline(always)]
    pub unsafe fn info(self, link: Link) -> &'m AtomicUsize {
        // SAFETY: as in `header`.
        unsafe { &(*self.inner(link)).info }
    }

    /// The child fields. The node must be an inner one.
    #[inline(always)]
    pub unsafe fn children(self, link: Link) -> &'m [AtomicLink] {
        // SAFETY: as in `header`; `PerChild` is an array of `ARITY`.
        unsafe { slice::from_raw_parts((&raw const (*self.inner(link)).children).cast(), S::ARITY) }
    }

    /// The node's summary. It is garbage unless the node is protected or is validated afterwards.
    #[inline(always)]
    pub unsafe fn summary(self, link: Link) -> Summary {
        // SAFETY: the caller's promise.
        let header = unsafe { self.header(link) };
        // Acquire: pairs with `describe`, and keeps a validation after this load.
        Summary { meta: header.meta.load(Acquire), link }
    }

    /// The node's contents. It must be built, and stay protected for `'a`.
    #[inline(always)]
    pub unsafe fn node<'a>(self, link: Link) -> Node<'a, S> {
        // SAFETY: the caller's promise.
        let header = unsafe { self.header(link) };
        // Relaxed: the load that yielded the link has acquired the node.
        let summary = Summary { meta: header.meta.load(Relaxed), link };
        let most = if link.is_inner() { S::KEYS } else { S::ENTRIES };
        // SAFETY: a draft refuses to grow beyond this. Knowing it spares callers bounds checks.
        unsafe { core::hint::assert_unchecked(summary.key_count() <= most) };
        let (keys, values) = self.contents(link, summary.key_count());
        // SAFETY: a built node has this many entries, and nobody writes them while it is protected.
        unsafe { Node { summary, keys: &*keys, values: &*values } }
    }

    /// The first `len` keys, and as many values if the node is a leaf.
    #[inline(always)]
    pub(crate) fn contents(self, link: Link, len: usize) -> (*mut [S::Key], *mut [S::Value]) {
        use core::mem::offset_of;
        let (keys, values, value_count) = if link.is_inner() {
            let keys = self.inner(link).wrapping_byte_add(offset_of!(Inner<S>, keys));
            (keys.cast(), ptr::dangling_mut(), 0)
        } else {
            let values = self.leaf(link).wrapping_byte_add(offset_of!(Leaf<S>, values));
            (self.leaf(link).cast(), values.cast(), len)
        };
        (
            ptr::slice_from_raw_parts_mut(keys, len),
            ptr::slice_from_raw_parts_mut(values, value_count),
        )
    }

    /// Drops the node's keys and values, all of them even if one panics. The node must be built,
    /// be the caller's alone, and not be read again.
    #[inline]
    pub(crate) unsafe fn drop_contents(self, link: Link) {
        if crate::shape::needs_drop::<S>() {
            // SAFETY: the caller's promise.
            let (keys, values) = self.contents(link, unsafe { self.summary(link) }.key_count());
            let _both = (DropInPlace(keys), DropInPlace(values));
        }
    }

    /// Tells AddressSanitizer whether touching the slot's keys and values is an error.
    #[inline(always)]
    pub(crate) fn poison(self, link: Link, poisoned: bool) {
        #[cfg(downtree_asan)]
        {
            unsafe extern "C" {
                safe fn __asan_poison_memory_region(start: *const u8, len: usize);
                safe fn __asan_unpoison_memory_region(start: *const u8, len: usize);
            }
            let set =
                if poisoned { __asan_poison_memory_region } else { __asan_unpoison_memory_region };
            let (keys, values) =
                self.contents(link, if link.is_inner() { S::KEYS } else { S::ENTRIES });
            set(keys.cast(), keys.len() * size_of::<S::Key>());
            set(values.cast(), values.len() * size_of::<S::Value>());
        }
        let _ = (link, poisoned);
    }

    /// Creates the slot's atomics, which under loom are more than their bytes.
    #[cfg(downtree_loom)]
    pub(crate) unsafe fn register(self, link: Link) {
        // SAFETY: the slot exists and nothing else uses the arena yet.
        unsafe {
            if link.is_inner() {
                let node = self.inner(link);
                (&raw mut (*node).header).write(Header::default());
                (&raw mut (*node).info).write(AtomicUsize::default());
                let children = (&raw mut (*node).children).cast::<AtomicLink>();
                (0..S::ARITY).for_each(|i| children.add(i).write(AtomicLink::default()));
            } else {
                (&raw mut (*self.leaf(link)).header).write(Header::default());
            }
        }
    }
}

/// Owns initialised items that lie in a slot.
pub(crate) struct DropInPlace<T>(pub *mut [T]);

impl<T> Drop for DropInPlace<T> {
    fn drop(&mut self) {
        // SAFETY: this is only made from initialised items that nothing else will use.
        unsafe { self.0.drop_in_place() }
    }
}
