//! LLX, SCX and VLX from single-word compare-and-swap, with helping.
//!
//! An SCX *freezes* the inner nodes of V in a set order, by swapping its tag into their `info`
//! words. If all freeze it marks R, swings one field and commits; if one does not, it aborts. Either
//! ending unfreezes V at once, except that marked nodes stay *finalized* for ever.
//!
//! An SCX ends by compare-and-swap unless its owner ends it, so a slow helper cannot abort one that
//! has committed, and no all-frozen bit is needed.

mod help;

use downtree_arena::sync::{AcqRel, Acquire, Intent, Relaxed, Release, SeqCst};
use downtree_arena::sync::{AtomicUsize, contested, fence, prefetch};
use downtree_arena::{
    AtomicLink, Budget, Kind, Link, Phase, Reclaim, Retiring, Seat, Shape, Slots, Tag, always_copy,
};
pub(crate) use help::{clear_the_way, met_mark};

/// The attempt met a concurrent change, or ran out of nodes, and must start again.
///
/// Pass it up with `?`; the handle then calls the closure afresh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Retry;

/// The parts of an SCX that fit in one word of its descriptor. From the lowest bit up: the inner
/// nodes of V, and the position of the one to freeze first, in four bits each; and in a byte each the
/// leaves of R, a bit for each inner node of V that is in R, and which child of node 0 changes.
#[derive(Clone, Copy)]
struct Outline(u32);

impl Outline {
    const ONE_INNER: u32 = 1;
    const ONE_LEAF: u32 = 1 << 8;

    #[inline]
    fn new(field: usize) -> Self {
        Self((field as u32) << 24)
    }

    #[inline]
    fn count(self, kind: Kind) -> usize {
        usize::from(if kind == Kind::Inner { self.0 as u8 & 0xf } else { (self.0 >> 8) as u8 })
    }

    /// The positions of V, in the order of freezing.
    #[inline]
    fn order(self) -> impl Iterator<Item = usize> {
        let (first, count) = (usize::from(self.0 as u8 >> 4), self.count(Kind::Inner));
        (first..count).chain(0..first)
    }

    #[inline]
    fn removes(self, position: usize) -> bool {
        self.0 >> 16 & 0xff & 1 << position != 0
    }

    /// The members of R among the inner nodes of V.
    #[inline(always)]
    fn removed(self, inner: &[AtomicLink], mut visit: impl FnMut(&AtomicLink)) {
        let (mut bits, mut nodes) = (self.0 >> 16 & 0xff, inner.iter());
        while bits != 0
            && let Some(link) = nodes.next()
        {
            if bits & 1 == 1 {
                visit(link);
            }
            bits >>= 1;
        }
    }

    #[inline]
    fn field(self) -> usize {
        (self.0 >> 24) as usize
    }
}

/// The linked LLXs of one update. They are written straight into the seat's idle descriptor.
///
/// A leaf never changes and its parent is in V, so it is only listed if it is removed.
pub(crate) struct Linked<'a, S: Shape, P: Reclaim>(pub &'a Seat<'a, S, P>);

always_copy!(Linked<'_, S, P> where S: Shape, P: Reclaim);

impl<'a, S: Shape, P: Reclaim> Linked<'a, S, P> {
    /// Starts an update of child `field`, now `old`, of the first node that will be linked.
    #[inline]
    pub fn new(seat: &'a Seat<'a, S, P>, field: usize, old: Link) -> Self {
        // See `Descriptor`, for this fence and for every `Relaxed` access to one's own.
        fence(Release);
        seat.descriptor().old.store(old, Relaxed);
        seat.scratch().outline.set(Outline::new(field).0);
        Self(seat)
    }

    #[inline]
    fn outline(self) -> Outline {
        Outline(self.0.scratch().outline.get())
    }

    /// The inner nodes of V, or the leaves of R.
    #[inline]
    fn nodes(self, outline: Outline, kind: Kind) -> &'a [AtomicLink] {
        // SAFETY: an outline counts only the places that have been written.
        unsafe { self.0.descriptor().nodes.of(kind).get_unchecked(..outline.count(kind)) }
    }

    /// How many inner nodes V has.
    #[inline]
    pub fn len(self) -> usize {
        self.outline().count(Kind::Inner)
    }

    /// The inner node at a position of V, and the tag that its LLX saw.
    ///
    /// # Safety
    ///
    /// V has that position.
    #[inline]
    pub unsafe fn member(self, position: usize) -> (Link, &'a AtomicUsize) {
        let descriptor = self.0.descriptor();
        // SAFETY: the caller's promise. The two arrays are equally long.
        unsafe {
            let link = descriptor.nodes.of(Kind::Inner).get_unchecked(position);
            (link.load(Relaxed), descriptor.expected.get_unchecked(position))
        }
    }

    /// Whether V has this inner node.
    pub fn contains(self, link: Link) -> bool {
        self.nodes(self.outline(), Kind::Inner).iter().any(|member| member.load(Relaxed) == link)
    }

    /// LLX: appends an inner node to V. Fails if it is frozen or finalized.
    ///
    /// No snapshot is copied. Children that are read later belong to this LLX if a VLX or SCX
    /// then succeeds, as a child changes only after `info` does.
    ///
    /// # Safety
    ///
    /// The node is an inner one, and stays protected until the attempt ends.
    pub unsafe fn llx(self, link: Link) -> Result<(), Retry> {
        // SAFETY: the caller's promise.
        unsafe { self.llx_at(self.len(), link) }?;
        self.0.scratch().outline.update(|outline| outline + Outline::ONE_INNER);
        Ok(())
    }

    #[inline(always)]
    unsafe fn llx_at(self, position: usize, link: Link) -> Result<(), Retry> {
        let Self(seat) = self;
        let (slots, descriptor) = (seat.slots(), seat.descriptor());
        // SAFETY: the caller's promise.
        let (header, info) = unsafe { (slots.header_of(Kind::Inner, link), slots.info(link)) };
        // The SCX will freeze the node, and its writes would each wait for a line in turn.
        prefetch(header, Intent::Write);
        descriptor.nodes.of(Kind::Inner)[position].store(link, Relaxed);
        // SAFETY: only `freeze` writes a tag there.
        match unsafe { seat.tags().expect(&descriptor.expected[position], info) } {
            Err(tag) => Err(help::met_frozen(seat, tag)),
            Ok(()) if header.is_marked() => Err(Retry),
            Ok(()) => Ok(()),
        }
    }

    /// Adds the inner node at `position` to R.
    #[inline]
    pub fn remove_inner(self, position: usize) {
        self.0.scratch().outline.update(|outline| outline | 1 << 16 << position);
    }

    /// Has the freezing start at the node that was linked last, and then go round V. An update calls
    /// this at most once.
    pub fn freeze_from_latest(self) {
        self.0.scratch().outline.update(|outline| outline | (self.len() as u32 - 1) << 4);
    }

    /// Adds a leaf to R.
    #[inline]
    pub fn remove_leaf(self, link: Link) {
        let outline = self.outline();
        self.0.descriptor().nodes.of(Kind::Leaf)[outline.count(Kind::Leaf)].store(link, Relaxed);
        self.0.scratch().outline.set(outline.0 + Outline::ONE_LEAF);
    }

    /// VLX of one node: whether it is as its LLX saw it, and so still in the tree.
    ///
    /// # Safety
    ///
    /// V has that position.
    #[inline]
    pub unsafe fn unchanged(self, position: usize) -> bool {
        // SAFETY: the node is linked, so it is protected. Acquire: keeps the reads of successive
        // nodes in order.
        unsafe {
            let (link, expected) = self.member(position);
            self.0.slots().info(link).load(Acquire) == expected.load(Relaxed)
        }
    }

    /// VLX of all V.
    #[inline]
    pub fn vlx(self) -> bool {
        // SAFETY: these are its positions.
        (0..self.len()).all(|position| unsafe { self.unchanged(position) })
    }

    /// SCX: stores `new` in the field and finalizes R, unless V has changed. Retires R if it does.
    ///
    /// # Safety
    ///
    /// V has a node. Provided that V is unchanged, the swap leaves a tree from which R has gone,
    /// and which reaches no node twice and no new node but the seat's drafts.
    ///
    /// # Panics
    ///
    /// Before it does anything, if the tree has broken its budget.
    #[inline(never)]
    pub unsafe fn scx(self, new: Link) -> bool {
        let (Self(seat), outline) = (self, self.outline());
        // All of V but the node with the field may be in R.
        assert!(
            seat.can_retire(Kind::Inner, self.len() - 1)
                && seat.can_retire(Kind::Leaf, outline.count(Kind::Leaf)),
            "the update removes more than its budget allows"
        );
        let (inner, leaves) = (self.nodes(outline, Kind::Inner), self.nodes(outline, Kind::Leaf));
        // SAFETY: the caller's promise, and the room has been checked. V has its positions.
        unsafe {
            let freeze_all = |tag| {
                outline.order().all(|position| {
                    let (link, expected) = self.member(position);
                    freeze(seat.slots(), link, expected.load(Relaxed), tag)
                })
            };
            self.run(outline, new, freeze_all, || {
                seat.exchange(Kind::Inner, |retiring| {
                    outline.removed(inner, |link| {
                        self.finalize(retiring, Kind::Inner, link.load(Relaxed))
                    });
                });
                seat.exchange(Kind::Leaf, |retiring| {
                    for link in leaves {
                        self.finalize(retiring, Kind::Leaf, link.load(Relaxed));
                    }
                });
                seat.slots().child_unchecked(self.member(0).0, outline.field())
            })
        }
    }

    /// LLX of a leaf's parent, and the SCX that replaces just that leaf. It needs no loop.
    ///
    /// # Safety
    ///
    /// `old` was child `field` of `parent`, both are protected, and `new` is the seat's one draft.
    #[inline(always)]
    pub unsafe fn swap_leaf(
        seat: &'a Seat<'a, S, P>,
        (parent, field): (Link, usize),
        old: Link,
        new: Link,
    ) -> bool {
        let linked = Self::new(seat, field, old);
        // SAFETY: the caller's promise.
        let child = unsafe { seat.slots().child_unchecked(parent, field) };
        // Relaxed: the LLX orders this.
        let is_child = || child.load(Relaxed) == old;
        seat.descriptor().nodes.of(Kind::Leaf)[0].store(old, Relaxed);
        let leaves = if old.is_nil() { 0 } else { Outline::ONE_LEAF };
        let outline = Outline(Outline::new(field).0 | Outline::ONE_INNER | leaves);
        // SAFETY: the caller's promise. The leaf takes the draft's place in the seat's stock.
        unsafe {
            let freeze_all =
                |tag| freeze(seat.slots(), parent, linked.member(0).1.load(Relaxed), tag);
            let finalize_all = || {
                seat.exchange(Kind::Leaf, |retiring| {
                    if !old.is_nil() {
                        linked.finalize(retiring, Kind::Leaf, old);
                    }
                });
                child
            };
            linked.llx_at(0, parent).is_ok()
                && is_child()
                && linked.run(outline, new, freeze_all, finalize_all)
        }
    }

    /// The owner's steps of an SCX. `finalize_all` runs once it is certain to commit, and returns
    /// the field.
    #[inline(always)]
    fn run(
        self,
        outline: Outline,
        new: Link,
        freeze_all: impl FnOnce(Tag) -> bool,
        finalize_all: impl FnOnce() -> &'a AtomicLink,
    ) -> bool {
        let (descriptor, tag) = (self.0.descriptor(), self.0.tags().next());
        descriptor.outline.store(outline.0, Relaxed);
        descriptor.new.store(new, Relaxed);
        // Release: see `Descriptor`.
        descriptor.status.store(tag.status(Phase::InProgress), Release);

        // A freeze also fails if helpers have committed and the node has been frozen anew.
        // Acquire: pairs with a helper's exchange.
        let commits =
            freeze_all(tag) || descriptor.status.load(Acquire) == tag.status(Phase::Committed);
        if commits {
            // What helpers have done already does no harm a second time, as we still protect V.
            // SeqCst: the linearization point, which also publishes the new nodes.
            finalize_all().replace(descriptor.old.load(Relaxed), new, SeqCst);
        }
        // Helpers can only reach the same verdict. Release: pairs with `Tags::expect`.
        let phase = if commits { Phase::Committed } else { Phase::Aborted };
        contested(|| descriptor.status.store(tag.status(phase), Release));
        if !commits {
            self.0.back_off();
        }
        commits
    }

    /// Marks and retires a member of R, which is of `kind`.
    #[inline]
    unsafe fn finalize(self, retiring: &mut Retiring<'_>, kind: Kind, link: Link) {
        // SAFETY: R is protected.
        unsafe { self.0.slots().header_of(kind, link) }.mark();
        retiring.push(link);
    }
}

/// SCX in a tree that is one leaf: swaps the root from `old` to `new`, and retires `old`.
///
/// The root's field is the only one there is, so nothing needs to be frozen or helped.
///
/// # Safety
///
/// `old` is protected, and `new` is the seat's one draft.
#[inline(always)]
pub(crate) unsafe fn scx_only_leaf<S: Shape, P: Reclaim>(
    seat: &Seat<'_, S, P>,
    old: Link,
    new: Link,
) -> bool {
    assert!(S::Budget::ONE_LEAF);
    // SAFETY: the entry node is never removed. SeqCst: as in `Linked::scx`.
    if !unsafe { seat.slots().child(Link::ENTRY, 0) }.replace(old, new, SeqCst) {
        seat.back_off();
        return false;
    }
    // SAFETY: we have removed it, and it takes the draft's place in the stock.
    unsafe {
        seat.exchange(Kind::Leaf, |retiring| {
            if !old.is_nil() {
                retiring.push(old);
            }
        });
    }
    true
}

/// Freezes a node for the SCX `tag`, and returns whether anyone has.
///
/// # Safety
///
/// The node is an inner one, and is protected.
#[inline]
unsafe fn freeze<S: Shape>(slots: Slots<'_, S>, link: Link, expected: usize, tag: Tag) -> bool {
    // SAFETY: the caller's promise. Release: publishes the descriptor to `llx`. Acquire: if a later
    // SCX has frozen the node, we see that this one is over.
    let seen = unsafe { slots.info(link) }.compare_exchange(expected, tag.0, AcqRel, Acquire);
    !seen.is_err_and(|seen| seen != tag.0)
}
