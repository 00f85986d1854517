//! Counting a *batch*: one SCX that adds or removes several keys.
//!
//! If the owner counted those keys before or after its swing, it could halt in between, and leave the
//! length and the credits wrong by all of them. So it only announces the swing, and whoever reads the
//! ledger looks whether that has happened. The counts only grow, and on a host they never wrap.

use core::ptr;

use crate::node::{AtomicLink, Link};
use crate::scx::{Phase, Tag};
use crate::sync::{Acquire, AtomicUsize, Probe, Relaxed, Release, SeqCst};

/// Numbers of keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Turnover {
    /// Those that come.
    pub added: usize,
    /// Those that go.
    pub removed: usize,
}

impl core::ops::Add for Turnover {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { added: self.added + other.added, removed: self.removed + other.removed }
    }
}

/// The seat's next SCX, which takes effect when it stores `new` in `field`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "named above")]
pub struct Swing<'a> {
    pub tag: Tag,
    pub field: &'a AtomicLink,
    pub new: Link,
}

/// What one seat's batches have done.
#[derive(Debug, Default)]
pub struct Ledger {
    /// By those that are over.
    settled: Totals,
    /// How many of the removed keys' credits have been taken.
    drawn: AtomicUsize,
    /// The descriptor's status while the announced SCX is in progress, or 0. It guards the rest as a
    /// sequence lock does: each of them is stored with `Release` while this is 0.
    running: AtomicUsize,
    if_swung: Totals,
    field: AtomicUsize,
    new: AtomicLink,
}

#[derive(Debug, Default)]
struct Totals([AtomicUsize; 2]);

impl Totals {
    #[inline]
    fn get(&self) -> Turnover {
        // Acquire: pairs with `set`. Each batch changes just one, and both only grow.
        Turnover { added: self.0[0].load(Acquire), removed: self.0[1].load(Acquire) }
    }

    #[inline]
    fn set(&self, totals: Turnover) {
        self.0[0].store(totals.added, Release);
        self.0[1].store(totals.removed, Release);
    }
}

impl Ledger {
    /// Runs the seat's own `scx`, which makes `change` if it returns `true`.
    #[inline]
    pub(super) fn record(&self, change: Turnover, at: Swing, scx: impl FnOnce() -> bool) -> bool {
        let totals = self.settled.get() + change;
        self.if_swung.set(totals);
        self.field.store(ptr::from_ref(at.field).expose_provenance(), Release);
        self.new.store(at.new, Release);
        // Release: publishes those. The swing comes later, and publishes this.
        self.running.store(at.tag.status(Phase::InProgress), Release);
        let swung = scx();
        if swung {
            self.settled.set(totals);
        }
        // Release: whoever finds no batch announced sees this one settled.
        self.running.store(0, Release);
        swung
    }

    /// The totals, each as of some instant of the call. `status` is that of the seat's descriptor.
    #[inline]
    pub(super) fn totals(&self, status: &AtomicUsize) -> Turnover {
        // SeqCst: in one order with the swings, and with the start of a round.
        match self.running.load(SeqCst) {
            0 => None,
            running => self.if_has_swung(running, status),
        }
        .unwrap_or_else(|| self.settled.get())
    }

    /// Once the owner has moved on, this says no, and `settled` has the batch.
    #[cold]
    fn if_has_swung(&self, running: usize, status: &AtomicUsize) -> Option<Turnover> {
        // Acquire, all: if one is of a later batch, the look at `running` shows it.
        let (totals, field) = (self.if_swung.get(), self.field.load(Acquire));
        let new = self.new.load(Acquire);
        (self.running.load(Acquire) == running).then_some(())?;
        // SAFETY: a seat announced this field during the call, so the arena has not moved since.
        let field = unsafe { &*ptr::with_exposed_provenance::<AtomicLink>(field) };
        // While the SCX is in progress nothing else changes a field that it has swung. SeqCst, both:
        // in one order with the swing, and with each other.
        let is_new = field.load(SeqCst) == new;
        let status = status.load(SeqCst);
        let swung =
            status == Tag(running).status(Phase::Committed) || (is_new && status == running);
        Probe::BatchUnsettled.report_if(swung);
        swung.then_some(totals)
    }

    /// Takes the credit of a key that a batch has removed, if one is left.
    #[inline]
    pub(super) fn draw(&self, status: &AtomicUsize) -> bool {
        let removed = self.totals(status).removed;
        // Relaxed: `totals` has ordered the removal before this, and a stale count is too low.
        let mut drawn = self.drawn.load(Relaxed);
        while drawn < removed {
            match self.drawn.compare_exchange(drawn, drawn + 1, Relaxed, Relaxed) {
                Ok(_) => return true,
                Err(newer) => drawn = newer,
            }
        }
        false
    }
}
