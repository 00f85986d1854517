//! Tags as hazards, where descriptor generations wrap.

use downtree::{Hazard, Policy};
use downtree_arena::sync::Release;
use downtree_arena::{MAX_LINKED, Phase};

use crate::explore::{explore, in_one_go, race};
use crate::fixture::bare::with_seats;
use crate::fixture::counters::{Handle, LEFT, RIGHT, increment, with_counters};
use crate::tracked::Tracked;

crate::for_both_policies!(a_tag_does_not_return_under_a_linked_llx);

/// The generations of a descriptor in an arena of two seats.
const GENERATIONS: u8 = 2 * (MAX_LINKED as u8 + 2) + 1;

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

/// The root has `quick`'s tag, and `quick`'s next SCX but one is due to get that tag again. If it
/// did, `slow` could freeze the root as if nothing had happened.
fn a_tag_does_not_return_under_a_linked_llx<P: Policy>() {
    explore(1, [((), [3, 0])], || {
        with_counters::<P, _, _>(|[quick, slow]| {
            (0..GENERATIONS - 1).for_each(|round| spend_a_tag(quick, round == 0));
            race([&mut || _ = increment(slow, LEFT), &mut || {
                in_one_go(|| _ = [LEFT; 2].map(|side| increment(quick, side)));
            }]);
        })
    });
}

/// The outcome is whether the helper relies on the tag, and whether its seat has used it again.
#[test]
fn a_tag_moves_from_an_owner_to_its_helper() {
    explore(2, [(false, false), (false, true), (true, false)], || {
        with_seats::<Hazard, _, _>(|[helper, owner, namer]| {
            let (expected, tag, descriptor) =
                (namer.next_tag(), owner.next_tag(), owner.descriptor());
            owner.expect_tag(0, expected);
            descriptor.status.store(tag.status(Phase::InProgress), Release);
            let (mut relied_on, mut reused) = (false, false);
            race([
                &mut || reused = namer.next_tag() == expected,
                &mut || {
                    helper.publish_tag(&helper.descriptor().helping[1], expected);
                    relied_on = helper.in_progress(tag);
                },
                &mut || {
                    descriptor.status.store(tag.status(Phase::Aborted), Release);
                    owner.expect_tag(0, tag);
                },
            ]);
            (relied_on, reused)
        })
    });
}
