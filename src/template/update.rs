//! Taking a piece of the tree apart, and swapping in its replacement.

use core::marker::PhantomData;

use downtree_arena::sync::{Intent, Relaxed, prefetch};
use downtree_arena::{Budget, Draft, Gap, Kind, Link};

use super::build::{InnerBuilder, LeafBuilder};
use super::handle::ran_out;
use super::subtree::{Loose, NEW, Origin};
use super::{Brand, Children, Node, Retry, Shape, Subtree, Summary, Walk};
use crate::scx::Linked;
use crate::{Hazard, Policy};

/// One attempt to replace a subtree. Nothing changes before [`scx`](Self::scx) succeeds.
pub struct Update<'a, S: Shape, P: Policy = Hazard> {
    pub(super) linked: Linked<'a, S, P>,
    brand: Brand<'a>,
}

impl<'a, S: Shape, P: Policy> Walk<'a, S, P> {
    /// Begins an update that replaces the ancestor `up` levels above, or the node itself if `up`
    /// is 0, and returns that subtree.
    ///
    /// Runs LLX on the subtree's parent and on the path from there down to the node, and asks to
    /// retry unless the path is still as it was walked.
    ///
    /// # Panics
    ///
    /// If `up` is more than 2 or than the depth, or if the parent is out of reach.
    #[inline(always)]
    pub fn llx(self, up: usize) -> Result<(Update<'a, S, P>, Subtree<'a>), Retry> {
        let mut link =
            self.link(up.saturating_add(1)).unwrap_or_else(|| panic!("the parent is out of reach"));
        let (seat, old) = (self.seat, self.below_entry(up));
        let linked = Linked::new(seat, self.turn(up), old);
        // Written out, so that a constant `up` leaves no loop at any level of optimisation.
        if up >= 2 {
            link = self.link_down(link, 2)?;
        }
        if up >= 1 {
            link = self.link_down(link, 1)?;
        }
        link = self.link_down(link, 0)?;
        if link.is_inner() {
            // SAFETY: the node is in its slot, and stays there as the walk is consumed.
            unsafe { linked.llx(link) }?;
        }
        seat.scratch().path_len.set(up as u8 + 1 + u8::from(link.is_inner()));
        seat.scratch().side_leaves.set(0);
        if Loose::<S>::COUNTED {
            seat.scratch().loose.set((!old.is_nil()).into());
        }
        Ok((Update { linked, brand: PhantomData }, Subtree::new(old, Origin::below(0))))
    }

    /// LLX of `parent`. Returns the ancestor `up` levels above, if that is still its child.
    #[inline(always)]
    fn link_down(&self, parent: Link, up: usize) -> Result<Link, Retry> {
        // SAFETY: the walk has descended from this node, by this field.
        let field = unsafe { self.seat.slots().child_unchecked(parent, self.turn(up)) };
        if S::ARITY > 8 {
            // In a wide node the field is not on the line that LLX asks for.
            prefetch(field, Intent::Write);
        }
        // SAFETY: the path is in its slots, and stays there as `llx` consumes the walk.
        unsafe { Linked(self.seat).llx(parent) }?;
        // Relaxed: the LLX orders this.
        Some(self.below_entry(up)).filter(|&child| field.load(Relaxed) == child).ok_or(Retry)
    }
}

impl<'a, S: Shape, P: Policy> Update<'a, S, P> {
    /// Looks at the top of a subtree, and leaves it in the tree.
    #[inline(always)]
    pub fn peek(&self, subtree: &Subtree<'a>) -> Result<Summary, Retry> {
        // SAFETY: the brand shows that the link and the origin are of this update. The summary is
        // validated after it has been read.
        unsafe {
            let summary = self.linked.0.slots().summary(subtree.link);
            let holds = subtree.origin == NEW || self.linked.unchanged(subtree.origin.parent());
            holds.then_some(summary).ok_or(Retry)
        }
    }

    /// The label at the top of a subtree.
    #[inline(always)]
    pub(crate) fn label(&self, subtree: &Subtree<'a>) -> Result<u16, Retry> {
        self.again().label_of(Subtree::new(subtree.link, subtree.origin))
    }

    fn label_of(self, subtree: Subtree<'a>) -> Result<u16, Retry> {
        self.peek(&subtree).map(Summary::label)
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
        if subtree.link.is_inner() {
            self.llx_inner(subtree)
        } else {
            Ok((self.llx_leaf(subtree)?, Children::NONE))
        }
    }

    /// As [`llx`](Self::llx), and panics unless the node is an inner one.
    #[inline(always)]
    pub(crate) fn llx_inner(
        &mut self,
        subtree: Subtree<'a>,
    ) -> Result<(Node<'a, S>, Children<'a>), Retry> {
        let (link, slots) = (subtree.link, self.linked.0.slots());
        let origin = self.again().remove_inner(subtree)?;
        // SAFETY: the node is linked, and so protected for `'a`. It is not the entry node.
        let (node, fields) = unsafe { (slots.node_of(Kind::Inner, link), slots.children(link)) };
        Ok((node, Children::new(fields, origin)))
    }

    /// As [`llx`](Self::llx), and panics if the node is an inner one.
    #[inline(always)]
    pub(crate) fn llx_leaf(&mut self, subtree: Subtree<'a>) -> Result<Node<'a, S>, Retry> {
        let link = subtree.link;
        self.again().remove_leaf(subtree)?;
        // SAFETY: the node is nil, or protected for `'a`.
        Ok(unsafe { self.linked.0.slots().node_of(Kind::Leaf, link) })
    }

    /// The same update, by value. A function that is not inlined can then keep the seat's parts in
    /// registers.
    #[inline]
    fn again(&self) -> Self {
        Self { ..*self }
    }

    /// Adds an inner node to R, and returns the origin of its children.
    fn remove_inner(self, subtree: Subtree<'a>) -> Result<Origin, Retry> {
        let (linked, link) = (self.linked, subtree.link);
        let (mut position, path_len) = (Self::position_below(&subtree), self.path_len());
        // SAFETY: the path is in V.
        if position >= path_len || unsafe { linked.member(position) }.0 != link {
            position = linked.len();
            self.protect(Kind::Inner, S::Budget::PATH + position - path_len, &subtree)?;
            // SAFETY: it was in the tree after it was published, and its slot is not used again.
            unsafe { linked.llx(link) }?;
        }
        linked.remove_inner(position);
        self.loose().count(-1, || link);
        if Loose::<S>::COUNTED {
            // SAFETY: the node is linked, so it is protected.
            for field in unsafe { linked.0.slots().children(link) } {
                // Relaxed: if these differ from what `Children` yields, the SCX fails anyway.
                self.loose().count(1, || field.load(Relaxed));
            }
        }
        Ok(Origin::below(position))
    }

    /// Adds a leaf to R, unless it is nil.
    fn remove_leaf(self, subtree: Subtree<'a>) -> Result<(), Retry> {
        let (seat, link) = (self.linked.0, subtree.link);
        if link.is_nil() {
            return Ok(());
        }
        Self::position_below(&subtree);
        // The walk's own leaf is in the first slot already.
        if link == seat.guards().get(Kind::Leaf, 0) {
            self.is_in_place(Kind::Leaf, &subtree)?;
        } else {
            let used = seat.scratch().side_leaves.get();
            self.protect(Kind::Leaf, 1 + usize::from(used), &subtree)?;
            seat.scratch().side_leaves.set(used + 1);
        }
        self.linked.remove_leaf(link);
        self.loose().count(-1, || link);
        Ok(())
    }

    /// The position in V after that of the subtree's parent.
    #[inline]
    fn position_below(subtree: &Subtree<'a>) -> usize {
        assert!(subtree.origin != NEW, "PC2: only a node of the tree can be removed");
        subtree.origin.parent() + 1
    }

    /// Protects a node that is off the path.
    #[inline(always)]
    fn protect(&self, kind: Kind, slot: usize, subtree: &Subtree<'a>) -> Result<(), Retry> {
        let seat = self.linked.0;
        let off_path =
            self.linked.len() - self.path_len() + usize::from(seat.scratch().side_leaves.get());
        if slot >= S::Budget::of(kind).protects || (S::Budget::CHECKED && off_path == 4) {
            // It may be a node of the path that has been replaced.
            self.is_in_place(kind, subtree)?;
            panic!("an update can remove at most 4 nodes off its path");
        }
        seat.slots().prefetch(subtree.link, Intent::Read);
        seat.guards().publish(kind, slot, subtree.link);
        self.is_in_place(kind, subtree)
    }

    /// Checks that a subtree, which is not new, is still in the tree.
    #[inline(always)]
    fn is_in_place(&self, kind: Kind, subtree: &Subtree<'a>) -> Result<(), Retry> {
        // SAFETY: the brand shows that the origin is of this update.
        if !unsafe { self.linked.unchanged(subtree.origin.parent()) } {
            return Err(Retry);
        }
        assert!(subtree.link.kind() == kind, "the node is of the other kind");
        Ok(())
    }

    #[inline]
    fn path_len(&self) -> usize {
        self.linked.0.scratch().path_len.get().into()
    }

    #[inline]
    fn loose(&self) -> Loose<'a, S> {
        Loose(&self.linked.0.scratch().loose, PhantomData)
    }

    /// VLX: asks to retry unless every node that has been linked is still as its LLX saw it. All
    /// that has been read from them then held at one instant.
    #[inline]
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
        let draft = self.draft(Kind::Leaf, label)?;
        Ok(LeafBuilder { draft, brand: PhantomData, update: PhantomData })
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
        let mut node = self.begin_inner(label)?;
        keys.into_iter().for_each(|key| node.key(key));
        children.into_iter().for_each(|child| node.child(child));
        Ok(node.finish())
    }

    /// Builds an inner node of one key and two children, the first of them in field `first`.
    #[inline(always)]
    pub(crate) fn fork(
        &mut self,
        label: u16,
        key: &S::Key,
        children: [Subtree<'a>; 2],
        first: usize,
    ) -> Result<Subtree<'a>, Retry>
    where
        S: Shape<Key: Clone>,
    {
        let [one, other] = children;
        self.again().build_fork(label, key, one, other, first).map(|link| Subtree::new(link, NEW))
    }

    fn build_fork(
        mut self,
        label: u16,
        key: &S::Key,
        one: Subtree<'a>,
        other: Subtree<'a>,
        first: usize,
    ) -> Result<Link, Retry>
    where
        S: Shape<Key: Clone>,
    {
        let mut node = self.begin_inner(label)?;
        node.key(key.clone());
        node.pair(one, other, first);
        Ok(node.finish().link)
    }

    /// Starts a new inner node, which is filled in place.
    #[inline(always)]
    pub(crate) fn begin_inner(&mut self, label: u16) -> Result<InnerBuilder<'_, 'a, S>, Retry> {
        let slots = self.linked.0.slots();
        let draft = self.draft(Kind::Inner, label)?;
        // SAFETY: the draft is an inner node of this arena.
        let fields = unsafe { slots.children(draft.link()) };
        Ok(InnerBuilder { draft, fields, loose: self.loose(), update: PhantomData })
    }

    #[inline(always)]
    fn draft(&mut self, kind: Kind, label: u16) -> Result<Draft<'a, S>, Retry> {
        let seat = self.linked.0;
        assert!(!S::Budget::CHECKED || seat.drafts() < 8, "an update can build at most 8 nodes");
        // SAFETY: the attempt lasts for `'a`. A builder borrows `self`, so none is used after `scx`.
        let draft = unsafe { seat.draft(kind, label) }.ok_or_else(ran_out::<S, P>)?;
        self.loose().count(1, || draft.link());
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
        assert!(self.linked.0.gap().is_none(), "a leaf with a gap needs `scx_with`");
        self.commit(new, &mut None, &mut None)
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
        assert!(self.linked.0.gap().is_some(), "`scx_with` needs a leaf with a gap");
        let (mut key, mut value) = (Some(key), Some(value));
        _ = self.commit(new, &mut key, &mut value);
        key.zip(value).map_or(Ok(()), Err)
    }

    /// SCX, which takes the key and the value if it succeeds and a leaf has a gap.
    #[inline(always)]
    pub(crate) fn commit(
        self,
        new: Subtree<'a>,
        key: &mut Option<S::Key>,
        value: &mut Option<S::Value>,
    ) -> Result<(), Retry> {
        self.check(&new)?;
        let linked = self.linked;
        // SAFETY: the subtrees' tokens show that the nodes form a tree, once the gap is filled. An
        // SCX that fails or panics publishes nothing.
        let done = unsafe { Gap::fill_for(linked.0.gap(), key, value, || linked.scx(new.link)) };
        done.then_some(()).ok_or(Retry)
    }

    /// No subtree can be used twice, so if only `new` is loose, each was used exactly once.
    #[inline(always)]
    fn check(&self, new: &Subtree<'a>) -> Result<(), Retry> {
        assert!(
            new.origin == NEW && !new.link.is_nil(),
            "PC7: the field's new value must be a new node"
        );
        if Loose::<S>::COUNTED && self.loose().0.get() != 1 {
            // A concurrent change may have upset the count.
            self.vlx()?;
            panic!(
                "PC4, PC6 or PC9: every new node, and every subtree that is kept, must be placed"
            );
        }
        Ok(())
    }
}

opaque_debug!(Update<'_, S, P> where S: Shape, P: Policy);
