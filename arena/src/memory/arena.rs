//! The arena as a whole: a view of its memory, the census of its slots, and its teardown.

use core::cell::RefCell;
use core::ptr::NonNull;
use core::slice;

use super::parts::{SeatState, Shared};
use super::plan::{NodeCounts, Plan, PlanFor};
use crate::node::{Header, Kind, Link, Shape, Slots, needs_drop};
use crate::quota::Quota;
use crate::reclaim::Reclaim;
use crate::store::Finally;

/// A view of an arena that lives for `'m`.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Arena<'m, S: Shape, P: Reclaim> {
    pub(crate) shared: &'m Shared<P>,
    pub(crate) seats: &'m [SeatState<S::Budget, P>],
    pub(crate) slots: Slots<'m, S>,
    pub(crate) plan: &'m Plan,
}

always_copy!(Arena<'_, S, P> where S: Shape, P: Reclaim);

/// Where an arena's slots are. It adds up only while no update is in progress.
#[derive(Clone, Copy, Debug)]
pub struct Census {
    /// All slots but the two sentinels.
    pub slots: NodeCounts,
    /// The slots that are free or retired, and so should not be in the tree.
    pub outside_tree: usize,
    /// Those of them that any seat could take.
    pub in_pools: NodeCounts,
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
            let seats = base.add(PlanFor::<S, P>::SEATS_OFFSET).cast().as_ptr();
            Self {
                shared: base.cast().as_ref(),
                seats: slice::from_raw_parts(seats, plan.handles),
                slots: Slots::new(base.add(inner), base.add(leaves)),
                plan,
            }
        }
    }

    /// The quota, as seen from seat `index`.
    #[inline]
    pub fn quota(self, index: usize) -> Quota<'m, SeatState<S::Budget, P>> {
        Quota::new(self.seats, &self.shared.bank, &self.plan.shares, index)
    }

    /// Counts the slots. Safe at any time, as it reads only atomics.
    pub fn census(self) -> Census {
        let counts = |[leaves, inner]: [usize; 2]| NodeCounts { inner, leaves };
        let in_pools = Kind::ALL.map(|kind| {
            let pool = &self.shared.pools[kind as usize].0;
            let unused = self.plan.slots[kind as usize] - pool.used();
            unused as usize + self.chain(pool.first_freed(), Header::next_free).count()
        });
        let stocks = self.seats.iter().flat_map(|seat| Kind::ALL.map(|k| seat.local.stocks.of(k)));
        let in_limbo = |first| self.chain(first, Header::next_in_limbo).count();
        Census {
            slots: counts(self.plan.slots.map(|slots| slots as usize)),
            outside_tree: in_pools.iter().sum::<usize>()
                + stocks.map(|stock| stock.held()).sum::<usize>()
                + P::census(&self.shared.policy, self.seats, in_limbo),
            in_pools: counts(in_pools),
        }
    }

    /// The headers of a list. It ends, and stays in bounds, even if the list changes meanwhile.
    fn chain(self, mut link: Link, next: fn(&Header) -> Link) -> impl Iterator<Item = &'m Header> {
        let [leaves, inner] = self.plan.slots;
        (0..leaves.max(inner)).map_while(move |_| {
            let exists = self.slots.is_among(link, self.plan.slots[link.kind() as usize]);
            // SAFETY: the slot exists.
            let header = exists.then(|| unsafe { self.slots.header(link) })?;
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
            let first = self.shared.pools[kind as usize].0.first_freed();
            self.chain(first, Header::next_free).for_each(|header| header.describe(0, 0));
            for link in self.seats.iter().flat_map(|seat| seat.local.stocks.of(kind).unpublished())
            {
                // SAFETY: a stock holds only links of this arena.
                unsafe { self.slots.header(link.get()) }.describe(0, 0);
            }
        }
        let used = RefCell::new(Kind::ALL.into_iter().flat_map(|kind| {
            let used = self.shared.pools[kind as usize].0.used();
            (0..used).map(move |index| self.slots.link(kind, index))
        }));
        let sweep = || {
            for link in &mut *used.borrow_mut() {
                self.slots.poison(link, false);
                // SAFETY: we have the arena to ourselves, and each link comes once.
                unsafe { self.slots.drop_contents(link) };
            }
        };
        // If a destructor panics, the rest are dropped while unwinding.
        let _even_on_panic = Finally(sweep);
        sweep();
    }
}
