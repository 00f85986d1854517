//! Where slots come from and where they go back to: the shared [`Pool`] of each kind, each seat's
//! [`Stock`], and the [drafts](draft) that are built from it.

mod draft;
mod pool;
mod stock;

pub(crate) use draft::OpenGap;
pub use draft::{Draft, Gap};
pub(crate) use pool::Pool;
pub use stock::Retiring;
pub(crate) use stock::{Stock, Stocks};

use crate::node::{Budget, Kind, Link, Ration, Shape, Slots, needs_drop};
use crate::sync::Probe;

/// One seat's side of the store.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Store<'s, S: Shape> {
    pub(crate) slots: Slots<'s, S>,
    pub(crate) pools: &'s [crate::platform::Apart<Pool>; 2],
    pub(crate) stocks: &'s Stocks<S::Budget>,
}

always_copy!(Store<'_, S> where S: Shape);

impl<'s, S: Shape> Store<'s, S> {
    #[inline(always)]
    pub(crate) fn stock(self, kind: Kind) -> Stock<'s> {
        self.stocks.of(kind)
    }

    #[inline]
    pub(crate) fn pool(self, kind: Kind) -> &'s Pool {
        &self.pools[kind as usize].0
    }

    /// Takes slots from the pool, which has `total`, until the stock has enough for any attempt or
    /// the pool has none. The stock has no more than a batch of retired nodes.
    ///
    /// `protect` keeps a slot from getting back to the pool, as a hazard slot does.
    #[inline(always)]
    pub(crate) fn top_up(self, kind: Kind, total: u32, protect: impl Fn(Link)) {
        let (stock, Ration { builds, batch, .. }) = (self.stock(kind), S::Budget::of(kind));
        let pool = self.pool(kind);
        // Reuse comes first, to touch less memory. The unused slots, once gone, stay gone, so a
        // look at the list after that decides at one instant that nothing is free.
        let mut may_have_unused = true;
        while stock.free() < builds {
            if let Some(link) = pool.take_freed(self.slots, &protect) {
                stock.add_free(link);
            } else if may_have_unused {
                let unused = pool.take_unused((builds + batch - stock.free()) as u32, total);
                unused.rev().for_each(|index| stock.add_free(self.slots.link(kind, index)));
                may_have_unused = false;
            } else {
                return;
            }
        }
    }

    /// Drops a node's contents and frees its slot, even if a destructor panics. The slot goes to
    /// the stock if that has fewer than `keep`, and else to the pool.
    ///
    /// # Safety
    ///
    /// The node is retired and past its protection.
    #[inline(always)]
    pub(crate) unsafe fn free(self, link: Link, keep: usize) {
        if needs_drop::<S>() {
            // SAFETY: the caller's promise.
            let even_on_panic = Finally(|| unsafe { self.release(link, keep) });
            // SAFETY: as above.
            unsafe { self.slots.drop_contents(link) };
            core::mem::forget(even_on_panic);
        }
        // SAFETY: as above.
        unsafe { self.release(link, keep) };
    }

    #[inline(always)]
    unsafe fn release(self, link: Link, keep: usize) {
        self.note_freed(link);
        if self.stock(link.kind()).free() < keep {
            self.stock(link.kind()).add_free(link);
        } else {
            // SAFETY: the link names a slot.
            self.pool(link.kind()).give(unsafe { self.slots.header(link) }, link);
        }
    }

    /// As [`free`](Self::free), for all the stock's retired nodes of one kind.
    #[inline(always)]
    pub(crate) unsafe fn free_retired(self, kind: Kind, keep: usize) {
        let stock = self.stock(kind);
        while (needs_drop::<S>() || stock.held() > keep)
            && let Some(link) = stock.take_retired()
        {
            // SAFETY: the caller's promise.
            unsafe { self.free(link, if needs_drop::<S>() { keep } else { 0 }) };
        }
        stock.retired().iter().for_each(|link| self.note_freed(link.get()));
        stock.free_retired();
    }

    /// The same, if `link` is the only one, holds nothing to drop, and is all that the stock lacks.
    #[inline]
    pub(crate) unsafe fn free_only_retired(self, kind: Kind, link: Link) {
        self.note_freed(link);
        self.stock(kind).free_only_retired(link, S::Budget::of(kind).builds);
    }

    #[inline]
    fn note_freed(self, link: Link) {
        self.slots.poison(link, true);
        Probe::Freed.report();
    }
}

/// Runs a closure when it is dropped, by a return or by a panic.
#[allow(missing_debug_implementations, reason = "a closure")]
pub struct Finally<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Finally<F> {
    #[inline]
    fn drop(&mut self) {
        self.0();
    }
}
