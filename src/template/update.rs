//! Taking a piece of the tree apart, and swapping in its replacement.

use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::slice;

use downtree_arena::sync::{Acquire, Relaxed};
use downtree_arena::{AtomicLink, Draft, Kind, Link, PATH_SLOTS, SIDE_SLOTS, Seat};

use super::{Brand, Node, Retry, Shape, Summary};
use crate::scx::Linked;
use crate::{Hazard, Policy};

/// The right to place one subtree. Unless it is nil, an update must use it exactly once: take it
/// apart, hang it below a new node, or commit it.
#[derive(Debug)]
#[must_use = "every subtree must be placed"]
pub struct Subtree<'a> {
    link: Link,
    /// The position in V of the node that it hung from, or `NEW`.
    parent: u32,
    brand: Brand<'a>,
}

const NEW: u32 = u32::MAX;

impl Subtree<'_> {
    /// An absent child.
    pub const fn nil() -> Self {
        Self::new(Link::NIL, NEW)
    }

    #[inline(always)]
    const fn new(link: Link, parent: u32) -> Self {
        Self { link, parent, brand: PhantomData }
    }
}

/// The subtrees below a removed node, in order: one for each child field, nil ones included.
#[derive(Debug)]
pub struct Children<'a> {
    fields: slice::Iter<'a, AtomicLink>,
    parent: u32,
    brand: Brand<'a>,
}

impl Children<'_> {
    /// Splits off the next `count` subtrees.
    ///
    /// # Panics
    ///
    /// If fewer are left.
    #[inline]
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
        Some(Subtree::new(self.fields.next()?.load(Acquire), self.parent))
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
    /// Links a path, given from the top as nodes with the turns that were taken at them.
    ///
    /// # Safety
    ///
    /// The path has two to four nodes, which stay protected for `'a`; all but the last are inner.
    /// The seat is pinned, and this is its attempt's only update.
    #[inline(always)]
    pub(super) unsafe fn begin(
        seat: &'a Seat<'a, S, P>,
        path: impl Iterator<Item = (Link, usize)> + Clone,
    ) -> Result<(Self, Subtree<'a>), Retry> {
        // SAFETY: the caller's promise.
        unsafe { seat.make_room() };
        let field = path.clone().next().map_or(0, |(_, turn)| turn as u8);
        let mut linked = Linked::new(seat, field);
        let mut above: Option<(Link, usize)> = None;
        let mut path_len = 0;
        for (link, turn) in path {
            if let Some((parent, turn)) = above {
                // SAFETY: the caller's promise. Relaxed: the parent's LLX orders this.
                if unsafe { seat.slots().children(parent) }[turn].load(Relaxed) != link {
                    return Err(Retry);
                }
            }
            // SAFETY: the caller's promise.
            unsafe { linked.llx(link) }?;
            above = Some((link, turn));
            path_len += 1;
        }
        let old = linked.node(1);
        let loose = u16::from(!old.is_nil());
        let update = Self { linked, path_len, side_slots_used: 0, loose, brand: PhantomData };
        Ok((update, Subtree::new(old, 0)))
    }

    /// Looks at the top of a subtree, and leaves it in the tree.
    #[inline]
    pub fn peek(&self, subtree: &Subtree<'a>) -> Result<Summary, Retry> {
        // SAFETY: the brand shows that the link is of this arena; the result is validated below.
        let summary = unsafe { self.linked.seat.slots().summary(subtree.link) };
        (subtree.parent == NEW || self.linked.unchanged(subtree.parent as usize))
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
    #[inline]
    pub fn llx(&mut self, subtree: Subtree<'a>) -> Result<(Node<'a, S>, Children<'a>), Retry> {
        let (link, slots) = (subtree.link, self.linked.seat.slots());
        let mut children = Children { fields: [].iter(), parent: NEW, brand: PhantomData };
        if !link.is_nil() {
            assert!(subtree.parent != NEW, "PC2: only a node of the tree can be removed");
            let next = subtree.parent as usize + 1;
            let on_path = next < self.path_len.into() && self.linked.node(next) == link;
            let position = if on_path { next } else { self.link_off_path(&subtree)? };
            self.linked.remove(position);
            self.loose = self.loose.wrapping_sub(1);
            if link.is_inner() {
                // SAFETY: the node is linked, so it is protected for `'a`.
                let fields = unsafe { slots.children(link) };
                // Relaxed: if these differ from what `children` yields, the SCX fails anyway.
                let count = fields.iter().filter(|field| !field.load(Relaxed).is_nil()).count();
                self.loose = self.loose.wrapping_add(count as u16);
                (children.fields, children.parent) = (fields.iter(), position as u32);
            }
        }
        // SAFETY: the node is nil, or linked and so protected for `'a`.
        Ok((unsafe { slots.node(link) }, children))
    }

    #[inline]
    fn link_off_path(&mut self, subtree: &Subtree<'a>) -> Result<usize, Retry> {
        let used = usize::from(self.side_slots_used);
        assert!(used < SIDE_SLOTS, "an update can remove at most 4 nodes off its path");
        self.side_slots_used += 1;
        self.linked.seat.slots().prefetch(subtree.link);
        self.linked.seat.guards().publish(PATH_SLOTS + used, subtree.link);
        if !self.linked.unchanged(subtree.parent as usize) {
            return Err(Retry);
        }
        // SAFETY: it was in the tree after it was published, and its slot is not used again.
        unsafe { self.linked.llx(subtree.link) }
    }

    /// VLX: asks to retry unless every node that has been linked is still as its LLX saw it. All
    /// that has been read from them then held at one instant.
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
    #[inline]
    pub fn inner(
        &mut self,
        label: u16,
        keys: impl IntoIterator<Item = S::Key>,
        children: impl IntoIterator<Item = Subtree<'a>>,
    ) -> Result<Subtree<'a>, Retry> {
        let mut draft = self.draft(Kind::Inner, label)?;
        keys.into_iter().for_each(|key| draft.push_key(key));
        // SAFETY: the draft is an inner node of this arena.
        let mut fields = unsafe { self.linked.seat.slots().children(draft.link()) }.iter();
        let mut placed = 0;
        // Relaxed, both: the swing publishes the node.
        children.into_iter().for_each(|child| {
            fields.next().expect("too many children for an inner node").store(child.link, Relaxed);
            placed += u16::from(!child.link.is_nil());
        });
        fields.for_each(|field| field.store(Link::NIL, Relaxed));
        self.loose = self.loose.wrapping_sub(placed);
        Ok(Subtree::new(draft.link(), NEW))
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
    #[inline]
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
    #[inline]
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
        unsafe { self.linked.seat.with_gap_filled((key, value), || self.linked.scx(new.link)) }
    }

    /// No subtree can be used twice, so if only `new` is loose, each was used exactly once.
    #[inline(always)]
    fn check(&self, new: &Subtree<'a>) -> Result<(), Retry> {
        assert!(
            new.parent == NEW && !new.link.is_nil(),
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
        Subtree::new(self.0.link(), NEW)
    }
}

opaque_debug!(Update<'_, S, P> where S: Shape, P: Policy);
opaque_debug!(LeafBuilder<'_, '_, S> where S: Shape);
