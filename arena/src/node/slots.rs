//! The layout of the two pools, and access to a node by its link.

use core::hint::select_unpredictable;
use core::marker::PhantomData;
use core::mem::{MaybeUninit, offset_of};
use core::ptr::{self, NonNull};
use core::slice;

use super::budget::Budget;
use super::header::Header;
use super::link::{AtomicLink, Kind, Link};
use super::shape::{Shape, needs_drop};
use super::view::{Node, Summary};
use crate::platform::{HOST, link_unit};
use crate::sync::{self, Acquire, AtomicUsize, Intent, Relaxed};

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

/// As large and as aligned as the slot of a leaf, which is never frozen and so has no `info`.
///
/// A slot is its header and then the more aligned array, with no padding between them: the pool
/// starts a header's length before an aligned address.
#[allow(missing_debug_implementations, dead_code, reason = "only its layout is used")]
pub struct Leaf<S: Shape>(Header, Keys<S>, Values<S>);

type Keys<S> = <S as super::shape::Sealed>::PerEntry<MaybeUninit<<S as Shape>::Key>>;
type Values<S> = <S as super::shape::Sealed>::PerEntry<MaybeUninit<<S as Shape>::Value>>;

/// Where the slots of one kind lie.
#[derive(Clone, Copy)]
pub(crate) struct PoolLayout {
    /// The bytes of the sentinel, nil or the entry node, which comes first. It needs no keys, but
    /// on a host it takes a whole slot, as a link's step may be half of one.
    pub sentinel: usize,
    pub slot: usize,
    pub align: usize,
    /// How far before an aligned address the pool starts.
    pub lead: usize,
}

impl PoolLayout {
    pub const fn of<S: Shape>(kind: Kind) -> Self {
        let (least, slot, align, lead) = match kind {
            Kind::Leaf => (
                size_of::<Header>(),
                size_of::<Leaf<S>>(),
                align_of::<Leaf<S>>(),
                size_of::<Header>(),
            ),
            Kind::Inner => {
                let one_child = offset_of!(Inner<S>, children) + size_of::<AtomicLink>();
                (one_child, size_of::<Inner<S>>(), align_of::<Inner<S>>(), 0)
            }
        };
        Self {
            sentinel: if HOST { slot } else { least.next_multiple_of(align) },
            slot,
            align,
            lead,
        }
    }

    /// Whether links can name this many slots. A link must fit beside a node's mark.
    pub const fn reaches(self, slots: usize) -> bool {
        slots < (1 << 31) / (self.slot / self.unit())
    }

    const fn unit(self) -> usize {
        link_unit(self.slot)
    }
}

/// The two pools of an arena that lives for `'m`. Small, so that a search keeps it in registers.
///
/// Every method requires that its link names a slot of this arena, or a sentinel.
#[allow(missing_debug_implementations, reason = "two pointers")]
pub struct Slots<'m, S: Shape> {
    inner: NonNull<Inner<S>>,
    leaves: NonNull<Header>,
    arena: PhantomData<&'m ()>,
}

always_copy!(Slots<'_, S> where S: Shape);

#[allow(clippy::missing_safety_doc, reason = "stated once, on the type")]
impl<'m, S: Shape> Slots<'m, S> {
    const LAYOUTS: [PoolLayout; 2] =
        [PoolLayout::of::<S>(Kind::Leaf), PoolLayout::of::<S>(Kind::Inner)];
    /// For each kind, the first slot's link and the step to the next.
    const STEPS: [(u32, u32); 2] = [Self::steps(Kind::Leaf), Self::steps(Kind::Inner)];
    /// Where a leaf's keys and its values start, after its header.
    const ARRAYS: (usize, usize) = if align_of::<Keys<S>>() >= align_of::<Values<S>>() {
        (0, size_of::<Keys<S>>())
    } else {
        (size_of::<Values<S>>(), 0)
    };

    const fn steps(kind: Kind) -> (u32, u32) {
        let pool = Self::LAYOUTS[kind as usize];
        ((pool.sentinel / pool.unit()) as u32 + kind as u32, (pool.slot / pool.unit()) as u32)
    }

    pub(crate) const fn new(inner: NonNull<u8>, leaves: NonNull<u8>) -> Self {
        Self { inner: inner.cast(), leaves: leaves.cast(), arena: PhantomData }
    }

    /// The link of a slot.
    #[inline]
    pub(crate) const fn link(self, kind: Kind, index: u32) -> Link {
        let (first, step) =
            if matches!(kind, Kind::Leaf) { Self::STEPS[0] } else { Self::STEPS[1] };
        Link(first + index * step)
    }

    /// A number for each slot, such that neighbours have close but different ones.
    #[inline]
    pub(crate) const fn rough_index(kind: Kind, link: Link) -> u32 {
        let [leaf, inner] = const { [Self::STEPS[0].1.ilog2(), Self::STEPS[1].1.ilog2()] };
        link.0 >> if matches!(kind, Kind::Leaf) { leaf } else { inner }
    }

    /// Whether some bits are the link of one of the first `slots` of their kind.
    pub(crate) fn is_among(self, link: Link, slots: u32) -> bool {
        let (first, step) = Self::STEPS[link.kind() as usize];
        link.0.checked_sub(first).is_some_and(|at| at.is_multiple_of(step) && at / step < slots)
    }

    #[inline(always)]
    fn inner(self, link: Link) -> *mut Inner<S> {
        let unit = const { Self::LAYOUTS[Kind::Inner as usize].unit() };
        self.inner.as_ptr().wrapping_byte_sub(unit).wrapping_byte_add(link.0 as usize * unit)
    }

    #[inline]
    fn leaf(self, link: Link) -> *mut Header {
        let unit = const { Self::LAYOUTS[Kind::Leaf as usize].unit() };
        self.leaves.as_ptr().wrapping_byte_add(link.0 as usize * unit)
    }

    /// Starts loading the node.
    #[inline(always)]
    pub fn prefetch(self, link: Link, intent: Intent) {
        if size_of::<Inner<S>>().max(size_of::<Leaf<S>>()) <= 64 {
            let (inner, leaf) = (self.inner(link).cast(), self.leaf(link));
            sync::prefetch(select_unpredictable(link.is_inner(), inner, leaf), intent);
        } else if link.is_inner() {
            sync::prefetch(self.inner(link), intent);
        } else {
            sync::prefetch(self.leaf(link).cast::<Leaf<S>>(), intent);
        }
    }

    /// The slot's header.
    #[inline]
    pub unsafe fn header(self, link: Link) -> &'m Header {
        // SAFETY: the link names a slot.
        unsafe { self.header_of(link.kind(), link) }
    }

    /// The header of a slot that is known to be of `kind`.
    #[inline(always)]
    pub unsafe fn header_of(self, kind: Kind, link: Link) -> &'m Header {
        match kind {
            // SAFETY: the slot exists, and its atomics are always initialised.
            Kind::Inner => unsafe { &(*self.inner(link)).header },
            // SAFETY: as above.
            Kind::Leaf => unsafe { &*self.leaf(link) },
        }
    }

    /// The `info` word. The node must be an inner one.
    #[inline]
    pub unsafe fn info(self, link: Link) -> &'m AtomicUsize {
        // SAFETY: as in `header_of`.
        unsafe { &(*self.inner(link)).info }
    }

    /// One child field. The node must be an inner one, and `index` 0 if it is a chip's entry node.
    ///
    /// # Panics
    ///
    /// If `index` is not below the arity.
    #[inline(always)]
    pub unsafe fn child(self, link: Link, index: usize) -> &'m AtomicLink {
        assert!(index < S::ARITY, "the child is out of bounds");
        // SAFETY: the caller's promise.
        unsafe { self.child_unchecked(link, index) }
    }

    /// The same, for an index that is known to be below the arity.
    #[inline(always)]
    pub unsafe fn child_unchecked(self, link: Link, index: usize) -> &'m AtomicLink {
        // SAFETY: as in `header_of`; `PerChild` is an array of `ARITY`.
        unsafe { &*(&raw const (*self.inner(link)).children).cast::<AtomicLink>().add(index) }
    }

    /// All the child fields. The node must be an inner one, and not the entry node.
    #[inline]
    pub unsafe fn children(self, link: Link) -> &'m [AtomicLink] {
        // SAFETY: as in `child`.
        unsafe { slice::from_raw_parts((&raw const (*self.inner(link)).children).cast(), S::ARITY) }
    }

    /// The node's summary. It is garbage unless the node is protected or is validated afterwards.
    #[inline]
    pub unsafe fn summary(self, link: Link) -> Summary {
        // SAFETY: the caller's promise.
        let header = unsafe { self.header(link) };
        // Acquire: pairs with `describe`, and keeps a validation after this load.
        Summary { meta: header.meta.load(Acquire), link }
    }

    /// The node's contents. It must be built, and stay protected for `'a`.
    #[inline]
    pub unsafe fn node<'a>(self, link: Link) -> Node<'a, S> {
        // SAFETY: the caller's promise.
        unsafe { self.node_of(link.kind(), link) }
    }

    /// The contents of a node that is known to be of `kind`.
    #[inline(always)]
    pub unsafe fn node_of<'a>(self, kind: Kind, link: Link) -> Node<'a, S> {
        // SAFETY: the caller's promise.
        let header = unsafe { self.header_of(kind, link) };
        // Relaxed: the load that yielded the link has acquired the node.
        let summary = Summary { meta: header.meta.load(Relaxed), link };
        let is_full = kind == Kind::Inner && S::Budget::FULL_INNER;
        let len = if is_full { S::KEYS } else { summary.key_count() };
        let (keys, values) = self.contents(kind, link, len);
        // SAFETY: a draft refuses to grow beyond its room. Knowing these spares callers their checks.
        unsafe { core::hint::assert_unchecked(len <= Self::room(kind) && !keys.is_null()) };
        // SAFETY: as above.
        unsafe { core::hint::assert_unchecked(!values.is_null()) };
        // SAFETY: a built node has this many entries, and nobody writes them while it is protected.
        unsafe { Node { summary, keys: &*keys, values: &*values } }
    }

    /// The most keys in a node.
    #[inline]
    pub(crate) const fn room(kind: Kind) -> usize {
        if matches!(kind, Kind::Inner) { S::KEYS } else { S::ENTRIES }
    }

    /// The first `len` keys, and as many values if the node is a leaf.
    #[inline(always)]
    pub(crate) fn contents(
        self,
        kind: Kind,
        link: Link,
        len: usize,
    ) -> (*mut [S::Key], *mut [S::Value]) {
        let (keys, values, value_count) = match kind {
            Kind::Inner => {
                let keys = self.inner(link).wrapping_byte_add(offset_of!(Inner<S>, keys));
                (keys.cast(), ptr::dangling_mut(), 0)
            }
            Kind::Leaf => {
                let (arrays, (keys, values)) = (self.leaf(link).wrapping_add(1), Self::ARRAYS);
                (
                    arrays.wrapping_byte_add(keys).cast(),
                    arrays.wrapping_byte_add(values).cast(),
                    len,
                )
            }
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
        if needs_drop::<S>() {
            // SAFETY: the caller's promise.
            let len = unsafe { self.summary(link) }.key_count();
            let (keys, values) = self.contents(link.kind(), link, len);
            let _both = (DropInPlace(keys), DropInPlace(values));
        }
    }

    /// Tells AddressSanitizer whether touching the slot's keys and values is an error, and a checker
    /// whether reading its tag and its children is.
    #[inline]
    pub(crate) fn poison(self, link: Link, poisoned: bool) {
        if cfg!(downtree_asan) {
            let (keys, values) = self.contents(link.kind(), link, Self::room(link.kind()));
            sync::poison(keys, poisoned);
            sync::poison(values, poisoned);
        }
        #[cfg(downtree_hook)]
        if poisoned && link.is_inner() {
            // SAFETY: the slot is an inner node's.
            let (info, children) = unsafe { (self.info(link), self.children(link)) };
            info.spoil(sync::FREED as usize);
            children.iter().for_each(|child| child.0.spoil(sync::FREED));
        }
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
                let arity = if link == Link::ENTRY && !HOST { 1 } else { S::ARITY };
                (0..arity).for_each(|i| children.add(i).write(AtomicLink::default()));
            } else {
                self.leaf(link).write(Header::default());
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
