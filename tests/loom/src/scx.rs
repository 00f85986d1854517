//! LLX, SCX and VLX: conflicts, helping, and helpers that are late.

use downtree::{Hazard, Policy};

use crate::explore::{cross, explore, in_one_go, race};
use crate::fixture::counters::{
    Handle, LEFT, RIGHT, copy_root, increment, increment_after, key, visit, with_counters,
};

crate::for_both_policies!(
    of_two_updates_to_one_field_neither_is_lost,
    an_update_below_a_removed_node_is_not_lost,
    a_reader_helps_to_remove_a_marked_leaf,
    a_late_helper_spares_a_reused_descriptor,
    a_helper_aborts_an_scx_below_a_removed_node,
    vlx_shows_one_instant,
    a_peek_never_shows_a_reused_slot,
);

fn of_two_updates_to_one_field_neither_is_lost<P: Policy>() {
    explore(1, [([0, 1], [2, 0]), ([1, 0], [2, 0])], || {
        with_counters::<P, _, _>(|[a, b]| {
            let (mut first, mut second) = (0, 0);
            race([&mut || first = increment(a, LEFT), &mut || second = increment(b, LEFT)]);
            [first, second]
        })
    });
}

/// The copy can freeze the entry node and then abort at the root.
fn an_update_below_a_removed_node_is_not_lost<P: Policy>() {
    explore(2, [((), [1, 0])], || {
        with_counters::<P, _, _>(|[a, b]| {
            race([&mut || copy_root(a), &mut || _ = increment(b, LEFT)]);
        })
    });
}

/// A leaf does not say who marked it, so the reader must look through the descriptors.
fn a_reader_helps_to_remove_a_marked_leaf<P: Policy>() {
    explore(2, [(0, [1, 0]), (1, [1, 0])], || {
        with_counters::<P, _, _>(|[owner, reader]| {
            let mut seen = 0;
            let mut read = || {
                seen = reader.query(|walk| {
                    let count = visit(walk, LEFT)?;
                    walk.stamp().map(|_| count)
                });
            };
            race([&mut read, &mut || _ = increment(owner, LEFT)]);
            seen
        })
    });
}

/// Tries once to link the root and the right leaf, and commits nothing. Then helps any SCX that was
/// in the way. Returns whether the LLXs succeeded.
fn link_right<P: Policy>(handle: &mut Handle<'_, P>) -> bool {
    let linked = handle.update(|mut walk| {
        visit(&mut walk, RIGHT)?;
        Ok(walk.llx(0).and_then(|(mut update, leaf)| update.llx(leaf)).is_ok())
    });
    if linked == Ok(false) {
        help(handle);
    }
    linked.unwrap()
}

/// Starts a walk, which finishes the SCX that the last one ran into.
fn help<P: Policy>(handle: &mut Handle<'_, P>) {
    handle.query(|_| Ok(()));
}

/// The owner puts the removed leaf's slot back in the same field, where a late mark or swing
/// would hit it.
#[test]
fn a_late_helper_spares_a_reused_slot() {
    explore(2, [(false, [2, 0]), (true, [2, 0])], || {
        with_counters::<Hazard, _, _>(|[owner, helper]| {
            let mut linked = false;
            race([&mut || linked = link_right(helper), &mut || {
                increment(owner, LEFT);
                in_one_go(|| {
                    owner.reclaim();
                    increment(owner, LEFT);
                });
            }]);
            linked
        })
    });
}

/// The owner's next attempt puts a leaf in the descriptor that must not be marked.
fn a_late_helper_spares_a_reused_descriptor<P: Policy>() {
    explore(2, [(false, [1, 0]), (true, [1, 0])], || {
        with_counters::<P, _, _>(|[owner, helper]| {
            let mut linked = false;
            race([&mut || linked = link_right(helper), &mut || {
                increment(owner, LEFT);
                in_one_go(|| _ = link_right(owner));
            }]);
            linked
        })
    });
}

/// The root is replaced between the owner's LLX and its SCX. The helper has met a marked leaf, so
/// it looks at every descriptor.
fn a_helper_aborts_an_scx_below_a_removed_node<P: Policy>() {
    explore(2, [((), [1, 1])], || {
        with_counters::<P, _, _>(|[helper, owner, remover]| {
            helper.query(|walk| {
                visit(walk, RIGHT)?;
                increment(remover, RIGHT);
                walk.stamp().expect_err("the leaf is marked");
                Ok(())
            });
            let mut remover = Some(remover);
            race([&mut || help(helper), &mut || {
                increment_after(owner, LEFT, || {
                    in_one_go(|| remover.take().into_iter().for_each(copy_root));
                });
            }]);
        })
    });
}

fn vlx_shows_one_instant<P: Policy>() {
    explore(1, [[0, 0], [1, 0], [1, 1]].map(|seen| (seen, [1, 1])), || {
        with_counters::<P, _, _>(|[reader, writer]| {
            let mut seen = [0; 2];
            let mut read = || {
                let validated = reader.update(|walk| {
                    let (mut update, root) = walk.llx(0)?;
                    for (count, leaf) in seen.iter_mut().zip(update.llx(root)?.1) {
                        *count = key(update.llx(leaf)?.0);
                    }
                    update.vlx()
                });
                validated.unwrap();
            };
            race([&mut read, &mut || {
                in_one_go(|| _ = increment(writer, LEFT));
                increment(writer, RIGHT);
            }]);
            seen
        })
    });
}

/// A peek reads a leaf that it does not protect. The left leaf's label is 1 or 2, but its slot
/// reads as 0 when free and as 4 when reused on the right.
fn a_peek_never_shows_a_reused_slot<P: Policy>() {
    explore(1, [(1, [1, 3]), (2, [1, 3])], || {
        with_counters::<P, _, _>(|[reader, writer]| {
            let mut label = 0;
            _ = [RIGHT; 2].map(|side| increment(writer, side));
            writer.reclaim();
            let mut peek = || {
                let peeked = reader.update(|walk| {
                    let (mut update, root) = walk.llx(0)?;
                    let left = update.llx(root)?.1.next().unwrap();
                    cross();
                    update.peek(&left)
                });
                label = peeked.unwrap().label();
            };
            race([&mut peek, &mut || {
                in_one_go(|| {
                    increment(writer, LEFT);
                    writer.reclaim();
                    increment(writer, RIGHT);
                });
            }]);
            label
        })
    });
}
