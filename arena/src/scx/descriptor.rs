//! SCX descriptors, and the generation-tagged indices that name them.
//!
//! Each seat reuses one descriptor for ever, as Arbel-Raviv and Brown propose in "Reuse, don't
//! recycle". A tag whose generation is not the descriptor's current one names a finished SCX.

use crate::node::{AtomicLink, Budget, Needs, PerSlot};
use crate::platform::MAX_HANDLES;
use crate::sync::{AtomicU32, AtomicUsize};

/// The name of one SCX: a generation above a seat's index. Generation 0 names none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tag(pub usize);

/// How far an SCX has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// It had no effect, and never will.
    Aborted,
    /// Anyone may help it.
    InProgress,
    /// It took effect.
    Committed,
}

/// The bits below the generation, in a tag or a status.
pub(super) const LOW_BITS: usize = MAX_HANDLES - 1;

impl Tag {
    /// The seat whose descriptor it names.
    #[inline]
    pub fn seat(self) -> usize {
        self.0 & LOW_BITS
    }

    /// What [`Descriptor::status`] holds while this SCX is in `phase`.
    #[inline]
    pub fn status(self, phase: Phase) -> usize {
        self.0 & !LOW_BITS | phase as usize
    }
}

/// All that a helper needs to finish a seat's SCX.
///
/// It is read as a sequence lock is. The owner writes the fields between a `Release` fence and the
/// `Release` store of the status. A helper reads some, fences, and trusts them only if the status
/// still says that the SCX is in progress.
#[derive(Default)]
#[repr(C)]
#[allow(missing_debug_implementations, reason = "its arrays have no such bound")]
pub struct Descriptor<B: Budget> {
    /// The current generation, above its [`Phase`].
    pub status: AtomicUsize,
    /// How many nodes there are, which of them are removed, and which field changes.
    pub outline: AtomicU32,
    /// The field's old value.
    pub old: AtomicLink,
    /// Its new one.
    pub new: AtomicLink,
    /// Set by whoever relies on a tag that the owner's block of generations has yet to reach.
    pub(super) warned: AtomicU32,
    /// The inner nodes of V, and the leaves of R. The first has the field.
    pub nodes: PerSlot<B, AtomicLink>,
    /// The tag that LLX saw in each inner node of V.
    pub expected: <B::Inner as Needs>::PerSlot<AtomicUsize>,
    /// While the seat helps another: the tag of that SCX, and the tag that it expects next.
    pub helping: [AtomicUsize; 2],
}
