//! The two words that every slot has.

use super::link::Link;
use crate::platform::STATE_BITS;
use crate::sync::{Acquire, AtomicU32, Probe, Relaxed, Release, contested};

/// A slot's state and its node's summary. They are atomic, so they can be read without protection.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Header {
    /// The slot's generation, above the mark. In limbo, the next node, above the mark: so under
    /// quiescence a state can recur once its reader has unpinned.
    state: AtomicU32,
    /// The node's label, above its length. On the shared free list, the next slot.
    pub(super) meta: AtomicU32,
}

const MARK: u32 = 1;

impl Header {
    /// The generation and mark, as one word.
    #[inline]
    pub fn state(&self) -> u32 {
        // Acquire: whoever sees a mark also sees the SCX that set it, and whoever sees a new
        // generation also sees its wrap counted.
        self.state.load(Acquire)
    }

    /// Whether `state` is that of a node which an SCX has removed, or is certain to remove.
    #[inline]
    pub const fn is_mark(state: u32) -> bool {
        state & MARK != 0
    }

    /// Whether the node is marked.
    #[inline]
    pub fn is_marked(&self) -> bool {
        // Relaxed: a fence or an Acquire of the caller's makes every mark that matters visible.
        Self::is_mark(self.state.load(Relaxed))
    }

    /// Marks the node on behalf of one's own SCX, which has not retired it yet.
    #[inline]
    pub fn mark(&self) {
        // Release: pairs with `state`. Only helpers race with this, and they write the same value.
        self.state.store(self.state.load(Relaxed) | MARK, Release);
    }

    /// Marks the node for another's SCX. It may be in limbo by now, so the rest must survive.
    pub fn mark_late(&self) {
        // Release: pairs with `state`.
        self.state.fetch_or(MARK, Release);
    }

    /// Clears the mark and advances the generation, after calling `on_wrap` if that wraps. A slot with
    /// no mark keeps its generation, so a retry wraps nothing: it was a draft, or a flat tree's leaf,
    /// which is protected for as long as its stamp is used.
    #[inline]
    pub(crate) fn renew(&self, on_wrap: impl FnOnce()) {
        // Relaxed: the slot is the caller's alone.
        let next = self.state.load(Relaxed).wrapping_add(1) & STATE_BITS;
        let state = next & !MARK;
        if next == 0 {
            Probe::GenerationWrapped.report();
            on_wrap();
        }
        // Release: pairs with `state`.
        self.state.store(state, Release);
    }

    #[inline]
    pub(crate) fn describe(&self, label: u16, len: usize) {
        // Release: an unprotected `summary` that reads a reused slot also sees the SCX that
        // removed the previous node, and so fails its validation.
        self.meta.store(u32::from(label) << 16 | len as u32, Release);
    }

    #[inline]
    pub(crate) fn next_free(&self) -> Link {
        // Relaxed: the list's head orders this.
        Link(self.meta.load(Relaxed))
    }

    #[inline]
    pub(crate) fn set_next_free(&self, next: Link) {
        // Release: as in `describe`.
        self.meta.store(next.0, Release);
    }

    pub(crate) fn next_in_limbo(&self) -> Link {
        Link(self.state() >> 1)
    }

    pub(crate) fn set_next_in_limbo(&self, next: Link) {
        // Release: this is a mark too, to whoever reads it. It can race with `mark_late`.
        contested(|| self.state.store(next.0 << 1 | MARK, Release));
    }
}
