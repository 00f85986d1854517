//! Seats: what each handle owns in the arena, and how one is taken and given up.

use core::cell::Cell;
use core::fmt;
use core::marker::PhantomData;

use crate::arena::{Apart, Arena};
use crate::descriptor::{Descriptor, Finished};
use crate::draft::Drafts;
use crate::limits::{HAZARD_SLOTS, MAX_RETIRED, SIDE_SLOTS};
use crate::link::{AtomicLink, Kind, Link};
use crate::node::Slots;
use crate::pool::Cache;
use crate::quota::Quota;
use crate::reclaim::Reclaim;
use crate::shape::{Shape, needs_drop};
use crate::sync::{Acquire, AtomicU32, Relaxed, Release, SeqCst, fence};

/// Every handle is in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NoHandle;

impl fmt::Display for NoHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("every handle is in use")
    }
}

impl core::error::Error for NoHandle {}

/// One handle's part of the arena. Its lists outlive the handle, so taking one sets nothing up.
#[derive(Debug, Default)]
#[repr(C)]
// Two cache lines, as x86 fetches them in pairs.
#[cfg_attr(target_pointer_width = "64", repr(align(128)))]
pub(crate) struct SeatState {
    pub hazards: [AtomicLink; HAZARD_SLOTS],
    /// Under quiescence, the epoch that the seat's operation began in.
    pub pin: AtomicU32,
    pub credits: AtomicU32,
    /// How many slots are in `local`'s lists, for the census.
    pub holds: AtomicU32,
    taken: AtomicU32,
    /// For each hazard slot, a retired node that it was found to protect.
    pub handed_over: Apart<[AtomicLink; HAZARD_SLOTS]>,
    pub descriptor: Apart<Descriptor>,
    local: Private,
}

impl SeatState {
    /// Whether a handle has the seat. If not, its hazard slots are stale.
    #[inline(always)]
    pub fn is_taken(&self) -> bool {
        // Acquire: pairs with `Vacate`, after which the last holder reads no node.
        self.taken.load(Acquire) != 0
    }

    /// # Safety
    ///
    /// The caller holds this seat, or the whole arena, for as long as it uses the result.
    #[inline(always)]
    pub unsafe fn local(&self) -> &Local {
        &self.local.0
    }
}

/// What only the seat's holder touches.
#[derive(Default)]
pub(crate) struct Local {
    caches: [Cache; 2],
    pub retired: List<MAX_RETIRED>,
    pub drafts: Drafts,
    pub finished: Finished,
    pub helped: Cell<u32>,
    notes: [Cell<[u32; 2]>; SIDE_SLOTS],
}

impl Local {
    #[inline(always)]
    pub fn cache(&self, kind: Kind) -> &Cache {
        &self.caches[kind as usize]
    }
}

#[derive(Default)]
struct Private(Local);

// SAFETY: the contents are reached only through `SeatState::local`, by one thread at a time.
unsafe impl Sync for Private {}

impl fmt::Debug for Private {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// A bounded list of links that is empty when zeroed.
pub(crate) struct List<const N: usize> {
    len: Cell<usize>,
    links: [Cell<Link>; N],
}

impl<const N: usize> Default for List<N> {
    fn default() -> Self {
        Self { len: Cell::new(0), links: [const { Cell::new(Link::NIL) }; N] }
    }
}

impl<const N: usize> List<N> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[Cell<Link>] {
        &self.links[..self.len().min(N)]
    }

    #[inline(always)]
    pub fn push(&self, link: Link) {
        self.extend([link].into_iter());
    }

    #[inline(always)]
    pub fn extend(&self, links: impl Iterator<Item = Link>) {
        let mut len = self.len();
        for link in links {
            self.links[len].set(link);
            len += 1;
        }
        self.len.set(len);
    }

    #[inline(always)]
    pub fn pop(&self) -> Option<Link> {
        let last = self.links.get(self.len().wrapping_sub(1))?.get();
        self.len.set(self.len() - 1);
        Some(last)
    }

    #[inline(always)]
    pub fn clear(&self) {
        self.len.set(0);
    }
}

/// The exclusive use of one seat.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Seat<'m, S: Shape, P: Reclaim> {
    pub(crate) arena: Arena<'m, S, P>,
    pub(crate) state: &'m SeatState,
    pub(crate) index: usize,
}

// SAFETY: through a seat, a thread shares keys and values with other threads, and drops theirs.
unsafe impl<S: Shape<Key: Send + Sync, Value: Send + Sync>, P: Reclaim> Send for Seat<'_, S, P> {}

impl<'m, S: Shape, P: Reclaim> Arena<'m, S, P> {
    /// Takes a free seat.
    pub fn seat(self) -> Result<Seat<'m, S, P>, NoHandle> {
        // A pass over the flags could miss a seat that is freed behind it. The count decides at
        // one instant, and once it has let us in, some flag stays clear until we find it.
        let count = &self.shared.seats_taken.0;
        let mut taken = count.load(SeqCst);
        loop {
            if taken as usize == self.seats.len() {
                return Err(NoHandle);
            }
            // SeqCst: pairs with `Vacate`, so a refusal is in order with every drop.
            match count.compare_exchange(taken, taken + 1, SeqCst, SeqCst) {
                Ok(_) => break,
                Err(newer) => taken = newer,
            }
        }
        loop {
            for (index, state) in self.seats.iter().enumerate() {
                // Acquire: pairs with `Vacate`, and hands us the seat's private lists.
                if state.taken.load(Relaxed) == 0 && state.taken.swap(1, Acquire) == 0 {
                    // Pairs with a scan's: it reads our slots, or we see what it may free.
                    fence(SeqCst);
                    let seat = Seat { arena: self, state, index };
                    seat.local().helped.set(0);
                    return Ok(seat);
                }
            }
            // Loom would otherwise show the same stale flags for ever.
            #[cfg(downtree_loom)]
            loom::hint::spin_loop();
        }
    }
}

impl<'m, S: Shape, P: Reclaim> Seat<'m, S, P> {
    /// The arena that the seat is in.
    #[inline(always)]
    pub fn arena(&self) -> Arena<'m, S, P> {
        self.arena
    }

    /// The arena's nodes.
    #[inline(always)]
    pub fn slots(&self) -> Slots<'m, S> {
        self.arena.slots
    }

    /// The seat's hazard slots.
    #[inline(always)]
    pub fn guards(&self) -> Guards<'m, P> {
        Guards(&self.state.hazards, PhantomData)
    }

    /// The seat's access to the quota.
    #[inline]
    pub fn quota(&self) -> Quota<'m> {
        self.arena.quota(self.index)
    }

    /// How often the holder has helped another seat's SCX.
    #[inline]
    pub fn helped(&self) -> &Cell<u32> {
        &self.local().helped
    }

    /// Private room for a note about the node in each side slot.
    #[inline(always)]
    pub fn notes(&self) -> &[Cell<[u32; 2]>; SIDE_SLOTS] {
        &self.local().notes
    }

    /// Begins an operation.
    #[inline(always)]
    pub fn pin(&mut self) -> Pinned<'_, 'm, S, P> {
        P::enter(self);
        Pinned(self)
    }

    /// Starts watching for the wrap of any node's generation.
    #[inline]
    pub fn watch_generations(&self) {
        self.arena.shared.wrap_watch.raise(self.index);
    }

    /// Whether no generation has wrapped since [`watch_generations`](Self::watch_generations).
    #[inline]
    pub fn generations_hold(&self) -> bool {
        self.arena.shared.wrap_watch.holds(self.index)
    }

    #[inline(always)]
    pub(crate) fn local(&self) -> &Local {
        // SAFETY: we hold the seat, and a `Seat` is not `Sync`.
        unsafe { self.state.local() }
    }
}

impl<S: Shape, P: Reclaim> Drop for Seat<'_, S, P> {
    fn drop(&mut self) {
        let _even_on_panic = Vacate(self.state, &self.arena.shared.seats_taken.0);
        // Left in the seat, removed values would wait for its next holder.
        if needs_drop::<S>() && self.local().retired.len() != 0 {
            self.reclaim();
        }
    }
}

struct Vacate<'m>(&'m SeatState, &'m AtomicU32);

impl Drop for Vacate<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with the swap in `Arena::seat`.
        self.0.taken.store(0, Release);
        self.1.fetch_sub(1, SeqCst);
    }
}

/// A seat that is inside an operation.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Pinned<'s, 'm, S: Shape, P: Reclaim>(&'s Seat<'m, S, P>);

impl<'m, S: Shape, P: Reclaim> core::ops::Deref for Pinned<'_, 'm, S, P> {
    type Target = Seat<'m, S, P>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        self.0
    }
}

impl<S: Shape, P: Reclaim> Drop for Pinned<'_, '_, S, P> {
    #[inline(always)]
    fn drop(&mut self) {
        P::leave(self.0);
    }
}

/// A seat's hazard slots. Under quiescence nobody else reads them, and they only record a path.
#[derive(Debug)]
pub struct Guards<'m, P>(&'m [AtomicLink; HAZARD_SLOTS], PhantomData<P>);

impl<P> Clone for Guards<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Guards<'_, P> {}

impl<P: Reclaim> Guards<'_, P> {
    /// Publishes `link`. It is protected if, after this, the caller sees that it is not retired.
    #[inline(always)]
    pub fn publish(self, slot: usize, link: Link) {
        if P::HAZARDS {
            // Pairs with the fences of a scan: it sees this slot, or we see the node's removal.
            self.0[slot].store_and_fence(link);
        } else {
            self.hold(slot, link);
        }
    }

    /// Stores `link` with no fence. That protects a node which an earlier slot protects already,
    /// since a scan reads the slots in order.
    #[inline(always)]
    pub fn hold(self, slot: usize, link: Link) {
        // Release: our reads of the slot's previous node come before a scan frees it.
        self.0[slot].store(link, if P::HAZARDS { Release } else { Relaxed });
    }

    /// What `slot` holds.
    #[inline(always)]
    pub fn get(self, slot: usize) -> Link {
        // Relaxed: only we write it.
        self.0[slot].load(Relaxed)
    }
}
