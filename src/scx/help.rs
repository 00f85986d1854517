//! Finishing another seat's SCX.
//!
//! To start again without doing so would spin for ever in an interrupt handler that has preempted
//! the SCX's owner. An attempt only notes what it has run into, and the next walk from the root
//! helps. No node is in use then, so a helper needs no hazard slots of its own.

use downtree_arena::sync::{Acquire, AtomicUsize, Relaxed, Release, SeqCst, fence};
use downtree_arena::{
    AtomicLink, Budget, BudgetOf, Descriptor, Header, Kind, Link, Phase, Reclaim, Seat, Shape, Tag,
};

use super::{Outline, Retry, freeze};

/// No obstacle. Any other is a seat's index plus one, or `ANYONE`.
const NONE: u16 = 0;
const ANYONE: u16 = u16::MAX;

/// Notes that an LLX has found its node frozen for `tag`.
#[inline]
pub(super) fn met_frozen<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>, tag: Tag) -> Retry {
    seat.scratch().obstacle.set(tag.seat() as u16 + 1);
    // An owner that is running will finish sooner without our help.
    seat.back_off();
    Retry
}

/// Notes that a node is marked.
///
/// # Safety
///
/// The node is protected.
#[cold]
#[inline(never)]
pub(crate) unsafe fn met_mark<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>, link: Link) -> Retry {
    // Makes an Acquire of the caller's look at the mark, so that the SCX which set it is visible.
    fence(Acquire);
    // SAFETY: the caller's promise. Acquire: as in `Tags::expect`.
    let marker = link.is_inner().then(|| Tag(unsafe { seat.slots().info(link) }.load(Acquire)));
    // A leaf does not say who marked it.
    seat.scratch().obstacle.set(marker.map_or(ANYONE, |tag| tag.seat() as u16 + 1));
    Retry
}

/// Finishes the SCX that the seat has run into, if any.
///
/// # Safety
///
/// The seat is pinned, and is using no node.
#[inline]
pub(crate) unsafe fn clear_the_way<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>) {
    if !S::Budget::ONE_LEAF && seat.scratch().obstacle.get() != NONE {
        // SAFETY: the caller's promise.
        unsafe { help_obstacle(seat) };
    }
}

#[cold]
#[inline(never)]
unsafe fn help_obstacle<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>) {
    let owners = match seat.scratch().obstacle.replace(NONE) {
        ANYONE => 0..usize::MAX,
        owner => usize::from(owner) - 1..owner.into(),
    };
    for (descriptor, tag) in seat.tags().latest(owners) {
        // SAFETY: the caller's promise.
        if let Some(phase) = unsafe { help(seat, descriptor, tag) } {
            let (running, ended) = (tag.status(Phase::InProgress), tag.status(phase));
            // Release: pairs with `Tags::expect`. A failure means that it has ended already.
            _ = descriptor.status.compare_exchange(running, ended, Release, Relaxed);
        }
    }
}

/// Runs the steps of an SCX and returns how it ends, or `None` if it is over.
///
/// A helper publishes each node, sees that it is not retired, and then sees the SCX still in
/// progress. That also shows that what it has read from the descriptor belongs to this SCX.
///
/// - A node that is not in R is not retired if it is not marked. Its slot cannot have been reused, as
///   the owner protects it.
/// - One in R is the child of a node that is frozen by then, so nobody else can remove it, and the
///   owner frees nothing before the SCX is over.
#[inline(always)]
unsafe fn help<S: Shape, P: Reclaim>(
    seat: &Seat<'_, S, P>,
    descriptor: &Descriptor<BudgetOf<S>>,
    tag: Tag,
) -> Option<Phase> {
    let (slots, tags, [helped, awaited]) = (seat.slots(), seat.tags(), &seat.descriptor().helping);
    let helper =
        Helper { seat, status: &descriptor.status, running: tag.status(Phase::InProgress) };
    let protect = |slot, link| helper.protect(slot, link).then_some(());
    let inner = |position: usize| descriptor.nodes.of(Kind::Inner)[position].load(Relaxed);

    tags.publish(helped, tag);
    // Acquire: see `Descriptor`, also for the `Relaxed` loads below.
    (descriptor.status.load(Acquire) == helper.running).then_some(())?;
    let (outline, parent) = (Outline(descriptor.outline.load(Relaxed)), inner(0));
    protect(1, parent)?;
    seat.scratch().helped.update(|count| count.wrapping_add(1));

    for position in outline.order() {
        let (link, expected) = (inner(position), descriptor.expected[position].load(Relaxed));
        tags.publish(awaited, Tag(expected));
        protect(0, link)?;
        if !outline.removes(position) {
            // SAFETY: the header is atomic, so it needs no protection.
            if Header::is_mark(unsafe { slots.header_of(Kind::Inner, link) }.state()) {
                // Another SCX has frozen it for good, so this one never will, or is over.
                return Some(Phase::Aborted);
            }
            protect(0, link)?;
        }
        // SAFETY: protected.
        if !unsafe { freeze(slots, link, expected, tag) } {
            return Some(Phase::Aborted);
        }
    }

    let (leaves, inner) = (descriptor.nodes.of(Kind::Leaf), descriptor.nodes.of(Kind::Inner));
    let mark = |link: &AtomicLink| helper.mark(link);
    outline.removed(inner, mark);
    leaves.iter().take(outline.count(Kind::Leaf)).for_each(mark);

    let (old, new) = (descriptor.old.load(Relaxed), descriptor.new.load(Relaxed));
    // If the old node's slot were reused, it could return to this very field. It may live on below
    // the new nodes, where anyone can remove it, so it must also be seen in its place.
    protect(0, old)?;
    // SAFETY: protected.
    let field = unsafe { slots.child_unchecked(parent, outline.field()) };
    // Acquire: whoever sees this SCX end through us sees the swing too.
    if field.load(Acquire) == old {
        protect(0, old)?;
        // SeqCst: as in `Linked::run`.
        field.replace(old, new, SeqCst);
    }
    Some(Phase::Committed)
}

/// A seat that is helping an SCX, and the status that says it is in progress.
struct Helper<'a, S: Shape, P: Reclaim> {
    seat: &'a Seat<'a, S, P>,
    status: &'a AtomicUsize,
    running: usize,
}

impl<S: Shape, P: Reclaim> Helper<'_, S, P> {
    /// Publishes a node, and returns whether the SCX is then still in progress.
    #[inline(never)]
    fn protect(&self, slot: usize, link: Link) -> bool {
        self.seat.guards().publish(link.kind(), slot, link);
        // The fence and the `Acquire`: see `Descriptor`.
        fence(Acquire);
        self.status.load(Acquire) == self.running
    }

    /// Marks the member of R at a place in the descriptor, unless the SCX is over.
    #[inline(never)]
    fn mark(&self, place: &AtomicLink) {
        let link = place.load(Relaxed);
        if self.protect(0, link) {
            // SAFETY: protected.
            unsafe { self.seat.slots().header(link) }.mark_late();
        }
    }
}
