//! Links: the 32-bit names of nodes.

use crate::sync::{self, Acquire, AtomicU32, Ordering, Relaxed, SeqCst};

/// The two kinds of node. Each has a pool of its own, as they differ in size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Keys and values.
    Leaf,
    /// Keys and children.
    Inner,
}

impl Kind {
    /// Both kinds.
    pub const ALL: [Self; 2] = [Self::Leaf, Self::Inner];
}

/// A slot's offset in its pool, which is even, plus its kind. A search tells a leaf from its link,
/// without touching it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Link(pub(crate) u32);

impl Link {
    /// No node. It has a header that stays zeroed, so this also reads as an empty leaf.
    pub const NIL: Self = Self::first(Kind::Leaf);
    /// An inner node with one child, the root. It is never removed.
    pub const ENTRY: Self = Self::first(Kind::Inner);

    #[inline]
    pub(crate) const fn first(kind: Kind) -> Self {
        Self(kind as u32)
    }

    /// The same link, for one that is known to be of `kind`. This lets the compiler know it too.
    #[inline]
    pub const fn known(self, kind: Kind) -> Self {
        Self(self.0 & !1 | kind as u32)
    }

    /// The pool that the node is in.
    #[inline]
    pub const fn kind(self) -> Kind {
        if self.is_inner() { Kind::Inner } else { Kind::Leaf }
    }

    /// Whether the node has children.
    #[inline]
    pub const fn is_inner(self) -> bool {
        self.0 & 1 == 1
    }

    /// Whether this is [`Link::NIL`].
    #[inline]
    pub const fn is_nil(self) -> bool {
        self.0 == 0
    }
}

/// A [`Link`] that is shared between threads.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct AtomicLink(pub(super) AtomicU32);

#[allow(missing_docs, reason = "as on any atomic")]
impl AtomicLink {
    #[inline]
    pub fn load(&self, order: Ordering) -> Link {
        Link(self.0.load(order))
    }

    #[inline]
    pub fn store(&self, link: Link, order: Ordering) {
        self.0.store(link.0, order);
    }

    #[inline]
    pub fn store_and_fence(&self, link: Link) {
        sync::store_and_fence(&self.0, link.0);
    }

    #[inline]
    pub fn swap(&self, link: Link, order: Ordering) -> Link {
        Link(self.0.swap(link.0, order))
    }

    /// Compare-and-swap. A failure acquires if `order` is `SeqCst`, and is otherwise `Relaxed`.
    #[inline]
    pub fn replace(&self, old: Link, new: Link, order: Ordering) -> bool {
        let failure = if matches!(order, SeqCst) { Acquire } else { Relaxed };
        self.0.compare_exchange(old.0, new.0, order, failure).is_ok()
    }
}
