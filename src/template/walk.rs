//! Walking down a tree that others are changing.

use core::marker::PhantomData;
use core::ops::Range;

use downtree_arena::sync::{Acquire, Relaxed, SeqCst};
use downtree_arena::{Guards, HELPER_SLOT, Header, Link, PATH_SLOTS, SIDE_SLOTS, Seat, Slots};

use super::{Brand, Node, Retry, Shape, Subtree, Summary, Update};
use crate::scx::help_remove;
use crate::{Hazard, Policy};

/// A position in the tree, with up to three of its ancestors.
///
/// The root hangs from a hidden entry node. After a method has returned [`Retry`], the walk may be
/// at nil with no ancestors.
pub struct Walk<'a, S: Shape, P: Policy = Hazard> {
    reader: Reader<'a, S, P>,
    at: Link,
    /// The entry node is at level 0 and the root at 1. Hazard slot `level % PATH_SLOTS` holds the
    /// path's node at `level`, so the slots rotate and no protection is ever copied downwards.
    level: usize,
    /// The highest level whose node may still be in its slot.
    horizon: usize,
    /// The last four child indices taken, the latest in the low byte.
    turns: u32,
    bookmarks: Bookmarks,
    /// Whether the attempt watches for generations that wrap. To start twice would hide a wrap.
    watching: bool,
    brand: Brand<'a>,
}

/// A stack that forgets its oldest entries. Entry `n`'s node is in side slot `n % SIDE_SLOTS`.
#[derive(Default)]
struct Bookmarks {
    entries: [Bookmark; SIDE_SLOTS],
    len: usize,
    forgotten: usize,
}

#[derive(Clone, Default)]
struct Bookmark {
    children: Range<u16>,
    level: usize,
}

/// Where [`Walk::resume`] got to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resumed {
    /// To the next bookmarked child.
    Moved,
    /// Nowhere: every bookmarked child has been visited.
    Finished,
    /// Nowhere: the next bookmark has been forgotten. Restart, and search by key.
    Forgotten,
}

/// A node's index and generation, by which [`Walk::validate`] checks it after the walk has left.
#[derive(Clone, Copy, Debug)]
pub struct Stamp<'a> {
    link: Link,
    state: u32,
    brand: Brand<'a>,
}

impl<'a, S: Shape, P: Policy> Walk<'a, S, P> {
    #[inline(always)]
    pub(super) fn new(seat: &'a Seat<'a, S, P>) -> Self {
        let reader = Reader { seat, slots: seat.slots(), guards: seat.guards() };
        Self {
            reader,
            at: reader.reach_root(),
            level: 1,
            horizon: 0,
            turns: 0,
            bookmarks: Bookmarks::default(),
            watching: false,
            brand: PhantomData,
        }
    }

    /// Goes back to the root and drops the bookmarks. Stamps stay valid.
    #[inline(always)]
    pub fn restart(&mut self) {
        *self = Self { watching: self.watching, ..Self::new(self.reader.seat) };
    }

    /// The node that the walk is at.
    #[inline(always)]
    pub fn node(&self) -> Node<'_, S> {
        // SAFETY: the node stays in its slot until the walk moves, which needs `&mut self`.
        unsafe { self.reader.slots.node(self.at) }
    }

    /// How many ancestors the node has: 0 at the root.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.level - 1
    }

    /// The ancestor `up` levels above, or `None` if it is out of reach or there is none.
    #[inline(always)]
    pub fn ancestor(&self, up: usize) -> Option<Node<'_, S>> {
        let link = self.link(up).filter(|_| up < self.level)?;
        // SAFETY: as in `node`.
        Some(unsafe { self.reader.slots.node(link) })
    }

    /// Which child of its parent the ancestor `up` levels above is; 0 for the root.
    ///
    /// # Panics
    ///
    /// If `up` is more than 3.
    #[inline(always)]
    pub fn turn(&self, up: usize) -> usize {
        self.turns.to_le_bytes()[up].into()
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
        let Self { reader, mut at, mut level, horizon, mut turns, .. } = *self;
        (self.at, self.horizon) = (Link::NIL, usize::MAX);
        while at.is_inner() {
            // SAFETY: `at` is in its slot, which is not the one that the child goes to.
            let Some(child) = choose(unsafe { reader.slots.node(at) }) else { break };
            level += 1;
            // SAFETY: as above.
            at = unsafe { reader.reach(at, child, level % PATH_SLOTS) }?;
            turns = turns << 8 | child as u32;
        }
        (self.at, self.level, self.horizon, self.turns) = (at, level, horizon, turns);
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
        unsafe { Ok(self.reader.slots.summary(self.reader.reach(parent, child, HELPER_SLOT)?)) }
    }

    /// Remembers that some children of this node are still to be visited. The latest four
    /// bookmarks are kept.
    ///
    /// # Panics
    ///
    /// If `children` is not empty, and the node has no such children.
    #[inline]
    pub fn bookmark(&mut self, children: Range<usize>) {
        if children.is_empty() {
            return;
        }
        assert!(self.at.is_inner() && children.end <= S::ARITY, "the node has no such children");
        let stack = &mut self.bookmarks;
        let place = stack.len % SIDE_SLOTS;
        self.reader.guards.hold(PATH_SLOTS + place, self.at);
        let children = children.start as u16..children.end as u16;
        stack.entries[place] = Bookmark { children, level: self.level };
        stack.len += 1;
        stack.forgotten = stack.forgotten.max(stack.len.saturating_sub(SIDE_SLOTS));
    }

    /// Moves to the first unvisited child of the latest bookmark, or to the last if `backwards`.
    /// No ancestor is within reach from there.
    #[inline]
    pub fn resume(&mut self, backwards: bool) -> Result<Resumed, Retry> {
        let stack = &mut self.bookmarks;
        if stack.len == stack.forgotten {
            return Ok(if stack.len == 0 { Resumed::Finished } else { Resumed::Forgotten });
        }
        let place = (stack.len - 1) % SIDE_SLOTS;
        let Bookmark { children, level } = &mut stack.entries[place];
        let child = if backwards { children.next_back() } else { children.next() }.ok_or(Retry)?;
        stack.len -= usize::from(children.start == children.end);
        (self.at, self.level, self.horizon) = (Link::NIL, *level + 1, usize::MAX);
        let parent = self.reader.guards.get(PATH_SLOTS + place);
        // SAFETY: `bookmark` put an inner node in that slot.
        self.at = unsafe { self.reader.reach(parent, child.into(), self.level % PATH_SLOTS) }?;
        (self.horizon, self.turns) = (self.level, child.into());
        Ok(Resumed::Moved)
    }

    /// Checks that the node is in the tree now, and returns the means to check it again.
    ///
    /// Nil is in no slot, so its stamp always validates.
    #[inline]
    pub fn stamp(&mut self) -> Result<Stamp<'a>, Retry> {
        let Reader { seat, slots, .. } = self.reader;
        if !core::mem::replace(&mut self.watching, true) {
            seat.watch_generations();
        }
        // SAFETY: the node is in its slot.
        let state = unsafe { slots.header(self.at) }.state();
        if Header::is_mark(state) {
            // SAFETY: as above.
            return Err(unsafe { help_remove(seat, self.at) });
        }
        Ok(Stamp { link: self.at, state, brand: PhantomData })
    }

    /// Checks that a stamped node is still in the tree. It needs no hazard slot, so any number of
    /// nodes can be shown to have been there at one instant. Its children may have changed.
    #[inline]
    pub fn validate(&self, stamp: Stamp<'a>) -> Result<(), Retry> {
        // SAFETY: the brand shows that the link is of this arena.
        let state = unsafe { self.reader.slots.header(stamp.link) }.state();
        (state == stamp.state && self.reader.seat.generations_hold()).then_some(()).ok_or(Retry)
    }

    /// Begins an update that replaces the ancestor `up` levels above, or the node itself if `up`
    /// is 0, and returns that subtree.
    ///
    /// Runs LLX on the subtree's parent and on the path from there down to the node, and asks to
    /// retry unless the path is still as it was walked. Destructors of removed nodes may run first.
    ///
    /// # Panics
    ///
    /// If `up` is more than 2 or than the depth, or if the parent is out of reach.
    #[inline(always)]
    pub fn llx(self, up: usize) -> Result<(Update<'a, S, P>, Subtree<'a>), Retry> {
        assert!(up < PATH_SLOTS && self.link(up + 1).is_some(), "the parent is out of reach");
        let path = (0..up + 2).rev().map(|up| {
            // The turn into the next node down; the last node's is not used.
            (self.link_unchecked(up), self.turn(up.saturating_sub(1)))
        });
        // SAFETY: the path is in its slots, and stays there as the walk is consumed. Each node but
        // the last has been descended from, and no update came before, so there are no drafts.
        unsafe { Update::begin(self.reader.seat, path) }
    }

    /// The path's node `up` levels above, the entry node included, if it is still protected.
    #[inline(always)]
    fn link(&self, up: usize) -> Option<Link> {
        (up < PATH_SLOTS && self.level.checked_sub(up)? >= self.horizon)
            .then(|| self.link_unchecked(up))
    }

    #[inline(always)]
    fn link_unchecked(&self, up: usize) -> Link {
        match self.level - up {
            _ if up == 0 => self.at,
            0 => Link::ENTRY,
            level => self.reader.guards.get(level % PATH_SLOTS),
        }
    }
}

/// What it takes to step from a node to its child.
struct Reader<'a, S: Shape, P: Policy> {
    seat: &'a Seat<'a, S, P>,
    slots: Slots<'a, S>,
    guards: Guards<'a, P>,
}

impl<S: Shape, P: Policy> Clone for Reader<'_, S, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Shape, P: Policy> Copy for Reader<'_, S, P> {}

impl<S: Shape, P: Policy> Reader<'_, S, P> {
    /// Protects the root in the slot for level 1.
    #[inline(always)]
    fn reach_root(self) -> Link {
        // SAFETY: the entry node is never removed.
        let field = &unsafe { self.slots.children(Link::ENTRY) }[0];
        loop {
            // SeqCst: pairs with the swing, for the root's contents. If the root is a leaf there may
            // be no fence, so this alone keeps a read after the caller's earlier `SeqCst` stores.
            let root = field.load(SeqCst);
            // Second time round this is the hazard's validation. In a shallow tree the root is
            // often still published from the last operation, which saves the fence.
            if self.guards.get(1) == root {
                return root;
            }
            self.guards.publish(1, root);
            if !P::HAZARDS {
                return root;
            }
        }
    }

    /// Protects a child in `slot`.
    ///
    /// # Safety
    ///
    /// `parent` is an inner node that some other slot protects.
    #[inline(always)]
    unsafe fn reach(self, parent: Link, child: usize, slot: usize) -> Result<Link, Retry> {
        // SAFETY: the caller's promise.
        let (fields, header) = unsafe { (self.slots.children(parent), self.slots.header(parent)) };
        let field = &fields[child];
        // Acquire, here or below: pairs with the swing, for the child's contents.
        let link = field.load(if P::HAZARDS { Relaxed } else { Acquire });
        self.slots.prefetch(link);
        self.guards.publish(slot, link);
        if P::HAZARDS {
            // A node leaves the tree when its parent's field changes or its parent is marked.
            if field.load(Acquire) != link {
                return Err(Retry);
            }
            if Header::is_mark(header.state()) {
                // SAFETY: the caller's promise.
                return Err(unsafe { help_remove(self.seat, parent) });
            }
        }
        Ok(link)
    }
}

opaque_debug!(Walk<'_, S, P> where S: Shape, P: Policy);
