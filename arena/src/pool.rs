//! Allocation and release of slots.
//!
//! A seat allocates from its private cache. When that is empty it takes one slot from the shared
//! free list, or else a few that were never used. Nothing here needs a tag against ABA: a slot
//! gets back to the shared list only through reclamation, so protecting the head is enough.

use core::cell::Cell;

use crate::limits::{HELPER_SLOT, MAX_CACHED, MAX_DRAFTS};
use crate::link::{AtomicLink, Kind, Link};
use crate::reclaim::Reclaim;
use crate::seat::Seat;
use crate::shape::Shape;
use crate::sync::{Acquire, AtomicU32, Intent, Relaxed, Release};

/// The free slots of one kind that no seat holds.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    pub free: AtomicLink,
    /// Slots `1..=used` have been handed out at some time.
    pub used: AtomicU32,
}

/// The free slots of one kind that a seat holds.
#[derive(Default)]
pub(crate) struct Cache {
    pub head: Cell<Link>,
    pub len: Cell<u32>,
}

/// Unused slots are taken this many at a time, which with the drafts cannot overfill a cache.
const UNUSED_BATCH: u32 = (MAX_CACHED - MAX_DRAFTS + 1) as u32;

impl<S: Shape, P: Reclaim> Seat<'_, S, P> {
    /// Takes a free slot. The seat must be pinned.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn allocate(&self, kind: Kind) -> Option<Link> {
        let cache = self.local().cache(kind);
        if cache.head.get().is_nil() && !self.refill(kind) {
            return None;
        }
        let link = cache.head.get();
        // SAFETY: lists hold only links of this arena.
        let header = unsafe { self.slots().header(link) };
        cache.head.set(header.next_free());
        if !cache.head.get().is_nil() {
            // Other cores may have read the next slot's last node. Take its lines back in good time.
            self.slots().prefetch(cache.head.get().known(kind), Intent::Write);
        }
        cache.len.set(cache.len.get() - 1);
        header.renew(|| self.arena.shared.wrap_watch.spoil(self.arena.seats.len()));
        self.slots().poison(link, false);
        Some(link)
    }

    #[cold]
    fn refill(&self, kind: Kind) -> bool {
        // Reuse comes first, to touch less memory. The unused slots, once gone, stay gone, so the
        // second look at the list decides at one instant that nothing is free.
        self.take_freed(kind) || self.take_unused(kind) || self.take_freed(kind)
    }

    fn take_freed(&self, kind: Kind) -> bool {
        let list = &self.arena.pool(kind).free;
        loop {
            let head = list.load(Relaxed);
            if head.is_nil() {
                return false;
            }
            self.guards().publish(HELPER_SLOT, head);
            // Acquire: pairs with `release`, for the link to the next slot and the dropped contents.
            if list.load(Acquire) == head {
                // SAFETY: lists hold only links of this arena.
                let next = unsafe { self.slots().header(head) }.next_free();
                // Relaxed: a read-modify-write passes on what `next`'s own push released.
                if list.replace(head, next, Relaxed) {
                    self.cache(head);
                    #[cfg(downtree_hook)]
                    crate::Probe::Reused.report_if(true);
                    return true;
                }
            }
        }
    }

    fn take_unused(&self, kind: Kind) -> bool {
        let counter = &self.arena.pool(kind).used;
        let last = self.arena.plan.slots[kind as usize] - 1;
        // Relaxed: an unused slot holds nothing to acquire.
        let mut used = counter.load(Relaxed);
        while used < last {
            let end = last.min(used + UNUSED_BATCH);
            match counter.compare_exchange(used, end, Relaxed, Relaxed) {
                Ok(_) => {
                    (used..end)
                        .rev()
                        .for_each(|index| self.cache(self.slots().link(kind, index + 1)));
                    return true;
                }
                Err(newer) => used = newer,
            }
        }
        false
    }

    /// Puts an empty slot in the cache.
    #[inline]
    fn cache(&self, link: Link) {
        let cache = self.local().cache(link.kind());
        // SAFETY: lists hold only links of this arena.
        unsafe { self.slots().header(link) }.set_next_free(cache.head.replace(link));
        cache.len.set(cache.len.get() + 1);
    }

    /// Drops a node's contents and frees its slot, even if a destructor panics.
    ///
    /// # Safety
    ///
    /// The node is the caller's alone: a draft, or retired and past its protection.
    #[inline]
    pub(crate) unsafe fn free(&self, link: Link) {
        struct Emptied<'s, 'm, S: Shape, P: Reclaim>(&'s Seat<'m, S, P>, Link);

        impl<S: Shape, P: Reclaim> Drop for Emptied<'_, '_, S, P> {
            #[inline]
            fn drop(&mut self) {
                self.0.release(self.1);
            }
        }

        let _emptied = Emptied(self, link);
        // SAFETY: the caller's promise.
        unsafe { self.slots().drop_contents(link) };
    }

    /// A draft always fits in the cache that it came from, so it never goes to the shared list,
    /// where another seat may still be protecting it as the head.
    #[inline]
    fn release(&self, link: Link) {
        self.slots().poison(link, true);
        #[cfg(downtree_hook)]
        crate::Probe::Freed.report_if(true);
        if (self.local().cache(link.kind()).len.get() as usize) < MAX_CACHED {
            self.cache(link);
        } else {
            self.share(link);
        }
    }

    #[cold]
    fn share(&self, link: Link) {
        #[cfg(downtree_hook)]
        crate::Probe::Shared.report_if(true);
        let list = &self.arena.pool(link.kind()).free;
        loop {
            let head = list.load(Relaxed);
            // SAFETY: the caller of `free` owned the slot.
            unsafe { self.slots().header(link) }.set_next_free(head);
            // Release: pairs with `take_freed`.
            if list.replace(head, link, Release) {
                return;
            }
        }
    }

    /// Publishes how many slots the private lists hold.
    #[inline]
    pub(crate) fn account(&self) {
        let local = self.local();
        let cached = local.cache(Kind::Leaf).len.get() + local.cache(Kind::Inner).len.get();
        // Relaxed: as in `Arena::census`.
        self.state.holds.store(cached + local.retired.len() as u32, Relaxed);
    }
}
