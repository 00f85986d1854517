//! The arena as a whole: a view of its memory, the census of its slots, and its teardown.

use core::marker::PhantomData;
use core::ptr::NonNull;
use core::slice;

use crate::link::{Kind, Link};
use crate::node::{Header, Slots};
use crate::plan::{NodeCounts, Plan};
use crate::pool::Pool;
use crate::quiescence::Limbo;
use crate::quota::Quota;
use crate::reclaim::Reclaim;
use crate::seat::SeatState;
use crate::shape::{Shape, needs_drop};
use crate::sync::{AtomicU32, Relaxed};
use crate::watch::Watch;

/// Keeps `T` off its neighbours' cache lines, on the targets where that is worth the space.
#[derive(Debug, Default)]
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
pub(crate) struct Apart<T>(pub T);

/// The words that belong to no seat.
#[derive(Debug, Default)]
pub(crate) struct Shared {
    pub pools: [Apart<Pool>; 2],
    pub limbo: Apart<Limbo>,
    pub seats_taken: Apart<AtomicU32>,
    /// Spoiled when a seat that had no credit gets one.
    pub credit_watch: Watch,
    /// Spoiled when a node's generation wraps.
    pub wrap_watch: Watch,
}

/// A view of an arena that lives for `'m`.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Arena<'m, S: Shape, P> {
    pub(crate) shared: &'m Shared,
    pub(crate) seats: &'m [SeatState],
    pub(crate) slots: Slots<'m, S>,
    pub(crate) plan: &'m Plan,
    policy: PhantomData<P>,
}

impl<S: Shape, P> Clone for Arena<'_, S, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Shape, P> Copy for Arena<'_, S, P> {}

/// Where an arena's slots are. It adds up only while no update is in progress.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    /// All slots but the two sentinels.
    pub slots: NodeCounts,
    /// The slots that are free or retired, and so should not be in the tree.
    pub outside_tree: usize,
}

impl<'m, S: Shape, P: Reclaim> Arena<'m, S, P> {
    /// # Safety
    ///
    /// `base` is valid for `plan`'s layout during `'m`. It started out zeroed, and has only ever
    /// been used as an arena of this plan, shape and policy.
    #[inline]
    pub(crate) unsafe fn at(base: NonNull<u8>, plan: &'m Plan) -> Self {
        // SAFETY: the plan's offsets are in bounds and aligned, and zero is valid for every field.
        unsafe {
            let [leaves, inner] = plan.pool_offsets;
            let seats = base.add(Plan::SEATS_OFFSET).cast().as_ptr();
            Self {
                shared: base.cast().as_ref(),
                seats: slice::from_raw_parts(seats, plan.handles),
                slots: Slots::new(base.add(inner).cast(), base.add(leaves).cast()),
                plan,
                policy: PhantomData,
            }
        }
    }

    /// The quota, as seen from seat `index`.
    #[inline]
    pub fn quota(self, index: usize) -> Quota<'m> {
        Quota::new(self.seats, &self.shared.credit_watch, self.plan, index)
    }

    /// Counts the slots. Safe at any time, as it reads only atomics.
    pub fn census(self) -> Census {
        let [leaves, inner] = self.plan.slots.map(|slots| slots as usize - 1);
        // Relaxed throughout: the caller orders the updates that it wants counted.
        let used = Kind::ALL.map(|kind| self.pool(kind).used.load(Relaxed) as usize);
        let mut outside_tree = (leaves - used[0]) + (inner - used[1]);
        for kind in Kind::ALL {
            outside_tree +=
                self.chain(self.pool(kind).free.load(Relaxed), Header::next_free).count();
        }
        for list in &self.shared.limbo.0.lists {
            outside_tree += self.chain(list.load(Relaxed), Header::next_in_limbo).count();
        }
        for seat in self.seats {
            outside_tree += seat.holds.load(Relaxed) as usize;
            outside_tree += seat.handed_over.0.iter().filter(|c| !c.load(Relaxed).is_nil()).count();
        }
        Census { slots: NodeCounts { inner, leaves }, outside_tree }
    }

    #[inline]
    pub(crate) fn pool(self, kind: Kind) -> &'m Pool {
        &self.shared.pools[kind as usize].0
    }

    /// The headers of a list. It ends, and stays in bounds, even if the list changes meanwhile.
    fn chain(self, mut link: Link, next: fn(&Header) -> Link) -> impl Iterator<Item = &'m Header> {
        let [leaves, inner] = self.plan.slots;
        (0..leaves.saturating_add(inner)).map_while(move |_| {
            let exists = self.slots.is_among(link, self.plan.slots[link.kind() as usize]);
            // SAFETY: the slot exists.
            let header = (exists && !link.is_nil()).then(|| unsafe { self.slots.header(link) })?;
            link = next(header);
            Some(header)
        })
    }

    /// Drops every key and value, in the tree or out of it.
    ///
    /// # Safety
    ///
    /// Nothing else uses the arena, now or later.
    pub(crate) unsafe fn tear_down(self) {
        if !needs_drop::<S>() && !cfg!(downtree_asan) {
            return;
        }
        // Once the free slots read as empty nodes, one sweep serves for all.
        for kind in Kind::ALL {
            // SAFETY: no seat is in use.
            let caches =
                self.seats.iter().map(|seat| unsafe { seat.local() }.cache(kind).head.get());
            for head in caches.chain([self.pool(kind).free.load(Relaxed)]) {
                self.chain(head, Header::next_free).for_each(|header| header.describe(0, 0));
            }
        }
        let used = Kind::ALL.into_iter().flat_map(|kind| {
            (1..=self.pool(kind).used.load(Relaxed)).map(move |index| self.slots.link(kind, index))
        });
        let mut sweep = Sweep(self.slots, used);
        sweep.run();
    }
}

/// Drops the contents of some nodes. If one panics, the rest are dropped while unwinding.
struct Sweep<'m, S: Shape, I: Iterator<Item = Link>>(Slots<'m, S>, I);

impl<S: Shape, I: Iterator<Item = Link>> Sweep<'_, S, I> {
    fn run(&mut self) {
        for link in &mut self.1 {
            self.0.poison(link, false);
            // SAFETY: `tear_down` has the arena to itself, and yields each link once.
            unsafe { self.0.drop_contents(link) };
        }
    }
}

impl<S: Shape, I: Iterator<Item = Link>> Drop for Sweep<'_, S, I> {
    fn drop(&mut self) {
        self.run();
    }
}
