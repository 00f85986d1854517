//! Tags as hazards, where descriptor generations wrap.

use downtree::{Hazard, Policy};
use downtree_arena::sync::{AcqRel, Acquire, AtomicU32, AtomicUsize, Relaxed, Release};
use downtree_arena::{Phase, Tag};

use crate::explore::{explore, in_one_go, race};
use crate::fixture::bare::{self, with_seats};
use crate::fixture::counters::{Handle, LEFT, RIGHT, copy_root, increment, with_counters};
use crate::tracked::Tracked;

type Seat<'m> = bare::Seat<'m, Hazard>;

crate::for_both_policies!(a_tag_does_not_return_under_a_linked_llx);

/// The tags in a block.
const BLOCK: usize = 3;

/// The tags of a descriptor, if each seat has `slots` hazard slots for inner nodes.
const fn round(seats: usize, slots: usize) -> usize {
    (seats * (slots + 2) + 1) * BLOCK
}

/// Runs one SCX on the right. The first puts an inner node there; the rest work below that node,
/// and so leave the root's tag alone.
fn spend_a_tag<P: Policy>(handle: &mut Handle<'_, P>, first: bool) {
    let spent = handle.update(|mut walk| {
        walk.descend(RIGHT)?;
        if !first {
            walk.descend(0)?;
        }
        let (mut update, old) = walk.llx(0)?;
        update.llx(old)?;
        let new = update.inner(0, [Tracked::new(0)], [])?;
        update.scx(new)
    });
    spent.unwrap();
}

/// The root has the first tag of `quick`'s second block. `quick` replaces it, uses up its first
/// block, and is then due to put that tag back. If it did, `slow` could freeze the root as if
/// nothing had happened.
fn a_tag_does_not_return_under_a_linked_llx<P: Policy>() {
    explore(1, [((), [3, 0])], || {
        with_counters::<P, _, _>(|[quick, slow]| {
            (1..BLOCK).for_each(|_| copy_root(quick));
            (BLOCK..round(2, 2)).for_each(|spent| spend_a_tag(quick, spent == BLOCK));
            race([&mut || _ = increment(slow, LEFT), &mut || {
                in_one_go(|| {
                    increment(quick, LEFT);
                    (1..BLOCK).for_each(|_| spend_a_tag(quick, false));
                    increment(quick, LEFT);
                });
            }]);
        })
    });
}

fn set(seat: &Seat<'_>, tag: Tag, phase: Phase) {
    seat.descriptor().status.store(tag.status(phase), Release);
}

/// Takes the seat's next tag, for an SCX that does nothing.
fn spend(seat: &Seat<'_>) -> Tag {
    let tag = seat.tags().next();
    set(seat, tag, Phase::Committed);
    tag
}

fn is_running(owner: &Seat<'_>, tag: Tag) -> bool {
    owner.descriptor().status.load(Acquire) == tag.status(Phase::InProgress)
}

/// An inner node's `info`, and a field that counts the SCXs on it.
#[derive(Default)]
struct Node {
    info: AtomicUsize,
    field: AtomicU32,
}

impl Node {
    /// Returns the tag that it saw and the field, unless the node is frozen.
    fn llx(&self, seat: &Seat<'_>) -> Option<(usize, u32)> {
        let slot = &seat.descriptor().expected[0];
        // SAFETY: `info` holds only tags of this arena.
        unsafe { seat.tags().expect(slot, &self.info) }.ok()?;
        Some((slot.load(Relaxed), self.field.load(Relaxed)))
    }

    /// LLX and SCX by the only thread that writes. Returns the SCX's tag.
    fn update(&self, seat: &Seat<'_>) -> Tag {
        let ((expected, count), tag) = (self.llx(seat).unwrap(), seat.tags().next());
        set(seat, tag, Phase::InProgress);
        self.info.compare_exchange(expected, tag.0, AcqRel, Acquire).unwrap();
        self.field.store(count + 1, Release);
        set(seat, tag, Phase::Committed);
        tag
    }
}

/// A node has its owner's first tag, and the owner is due to use that again after `spent` others.
/// Another seat replaces the tag, and the owner then freezes the node.
///
/// The outcome is whether it did so with that tag, and what the reader saw of the field if its LLX
/// still holds. That must be the last value.
fn meet_an_old_tag(spent: usize) {
    explore(2, [(false, None), (true, None), (true, Some(2))], move || {
        with_seats(|[reader, owner, other]| {
            let (node, old, others) = (Node::default(), owner.tags().next(), spend(&other));
            (0..spent).for_each(|_| _ = spend(&owner));
            node.info.store(old.0, Relaxed);
            let (mut linked, mut returned) = (None, false);
            race([&mut || linked = node.llx(&reader), &mut || {
                // The other seat makes no LLX, as that would hold the owner off too.
                node.field.store(1, Release);
                node.info.store(others.0, Release);
                returned = node.update(&owner) == old;
            }]);
            let holds = linked.filter(|&(tag, _)| tag == node.info.load(Relaxed));
            (returned, holds.map(|(_, count)| count))
        })
    });
}

/// The owner is in the tag's block already, so only a warning stops it.
#[test]
fn a_warned_tag_does_not_return_unnoticed() {
    meet_an_old_tag(0);
}

#[test]
fn a_tag_does_not_return_unnoticed_as_its_block_opens() {
    meet_an_old_tag(round(3, 1));
}

/// The owner ends the SCX and goes all the way round. The outcome is whether the helper relies on
/// the tag, and whether the owner has used it again.
#[test]
fn a_tag_does_not_return_under_a_sleeping_helper() {
    explore(2, [(false, false), (false, true), (true, false)], || {
        with_seats(|[helper, owner]| {
            (0..BLOCK).for_each(|_| _ = spend(&owner));
            let tag = owner.tags().next();
            set(&owner, tag, Phase::InProgress);
            let (mut relied_on, mut reused) = (false, false);
            let mut help = || {
                helper.tags().publish(&helper.descriptor().helping[0], tag);
                relied_on = is_running(&owner, tag);
            };
            race([&mut help, &mut || {
                set(&owner, tag, Phase::Committed);
                in_one_go(|| (1..round(2, 1)).for_each(|_| _ = spend(&owner)));
                reused = spend(&owner) == tag;
            }]);
            (relied_on, reused)
        })
    });
}

/// The outcome is as above, for the tag that the owner expects.
#[test]
fn a_tag_moves_from_an_owner_to_its_helper() {
    explore(2, [(false, false), (false, true), (true, false)], || {
        with_seats(|[helper, owner, namer]| {
            // As a round later: `namer` is about to open the block that starts with `expected`.
            let [.., last, expected] = [(); BLOCK + 1].map(|()| spend(&namer));
            set(&namer, last, Phase::Committed);
            let (tag, slot) = (owner.tags().next(), &owner.descriptor().expected[0]);
            owner.tags().publish(slot, expected);
            set(&owner, tag, Phase::InProgress);
            let (mut relied_on, mut reused) = (false, false);
            race([
                &mut || reused = namer.tags().next() == expected,
                &mut || {
                    helper.tags().publish(&helper.descriptor().helping[1], expected);
                    relied_on = is_running(&owner, tag);
                },
                &mut || {
                    set(&owner, tag, Phase::Aborted);
                    owner.tags().publish(slot, tag);
                },
            ]);
            (relied_on, reused)
        })
    });
}
