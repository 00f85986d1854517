//! Rare events, reported to a checker under `--cfg downtree_hook` so that it can show that they ran.

#[cfg(downtree_hook)]
extern crate std;

/// Something that has happened inside the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    /// A descriptor's generation came round.
    TagWrapped,
    /// An owner passed over a block of tags, as one of them was published.
    TagSkipped,
    /// LLX met an old tag that its owner was about to use again.
    TagImminent,
    /// A node's generation came round.
    GenerationWrapped,
    /// The epoch came round.
    EpochWrapped,
    /// A seat's credit word came round.
    CreditsWrapped,
    /// A seat took a credit after a pass over all seats.
    CreditBorrowed,
    /// A scan met a protected node, and handed it over.
    HandedOver,
    /// A slot was freed.
    Freed,
    /// A slot went to the shared free list.
    Shared,
    /// A slot came from the shared free list.
    Reused,
    /// A seat paused after a lost race, or would have on a host.
    BackedOff,
}

#[cfg(downtree_hook)]
static OBSERVER: std::sync::OnceLock<fn(Probe)> = std::sync::OnceLock::new();

impl Probe {
    /// Has `observer` called at every event of every thread. The first call wins.
    #[cfg(downtree_hook)]
    pub fn observe(observer: fn(Self)) {
        OBSERVER.get_or_init(|| observer);
    }

    #[inline(always)]
    pub(crate) fn report_if(self, _happened: bool) {
        #[cfg(downtree_hook)]
        if let Some(observer) = OBSERVER.get().filter(|_| _happened) {
            observer(self);
        }
    }

    /// Tells the checker, if there is one.
    #[inline(always)]
    pub fn report(self) {
        self.report_if(true);
    }
}
