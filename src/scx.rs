//! LLX, SCX and VLX from single-word compare-and-swap, with helping.
//!
//! An SCX *freezes* the inner nodes of V in order, by swapping its tag into their `info` words. If
//! all freeze it marks R, swings one field and commits; if one does not, it aborts. Either ending
//! unfreezes V at once, except that marked nodes stay *finalized* for ever.
//!
//! An SCX ends by compare-and-swap unless its owner ends it, so a slow helper cannot abort one that
//! has committed, and no all-frozen bit is needed.

use downtree_arena::sync::{
    AcqRel, Acquire, Intent, Relaxed, Release, SeqCst, back_off, fence, prefetch,
};
use downtree_arena::{
    HELPER_SLOT, Link, MAX_LINKED, Phase, Reclaim, Seat, Shape, TAGS_CAN_WRAP, Tag,
};

/// The attempt met a concurrent change, or ran out of nodes, and must start again.
///
/// Pass it up with `?`; the handle then calls the closure afresh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Retry;

/// The parts of an SCX that fit in one word of its descriptor. From the lowest byte up: the length
/// of V; R, with a bit for each position of V; and which child of the first node changes.
#[derive(Clone, Copy)]
struct Outline(u32);

impl Outline {
    #[inline(always)]
    fn len(self) -> usize {
        (self.0 & 0xff) as usize
    }

    #[inline(always)]
    fn field(self) -> usize {
        (self.0 >> 16) as usize
    }

    /// The positions of V.
    #[inline(always)]
    fn members(self) -> core::ops::Range<usize> {
        0..self.len().min(MAX_LINKED)
    }

    /// The positions of R. The parent, at 0, is never among them.
    #[inline(always)]
    fn removed(self) -> impl Iterator<Item = usize> {
        let (mut bits, mut position) = (self.0 >> 8 & 0xff, 0);
        core::iter::from_fn(move || {
            while bits > 1 {
                (bits, position) = (bits >> 1, position + 1);
                if bits & 1 == 1 {
                    return Some(position % MAX_LINKED);
                }
            }
            None
        })
    }
}

/// The linked LLXs of one update. They are written straight into the seat's idle descriptor.
pub(crate) struct Linked<'a, S: Shape, P: Reclaim> {
    pub seat: &'a Seat<'a, S, P>,
    outline: Outline,
}

impl<'a, S: Shape, P: Reclaim> Linked<'a, S, P> {
    /// Starts an update of child `field` of the first node that will be linked.
    #[inline(always)]
    pub fn new(seat: &'a Seat<'a, S, P>, field: usize) -> Self {
        Self { seat, outline: Outline((field as u32) << 16) }
    }

    /// The node at a position of V.
    #[inline(always)]
    pub fn node(&self, position: usize) -> Link {
        // Relaxed: only we write it.
        self.seat.descriptor().nodes[position % MAX_LINKED].load(Relaxed)
    }

    /// LLX: appends `link` to V and returns its position. Fails if it is frozen or finalized.
    ///
    /// No snapshot is copied. Children that are read later belong to this LLX if a VLX or SCX
    /// then succeeds, as a child changes only after `info` does.
    ///
    /// # Safety
    ///
    /// The node stays protected until the attempt ends.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub unsafe fn llx(&mut self, link: Link) -> Result<usize, Retry> {
        let (seat, position) = (self.seat, self.outline.len());
        // SAFETY: the caller's promise.
        let header = unsafe { seat.slots().header(link) };
        // The SCX will freeze or mark the node, and its writes would each wait for a line in turn.
        prefetch(header, Intent::Write);
        if link.is_inner() {
            // SAFETY: as above.
            let info = unsafe { seat.slots().info(link) };
            // Acquire: pairs with the freeze, so that the tag's descriptor is visible.
            let tag = Tag(info.load(Acquire));
            seat.expect_tag(position, tag);
            if TAGS_CAN_WRAP && info.load(Acquire) != tag.0 {
                return Err(Retry);
            }
            if seat.in_progress(tag) {
                // An owner that is running will finish sooner without our help.
                back_off();
                return Err(help(seat, tag));
            }
            if header.is_marked() {
                return Err(Retry);
            }
        }
        // Release: see `Descriptor`.
        seat.descriptor().nodes[position].store(link, Release);
        self.outline.0 += 1;
        Ok(position)
    }

    /// Adds the node at `position` to R.
    #[inline(always)]
    pub fn remove(&mut self, position: usize) {
        self.outline.0 |= 0x100 << position;
    }

    /// VLX of one node: whether it is as its LLX saw it, and so still in the tree.
    #[inline(always)]
    pub fn unchanged(&self, position: usize) -> bool {
        let link = self.node(position);
        // SAFETY: the node is linked, so it is protected. Acquire: keeps the reads of successive
        // nodes in order. Relaxed: only we write `expected`.
        !link.is_inner()
            || unsafe { self.seat.slots().info(link) }.load(Acquire)
                == self.seat.descriptor().expected[position % MAX_LINKED].load(Relaxed)
    }

    /// VLX of all V.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub fn vlx(&self) -> bool {
        // A copy, so that the caller's `Linked` never has its address taken and stays in registers.
        let copy = Self { ..*self };
        self.outline.members().all(|position| copy.unchanged(position))
    }

    /// SCX: stores `new` in the field and finalizes R, unless V has changed. Retires R if it does.
    ///
    /// # Safety
    ///
    /// The first node of V is inner, and the second is the field's old value. Provided that V is
    /// unchanged, the swap leaves a tree from which exactly R has gone and to which exactly the
    /// seat's drafts have come.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub unsafe fn scx(&self, new: Link) -> bool {
        let (seat, descriptor) = (self.seat, self.seat.descriptor());
        let tag = seat.next_tag();
        // Release, all three: see `Descriptor`.
        descriptor.outline.store(self.outline.0, Release);
        descriptor.new.store(new, Release);
        descriptor.status.store(tag.status(Phase::InProgress), Release);

        // A freeze also fails if helpers have committed and the node has been frozen anew.
        // Acquire: pairs with the exchange in `help`.
        let committed = execute::<S, P, false>(seat, tag, self.outline) == Some(Phase::Committed)
            || descriptor.status.load(Acquire) == tag.status(Phase::Committed);
        // Helpers can only reach the same verdict. Release: pairs with `Seat::in_progress`.
        let phase = if committed { Phase::Committed } else { Phase::Aborted };
        descriptor.status.store(tag.status(phase), Release);

        if committed {
            seat.keep_drafts();
            // SAFETY: our SCX removed them.
            unsafe { seat.retire(self.outline.removed().map(|position| self.node(position))) };
        } else {
            back_off();
        }
        committed
    }
}

/// Runs the steps of an SCX and returns how it ends, or `None` if a helper finds it over.
///
/// The owner's hazard slots protect V for as long as the SCX is in progress. So a helper protects
/// each node before it touches it, by publishing it and then seeing the SCX still in progress.
/// That check also shows that what it read from the descriptor belongs to this SCX.
#[inline(always)]
fn execute<S: Shape, P: Reclaim, const HELPING: bool>(
    seat: &Seat<'_, S, P>,
    tag: Tag,
    outline: Outline,
) -> Option<Phase> {
    let descriptor = if HELPING { seat.descriptor_of(tag) } else { seat.descriptor() };
    let slots = seat.slots();
    // See `Descriptor`. The owner reads only its own writes.
    let read = if HELPING { Acquire } else { Relaxed };
    let protect = |link| {
        if HELPING {
            seat.guards().publish(HELPER_SLOT, link);
        }
        (!HELPING || descriptor.status.load(Acquire) == tag.status(Phase::InProgress)).then_some(())
    };

    for position in outline.members() {
        let link = descriptor.nodes[position].load(read);
        if link.is_inner() {
            let expected = descriptor.expected[position].load(read);
            if HELPING {
                seat.publish_tag(&seat.descriptor().helping[1], Tag(expected));
            }
            protect(link)?;
            // SAFETY: protected. Release: publishes the descriptor to `llx`. Acquire: if a later
            // SCX has frozen the node, we see that this one is over.
            let seen =
                unsafe { slots.info(link) }.compare_exchange(expected, tag.0, AcqRel, Acquire);
            if seen.is_err_and(|seen| seen != tag.0) {
                return Some(Phase::Aborted);
            }
        }
    }

    for position in outline.removed() {
        let link = descriptor.nodes[position].load(read);
        protect(link)?;
        // SAFETY: protected.
        let header = unsafe { slots.header(link) };
        if HELPING { header.mark_late() } else { header.mark() }
    }

    let (parent, old) = (descriptor.nodes[0].load(read), descriptor.nodes[1].load(read));
    let new = descriptor.new.load(read);
    if HELPING {
        // If the old node's slot were reused, it could return to this very field.
        seat.guards().hold(HELPER_SLOT + 1, old);
    }
    protect(parent)?;
    // SAFETY: protected.
    let fields = unsafe { slots.children(parent) };
    // SeqCst: the linearization point, which also publishes the new nodes.
    fields[outline.field()].replace(old, new, SeqCst);
    Some(Phase::Committed)
}

/// Finishes another seat's SCX, which the caller's attempt has run into.
#[cold]
#[inline(never)]
fn help<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>, tag: Tag) -> Retry {
    let descriptor = seat.descriptor_of(tag);
    let running = tag.status(Phase::InProgress);
    seat.publish_tag(&seat.descriptor().helping[0], tag);
    // Acquire, both: see `Descriptor`.
    if descriptor.status.load(Acquire) == running {
        seat.helped().set(seat.helped().get().wrapping_add(1));
        let outline = Outline(descriptor.outline.load(Acquire));
        if let Some(phase) = execute::<S, P, true>(seat, tag, outline) {
            // Release: pairs with `Seat::in_progress`. A failure means that it has ended already.
            let _ =
                descriptor.status.compare_exchange(running, tag.status(phase), Release, Relaxed);
        }
    }
    Retry
}

/// Finishes the SCX that has marked a node. To start again without doing so would spin for ever
/// in an interrupt handler that has preempted the SCX's owner.
///
/// # Safety
///
/// The node is protected.
#[cold]
#[inline(never)]
pub(crate) unsafe fn help_remove<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>, link: Link) -> Retry {
    // Makes an Acquire of the caller's look at the mark, so that the SCX which set it is visible.
    fence(Acquire);
    if link.is_inner() {
        // SAFETY: the caller's promise. Acquire: as in `llx`.
        return help(seat, Tag(unsafe { seat.slots().info(link) }.load(Acquire)));
    }
    // A leaf does not say who marked it.
    for tag in seat.latest_tags().filter(|&tag| seat.in_progress(tag)) {
        help(seat, tag);
    }
    Retry
}
