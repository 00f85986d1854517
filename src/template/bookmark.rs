//! Walking on past a leaf: bookmarks to come back to, and stamps to check what has been left.

use core::marker::PhantomData;
use core::ops::Range;

use downtree_arena::sync::{Intent, Relaxed, SeqCst, fence};
use downtree_arena::{Budget, HOST, Header, Kind, Link};

use super::reader::Reader;
use super::walk::LOST;
use super::{Brand, Retry, Shape, Walk};
use crate::Policy;
use crate::scx::met_mark;

/// How many children of a wide node are being loaded before a scan comes to them.
const AHEAD: usize = 4;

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
    pub(super) link: Link,
    pub(super) state: u32,
    pub(super) brand: Brand<'a>,
}

impl<'a, S: Shape, P: Policy> Reader<'a, S, P> {
    /// # Safety
    ///
    /// The node is protected.
    #[inline(always)]
    pub unsafe fn stamp(self, link: Link) -> Result<Stamp<'a>, Retry> {
        if !P::HAZARDS {
            // Makes all readers agree on the order of two updates, as a hazard's fence does.
            fence(SeqCst);
        }
        // SAFETY: the caller's promise.
        let state = unsafe { self.slots.header(link) }.state();
        if Header::is_mark(state) {
            // SAFETY: as above.
            return Err(unsafe { met_mark(self.seat, link) });
        }
        Ok(Stamp { link, state, brand: PhantomData })
    }

    /// Asks to retry unless the node is in the tree. `wraps` were counted before it was stamped.
    #[inline]
    pub fn validate(self, stamp: Stamp<'a>, wraps: Option<u32>) -> Result<(), Retry> {
        // SAFETY: the brand shows that the link is of this arena.
        let state = unsafe { self.slots.header(stamp.link) }.state();
        (state == stamp.state && wraps == Some(self.seat.wraps())).then_some(()).ok_or(Retry)
    }

    /// Protects an inner node again, in `slot`, unless it has left the tree.
    pub fn regain(self, stamp: Stamp<'a>, slot: usize, wraps: Option<u32>) -> Result<(), Retry> {
        self.seat.guards().publish(Kind::Inner, slot, stamp.link);
        self.validate(stamp, wraps)
    }
}

impl<'a, S: Shape, P: Policy> Walk<'a, S, P> {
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
        if S::ARITY == 2 {
            self.prefetch(self.at, children.start);
        }
        let (stack, places) = (&mut self.bookmarks, self.seat.notes().len());
        let place = usize::from(stack.next) % places;
        stack.next = stack.next.wrapping_add(1);
        if usize::from(stack.len) < places {
            stack.len += 1;
        } else {
            stack.forgot = true;
        }
        self.seat.guards().hold(Kind::Inner, S::Budget::PATH + place, self.at);
        self.seat.notes()[place].set(note(children, self.level));
    }

    /// Moves to the first unvisited child of the latest bookmark, or to the last if `backwards`.
    /// No ancestor is within reach from there.
    #[inline]
    pub fn resume(&mut self, backwards: bool) -> Result<Resumed, Retry> {
        if self.bookmarks.len == 0 {
            return Ok(if self.bookmarks.forgot { Resumed::Forgotten } else { Resumed::Finished });
        }
        let (place, parent, mut children, level) = self.latest_bookmark();
        let take = |from: &mut Range<usize>, nth| {
            if backwards { from.nth_back(nth) } else { from.nth(nth) }
        };
        let child = take(&mut children, 0).ok_or(Retry)?;
        if let Some(later) = take(&mut children.clone(), AHEAD - 1) {
            self.prefetch(parent, later);
        } else if children.is_empty() {
            let stack = &mut self.bookmarks;
            (stack.next, stack.len) = (stack.next.wrapping_sub(1), stack.len - 1);
        }
        self.seat.notes()[place].set(note(children, level));

        (self.at, self.level, self.top) = (Link::NIL, level + 1, LOST);
        self.slot = level as usize % S::Budget::PATH;
        // SAFETY: `bookmark` put an inner node in that slot.
        self.at = unsafe { Reader::new(self.seat).reach(parent, child, [0, self.slot]) }?;
        (self.top, self.turns) = (self.level, child as u32);
        Ok(Resumed::Moved)
    }

    /// Starts loading the next few children of the latest bookmark.
    #[inline]
    pub(crate) fn look_ahead(&self, backwards: bool) {
        if HOST && S::ARITY > 2 && self.bookmarks.len > 0 {
            let (_, parent, children, _) = self.latest_bookmark();
            match backwards {
                true => children.rev().take(AHEAD).for_each(|child| self.prefetch(parent, child)),
                false => children.take(AHEAD).for_each(|child| self.prefetch(parent, child)),
            }
        }
    }

    /// Its place, its node, the children that are left, and its level.
    #[inline]
    fn latest_bookmark(&self) -> (usize, Link, Range<usize>, u32) {
        let place = usize::from(self.bookmarks.next.wrapping_sub(1)) % self.seat.notes().len();
        let [children, level] = self.seat.notes()[place].get();
        let parent = self.seat.guards().get(Kind::Inner, S::Budget::PATH + place);
        (place, parent, children as u16 as usize..(children >> 16) as usize, level)
    }

    /// Starts loading a child of a bookmarked node, for when the walk comes back to it.
    #[inline]
    fn prefetch(&self, parent: Link, child: usize) {
        let slots = self.seat.slots();
        // SAFETY: only inner nodes are bookmarked.
        let field = unsafe { slots.child(parent, child) };
        if HOST {
            // Relaxed: only a hint.
            slots.prefetch(field.load(Relaxed), Intent::Read);
        }
    }

    /// Checks that the node is in the tree now, and returns the means to check it again.
    ///
    /// Nil is in no slot, so its stamp always validates.
    #[inline]
    pub fn stamp(&mut self) -> Result<Stamp<'a>, Retry> {
        let seat = self.seat;
        self.wraps.get_or_insert_with(|| seat.wraps());
        // SAFETY: the node is in its slot.
        unsafe { Reader::new(seat).stamp(self.at) }
    }

    /// Checks that a stamped node is still in the tree. It needs no hazard slot, so any number of
    /// nodes can be shown to have been there at one instant. Its children may have changed.
    #[inline]
    pub fn validate(&self, stamp: Stamp<'a>) -> Result<(), Retry> {
        Reader::new(self.seat).validate(stamp, self.wraps)
    }
}

#[inline]
fn note(children: Range<usize>, level: u32) -> [u32; 2] {
    [children.start as u32 | (children.end as u32) << 16, level]
}
