//! The free slots of one kind that no seat holds.
//!
//! The list needs no tag against ABA: a slot gets back to it only through reclamation, so it is
//! enough to protect the head.

use core::ops::Range;

use crate::node::{AtomicLink, Header, Link, Shape, Slots};
use crate::sync::{AcqRel, Acquire, AtomicU32, Probe, Relaxed, Release};

/// A list of freed slots, and the slots that were never used.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    freed: AtomicLink,
    /// The slots below this index have been handed out at some time.
    used: AtomicU32,
}

impl Pool {
    /// The head of the list, for a caller that orders the updates which it wants to see.
    pub fn first_freed(&self) -> Link {
        self.freed.load(Relaxed)
    }

    /// How many slots have been handed out, likewise.
    pub fn used(&self) -> u32 {
        self.used.load(Relaxed)
    }

    /// Takes one slot off the list. Only one, so that a seat which halts strands no others.
    #[inline(always)]
    pub fn take_freed<S: Shape>(
        &self,
        slots: Slots<'_, S>,
        protect: impl Fn(Link),
    ) -> Option<Link> {
        loop {
            let head = self.freed.load(Relaxed);
            if head.is_nil() {
                return None;
            }
            protect(head);
            // Acquire: pairs with `give`, for the link to the next slot and the dropped contents.
            if self.freed.load(Acquire) == head {
                // SAFETY: the list holds only links of this arena.
                let next = unsafe { slots.header(head) }.next_free();
                // Relaxed: a read-modify-write passes on what `next`'s own push released.
                if self.freed.replace(head, next, Relaxed) {
                    Probe::Reused.report();
                    return Some(head);
                }
            }
        }
    }

    /// The indices of `wanted` unused slots, or of all that are left of `total`.
    #[inline(always)]
    pub fn take_unused(&self, wanted: u32, total: u32) -> Range<u32> {
        // An unused slot holds nothing to publish. Acquire and AcqRel: whoever finds none left
        // looks at the list afterwards, and must see what was given to it before the last one went.
        let mut used = self.used.load(Acquire);
        while used < total {
            let end = total.min(used + wanted);
            match self.used.compare_exchange(used, end, AcqRel, Acquire) {
                Ok(_) => return used..end,
                Err(newer) => used = newer,
            }
        }
        0..0
    }

    /// Adds an empty slot, which has just come through reclamation, to the list.
    #[cold]
    pub fn give(&self, header: &Header, link: Link) {
        Probe::Shared.report();
        loop {
            let head = self.freed.load(Relaxed);
            header.set_next_free(head);
            // Release: pairs with `take_freed`.
            if self.freed.replace(head, link, Release) {
                return;
            }
        }
    }
}
