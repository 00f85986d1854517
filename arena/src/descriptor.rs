//! SCX descriptors, and the generation-tagged indices that name them.
//!
//! Each seat reuses one descriptor for ever, as Arbel-Raviv and Brown propose in "Reuse, don't
//! recycle". A tag whose generation is not the descriptor's current one names a finished SCX.
//!
//! Where generations can wrap, tags are protected as nodes are: whoever will compare against a tag
//! publishes it first, and an owner skips the generations that are published.

use core::cell::Cell;

use crate::limits::{MAX_HANDLES, MAX_LINKED, SEAT_BITS, TAGS_CAN_WRAP, last_tag_generation};
use crate::link::AtomicLink;
use crate::reclaim::Reclaim;
use crate::seat::Seat;
use crate::shape::Shape;
use crate::sync::{Acquire, AtomicU32, AtomicUsize, Relaxed, Release, SeqCst, fence};

/// The name of one SCX: a generation above a seat's index. Generation 0 names none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub usize);

/// How far an SCX has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// It had no effect, and never will.
    Aborted,
    /// Anyone may help it.
    InProgress,
    /// It took effect.
    Committed,
}

const LOW_BITS: usize = MAX_HANDLES - 1;

impl Tag {
    #[inline(always)]
    fn seat(self) -> usize {
        self.0 & LOW_BITS
    }

    /// What [`Descriptor::status`] holds while this SCX is in `phase`.
    #[inline(always)]
    pub fn status(self, phase: Phase) -> usize {
        self.0 & !LOW_BITS | phase as usize
    }
}

/// All that a helper needs to finish a seat's SCX.
///
/// The owner writes every field with `Release` and helpers read them with `Acquire`. So a helper
/// that reads a field of a later SCX goes on to see that the status has moved.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Descriptor {
    /// The current generation, above its [`Phase`].
    pub status: AtomicUsize,
    /// The size of V, the members of R and the index of the field, packed.
    pub outline: AtomicU32,
    /// Where tags can wrap: how many of `expected` a scan must read.
    pub published: AtomicU32,
    /// The field's new value.
    pub new: AtomicLink,
    /// V, from the top down. The first has the field, and the second is its old value.
    pub nodes: [AtomicLink; MAX_LINKED],
    /// The tag that LLX saw in each inner node of V.
    pub expected: [AtomicUsize; MAX_LINKED],
    /// While the seat helps another: the tag of that SCX, and the tag that it expects next.
    pub helping: [AtomicUsize; 2],
}

/// For a few seats, the latest of their tags that is known to be finished.
///
/// Most tags in a tree are old. This spares LLX a read of a cache line that its owner keeps writing.
#[derive(Default)]
pub(crate) struct Finished([Cell<usize>; if TAGS_CAN_WRAP { 0 } else { 16 }]);

impl<'m, S: Shape, P: Reclaim> Seat<'m, S, P> {
    /// The seat's own descriptor.
    #[inline(always)]
    pub fn descriptor(&self) -> &'m Descriptor {
        &self.state.descriptor.0
    }

    /// The descriptor that `tag` names.
    #[inline(always)]
    pub fn descriptor_of(&self, tag: Tag) -> &'m Descriptor {
        &self.arena.seats[tag.seat()].descriptor.0
    }

    /// The latest SCX of every seat, finished or not.
    pub fn latest_tags(&self) -> impl Iterator<Item = Tag> + use<'m, S, P> {
        self.arena.seats.iter().enumerate().map(|(index, seat)| {
            // Relaxed: `in_progress` looks again.
            Tag(seat.descriptor.0.status.load(Relaxed) & !LOW_BITS | index)
        })
    }

    /// Whether the SCX is in progress. If not, all that it did is visible to the caller.
    #[inline(always)]
    pub fn in_progress(&self, tag: Tag) -> bool {
        let finished = &self.local().finished.0;
        let known = finished.get(tag.seat() % finished.len().max(1));
        if known.is_some_and(|known| Tag(known.get()).seat() == tag.seat() && tag.0 <= known.get())
        {
            return false;
        }
        // Acquire: pairs with the Release that ended the SCX, or that began a later one.
        let status = self.descriptor_of(tag).status.load(Acquire);
        if status == tag.status(Phase::InProgress) {
            return true;
        }
        if let Some(known) = known {
            let running = status & LOW_BITS == Phase::InProgress as usize;
            known.set((status & !LOW_BITS | tag.seat()) - (usize::from(running) << SEAT_BITS));
        }
        false
    }

    /// Names the seat's next SCX, with a tag that nobody is waiting to compare against.
    #[inline(always)]
    pub fn next_tag(&self) -> Tag {
        // Relaxed: only we change the generation.
        let mut generation = self.descriptor().status.load(Relaxed) >> SEAT_BITS;
        loop {
            let wraps = generation == last_tag_generation(self.arena.seats.len());
            generation = if wraps { 1 } else { generation + 1 };
            #[cfg(downtree_hook)]
            crate::Probe::TagWrapped.report_if(wraps);
            let tag = Tag(generation << SEAT_BITS | self.index);
            if !TAGS_CAN_WRAP || !self.is_published(tag) {
                return tag;
            }
            #[cfg(downtree_hook)]
            crate::Probe::TagSkipped.report_if(true);
        }
    }

    /// Records the tag that LLX saw at a position of V, and publishes it.
    #[inline(always)]
    pub fn expect_tag(&self, position: usize, tag: Tag) {
        if TAGS_CAN_WRAP {
            // Release: as in `publish_tag`, for the tags that a smaller count withdraws.
            self.descriptor().published.store(position as u32 + 1, Release);
        }
        self.publish_tag(&self.descriptor().expected[position], tag);
    }

    /// Publishes a tag. It will not be reused if, after this, the caller sees it still in use.
    #[inline(always)]
    pub fn publish_tag(&self, slot: &AtomicUsize, tag: Tag) {
        // Release: our last comparison against the slot's previous tag comes before its reuse.
        slot.store(tag.0, Release);
        if TAGS_CAN_WRAP {
            // Pairs with the fences in and before `is_published`.
            fence(SeqCst);
        }
    }

    /// The fence of the caller's last LLX comes before this scan.
    fn is_published(&self, tag: Tag) -> bool {
        // Acquire, throughout: pairs with `expect_tag` and `publish_tag`.
        let holds = |slot: &AtomicUsize| slot.load(Acquire) == tag.0;
        let mut descriptors = self.arena.seats.iter().map(|seat| &seat.descriptor.0);
        for owner in descriptors.clone() {
            let published = (owner.published.load(Acquire) as usize).min(MAX_LINKED);
            if owner.expected[..published].iter().any(holds) {
                return true;
            }
        }
        // A helper takes its protection over from an owner, so it must be read after the owner.
        fence(SeqCst);
        descriptors.any(|helper| holds(&helper.helping[0]) || holds(&helper.helping[1]))
    }
}
