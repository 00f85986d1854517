//! Walking down a tree that others are changing.

use core::marker::PhantomData;

use downtree_arena::sync::{Intent, Relaxed, prefetch};
use downtree_arena::{HELPER_SLOT, Link, PATH_SLOTS, Seat};

use super::bookmark::Bookmarks;
use super::reader::Reader;
use super::{Brand, Node, Retry, Shape, Subtree, Summary, Update};
use crate::scx::Linked;
use crate::{Hazard, Policy};

/// A position in the tree, with up to three of its ancestors.
///
/// The root hangs from a hidden entry node. After a method has returned [`Retry`], the walk may be
/// at nil with no ancestors.
pub struct Walk<'a, S: Shape, P: Policy = Hazard> {
    pub(super) seat: &'a Seat<'a, S, P>,
    pub(super) at: Link,
    /// The entry node is at level 0 and the root at 1. Hazard slot `level % PATH_SLOTS` holds the
    /// path's node at `level`, so the slots rotate and no protection is ever copied downwards.
    pub(super) level: u32,
    /// How many nodes of the path, from the last one up, are in their slots.
    pub(super) in_reach: u8,
    /// The last four child indices taken, the latest in the low byte.
    pub(super) turns: u32,
    pub(super) bookmarks: Bookmarks,
    /// Whether the attempt watches for generations that wrap. To start twice would hide a wrap.
    pub(super) watching: bool,
    brand: Brand<'a>,
}

impl<'a, S: Shape, P: Policy> Walk<'a, S, P> {
    #[inline(always)]
    pub(super) fn new(seat: &'a Seat<'a, S, P>) -> Self {
        Self {
            seat,
            at: Reader::new(seat).reach_root(),
            level: 1,
            in_reach: 2,
            turns: 0,
            bookmarks: Bookmarks::default(),
            watching: false,
            brand: PhantomData,
        }
    }

    /// Goes back to the root and drops the bookmarks. Stamps stay valid.
    #[inline(always)]
    pub fn restart(&mut self) {
        *self = Self { watching: self.watching, ..Self::new(self.seat) };
    }

    /// The node that the walk is at.
    #[inline(always)]
    pub fn node(&self) -> Node<'_, S> {
        // SAFETY: the node stays in its slot until the walk moves, which needs `&mut self`.
        unsafe { self.seat.slots().node(self.at) }
    }

    /// How many ancestors the node has: 0 at the root.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.level as usize - 1
    }

    /// The ancestor `up` levels above, or `None` if it is out of reach or there is none.
    #[inline(always)]
    pub fn ancestor(&self, up: usize) -> Option<Node<'_, S>> {
        let link = self.link(up).filter(|_| up <= self.depth())?;
        // SAFETY: as in `node`.
        Some(unsafe { self.seat.slots().node(link) })
    }

    /// Which child of its parent the ancestor `up` levels above is; 0 for the root.
    ///
    /// # Panics
    ///
    /// If `up` is more than 3.
    #[inline(always)]
    pub fn turn(&self, up: usize) -> usize {
        assert!(up < PATH_SLOTS, "the ancestor is out of reach");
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
        let (parent, in_reach) = (self.at, self.in_reach);
        (self.at, self.in_reach) = (Link::NIL, 0);
        // SAFETY: the parent is in its slot, which is not the one that the child goes to.
        self.at =
            unsafe { Reader::new(self.seat).reach(parent, child, path_slot(self.level + 1)) }?;
        self.in_reach = (in_reach + 1).min(PATH_SLOTS as u8);
        (self.level, self.turns) = (self.level + 1, self.turns << 8 | child as u32);
        Ok(())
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
        let Self { seat, mut at, mut level, in_reach, mut turns, .. } = *self;
        let reader = Reader::new(seat);
        (self.at, self.in_reach) = (Link::NIL, 0);
        while at.is_inner() {
            // SAFETY: `at` is in its slot, which is not the one that the child goes to.
            let Some(child) = choose(unsafe { reader.slots.node(at) }) else { break };
            level += 1;
            // SAFETY: as above.
            at = unsafe { reader.reach(at, child, path_slot(level)) }?;
            turns = turns << 8 | child as u32;
        }
        self.in_reach = (u32::from(in_reach) + (level - self.level)).min(PATH_SLOTS as u32) as u8;
        (self.at, self.level, self.turns) = (at, level, turns);
        Ok(())
    }

    /// Looks at a child of the ancestor `up` levels above, without moving.
    ///
    /// # Panics
    ///
    /// If that ancestor is out of reach or not an inner node, or `child` is not below the arity.
    pub fn peek(&self, up: usize, child: usize) -> Result<Summary, Retry> {
        let parent = self.link(up).filter(|link| link.is_inner());
        let parent = parent.expect("only an inner node within reach has children");
        // SAFETY: the parent is in its slot, and the child is once it has been reached.
        unsafe {
            Ok(self.seat.slots().summary(Reader::new(self.seat).reach(
                parent,
                child,
                HELPER_SLOT,
            )?))
        }
    }

    /// Begins an update that replaces the ancestor `up` levels above, or the node itself if `up`
    /// is 0, and returns that subtree.
    ///
    /// Runs LLX on the subtree's parent and on the path from there down to the node, and asks to
    /// retry unless the path is still as it was walked.
    ///
    /// # Panics
    ///
    /// If `up` is more than 2 or than the depth, or if the parent is out of reach.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub fn llx(self, up: usize) -> Result<(Update<'a, S, P>, Subtree<'a>), Retry> {
        let mut link = self.link(up.saturating_add(1)).expect("the parent is out of reach");
        let mut linked = Linked::new(self.seat, self.turn(up));
        let old = self.below_entry(up);
        for up in (0..up + 1).rev() {
            // SAFETY: the path is in its slots, and stays there as the walk is consumed.
            unsafe { linked.llx(link) }?;
            // SAFETY: the walk has descended from this node.
            let fields = unsafe { self.seat.slots().children(link) };
            link = self.below_entry(up);
            let field = &fields[self.turn(up)];
            if S::ARITY > 8 {
                // In a wide node the field is not on the line that LLX has asked for.
                prefetch(field, Intent::Write);
            }
            // Relaxed: the LLX orders this.
            if field.load(Relaxed) != link {
                return Err(Retry);
            }
        }
        // SAFETY: as above.
        unsafe { linked.llx(self.at) }?;
        Ok(Update::new(linked, up + 2, old))
    }

    /// The path's node `up` levels above, the entry node included, if it is still protected.
    #[inline(always)]
    fn link(&self, up: usize) -> Option<Link> {
        (up < self.in_reach.into())
            .then(|| if up as u32 == self.level { Link::ENTRY } else { self.below_entry(up) })
    }

    /// As `link`, for a node that is known to be protected and not to be the entry node.
    #[inline(always)]
    fn below_entry(&self, up: usize) -> Link {
        if up == 0 { self.at } else { self.seat.guards().get(path_slot(self.level - up as u32)) }
    }
}

/// The hazard slot for the path's node at `level`.
#[inline(always)]
pub(super) fn path_slot(level: u32) -> usize {
    level as usize % PATH_SLOTS
}

opaque_debug!(Walk<'_, S, P> where S: Shape, P: Policy);
