//! Handing out tags, so that none comes back while somebody may still compare against it.
//!
//! Where generations can wrap, tags are protected as nodes are: whoever will compare against a tag
//! publishes it first. An owner takes its generations a block at a time, and passes over a block
//! that has a published tag. That leaves the old tags which lay unread in nodes when it looked.
//! Whoever meets one of those *warns* the owner, who then gives up the rest of the block.

use core::cell::Cell;
use core::ops::Range;

use super::descriptor::{Descriptor, LOW_BITS, Phase, Tag};
use crate::node::{Budget, Needs};
use crate::platform::{HOST, SEAT_BITS, TAG_BLOCK, TAGS_CAN_WRAP, tag_blocks};
use crate::sync::{Acquire, AtomicUsize, Probe, Relaxed, Release, SeqCst, fence};

/// The distance between two blocks, in tags or statuses.
const BLOCK: usize = TAG_BLOCK << SEAT_BITS;

/// A seat, as the tags see it.
pub trait Owner {
    /// The budget of its tree.
    type Budget: Budget;

    /// The seat's descriptor.
    fn descriptor(&self) -> &Descriptor<Self::Budget>;
}

/// For a few seats, the latest of their tags that is known to be finished.
///
/// Most tags in a tree are old. This spares LLX a read of a cache line that its owner keeps writing.
#[derive(Default)]
pub(crate) struct Finished([Cell<usize>; if HOST { 16 } else { 0 }]);

/// One seat's access to all the descriptors.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Tags<'s, O> {
    pub(crate) seats: &'s [O],
    pub(crate) own: &'s O,
    pub(crate) index: usize,
    pub(crate) finished: &'s Finished,
}

always_copy!(Tags<'_, O> where O);

impl<'s, O: Owner> Tags<'s, O> {
    /// The descriptors of some seats, each with its latest tag.
    #[inline]
    pub fn latest(
        self,
        seats: Range<usize>,
    ) -> impl Iterator<Item = (&'s Descriptor<O::Budget>, Tag)> {
        seats.map_while(|index| {
            let descriptor = self.seats.get(index)?.descriptor();
            // Relaxed: a helper looks again.
            Some((descriptor, Tag(descriptor.status.load(Relaxed) & !LOW_BITS | index)))
        })
    }

    /// Publishes a tag. It will not be given out again if the caller then sees it in progress, or
    /// still published by an owner.
    #[inline]
    pub fn publish(self, slot: &AtomicUsize, tag: Tag) {
        // Release: our last comparison against the slot's previous tag comes before its reuse.
        slot.store(tag.0, Release);
        if TAGS_CAN_WRAP {
            // Pairs with the fences in `open_block`.
            fence(SeqCst);
        }
    }

    /// Reads the tag in a node's `info` into `slot`, and fails with it unless its SCX is over.
    ///
    /// If it is, all that the SCX did is visible to the caller, and the tag will not return to this
    /// node once it has left.
    ///
    /// # Safety
    ///
    /// `info` holds only tags of this arena.
    #[inline(always)]
    pub unsafe fn expect(self, slot: &AtomicUsize, info: &AtomicUsize) -> Result<(), Tag> {
        // Acquire: pairs with the freeze, so that the tag's descriptor is visible.
        let tag = Tag(info.load(Acquire));
        self.publish(slot, tag);
        let finished = &self.finished.0;
        let known = finished.get(tag.seat() % finished.len().max(1));
        if known.is_some_and(|known| Tag(known.get()).seat() == tag.seat() && tag.0 <= known.get())
        {
            return Ok(());
        }
        // SAFETY: the caller's promise.
        let owner = unsafe { self.seats.get_unchecked(tag.seat()) }.descriptor();
        // Acquire: pairs with the Release that ended the SCX, or that began a later one.
        let status = owner.status.load(Acquire);
        // Zero if the SCX is in progress, and small if the owner has yet to come to the tag.
        let ahead = tag.status(Phase::InProgress).wrapping_sub(status);
        if ahead < if TAGS_CAN_WRAP { BLOCK } else { 1 } && ahead != 1 {
            return if ahead == 0 || !warn(owner, info, tag) { Err(tag) } else { Ok(()) };
        }
        if let Some(known) = known {
            let running = status & LOW_BITS == Phase::InProgress as usize;
            known.set((status & !LOW_BITS | tag.seat()) - (usize::from(running) << SEAT_BITS));
        }
        Ok(())
    }

    /// Names the seat's next SCX, with a tag that nobody is waiting to compare against.
    #[inline]
    pub fn next(self) -> Tag {
        let own = self.own.descriptor();
        // Relaxed: only we change the generation.
        let mut next = (own.status.load(Relaxed) | LOW_BITS).wrapping_add(1);
        // Relaxed: the fence of the caller's last LLX pairs with the one in `warn`.
        if TAGS_CAN_WRAP && (next.is_multiple_of(BLOCK) || own.warned.load(Relaxed) != 0) {
            next = open_block(self.seats, self.index) + (1 << SEAT_BITS);
        }
        Tag(next | self.index)
    }
}

/// Keeps `owner` from giving out `tag`, which is ahead of it. Returns whether that was in time, or
/// else the tag's new SCX is over and `info` has it still.
///
/// An owner that misses the warning has done its LLXs already. So it cannot freeze this node unless
/// it has by now: it expects another tag there, or it would have warned itself.
#[inline]
fn warn<B: Budget>(owner: &Descriptor<B>, info: &AtomicUsize, tag: Tag) -> bool {
    // Inlined though it is rare, as a call would make LLX save registers.
    core::hint::cold_path();
    Probe::TagImminent.report();
    // Relaxed: the fence orders it.
    owner.warned.store(1, Relaxed);
    fence(SeqCst);
    // Acquire, both: as in `Tags::expect`.
    info.load(Acquire) == tag.0 && owner.status.load(Acquire) != tag.status(Phase::InProgress)
}

/// Moves a seat on to the next block that has no published tag, and returns where that starts. A
/// block's first generation is never used.
#[cold]
#[inline(never)]
fn open_block<O: Owner>(seats: &[O], index: usize) -> usize {
    let own = seats[index].descriptor();
    let blocks = tag_blocks(seats.len() * (<O::Budget as Budget>::Inner::RATION.protects + 2));
    loop {
        // Relaxed: only we change the generation.
        let block = (own.status.load(Relaxed) / BLOCK + 1) % blocks;
        Probe::TagWrapped.report_if(block == 0);
        own.warned.store(0, Relaxed);
        // Release: a warning about this block comes after the store above.
        own.status.store(Tag(block * BLOCK).status(Phase::Aborted), Release);
        // Acquire: pairs with `publish`. Every node starts with generation 0.
        let holds = |slot: &AtomicUsize| {
            let tag = slot.load(Acquire);
            tag / BLOCK == block && Tag(tag).seat() == index && tag > LOW_BITS
        };
        // Pairs with `publish`: we see the tag, or its reader sees that we are in this block.
        fence(SeqCst);
        let by_owners = seats.iter().any(|seat| seat.descriptor().expected.iter().any(holds));
        // A helper takes its protection over from an owner, so it must be read after the owner.
        fence(SeqCst);
        if !by_owners && !seats.iter().any(|seat| seat.descriptor().helping.iter().any(holds)) {
            return block * BLOCK;
        }
        Probe::TagSkipped.report();
    }
}
