//! Starting a walk where earlier ones have been, instead of at the root.

use core::marker::PhantomData;
use core::ptr;

use downtree_arena::{Budget, BudgetOf, Guards, Header, Kind, Link, host_or_chip};

use super::reader::{Course, Reader};
use super::{Handle, Node, Retry, Shape, Stamp, Walk};
use crate::Policy;

/// The inner nodes that some walks have passed, by level. None is protected.
///
/// A node's key range only grows, so while it is in the tree it stays on the path of any key that has
/// led to it.
pub(crate) struct Trail<'m, S: Shape, P: Policy> {
    /// Those of the seat that it belongs to.
    guards: &'m Guards<BudgetOf<S>, P>,
    /// As counted before any of the states was read.
    wraps: u32,
    /// Each link, or nil, with its state.
    nodes: [(Link, u32); host_or_chip(64, 0)],
    /// The level where the last walk ended, or 0 if it asked to retry.
    end: u32,
}

impl<'m, S: Shape, P: Policy> Handle<'m, S, P> {
    /// A trail that has no node yet. There is none under quiescence: limbo overwrites a slot's
    /// generation, so a state names a node only within one pin, and a trail outlasts that.
    #[inline(always)]
    pub(crate) fn trail(&self) -> Option<Trail<'m, S, P>> {
        let (guards, wraps) = (self.seat.guards(), self.seat.wraps());
        P::HAZARDS.then_some(Trail { guards, wraps, nodes: [(Link::NIL, 0); _], end: 0 })
    }
}

impl<S: Shape, P: Policy> Walk<'_, S, P> {
    /// As [`descend_by`](Self::descend_by), and notes each inner node in `trail`, if there is one.
    #[inline(always)]
    pub(crate) fn descend_leaving(
        &mut self,
        trail: Option<&mut Trail<'_, S, P>>,
        course: Course,
        choose: impl FnMut(Node<'_, S>) -> Option<usize>,
    ) -> Result<(), Retry> {
        let Some(trail) = trail else {
            return self.descend_noting(course, choose, |_, _| ());
        };
        assert!(ptr::eq(trail.guards, self.seat.guards()), "the trail is another handle's");
        let slots = self.seat.slots();
        trail.end = 0;
        self.descend_noting(course, choose, |level, link| {
            if let Some(place) = trail.nodes.get_mut(level as usize) {
                // SAFETY: the walk is at this inner node.
                *place = (link, unsafe { slots.header_of(Kind::Inner, link) }.state());
            }
        })?;
        trail.end = self.level;
        Ok(())
    }

    /// From the root, moves to the node `up` levels above the end of `trail` if that is still in the
    /// tree, and says whether it has. No ancestor is within reach from there, and its depth is as it was.
    #[inline(always)]
    pub(crate) fn pick_up(&mut self, trail: &Trail<'_, S, P>, up: u32) -> bool {
        assert!(ptr::eq(trail.guards, self.seat.guards()), "the trail is another handle's");
        let level = trail.end.saturating_sub(up);
        let Some(&(link, state)) = trail.nodes.get(level as usize) else { return false };
        if link.is_nil() || Header::is_mark(state) {
            return false;
        }
        let (stamp, slot) =
            (Stamp { link, state, brand: PhantomData }, (level as usize - 1) % S::Budget::PATH);
        let regained = Reader::new(self.seat).regain(stamp, slot, Some(trail.wraps)).is_ok();
        if regained {
            (self.at, self.level, self.top, self.slot) = (link, level, level, slot);
        } else {
            // The slot may have been the root's.
            self.restart();
        }
        regained
    }
}

#[cfg(all(test, target_pointer_width = "64", not(downtree_narrow)))]
mod tests {
    use super::*;
    use crate::template::{Nodes, StaticArena};
    use crate::{Hazard, Quiescence};

    /// Nodes of one child, each with its depth as its key.
    type Chain = Nodes<usize, (), 1, 1, 0>;

    const LEN: usize = 9;

    fn chain<P: Policy>() -> StaticArena<Chain, LEN, 0, 2, P> {
        let arena = StaticArena::new();
        for depth in (0..LEN).rev() {
            let pushed = arena.handle().unwrap().update(|walk| {
                let (mut update, rest) = walk.llx(0)?;
                let top = update.inner(0, [depth], [rest])?;
                update.scx(top)
            });
            pushed.unwrap();
        }
        arena
    }

    /// Walks down to the node at `depth`.
    fn descend<P: Policy>(
        walk: &mut Walk<'_, Chain, P>,
        depth: usize,
        trail: Option<&mut Trail<'_, Chain, P>>,
    ) -> Result<(), Retry> {
        walk.descend_leaving(trail, Course::Steady, |node| (node.keys()[0] < depth).then_some(0))
    }

    /// Replaces the node at `depth` by a copy.
    fn replace<P: Policy>(handle: &mut Handle<'_, Chain, P>, depth: usize) {
        let replaced = handle.update(|mut walk| {
            descend(&mut walk, depth, None)?;
            let (mut update, old) = walk.llx(0)?;
            let (_, rest) = update.llx(old)?;
            let new = update.inner(0, [depth], rest)?;
            update.scx(new)
        });
        replaced.unwrap();
    }

    /// Asserts that the walk is at the node at `depth`, which is in the slot that it should have.
    fn assert_at<P: Policy>(walk: &mut Walk<'_, Chain, P>, depth: usize) -> Result<(), Retry> {
        assert_eq!((walk.depth(), walk.node().keys()), (depth, &[depth][..]));
        assert!(walk.ancestor(1).is_none());
        let link = walk.at;
        walk.descend(0)?;
        assert!(walk.link(1) == Some(link), "the node is not in its slot");
        Ok(())
    }

    #[test]
    fn a_node_in_the_tree_is_picked_up() {
        let arena = chain::<Hazard>();
        let mut handle = arena.handle().unwrap();
        let mut trail = handle.trail().unwrap();
        handle.query(|walk| descend(walk, LEN - 1, Some(&mut trail)));
        for depth in 0..LEN {
            handle.query(|walk| {
                assert!(walk.pick_up(&trail, (LEN - 1 - depth) as u32));
                assert_at(walk, depth)
            });
        }
    }

    fn stays_at_the_root<P: Policy>() {
        let arena = chain::<P>();
        let (mut handle, mut other) = (arena.handle().unwrap(), arena.handle().unwrap());
        for depth in (0..LEN).cycle().take(4 * LEN) {
            let mut trail = handle.trail();
            handle.query(|walk| descend(walk, depth, trail.as_mut()));
            // Enough for the slot to be used again several times.
            for _ in 0..500 {
                replace(&mut other, depth);
                handle.query(|walk| {
                    let picked_up = trail.as_ref().is_some_and(|trail| walk.pick_up(trail, 0));
                    assert!(!picked_up, "the node has left the tree");
                    assert_at(walk, 0)
                });
            }
        }
    }

    #[test]
    fn a_node_that_has_left_is_not_picked_up() {
        stays_at_the_root::<Hazard>();
        stays_at_the_root::<Quiescence>();
    }

    #[test]
    fn a_node_that_had_left_when_it_was_noted_is_not_picked_up() {
        let arena = chain::<Hazard>();
        let (mut handle, mut other) = (arena.handle().unwrap(), arena.handle().unwrap());
        let mut trail = handle.trail().unwrap();
        handle.query(|walk| {
            replace(&mut other, 0);
            descend(walk, 0, Some(&mut trail))
        });
        assert!(!handle.query(|walk| Ok(walk.pick_up(&trail, 0))));
    }
}
