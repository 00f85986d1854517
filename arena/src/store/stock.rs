//! The slots that a seat holds: free ones, drafts and retired nodes.
//!
//! Those of one kind share an array, since it is their sum that the reserve pays for:
//!
//! ```text
//! | free | drafts |    ...    | retired |
//! ```

use core::cell::Cell;

use crate::node::{Budget, Kind, Link, Needs};
use crate::sync::Count;

/// A seat's stock of each kind. All-zero bytes are empty.
#[derive(Default)]
pub(crate) struct Stocks<B: Budget> {
    counts: [Counts; 2],
    leaves: <B::Leaves as Needs>::PerHeld<Cell<Link>>,
    inner: <B::Inner as Needs>::PerHeld<Cell<Link>>,
}

#[derive(Default)]
struct Counts {
    /// All of them.
    held: Count,
    free: Cell<usize>,
    retired: Cell<usize>,
}

impl<B: Budget> Stocks<B> {
    #[inline(always)]
    pub fn of(&self, kind: Kind) -> Stock<'_> {
        let links = match kind {
            Kind::Leaf => &*self.leaves,
            Kind::Inner => &*self.inner,
        };
        Stock { counts: &self.counts[kind as usize], links }
    }
}

/// A seat's stock of one kind. Only [`held`](Self::held) is for other seats to call.
#[derive(Clone, Copy)]
pub(crate) struct Stock<'s> {
    counts: &'s Counts,
    links: &'s [Cell<Link>],
}

impl<'s> Stock<'s> {
    /// How many slots there are in all.
    #[inline]
    pub fn held(self) -> usize {
        self.counts.held.get()
    }

    #[inline]
    pub fn free(self) -> usize {
        self.counts.free.get()
    }

    #[inline]
    pub fn drafts(self) -> usize {
        self.held() - self.counts.retired.get() - self.free()
    }

    /// The free slots and the drafts.
    pub fn unpublished(self) -> &'s [Cell<Link>] {
        &self.links[..self.held() - self.counts.retired.get()]
    }

    /// The free slot that will be drafted next.
    #[inline]
    pub fn next_free(self) -> Option<Link> {
        self.links.get(self.free().wrapping_sub(1)).map(Cell::get)
    }

    /// Adds a free slot. There is no draft.
    #[inline]
    pub fn add_free(self, link: Link) {
        let free = self.free();
        self.links[free].set(link);
        self.counts.free.set(free + 1);
        self.counts.held.set(self.held() + 1);
    }

    /// Turns a free slot into a draft.
    #[inline]
    pub fn draft(self) -> Option<Link> {
        let link = self.next_free()?;
        self.counts.free.set(self.free() - 1);
        Some(link)
    }

    /// Turns a draft back into a free slot.
    pub fn undraft(self) -> Option<Link> {
        let link = self.links.get(self.free()).filter(|_| self.drafts() > 0)?.get();
        self.counts.free.set(self.free() + 1);
        Some(link)
    }

    /// Forgets the drafts, which are becoming part of the tree, and retires the links that `fill`
    /// passes to its argument.
    ///
    /// # Safety
    ///
    /// The stock [can retire](Self::can_retire) that many.
    #[inline(always)]
    pub unsafe fn exchange(self, fill: impl FnOnce(&mut Retiring<'s>)) {
        let mut retiring = Retiring(self.links, self.links.len() - self.counts.retired.get());
        fill(&mut retiring);
        debug_assert!(retiring.1 >= self.free());
        let retired = self.links.len() - retiring.1;
        self.counts.retired.set(retired);
        self.counts.held.set(self.free() + retired);
    }

    /// Makes free slots of all the retired nodes, which hold nothing to drop. There is no draft.
    #[inline]
    pub fn free_retired(self) {
        let mut free = self.free();
        for link in self.retired() {
            // SAFETY: the free slots end no later than the retired nodes start.
            unsafe { self.links.get_unchecked(free) }.set(link.get());
            free += 1;
        }
        self.counts.retired.set(0);
        self.counts.free.set(free);
    }

    /// The retired node, if there is just one.
    #[inline]
    pub fn only_retired(self) -> Option<Link> {
        (self.counts.retired.get() == 1).then(|| self.links[self.links.len() - 1].get())
    }

    /// Makes a free slot of [that one](Self::only_retired), likewise, when `held` slots are held.
    #[inline]
    pub fn free_only_retired(self, link: Link, held: usize) {
        self.links[held - 1].set(link);
        self.counts.retired.set(0);
        self.counts.free.set(held);
    }

    /// Whether so many nodes can be retired once the drafts have gone.
    #[inline]
    pub fn can_retire(self, count: usize) -> bool {
        self.free() + self.counts.retired.get() + count <= self.links.len()
    }

    #[inline]
    pub fn retired(self) -> &'s [Cell<Link>] {
        // SAFETY: `exchange` counts no more than fit.
        unsafe { self.links.get_unchecked(self.links.len() - self.counts.retired.get()..) }
    }

    /// Retires one node, and forgets the drafts.
    pub fn retire(self, link: Link) {
        assert!(self.can_retire(1));
        // SAFETY: there is room.
        unsafe { self.exchange(|retiring| retiring.push(link)) };
    }

    /// Takes out the first of [`retired`](Self::retired).
    #[inline]
    pub fn take_retired(self) -> Option<Link> {
        let retired = self.counts.retired.get();
        let link = self.links.get(self.links.len() - retired)?.get();
        self.counts.retired.set(retired - 1);
        self.counts.held.set(self.held() - 1);
        Some(link)
    }
}

/// The end of a stock that nodes are being retired to.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Retiring<'s>(&'s [Cell<Link>], usize);

impl Retiring<'_> {
    /// Retires a node.
    #[inline]
    pub fn push(&mut self, link: Link) {
        self.1 -= 1;
        // SAFETY: whoever called `exchange` has made sure of the room.
        unsafe { self.0.get_unchecked(self.1) }.set(link);
    }
}
