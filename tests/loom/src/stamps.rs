//! Stamps: checking a leaf that is no longer protected.

use downtree::{Hazard, Policy};

use crate::explore::{explore, in_one_go, race};
use crate::fixture::counters::{Handle, LEFT, RIGHT, increment, visit, with_counters};

crate::for_both_policies!(a_stamp_fails_once_its_leaf_is_removed);

/// The left count, and at the same instant the last of those visited after it.
fn snapshot<P: Policy>(handle: &mut Handle<'_, P>, then: &[usize]) -> [u8; 2] {
    handle.query(|walk| {
        let (left, stamp, mut last) = (visit(walk, LEFT)?, walk.stamp()?, 0);
        for &side in then {
            walk.restart();
            last = visit(walk, side)?;
        }
        walk.validate(stamp).map(|()| [left, last])
    })
}

fn a_stamp_fails_once_its_leaf_is_removed<P: Policy>() {
    explore(2, [[0, 0], [1, 0], [1, 1]].map(|seen| (seen, [1, 1])), || {
        with_counters::<P, _, _>(|[reader, writer]| {
            let mut seen = [0; 2];
            race([&mut || seen = snapshot(reader, &[RIGHT]), &mut || {
                _ = [LEFT, RIGHT].map(|side| increment(writer, side));
            }]);
            seen
        })
    });
}

/// The stamped slot is used twice more, which on the narrow path brings its generation round.
#[test]
fn a_stamp_fails_once_its_slot_is_reused() {
    explore(1, [([0, 0], [4, 0]), ([4, 4], [4, 0])], || {
        with_counters::<Hazard, _, _>(|[reader, writer]| {
            let mut seen = [0; 2];
            let mut churn = || {
                for _ in 0..4 {
                    increment(writer, LEFT);
                    writer.reclaim();
                }
            };
            race([&mut || seen = snapshot(reader, &[RIGHT, LEFT]), &mut || in_one_go(&mut churn)]);
            seen
        })
    });
}
