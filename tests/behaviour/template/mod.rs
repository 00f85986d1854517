//! The template, as the author of a tree meets it.

mod misuse;

use std::mem::ManuallyDrop;

use downtree::template::{Arena, Exhausted, Handle, NodeCounts, Nodes, Resumed, Retry};
use downtree::template::{Shape, StaticArena, Subtree, Update, Walk};
use downtree::{Hazard, Policy, Quiescence, SizeError};

use crate::support::*;

/// A stack is a chain of inner nodes with one item each. It ends in nil or in an empty leaf.
type Stack<X> = Nodes<X, (), 1, 1, 0>;

fn push<X: Clone, P: Policy>(stack: &mut Handle<Stack<X>, P>, item: &X) -> Result<(), Exhausted> {
    stack.update(|walk| {
        let (mut update, rest) = walk.llx(0)?;
        let top = update.inner(0, [item.clone()], [rest])?;
        update.scx(top)
    })
}

fn pop<X: Clone, P: Policy>(stack: &mut Handle<Stack<X>, P>) -> Result<Option<X>, Exhausted> {
    stack.update(|walk| {
        let (mut update, top) = walk.llx(0)?;
        let (top, mut below) = update.llx(top)?;
        let Some(next) = below.next() else { return Ok(None) };
        let (next, rest) = update.llx(next)?;
        let copy = match next.keys() {
            [] => update.leaf(0)?.finish(),
            keys => update.inner(0, keys.to_vec(), rest)?,
        };
        // The node stays readable until the attempt ends, though it has left the tree.
        update.scx(copy).map(|()| Some(top.keys()[0].clone()))
    })
}

/// Up to three children and two keys or entries.
type Ternary = Nodes<Probe, Probe, 3, 2, 2>;
type Attempt<'a, P> = Walk<'a, Ternary, P>;

/// Two handles on a tree, where `n` stands for a node with the label `n`:
/// `1[2[3[4, nil, nil], nil, nil], 5, nil]`. Nodes 4 and 5 are leaves.
struct Fixture<'m, P: Policy> {
    own: Handle<'m, Ternary, P>,
    rival: Handle<'m, Ternary, P>,
    ledger: &'m Ledger,
}

fn with_fixture<P: Policy>(test: impl FnOnce(Fixture<P>)) {
    let ledger = Ledger::default();
    {
        let arena = StaticArena::<Ternary, 16, 16, 2, P>::default();
        let (mut own, rival) = (arena.handle().unwrap(), arena.handle().unwrap());
        let build = own.update(|walk| {
            let (mut update, _nil) = walk.llx(0)?;
            let mut chain = leaf(&mut update, &ledger, 4)?;
            for label in [3, 2] {
                chain = update.inner(label, [ledger.probe(label.into())], [chain])?;
            }
            let second = leaf(&mut update, &ledger, 5)?;
            let root = update.inner(1, [], [chain, second])?;
            update.scx(root)
        });
        build.unwrap();
        test(Fixture { own, rival, ledger: &ledger });
    }
    ledger.assert_each_dropped_once();
}

const FIXTURE: &str = "1[2[3[4 - -] - -] 5 -]";

fn leaf<'a, P: Policy>(
    update: &mut Update<'a, Ternary, P>,
    ledger: &Ledger,
    label: u16,
) -> Result<Subtree<'a>, Retry> {
    let probe = || ledger.probe(label.into());
    Ok(update.leaf(label)?.push(probe(), probe()).finish())
}

fn follow<S: Shape, P: Policy>(walk: &mut Walk<S, P>, path: &[usize]) -> Result<(), Retry> {
    path.iter().try_for_each(|&child| walk.descend(child))
}

/// The labels of the subtree at the end of `path`.
fn show<P: Policy>(tree: &mut Handle<Ternary, P>, path: &[usize]) -> String {
    let node = tree.query(|walk| follow(walk, path).map(|()| walk.node().summary()));
    if node.is_inner() {
        let children = [0, 1, 2].map(|child| show(tree, &[path, &[child]].concat()));
        format!("{}[{}]", node.label(), children.join(" "))
    } else if node.is_nil() {
        "-".to_owned()
    } else {
        node.label().to_string()
    }
}

/// Puts a new leaf in the place of the leaf or nil at the end of `path`.
fn set_leaf<P: Policy>(tree: &mut Handle<Ternary, P>, ledger: &Ledger, path: &[usize], label: u16) {
    let outcome = tree.update(|mut walk| {
        follow(&mut walk, path)?;
        let (mut update, old) = walk.llx(0)?;
        update.llx(old)?;
        let new = leaf(&mut update, ledger, label)?;
        update.scx(new)
    });
    outcome.unwrap();
}

/// Defines tests that each run on a new [`Fixture`] under each policy.
macro_rules! fixture_tests {
    ($(fn $name:ident($fixture:pat) $body:block)*) => {$(
        #[test]
        fn $name() {
            fn test<P: Policy>($fixture: Fixture<P>) $body
            with_fixture(test::<Hazard>);
            with_fixture(test::<Quiescence>);
        }
    )*};
}

fixture_tests! {
    fn a_new_node_can_replace_nil_with_nothing_removed(Fixture { mut own, ledger, .. }) {
        let outcome = own.update(|mut walk| {
            walk.descend(2)?;
            let (mut update, _nil) = walk.llx(0)?;
            let new = leaf(&mut update, ledger, 6)?;
            update.scx(new)
        });
        assert_eq!((outcome, &*show(&mut own, &[])), (Ok(()), "1[2[3[4 - -] - -] 5 6]"));
    }

    fn a_new_node_can_go_above_a_subtree_with_nothing_removed(Fixture { mut own, ledger, .. }) {
        let before = ledger.live();
        let outcome = own.update(|mut walk| {
            walk.descend(0)?;
            let (mut update, old) = walk.llx(0)?;
            let new = update.inner(6, [], [Subtree::nil(), old])?;
            update.scx(new)
        });
        own.reclaim();
        assert_eq!((outcome, &*show(&mut own, &[])), (Ok(()), "1[6[- 2[3[4 - -] - -] -] 5 -]"));
        assert_eq!(ledger.live(), before);
    }

    fn one_update_can_replace_three_levels(Fixture { mut own, ledger, .. }) {
        let outcome = own.update(|mut walk| {
            follow(&mut walk, &[0, 0])?;
            let (mut update, root) = walk.llx(2)?;
            let (_, mut of_root) = update.llx(root)?;
            let (_, mut of_two) = update.llx(of_root.split_front(1).next().unwrap())?;
            let (_, mut of_three) = update.llx(of_two.next().unwrap())?;
            assert_eq!((of_root.len(), of_two.len()), (2, 2));
            let new = update.inner(6, [], of_root.chain(of_three.next()))?;
            update.scx(new)
        });
        own.reclaim();
        assert_eq!((outcome, &*show(&mut own, &[])), (Ok(()), "6[5 - 4]"));
        assert_eq!(ledger.live(), 4, "only the two leaves' entries are left");
    }

    fn a_walk_knows_its_last_three_ancestors(Fixture { mut own, .. }) {
        own.query(|walk| {
            follow(walk, &[0, 0, 2])?;
            let labels = [0, 1, 2, 3, 4].map(|up| Some(walk.ancestor(up)?.summary().label()));
            assert_eq!(labels, [Some(0), Some(3), Some(2), Some(1), None]);
            assert_eq!((walk.depth(), walk.turn(0), walk.turn(1)), (3, 2, 0));
            assert_eq!((walk.peek(3, 1)?.label(), walk.peek(3, 1)?.key_count()), (5, 1));
            walk.restart();
            assert!(walk.depth() == 0 && walk.ancestor(1).is_none());
            walk.descend_by(|node| (node.summary().label() != 3).then_some(0))?;
            assert_eq!((walk.node().keys()[0].number(), walk.node().values().len()), (3, 0));
            Ok(())
        });
    }

    fn a_walk_resumes_at_its_latest_four_bookmarks(Fixture { mut own, .. }) {
        own.query(|walk| {
            assert_eq!(walk.resume(false)?, Resumed::Finished);
            for children in [0..3, 1..2, 0..2] {
                walk.bookmark(children);
            }
            follow(walk, &[0, 0])?;
            walk.bookmark(0..1);
            walk.bookmark(0..0);
            walk.bookmark(0..2);
            for (backwards, label) in [(true, 0), (true, 4), (false, 4), (false, 2), (false, 5), (true, 5)] {
                assert_eq!(walk.resume(backwards)?, Resumed::Moved);
                assert_eq!(walk.node().summary().label(), label);
            }
            assert_eq!(walk.resume(false)?, Resumed::Forgotten);
            Ok(())
        });
    }

    fn a_walk_knows_where_it_has_resumed(Fixture { mut rival, .. }) {
        rival.query(|walk| {
            walk.bookmark(0..2);
            assert_eq!(walk.resume(false)?, Resumed::Moved);
            assert_eq!((walk.depth(), walk.turn(0), walk.ancestor(1).is_none()), (1, 0, true));
            let label = walk.node().summary().label();
            walk.descend(0)?;
            assert_eq!(walk.ancestor(1).map(|parent| parent.summary().label()), Some(label));
            assert_eq!((walk.resume(false)?, walk.depth(), walk.turn(0)), (Resumed::Moved, 1, 1));
            Ok(())
        });
    }

    fn a_stamp_holds_until_its_node_is_removed(Fixture { mut own, mut rival, ledger }) {
        own.query(|walk| {
            walk.descend(1)?;
            let stamp = walk.stamp()?;
            walk.restart();
            set_leaf(&mut rival, ledger, &[2], 6);
            assert_eq!(walk.validate(stamp), Ok(()));
            // The same label again, and before long the same slot.
            for _ in 0..50 {
                set_leaf(&mut rival, ledger, &[1], 5);
                rival.reclaim();
                assert_eq!(walk.validate(stamp), Err(Retry));
            }
            Ok(())
        });
    }

    fn vlx_and_scx_fail_if_and_only_if_a_linked_node_has_changed(fixture) {
        let Fixture { mut own, mut rival, ledger } = fixture;
        // First below a linked node, and then below one that is not.
        let mut intrusions = [(&[0, 1][..], Err(Retry)), (&[0, 0, 1], Ok(()))].into_iter();
        let outcome = own.update(|mut walk| {
            walk.descend(0)?;
            let (mut update, old) = walk.llx(0)?;
            let (_, children) = update.llx(old)?;
            let new = update.inner(6, [ledger.probe(6)], children)?;
            assert_eq!((update.vlx(), update.peek(&new)?.label()), (Ok(()), 6));

            let (path, verdict) = intrusions.next().unwrap();
            set_leaf(&mut rival, ledger, path, 7);
            assert_eq!((update.vlx(), update.scx(new)), (verdict, verdict));
            verdict
        });
        assert_eq!((outcome, &*show(&mut own, &[])), (Ok(()), "1[6[3[4 7 -] 7 -] 5 -]"));
    }

    fn the_entry_for_a_gap_comes_back_from_a_failed_scx(Fixture { mut own, mut rival, ledger }) {
        let (mut entry, mut attempts) = (Some((ledger.probe(8), ledger.probe(9))), 0);
        let outcome = own.update(|mut walk| {
            walk.descend(1)?;
            let (mut update, old) = walk.llx(0)?;
            let (old, _) = update.llx(old)?;
            let new = update.leaf(6)?.gap().extend(old.keys(), old.values()).finish();
            attempts += 1;
            if attempts == 1 {
                set_leaf(&mut rival, ledger, &[1], 7);
            }
            let (key, value) = entry.take().unwrap();
            entry = update.scx_with(new, key, value).err();
            if entry.is_some() { Err(Retry) } else { Ok(()) }
        });
        assert_eq!((outcome, attempts), (Ok(()), 2));
        let entries = own.query(|walk| {
            walk.descend(1)?;
            Ok(format!("{:?} {:?}", walk.node().keys(), walk.node().values()))
        });
        assert_eq!(entries, "[8, 7] [9, 7]");
    }

    fn a_dropped_or_forgotten_update_changes_and_costs_nothing(Fixture { mut own, ledger, .. }) {
        let before = ledger.live();
        for round in 0..1000 {
            let outcome = own.update(|walk: Attempt<P>| {
                let (mut update, old) = walk.llx(0)?;
                let (_, children) = update.llx(old)?;
                let _new = update.inner(6, [ledger.probe(6)], children)?;
                let builder = update.leaf(7)?.gap().push(ledger.probe(7), ledger.probe(7));
                if round % 2 == 0 {
                    let _forgotten = ManuallyDrop::new(builder);
                    let _forgotten = ManuallyDrop::new(update);
                }
                Ok(())
            });
            assert_eq!((outcome, ledger.live()), (Ok(()), before));
        }
        assert_eq!(show(&mut own, &[]), FIXTURE);
    }
}

#[test]
fn threads_push_and_pop_each_item_once() {
    const THREADS: usize = 8;
    const EACH: usize = 3000 / THINNING;

    /// Only under quiescence may a tree within its counts run out.
    fn retried<R>(may_stall: bool, mut update: impl FnMut() -> Result<R, Exhausted>) -> R {
        std::iter::repeat_with(|| update().inspect_err(|_| std::thread::yield_now()))
            .find_map(|outcome| if may_stall { outcome.ok() } else { Some(outcome.unwrap()) })
            .unwrap()
    }

    fn check<P: Policy>(may_stall: bool) {
        let arena = StaticArena::<Stack<String>, THREADS, 1, THREADS, P>::new();
        let popped = race(THREADS, |thread| {
            let mut stack = arena.handle().unwrap();
            let mut exchange = |item: usize| {
                retried(may_stall, || push(&mut stack, &item.to_string()));
                retried(may_stall, || pop(&mut stack)).unwrap().parse().unwrap()
            };
            (0..EACH).map(|item| exchange(thread * EACH + item)).collect::<Vec<usize>>()
        });
        let mut popped = popped.concat();
        popped.sort_unstable();
        assert!(popped.into_iter().eq(0..THREADS * EACH));
    }
    check::<Hazard>(false);
    check::<Quiescence>(true);
}

#[test]
fn a_tree_within_its_counts_is_never_exhausted_and_one_beyond_them_loses_nothing() {
    const NODES: NodeCounts = NodeCounts { inner: 1000, leaves: 1 };
    let layout = Arena::<Stack<usize>>::layout(NODES, 3).unwrap();
    let mut bytes = dirty_bytes(layout.size() + layout.align());
    let arena = Arena::<Stack<usize>>::new_in(&mut bytes, NODES, 3).unwrap();
    let mut handles = [(); 3].map(|()| arena.handle().unwrap());
    assert!(arena.handle().is_err());

    (0..NODES.inner).for_each(|item| push(&mut handles[0], &item).unwrap());
    for turn in 0..3000 {
        let top = pop(&mut handles[turn % 2]).unwrap().unwrap();
        push(&mut handles[2], &top).unwrap();
    }

    let stack = &mut handles[0];
    let len = (NODES.inner..2 * NODES.inner).find(|item| push(stack, item).is_err()).unwrap();
    assert!(push(stack, &0).unwrap_err().to_string().contains("no free node"));
    stack.query(|walk| {
        let mut items = (0..len).rev();
        walk.descend_by(|node| (Some(node.keys()[0]) == items.next()).then_some(0))?;
        assert_eq!(walk.depth(), len);
        Ok(())
    });
}

#[test]
fn under_quiescence_a_stalled_query_exhausts_the_arena_until_it_ends() {
    let arena = StaticArena::<Stack<usize>, 1, 1, 2, Quiescence>::new();
    let (mut stalled, mut stack) = (arena.handle().unwrap(), arena.handle().unwrap());
    let mut churn =
        || (0..1000).try_for_each(|item| pop(&mut stack).and_then(|_| push(&mut stack, &item)));
    assert!(stalled.query(|_| Ok(churn())).is_err());
    assert_eq!(churn(), Ok(()));
}

#[test]
fn an_arena_of_an_impossible_size_is_an_error() {
    type Any<'m> = Arena<'m, Stack<usize>>;
    let (few, too_many) = (NodeCounts::default(), NodeCounts { inner: 0, leaves: usize::MAX });
    assert_eq!(Any::layout(few, 0), Err(SizeError::Handles));
    assert_eq!(Any::layout(too_many, 1), Err(SizeError::TooLarge));
    assert!(matches!(Any::new_in(&mut [], few, 1), Err(SizeError::ShortBuffer { .. })));
    #[cfg(feature = "alloc")]
    assert_eq!([0, 1].map(|handles| Any::with_capacity(few, handles).is_ok()), [false, true]);
}
