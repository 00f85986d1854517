//! Filling new nodes in place.

use core::marker::PhantomData;

use downtree_arena::sync::{Acquire, Relaxed, fence};
use downtree_arena::{AtomicLink, Draft, HOST, Link};

use super::subtree::{Loose, NEW};
use super::{Brand, Children, Shape, Subtree};

/// A new leaf. Each method that appends panics if the leaf has no room.
#[must_use = "a leaf must be finished and placed"]
pub struct LeafBuilder<'u, 'a, S: Shape> {
    pub(super) draft: Draft<'a, S>,
    pub(super) update: PhantomData<&'u mut ()>,
    pub(super) brand: Brand<'a>,
}

impl<'a, S: Shape> LeafBuilder<'_, 'a, S> {
    /// Appends an entry.
    #[inline]
    pub fn push(mut self, key: S::Key, value: S::Value) -> Self {
        self.draft.push(key, value);
        self
    }

    /// Appends clones of some entries.
    ///
    /// # Panics
    ///
    /// If the slices differ in length.
    #[inline]
    pub fn extend(mut self, keys: &[S::Key], values: &[S::Value]) -> Self
    where
        S: Shape<Key: Clone, Value: Clone>,
    {
        self.draft.extend(keys, values);
        self
    }

    /// Appends a gap, which [`Update::scx_with`](super::Update::scx_with) fills.
    ///
    /// # Panics
    ///
    /// If the update has a gap already.
    #[inline]
    pub fn gap(mut self) -> Self {
        assert!(!self.draft.has_gap(), "an update can leave only one gap");
        // SAFETY: it is the first, and the update fills it when it commits.
        unsafe { self.draft.push_gap() };
        self
    }

    /// The finished leaf.
    #[inline]
    pub fn finish(self) -> Subtree<'a> {
        Subtree::new(self.draft.finish(), NEW)
    }
}

opaque_debug!(LeafBuilder<'_, '_, S> where S: Shape);

/// A new inner node. Each method that appends panics if the node has no room.
pub(crate) struct InnerBuilder<'u, 'a, S: Shape> {
    pub(super) draft: Draft<'a, S>,
    /// The child fields that are still to be set. `Relaxed` will do, as the swing publishes them.
    pub(super) fields: &'a [AtomicLink],
    pub(super) loose: Loose<'a, S>,
    pub(super) update: PhantomData<&'u mut ()>,
}

impl<'a, S: Shape> InnerBuilder<'_, 'a, S> {
    #[inline]
    pub fn key(&mut self, key: S::Key) {
        self.draft.push_key(key);
    }

    #[inline]
    pub fn child(&mut self, child: Subtree<'a>) {
        self.next_fields(1)[0].store(child.link, Relaxed);
        self.loose.count(-1, || child.link);
    }

    /// Appends two children, in the opposite order if `first` is 1.
    #[inline]
    pub fn pair(&mut self, one: Subtree<'a>, other: Subtree<'a>, first: usize) {
        let fields = self.next_fields(2);
        fields[first & 1].store(one.link, Relaxed);
        fields[!first & 1].store(other.link, Relaxed);
        self.loose.count(-1, || one.link);
        self.loose.count(-1, || other.link);
    }

    /// Appends clones of some keys, and as many of `children`.
    #[inline(always)]
    pub fn branches(&mut self, keys: &[S::Key], mut children: Children<'a>)
    where
        S: Shape<Key: Clone>,
    {
        let old = children.split_front(keys.len()).fields;
        let (new, loose) = (self.next_fields(keys.len()), &self.loose);
        self.draft.extend_keys(keys, |index| {
            // As in `Children::next`. A chip pays for each Acquire, so one fence serves for all.
            let link = old[index].load(if HOST { Acquire } else { Relaxed });
            new[index].store(link, Relaxed);
            loose.count(-1, || link);
        });
        if !HOST {
            fence(Acquire);
        }
    }

    #[inline]
    pub fn finish(self) -> Subtree<'a> {
        self.fields.iter().rev().for_each(|field| field.store(Link::NIL, Relaxed));
        Subtree::new(self.draft.finish(), NEW)
    }

    #[inline]
    fn next_fields(&mut self, count: usize) -> &'a [AtomicLink] {
        self.fields
            .split_off(..count)
            .unwrap_or_else(|| panic!("too many children for an inner node"))
    }
}
