//! A seat: one handle's access to the store, the policy, the descriptors and the quota.

use core::cell::Cell;
use core::ops::Deref;

use crate::memory::{Arena, Local, NoHandle, Scratch, SeatState};
use crate::node::{Budget, Kind, Shape, Slots, needs_drop};
use crate::platform::SEAT_BITS;
use crate::quota::{Credit, Quota};
use crate::reclaim::{Guards, Reclaim, Team};
use crate::scx::{Descriptor, Tags};
use crate::store::{Draft, Finally, Gap, Retiring, Store};
use crate::sync::{self, Acquire, Probe, Relaxed};

/// The most nodes of one kind that are freed to end a shortage.
const MOST_FREED: usize = 64;
/// The same when a handle is dropped. It is more than wait in limbo for one handle that runs alone.
const MOST_FREED_AT_DROP: usize = 256;
/// Two lost races within so many SCXs are a sign of a crowd.
const CROWDED: u16 = 12;

type State<S, P> = SeatState<crate::node::BudgetOf<S>, P>;

/// What [`Seat::quota`] returns.
pub type QuotaOf<'m, S, P> = Quota<'m, State<S, P>>;
/// What its [`credit`](Quota::credit) returns.
pub type CreditOf<'q, 'm, S, P> = Credit<'q, 'm, State<S, P>>;

/// The exclusive use of one seat.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Seat<'m, S: Shape, P: Reclaim> {
    arena: Arena<'m, S, P>,
    state: &'m SeatState<S::Budget, P>,
    index: u8,
    /// Whether [`back_off`](Self::back_off) may pause.
    pub pauses: bool,
}

// SAFETY: through a seat, a thread shares keys and values with other threads, and drops theirs.
unsafe impl<S: Shape<Key: Send + Sync, Value: Send + Sync>, P: Reclaim> Send for Seat<'_, S, P> {}

impl<'m, S: Shape, P: Reclaim> Seat<'m, S, P> {
    /// Whether a draft can find no slot. Under hazard slots, a tree with a budget of its own stays
    /// within the arena that it asked for, so its steps need no code for that.
    pub const MAY_RUN_OUT: bool = !P::HAZARDS || S::Budget::CHECKED;

    /// Takes a free seat.
    #[inline]
    pub fn take(arena: Arena<'m, S, P>) -> Result<Self, NoHandle> {
        let index = arena.shared.roster.0.take(arena.seats.iter().map(|seat| &seat.taken))?;
        let seat = Self { arena, state: &arena.seats[index], index: index as u8, pauses: true };
        seat.scratch().helped.set(0);
        crate::vector::detect();
        Ok(seat)
    }

    /// The arena that the seat is in.
    #[inline]
    pub fn arena(&self) -> Arena<'m, S, P> {
        self.arena
    }

    /// The arena's nodes.
    #[inline]
    pub fn slots(&self) -> Slots<'m, S> {
        self.arena.slots
    }

    /// The seat's hazard slots.
    #[inline]
    pub fn guards(&self) -> &'m Guards<S::Budget, P> {
        &self.state.guards
    }

    /// The seat's own descriptor.
    #[inline]
    pub fn descriptor(&self) -> &'m Descriptor<S::Budget> {
        &self.state.descriptor.0
    }

    /// The seat's access to all the descriptors.
    #[inline]
    pub fn tags(&self) -> Tags<'_, State<S, P>> {
        let (seats, finished) = (self.arena.seats, &self.local().finished);
        Tags { seats, own: self.state, index: self.index.into(), finished }
    }

    /// The seat's access to the quota.
    #[inline]
    pub fn quota(&self) -> QuotaOf<'m, S, P> {
        self.arena.quota(self.index.into())
    }

    /// The private words of the layers above.
    #[inline]
    pub fn scratch(&self) -> &Scratch {
        &self.local().scratch
    }

    /// Private room for a note about each bookmark.
    #[inline]
    pub fn notes(&self) -> &[Cell<[u32; 2]>] {
        &self.local().notes
    }

    /// Steps aside after a lost race, where the platform and the holder allow it.
    #[inline(always)]
    pub fn back_off(&self) {
        if self.pauses {
            Probe::BackedOff.report();
            sync::back_off(|| {
                // Relaxed: only we change the generation. It stands still in a tree of one leaf,
                // where every race is in a crowd.
                let now = (self.descriptor().status.load(Relaxed) >> SEAT_BITS) as u16;
                let lost_at = &self.scratch().lost_at;
                lost_at.iter().any(|then| now.wrapping_sub(then.replace(now)) < CROWDED)
            });
        }
    }

    /// How often a node's generation has come round. Each time takes 2^31 uses of one slot.
    #[inline]
    pub fn wraps(&self) -> u32 {
        // Acquire: keeps this before the caller's next look at a generation.
        self.arena.shared.wraps.load(Acquire)
    }

    /// Begins an operation.
    #[inline]
    pub fn pin(&mut self) -> Pinned<'_, 'm, S, P> {
        P::enter(&self.arena.shared.policy, self.state);
        Pinned(self)
    }

    /// Begins an attempt at an update, with the slots for all that it may build and the room to
    /// retire what it may remove. This is where destructors run: before the update has any effect.
    /// Dropping the result discards the drafts that no SCX has published.
    ///
    /// # Safety
    ///
    /// The seat is pinned, and is using no node. The result is dropped before the seat is unpinned.
    #[inline(always)]
    pub unsafe fn attempt(&self) -> Attempt<'_, 'm, S, P> {
        self.prepare();
        Attempt(self)
    }

    /// As [`attempt`](Self::attempt), for one that neither builds nor removes a leaf.
    ///
    /// # Safety
    ///
    /// The same.
    #[inline(always)]
    pub unsafe fn attempt_above_leaves(&self) -> Attempt<'_, 'm, S, P> {
        self.forget_shortage();
        if !self.is_stocked(Kind::Inner) {
            self.restock(Kind::Inner);
        }
        Attempt(self)
    }

    #[inline]
    fn forget_shortage(&self) {
        if Self::MAY_RUN_OUT {
            self.local().set_shortage(None);
        }
    }

    #[inline(never)]
    fn discard_drafts(&self) {
        // SAFETY: an SCX that publishes drafts also takes them out of the stock.
        unsafe { self.store().discard_drafts(&self.local().open_gap) };
    }

    /// Sees to it that each stock is within its ration, and has enough free slots.
    fn prepare(&self) {
        self.forget_shortage();
        // The rare cases come last, so that the usual one has no registers to save.
        if !(self.restock_quickly(Kind::Leaf) && self.is_stocked(Kind::Inner)) {
            self.restock_both();
        }
    }

    #[inline(never)]
    fn restock_both(&self) {
        if !self.is_stocked(Kind::Leaf) {
            self.restock(Kind::Leaf);
        }
        if !self.restock_quickly(Kind::Inner) {
            self.restock(Kind::Inner);
        }
    }

    #[inline(always)]
    fn restock_quickly(&self, kind: Kind) -> bool {
        self.is_stocked(kind) || P::flush_quickly(self.team(), kind)
    }

    #[inline]
    fn is_stocked(&self, kind: Kind) -> bool {
        let (stock, ration) = (self.store().stock(kind), S::Budget::of(kind));
        ration.builds == 0 || (stock.free() >= ration.builds && stock.held() <= ration.at_start())
    }

    #[inline(never)]
    fn restock(&self, kind: Kind) {
        let (stock, ration) = (self.store().stock(kind), S::Budget::of(kind));
        if stock.retired().len() > ration.batch || stock.held() > ration.at_start() {
            P::flush(self.team(), kind);
        }
        let protect = |head| self.guards().publish(kind, 0, head);
        self.store().top_up(kind, self.arena.plan.slots[kind as usize], protect);
    }

    /// How many nodes the attempt has built.
    #[inline]
    pub fn drafts(&self) -> usize {
        let inner = if S::Budget::ONE_LEAF { 0 } else { self.store().stock(Kind::Inner).drafts() };
        self.store().stock(Kind::Leaf).drafts() + inner
    }

    /// Starts an empty node, or returns `None` if there is no free slot.
    ///
    /// # Safety
    ///
    /// The seat is inside an [attempt](Self::attempt). The draft is not used after that ends or
    /// after [`exchange`](Self::exchange), and is filled only by the methods for its kind.
    #[inline(always)]
    pub unsafe fn draft(&self, kind: Kind, label: u16) -> Option<Draft<'_, S>> {
        // Relaxed: the new generation is stored with Release.
        let on_wrap = || _ = self.arena.shared.wraps.fetch_add(1, Relaxed);
        let draft = self.store().draft(kind, label, &self.local().open_gap, on_wrap);
        if draft.is_none() && Self::MAY_RUN_OUT {
            self.local().set_shortage(Some(kind));
        }
        draft
    }

    /// The gap in the attempt's drafts, if there is one.
    #[inline]
    pub fn gap(&self) -> Option<Gap<'_, S>> {
        self.local().open_gap.get(self.slots())
    }

    /// Whether an SCX that keeps the drafts can retire so many nodes.
    #[inline]
    pub fn can_retire(&self, kind: Kind, count: usize) -> bool {
        self.store().stock(kind).can_retire(count)
    }

    /// Forgets the drafts of one kind, and retires the nodes that `fill` pushes. A later attempt
    /// frees them, once nobody protects them.
    ///
    /// # Safety
    ///
    /// This attempt's SCX, which is certain to commit, adds those drafts to the tree and removes
    /// those nodes. They are of `kind`, and the seat [has the room](Self::can_retire).
    #[inline(always)]
    pub unsafe fn exchange(&self, kind: Kind, fill: impl FnOnce(&mut Retiring<'m>)) {
        if kind == Kind::Leaf {
            self.local().open_gap.close();
        }
        // SAFETY: the caller's promise.
        unsafe { self.store().stock(kind).exchange(fill) };
    }

    /// Frees every retired node that this seat can reach and nobody protects.
    pub fn reclaim(&mut self) {
        self.drain(usize::MAX);
    }

    /// Whether the last attempt ran out of nodes, and reclaiming has brought none.
    #[inline]
    pub fn is_exhausted(&mut self) -> bool {
        let Some(kind) = self.local().shortage().filter(|_| Self::MAY_RUN_OUT) else {
            return false;
        };
        // The reserve covers all that is retired, so the tree itself has outgrown the arena.
        P::HAZARDS || !self.recover(kind)
    }

    #[cold]
    fn recover(&mut self, kind: Kind) -> bool {
        let (store, free) = (self.store(), self.store().stock(kind).free());
        P::drain(self.team(), kind, MOST_FREED);
        // Only a hint; the next attempt finds out for itself.
        store.stock(kind).free() > free || !store.pool(kind).first_freed().is_nil()
    }

    fn drain(&mut self, most: usize) {
        Kind::ALL.into_iter().for_each(|kind| P::drain(self.team(), kind, most));
    }

    #[inline]
    fn local(&self) -> &'m Local<S::Budget> {
        // We hold the seat, and a `Seat` is not `Sync`.
        &self.state.local
    }

    #[inline(always)]
    fn store(&self) -> Store<'m, S> {
        Store { slots: self.slots(), pools: &self.arena.shared.pools, stocks: &self.local().stocks }
    }

    #[inline(always)]
    fn team(&self) -> Team<'m, S, P, State<S, P>> {
        let (common, seats) = (&self.arena.shared.policy, self.arena.seats);
        Team { common, seats, own: self.state, store: self.store() }
    }
}

impl<S: Shape, P: Reclaim> Drop for Seat<'_, S, P> {
    fn drop(&mut self) {
        let (roster, taken) = (&self.arena.shared.roster.0, &self.state.taken);
        let _even_on_panic = Finally(|| roster.vacate(taken));
        // Left in the seat, removed values would wait for its next holder.
        let has_retired = |kind| !self.store().stock(kind).retired().is_empty();
        if needs_drop::<S>() && Kind::ALL.into_iter().any(has_retired) {
            self.drain(MOST_FREED_AT_DROP);
        }
    }
}

/// An attempt at an update.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Attempt<'s, 'm, S: Shape, P: Reclaim>(&'s Seat<'m, S, P>);

impl<S: Shape, P: Reclaim> Attempt<'_, '_, S, P> {
    /// Ends an attempt that need not be repeated. Only a tree that is `CHECKED` can have left drafts.
    #[inline]
    pub fn succeed(self) {
        if !S::Budget::CHECKED {
            debug_assert!(self.0.drafts() == 0);
            core::mem::forget(self);
        }
    }
}

impl<S: Shape, P: Reclaim> Drop for Attempt<'_, '_, S, P> {
    #[inline]
    fn drop(&mut self) {
        if !S::Budget::CHECKED || self.0.drafts() != 0 {
            self.0.discard_drafts();
        }
    }
}

/// A seat that is inside an operation.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Pinned<'s, 'm, S: Shape, P: Reclaim>(&'s Seat<'m, S, P>);

impl<'m, S: Shape, P: Reclaim> Deref for Pinned<'_, 'm, S, P> {
    type Target = Seat<'m, S, P>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.0
    }
}

impl<S: Shape, P: Reclaim> Drop for Pinned<'_, '_, S, P> {
    #[inline]
    fn drop(&mut self) {
        P::leave::<S>(self.0.state);
    }
}
