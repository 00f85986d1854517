//! Walking down a tree that others are changing.

use core::marker::PhantomData;

use downtree_arena::sync::Acquire;
use downtree_arena::{Budget, Kind, Link, Seat};

use super::reader::Reader;
use super::{Brand, Name, Node, Retry, Shape, Summary};
use crate::scx::clear_the_way;
use crate::{Hazard, Policy};

/// A position in the tree, with up to three of its ancestors.
///
/// The root hangs from a hidden entry node. After a method has returned [`Retry`], the walk may be
/// at nil with no ancestors.
// The fields that start at zero are kept apart, or a chip would call `memset` for them.
#[repr(C)]
pub struct Walk<'a, S: Shape, P: Policy = Hazard> {
    /// The highest level that the walk has come down from, or `LOST`.
    pub(super) top: u32,
    pub(super) seat: &'a Seat<'a, S, P>,
    /// The slot for an inner node at `level`. The path's slots rotate, so no protection is ever
    /// copied downwards.
    pub(super) slot: usize,
    pub(super) at: Link,
    /// The last four child indices taken, the latest in the low byte.
    pub(super) turns: u32,
    /// The entry node is at level 0 and the root at 1.
    pub(super) level: u32,
    pub(super) bookmarks: Bookmarks,
    /// The wraps of generations before the first stamp. To count them again would hide one.
    pub(super) wraps: Option<u32>,
    brand: Brand<'a>,
}

/// The `top` of a walk that has no node within reach.
pub(super) const LOST: u32 = u32::MAX;

/// A stack that forgets its oldest entries. Each has its node in a hazard slot after the path's,
/// and the rest in the seat's note for that slot.
#[derive(Default)]
#[repr(align(4))]
pub(super) struct Bookmarks {
    /// The place after the latest entry's, modulo the number of places: 1, 2 or 4.
    pub next: u8,
    pub len: u8,
    pub forgot: bool,
}

impl Bookmarks {
    /// How many of the hazard slots after the path's may be in use.
    #[inline]
    pub fn slots_used(&self, places: usize) -> usize {
        if self.len == 0 { 0 } else { places }
    }
}

impl<'a, S: Shape, P: Policy> Walk<'a, S, P> {
    /// # Safety
    ///
    /// The seat is pinned for `'a`, and is using no node.
    #[inline(always)]
    pub(super) unsafe fn new(seat: &'a Seat<'a, S, P>) -> Self {
        // SAFETY: the caller's promise.
        unsafe { clear_the_way(seat) };
        Self {
            seat,
            at: Reader::new(seat).reach_root(),
            level: 1,
            top: 0,
            slot: 0,
            turns: 0,
            bookmarks: Bookmarks::default(),
            wraps: None,
            brand: PhantomData,
        }
    }

    /// The same walk, for a rare call that is not inlined. That call then gets the address of a copy,
    /// and the original can stay in registers.
    #[inline(always)]
    pub(crate) fn moved(self) -> Self {
        Self { ..self }
    }

    /// Goes back to the root and drops the bookmarks. Stamps stay valid.
    #[inline]
    pub fn restart(&mut self) {
        // SAFETY: whatever the walk has lent out borrowed `self`.
        *self = Self { wraps: self.wraps, ..unsafe { Self::new(self.seat) } };
    }

    /// The node that the walk is at.
    #[inline]
    pub fn node(&self) -> Node<'_, S> {
        // SAFETY: the node stays in its slot until the walk moves, which needs `&mut self`.
        unsafe { self.seat.slots().node(self.at) }
    }

    /// The leaf that the walk is at.
    ///
    /// # Panics
    ///
    /// If the node is an inner one.
    #[inline]
    pub(crate) fn leaf(&self) -> Node<'_, S> {
        assert!(!self.at.is_inner());
        // SAFETY: as in `node`.
        unsafe { self.seat.slots().node_of(Kind::Leaf, self.at) }
    }

    /// The node, if it is an inner one.
    #[inline]
    pub(crate) fn inner(&self) -> Option<Node<'_, S>> {
        let is_inner = !S::Budget::ONE_LEAF && self.at.is_inner();
        // SAFETY: as in `node`.
        is_inner.then(|| unsafe { self.seat.slots().node_of(Kind::Inner, self.at) })
    }

    /// The node's name.
    #[inline]
    pub(crate) fn name(&self) -> Name {
        Name(self.at)
    }

    /// How many ancestors the node has: 0 at the root.
    #[inline]
    pub fn depth(&self) -> usize {
        self.level as usize - 1
    }

    /// The ancestor `up` levels above, or `None` if it is out of reach or there is none.
    #[inline(always)]
    pub fn ancestor(&self, up: usize) -> Option<Node<'_, S>> {
        let link = self.link(up).filter(|_| up <= self.depth())?;
        let kind = if up == 0 { link.kind() } else { Kind::Inner };
        // SAFETY: as in `node`.
        Some(unsafe { self.seat.slots().node_of(kind, link) })
    }

    /// Which child of its parent the ancestor `up` levels above is; 0 for the root.
    ///
    /// # Panics
    ///
    /// If `up` is more than 3.
    #[inline]
    pub fn turn(&self, up: usize) -> usize {
        assert!(up < 4, "the ancestor is out of reach");
        usize::from((self.turns >> (8 * up)) as u8)
    }

    /// Moves to a child.
    ///
    /// # Panics
    ///
    /// If the node is not an inner one, or `child` is not below the arity.
    #[inline(always)]
    pub fn descend(&mut self, child: usize) -> Result<(), Retry> {
        assert!(self.at.is_inner(), "only an inner node has children");
        let mut child = Some(child);
        self.descend_by(|_| child.take())
    }

    /// Keeps moving to the child that `choose` names, until it names none or the node is not an
    /// inner one. This is faster than [`descend`](Self::descend) in a loop.
    ///
    /// # Panics
    ///
    /// If a child is not below the arity.
    #[inline(always)]
    pub fn descend_by(
        &mut self,
        mut choose: impl FnMut(Node<'_, S>) -> Option<usize>,
    ) -> Result<(), Retry> {
        // Locals stay in registers across the fences. Meanwhile `self` claims no node, in case
        // `choose` panics or a step fails.
        let Self { seat, mut at, mut level, top, mut slot, mut turns, .. } = *self;
        let reader = Reader::new(seat);
        (self.at, self.top) = (Link::NIL, LOST);
        while !S::Budget::ONE_LEAF && at.is_inner() {
            // SAFETY: `at` is in its slot, which is not the one that the child goes to.
            let node = unsafe { reader.slots.node_of(Kind::Inner, at) };
            let Some(child) = choose(node) else { break };
            slot = Self::slot_below(level, slot, 1);
            level += 1;
            // SAFETY: as above.
            at = unsafe { reader.reach(at, child, [0, slot]) }?;
            turns = turns << 8 | child as u32;
        }
        (self.at, self.level, self.top, self.slot, self.turns) = (at, level, top, slot, turns);
        Ok(())
    }

    /// Looks at a child of the ancestor `up` levels above, without moving.
    ///
    /// # Panics
    ///
    /// If that ancestor is out of reach or not an inner node, or `child` is not below the arity.
    #[inline]
    pub fn peek(&self, up: usize, child: usize) -> Result<Summary, Retry> {
        let parent = self.link(up).filter(|link| link.is_inner());
        let parent =
            parent.unwrap_or_else(|| panic!("only an inner node within reach has children"));
        let last = |kind| S::Budget::of(kind).protects.wrapping_sub(1);
        let last = [last(Kind::Leaf), last(Kind::Inner)];
        let in_use = S::Budget::PATH + self.bookmarks.slots_used(self.seat.notes().len());
        assert!(last[0] > 0 && last[1] >= in_use, "no hazard slot is free");
        let link = if parent == Link::ENTRY && (1..S::ARITY).contains(&child) {
            Link::NIL
        } else {
            // SAFETY: the parent is in its slot, and nothing is using the last slots.
            unsafe { Reader::new(self.seat).reach(parent, child, last) }?
        };
        // SAFETY: the child has been reached.
        Ok(unsafe { self.seat.slots().summary(link) })
    }

    /// The label of a child of the node's parent. It is a guess, which an LLX must confirm, but it
    /// is wrong only if the parent has changed or gone.
    ///
    /// # Panics
    ///
    /// If the parent is out of reach or there is none, or `child` is not below the arity.
    #[inline(always)]
    pub(crate) fn guess_label(&self, child: usize) -> u16 {
        let parent = self.link(1).filter(|_| self.level > 1);
        let parent = parent.unwrap_or_else(|| panic!("the parent is out of reach"));
        let slots = self.seat.slots();
        // SAFETY: the parent is in its slot, and a header needs no protection. Acquire: pairs with
        // the swing.
        unsafe { slots.summary(slots.child(parent, child).load(Acquire)) }.label()
    }

    /// Asks to retry unless the node is still in the tree. Unlike a stamp, this works for nil.
    ///
    /// # Panics
    ///
    /// If the parent is out of reach.
    #[inline(always)]
    pub(crate) fn confirm(&self) -> Result<(), Retry> {
        let parent = self.link(1).unwrap_or_else(|| panic!("the parent is out of reach"));
        // SAFETY: the parent is in its slot, and the walk has descended from it by this field.
        unsafe { Reader::new(self.seat).confirm(parent, self.turn(0), self.at) }
    }

    /// The path's node `up` levels above, the entry node included, if it is still protected.
    #[inline(always)]
    pub(super) fn link(&self, up: usize) -> Option<Link> {
        let level = self.level.checked_sub(up as u32).filter(|_| up < S::Budget::PATH)?;
        (level >= self.top).then(|| if level == 0 { Link::ENTRY } else { self.below_entry(up) })
    }

    /// As `link`, for a node that is known to be protected and not to be the entry node.
    #[inline(always)]
    pub(super) fn below_entry(&self, up: usize) -> Link {
        if up == 0 {
            return self.at;
        }
        self.seat
            .guards()
            .get(Kind::Inner, Self::slot_below(self.level, self.slot, S::Budget::PATH - up))
    }

    /// The slot for the node so many `levels` below one at `level` that has `slot`. It is the new
    /// level, less one, modulo the path's slots, but small chips cannot divide.
    #[inline]
    fn slot_below(level: u32, slot: usize, levels: usize) -> usize {
        // SAFETY: the walk's slot is always one of the path's. Knowing it spares bounds checks.
        unsafe { core::hint::assert_unchecked(slot < S::Budget::PATH) };
        match (S::Budget::PATH, slot + levels) {
            (slots, _) if slots.is_power_of_two() => (level as usize + levels - 1) % slots,
            (slots, slot) if slot < slots => slot,
            (slots, slot) => slot - slots,
        }
    }

    /// Moves back to the parent. One ancestor fewer is within reach from there.
    ///
    /// # Panics
    ///
    /// If the parent is out of reach, or there is none.
    #[inline(always)]
    pub(crate) fn ascend(&mut self) {
        self.at = self
            .link(1)
            .filter(|_| self.level > 1)
            .unwrap_or_else(|| panic!("the parent is out of reach"));
        self.top = self.top.max(self.level.saturating_sub(S::Budget::PATH as u32 - 1));
        self.slot = Self::slot_below(self.level, self.slot, S::Budget::PATH - 1);
        (self.level, self.turns) = (self.level - 1, self.turns >> 8);
    }
}

opaque_debug!(Walk<'_, S, P> where S: Shape, P: Policy);
