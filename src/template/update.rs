//! Taking a piece of the tree apart, and swapping in its replacement.

use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::num::NonZeroU8;
use core::slice;

use downtree_arena::sync::{Acquire, Intent, Relaxed};
use downtree_arena::{AtomicLink, Draft, Kind, Link, PATH_SLOTS, SIDE_SLOTS};

use super::{Brand, Node, Retry, Shape, Summary};
use crate::scx::Linked;
use crate::{Hazard, Policy};

/// The right to place one subtree. Unless it is nil, an update must use it exactly once: take it
/// apart, hang it below a new node, or commit it.
#[derive(Debug)]
#[must_use = "every subtree must be placed"]
pub struct Subtree<'a> {
    link: Link,
    origin: Origin,
    brand: Brand<'a>,
}

/// Where a subtree came from: one more than the position in V of the node that it hung from, or
/// `NEW`. Leaving zero free lets a `Result` of a subtree come back in two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Origin(NonZeroU8);

const NEW: Origin = Origin(NonZeroU8::MAX);

impl Origin {
    #[inline(always)]
    fn below(position: usize) -> Self {
        Self(NonZeroU8::MIN.saturating_add(position as u8 & 0x7f))
    }

    #[inline(always)]
    fn parent(self) -> usize {
        usize::from(self.0.get() - 1)
    }
}

impl Subtree<'_> {
    /// An absent child.
    pub const fn nil() -> Self {
        Self::new(Link::NIL, NEW)
    }

    #[inline(always)]
    const fn new(link: Link, origin: Origin) -> Self {
        Self { link, origin, brand: PhantomData }
    }
}

/// The subtrees below a removed node, in order: one for each child field, nil ones included.
#[derive(Debug)]
pub struct Children<'a> {
    fields: slice::Iter<'a, AtomicLink>,
    origin: Origin,
    brand: Brand<'a>,
}

impl Children<'_> {
    /// Splits off the next `count` subtrees.
    ///
    /// # Panics
    ///
    /// If fewer are left.
    pub fn split_front(&mut self, count: usize) -> Self {
        let (front, rest) = self.fields.as_slice().split_at(count);
        self.fields = rest.iter();
        Self { fields: front.iter(), ..*self }
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = Subtree<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Subtree<'a>> {
        // Acquire: pairs with the swing, for the child's contents and for the freeze before it.
        Some(Subtree::new(self.fields.next()?.load(Acquire), self.origin))
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.fields.size_hint()
    }
}

impl ExactSizeIterator for Children<'_> {}
impl FusedIterator for Children<'_> {}

/// One attempt to replace a subtree. Nothing changes before [`scx`](Self::scx) succeeds.
pub struct Update<'a, S: Shape, P: Policy = Hazard> {
    linked: Linked<'a, S, P>,
    /// How many nodes at the start of V are the walk's path.
    path_len: u8,
    side_slots_used: u8,
    /// How many subtrees other than nil have been handed out and not placed.
    loose: u16,
    brand: Brand<'a>,
}

impl<'a, S: Shape, P: Policy> Update<'a, S, P> {
    /// An update that has linked the `path_len` nodes of a walk's path, and its old subtree.
    #[inline(always)]
    pub(super) fn new(linked: Linked<'a, S, P>, path_len: usize, old: Link) -> (Self, Subtree<'a>) {
        let (path_len, loose) = (path_len as u8, u16::from(!old.is_nil()));
        let update = Self { linked, path_len, side_slots_used: 0, loose, brand: PhantomData };
        (update, Subtree::new(old, Origin::below(0)))
    }

    /// Looks at the top of a subtree, and leaves it in the tree.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub fn peek(&self, subtree: &Subtree<'a>) -> Result<Summary, Retry> {
        // SAFETY: the brand shows that the link is of this arena; the result is validated below.
        let summary = unsafe { self.linked.seat.slots().summary(subtree.link) };
        (subtree.origin == NEW || self.linked.unchanged(subtree.origin.parent()))
            .then_some(summary)
            .ok_or(Retry)
    }

    /// LLX: removes the top node of a subtree, and returns its contents and its children.
    ///
    /// Nil reads as an empty leaf, and nothing is removed.
    ///
    /// # Panics
    ///
    /// If the node is new, or is the fifth that was not on the walk's path.
    #[inline(always)]
    pub fn llx(&mut self, subtree: Subtree<'a>) -> Result<(Node<'a, S>, Children<'a>), Retry> {
        let (link, slots) = (subtree.link, self.linked.seat.slots());
        let origin = self.remove(subtree)?;
        // SAFETY: the node is nil, or linked and so protected for `'a`.
        let (node, fields) =
            unsafe { (slots.node(link), if link.is_inner() { slots.children(link) } else { &[] }) };
        Ok((node, Children { fields: fields.iter(), origin, brand: PhantomData }))
    }

    /// Adds the top of a subtree to R, and returns the origin of its children.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn remove(&mut self, subtree: Subtree<'a>) -> Result<Origin, Retry> {
        let link = subtree.link;
        if link.is_nil() {
            return Ok(NEW);
        }
        assert!(subtree.origin != NEW, "PC2: only a node of the tree can be removed");
        let next = subtree.origin.parent() + 1;
        let on_path = next == 1 || (next < self.path_len.into() && self.linked.node(next) == link);
        let position = if on_path { next } else { self.link_off_path(&subtree)? };
        self.linked.remove(position);
        let mut children = 0;
        if link.is_inner() {
            // SAFETY: the node is linked, so it is protected.
            for field in unsafe { self.linked.seat.slots().children(link) } {
                // Relaxed: if these differ from what `Children` yields, the SCX fails anyway.
                children += u16::from(!field.load(Relaxed).is_nil());
            }
        }
        self.loose = self.loose.wrapping_add(children).wrapping_sub(1);
        Ok(Origin::below(position))
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn link_off_path(&mut self, subtree: &Subtree<'a>) -> Result<usize, Retry> {
        let used = usize::from(self.side_slots_used);
        assert!(used < SIDE_SLOTS, "an update can remove at most 4 nodes off its path");
        self.side_slots_used += 1;
        self.linked.seat.slots().prefetch(subtree.link, Intent::Read);
        self.linked.seat.guards().publish(PATH_SLOTS + used, subtree.link);
        if !self.linked.unchanged(subtree.origin.parent()) {
            return Err(Retry);
        }
        // SAFETY: it was in the tree after it was published, and its slot is not used again.
        unsafe { self.linked.llx(subtree.link) }
    }

    /// VLX: asks to retry unless every node that has been linked is still as its LLX saw it. All
    /// that has been read from them then held at one instant.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub fn vlx(&self) -> Result<(), Retry> {
        self.linked.vlx().then_some(()).ok_or(Retry)
    }

    /// Starts a new leaf, which is filled in place.
    ///
    /// # Panics
    ///
    /// If this is the update's ninth new node.
    #[inline(always)]
    pub fn leaf(&mut self, label: u16) -> Result<LeafBuilder<'_, 'a, S>, Retry> {
        Ok(LeafBuilder(self.draft(Kind::Leaf, label)?, PhantomData))
    }

    /// Builds a new inner node. Child fields that are left over are nil.
    ///
    /// # Panics
    ///
    /// If there are too many keys or children, or this is the update's ninth new node.
    #[cfg_attr(target_pointer_width = "64", inline)]
    pub fn inner(
        &mut self,
        label: u16,
        keys: impl IntoIterator<Item = S::Key>,
        children: impl IntoIterator<Item = Subtree<'a>>,
    ) -> Result<Subtree<'a>, Retry> {
        let mut draft = self.draft(Kind::Inner, label)?;
        keys.into_iter().for_each(|key| draft.push_key(key));
        let link = draft.finish();
        // SAFETY: the draft is an inner node of this arena.
        let mut fields = unsafe { self.linked.seat.slots().children(link) }.iter();
        let mut placed = 0;
        // Relaxed, both: the swing publishes the node.
        children.into_iter().for_each(|child| {
            fields.next().expect("too many children for an inner node").store(child.link, Relaxed);
            placed += u16::from(!child.link.is_nil());
        });
        fields.for_each(|field| field.store(Link::NIL, Relaxed));
        self.loose = self.loose.wrapping_sub(placed);
        Ok(Subtree::new(link, NEW))
    }

    #[inline(always)]
    fn draft(&mut self, kind: Kind, label: u16) -> Result<Draft<'a, S>, Retry> {
        // SAFETY: the seat is pinned for `'a`. A leaf's draft borrows `self`, and an inner node's
        // stays inside `inner`, so none is used after `scx`.
        let draft = unsafe { self.linked.seat.draft(kind, label) }.ok_or(Retry)?;
        self.loose = self.loose.wrapping_add(1);
        Ok(draft)
    }

    /// SCX: replaces the old subtree by `new` at one instant, unless a linked node has changed.
    ///
    /// # Panics
    ///
    /// If the top of `new` is not a new node, if any other subtree has not been placed, or if a
    /// leaf has a gap.
    #[inline(always)]
    pub fn scx(self, new: Subtree<'a>) -> Result<(), Retry> {
        assert!(!self.linked.seat.has_gap(), "a leaf with a gap needs `scx_with`");
        self.check(&new)?;
        // SAFETY: `check` has shown that the nodes form a tree, and none has a gap.
        unsafe { self.linked.scx(new.link) }.then_some(()).ok_or(Retry)
    }

    /// As [`scx`](Self::scx), with an entry for the [gap](LeafBuilder::gap) in a new leaf. If the
    /// attempt must be retried the entry comes back, so it never has to be cloned.
    ///
    /// # Panics
    ///
    /// As `scx` does, except that a leaf must have a gap.
    #[inline(always)]
    pub fn scx_with(
        self,
        new: Subtree<'a>,
        key: S::Key,
        value: S::Value,
    ) -> Result<(), (S::Key, S::Value)> {
        assert!(self.linked.seat.has_gap(), "`scx_with` needs a leaf with a gap");
        if self.check(&new).is_err() {
            return Err((key, value));
        }
        // SAFETY: as in `scx`, with the gap filled. An SCX that fails publishes nothing.
        unsafe {
            self.linked.seat.with_gap_filled(
                (key, value),
                #[inline(always)]
                || self.linked.scx(new.link),
            )
        }
    }

    /// No subtree can be used twice, so if only `new` is loose, each was used exactly once.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn check(&self, new: &Subtree<'a>) -> Result<(), Retry> {
        assert!(
            new.origin == NEW && !new.link.is_nil(),
            "PC7: the field's new value must be a new node"
        );
        if self.loose != 1 {
            // A concurrent change may have upset the count.
            self.vlx()?;
            panic!(
                "PC4, PC6 or PC9: every new node, and every subtree that is kept, must be placed"
            );
        }
        Ok(())
    }
}

/// A new leaf. Each method that appends panics if the leaf has no room.
#[must_use = "a leaf must be finished and placed"]
pub struct LeafBuilder<'u, 'a, S: Shape>(Draft<'u, S>, Brand<'a>);

impl<'a, S: Shape> LeafBuilder<'_, 'a, S> {
    /// Appends an entry.
    #[inline(always)]
    pub fn push(mut self, key: S::Key, value: S::Value) -> Self {
        self.0.push(key, value);
        self
    }

    /// Appends clones of some entries.
    ///
    /// # Panics
    ///
    /// If the slices differ in length.
    #[inline(always)]
    pub fn extend(mut self, keys: &[S::Key], values: &[S::Value]) -> Self
    where
        S: Shape<Key: Clone, Value: Clone>,
    {
        self.0.extend(keys, values);
        self
    }

    /// Appends a gap, which [`Update::scx_with`] fills.
    ///
    /// # Panics
    ///
    /// If the update has a gap already.
    #[inline(always)]
    pub fn gap(mut self) -> Self {
        self.0.push_gap();
        self
    }

    /// The finished leaf.
    #[inline(always)]
    pub fn finish(self) -> Subtree<'a> {
        Subtree::new(self.0.finish(), NEW)
    }
}

opaque_debug!(Update<'_, S, P> where S: Shape, P: Policy);
opaque_debug!(LeafBuilder<'_, '_, S> where S: Shape);
