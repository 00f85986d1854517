//! Each misuse that the types allow is a panic which names its rule and leaves the tree as it was.

use downtree::template::{Retry, Subtree};
use downtree::{Hazard, Policy, Quiescence};

use super::{Attempt, FIXTURE, Fixture, follow, leaf, set_leaf, show, with_fixture};
use crate::support::*;

fn assert_refused<P: Policy>(
    rule: &str,
    misuse: impl for<'a> Fn(Attempt<'a, P>, &Ledger) -> Result<(), Retry>,
) {
    with_fixture(|Fixture { mut own, ledger, .. }| {
        let before = ledger.live();
        let message = panic_message(|| own.update(|walk| misuse(walk, ledger)));
        assert!(message.contains(rule), "{message}");
        assert_eq!((&*show(&mut own, &[]), ledger.live()), (FIXTURE, before));
        set_leaf(&mut own, ledger, &[1], 6);
    });
}

/// Defines a test for each misuse of a walk at the fixture's root.
macro_rules! refused {
    ($($name:ident: $rule:literal, $misuse:expr;)*) => {$(
        #[test]
        fn $name() {
            assert_refused::<Hazard>($rule, $misuse);
            assert_refused::<Quiescence>($rule, $misuse);
        }
    )*};
}

refused! {
    a_new_node_cannot_be_removed: "PC2", |walk, ledger| {
        let (mut update, _old) = walk.llx(0)?;
        let new = leaf(&mut update, ledger, 6)?;
        update.llx(new).map(drop)
    };
    a_new_node_cannot_be_left_over: "PC4", |walk, ledger| {
        let (mut update, old) = walk.llx(0)?;
        let (_spare, new) = (leaf(&mut update, ledger, 6)?, update.inner(7, [], [old])?);
        update.scx(new)
    };
    the_old_subtree_cannot_be_dropped_without_llx: "PC6", |walk, ledger| {
        let (mut update, _old) = walk.llx(0)?;
        let new = leaf(&mut update, ledger, 6)?;
        update.scx(new)
    };
    the_old_subtree_cannot_be_put_back: "PC7", |walk, _| {
        let (update, old) = walk.llx(0)?;
        update.scx(old)
    };
    an_old_child_cannot_move_up_uncopied: "PC7", |mut walk, _| {
        walk.descend(0)?;
        let (mut update, old) = walk.llx(0)?;
        let (_, mut children) = update.llx(old)?;
        update.scx(children.next().unwrap())
    };
    a_field_cannot_go_back_to_nil: "PC7", |mut walk, _| {
        walk.descend(1)?;
        let (mut update, old) = walk.llx(0)?;
        update.llx(old)?;
        update.scx(Subtree::nil())
    };
    a_child_of_a_removed_node_cannot_be_lost: "PC9", |walk, _| {
        let (mut update, old) = walk.llx(0)?;
        let (_, children) = update.llx(old)?;
        let new = update.inner(6, [], children.take(1))?;
        update.scx(new)
    };
    a_gap_must_be_filled: "needs `scx_with`", |walk, ledger| {
        let (mut update, old) = walk.llx(0)?;
        let gappy = update.leaf(6)?.gap().push(ledger.probe(6), ledger.probe(6)).finish();
        let new = update.inner(7, [], [old, gappy])?;
        update.scx(new)
    };
    an_entry_needs_a_gap: "needs a leaf with a gap", |walk, ledger| {
        let (mut update, old) = walk.llx(0)?;
        let new = update.inner(6, [], [old])?;
        update.scx_with(new, ledger.probe(6), ledger.probe(6)).map_err(|_| Retry)
    };
    an_update_has_one_gap: "only one gap", |walk, _| {
        walk.llx(0)?.0.leaf(6).map(|leaf| _ = leaf.gap().gap())
    };
    a_leaf_cannot_overflow: "too many entries", |walk, ledger| {
        let three = [0, 1, 2].map(|number| ledger.probe(number));
        walk.llx(0)?.0.leaf(6).map(|leaf| _ = leaf.extend(&three, &three))
    };
    each_key_of_a_leaf_needs_a_value: "one value for each key", |walk, ledger| {
        walk.llx(0)?.0.leaf(6).map(|leaf| _ = leaf.extend(&[ledger.probe(6)], &[]))
    };
    an_inner_node_cannot_have_too_many_keys: "too many keys", |walk, ledger| {
        walk.llx(0)?.0.inner(6, (0..3).map(|number| ledger.probe(number)), []).map(drop)
    };
    an_inner_node_cannot_have_too_many_children: "too many children", |walk, _| {
        walk.llx(0)?.0.inner(6, [], [const { Subtree::nil() }; 4]).map(drop)
    };
    an_update_builds_at_most_eight_nodes: "at most 8 nodes", |walk, ledger| {
        let (mut update, _old) = walk.llx(0)?;
        (0..9).try_for_each(|label| leaf(&mut update, ledger, label).map(drop))
    };
    an_update_cannot_start_above_the_root: "out of reach", |walk, _| walk.llx(1).map(drop);
    an_update_cannot_start_three_levels_up: "out of reach", |mut walk, _| {
        follow(&mut walk, &[0, 0, 0])?;
        walk.llx(3).map(drop)
    };
    an_update_cannot_start_from_a_bookmark: "out of reach", |mut walk, _| {
        walk.bookmark(1..2);
        walk.resume(false)?;
        walk.llx(0).map(drop)
    };
    a_leaf_has_no_child_to_descend_to: "only an inner node", |mut walk, _| {
        follow(&mut walk, &[1, 0])
    };
    a_leaf_has_no_child_to_peek_at: "only an inner node", |mut walk, _| {
        walk.descend(1)?;
        walk.peek(0, 0).map(drop)
    };
    a_child_must_be_below_the_arity: "out of bounds", |mut walk, _| walk.descend(3);
    a_bookmark_must_be_below_the_arity: "no such children", |mut walk, _| {
        walk.bookmark(0..4);
        Ok(())
    };
}

#[test]
fn an_update_removes_at_most_four_nodes_off_its_path() {
    with_fixture::<Hazard>(|Fixture { mut own, ledger, .. }| {
        set_leaf(&mut own, ledger, &[2], 6);
        let remove_all = |walk: Attempt<Hazard>| -> Result<(), Retry> {
            let (mut update, root) = walk.llx(0)?;
            let mut subtrees = vec![root];
            while let Some(subtree) = subtrees.pop() {
                subtrees.extend(update.llx(subtree)?.1);
            }
            Ok(())
        };
        assert!(panic_message(|| own.update(remove_all)).contains("at most 4 nodes off its path"));
        assert_eq!(show(&mut own, &[]), "1[2[3[4 - -] - -] 5 6]");
    });
}
