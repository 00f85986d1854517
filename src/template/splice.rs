//! The commonest update, which only replaces a leaf, in one call.

use downtree_arena::sync::{Intent, prefetch};
use downtree_arena::{Budget, Gap, Kind, Link, Seat};

use super::handle::ran_out;
use super::{Retry, Shape, Walk};
use crate::Policy;
use crate::scx::{Linked, scx_only_leaf};

impl<S: Shape<Key: Clone, Value: Clone>, P: Policy> Walk<'_, S, P> {
    /// Replaces the walk's leaf by a copy in which `dropped` entries from `index` on give way to
    /// `key` and `value`, if there is a value. Takes those only if it succeeds.
    ///
    /// One new leaf takes the place of one old one, so the postconditions need no tokens.
    ///
    /// # Panics
    ///
    /// If the node is an inner one, or its parent is out of reach, or the entries do not fit.
    #[inline(always)]
    pub(crate) fn splice(
        self,
        index: usize,
        dropped: usize,
        key: &mut Option<S::Key>,
        value: &mut Option<S::Value>,
    ) -> Result<(), Retry> {
        assert!(!self.at.is_inner(), "only a leaf has entries");
        let (parent, turn) = match S::Budget::ONE_LEAF {
            true => (Link::ENTRY, 0),
            false => {
                (self.link(1).unwrap_or_else(|| panic!("the parent is out of reach")), self.turn(0))
            }
        };
        // SAFETY: the walk is that of an attempt, as it is owned. The rest has just been checked.
        let done = unsafe { splice(self.seat, parent, turn, self.at, index, dropped, key, value) };
        done.then_some(()).ok_or(Retry)
    }
}

/// # Safety
///
/// The seat is in an attempt that has no draft. The leaf `old` was child `turn` of `parent`, and
/// both are protected.
#[allow(clippy::too_many_arguments, reason = "each has a register, which a struct would not")]
unsafe fn splice<S: Shape<Key: Clone, Value: Clone>, P: Policy>(
    seat: &Seat<'_, S, P>,
    parent: Link,
    turn: usize,
    old: Link,
    index: usize,
    dropped: usize,
    key: &mut Option<S::Key>,
    value: &mut Option<S::Value>,
) -> bool {
    let slots = seat.slots();
    // SAFETY: the caller's promise.
    let leaf = unsafe {
        // The SCX's writes would each wait for a line in turn. These arrive during the copy.
        prefetch(slots.info(parent), Intent::Write);
        prefetch(slots.child_unchecked(parent, turn), Intent::Write);
        prefetch(slots.header_of(Kind::Leaf, old), Intent::Write);
        slots.node_of(Kind::Leaf, old)
    };
    let (keys, values, rest) = (leaf.keys(), leaf.values(), index.wrapping_add(dropped));
    assert!(index <= rest && rest <= keys.len(), "the leaf has no such entries");

    // SAFETY: the seat is in an attempt.
    let draft = unsafe { seat.draft(Kind::Leaf, leaf.summary().label()) };
    let Ok(mut draft) = draft.ok_or_else(ran_out::<S, P>) else { return false };
    draft.extend(&keys[..index], &values[..index]);
    // SAFETY: the attempt has no other draft, and commits only below.
    let gap = value.is_some().then(|| unsafe { draft.push_gap() });
    draft.extend(&keys[rest..], &values[rest..]);
    let new = draft.finish();

    // SAFETY: the caller's promise. An SCX that fails or panics has published nothing.
    unsafe {
        Gap::fill_for(gap, key, value, || match S::Budget::ONE_LEAF {
            true => scx_only_leaf(seat, old, new),
            false => Linked::swap_leaf(seat, (parent, turn), old, new),
        })
    }
}
