//! An update takes a bounded number of rebalancing steps, and the height stays bounded even so.

use std::collections::BTreeSet;

use downtree::{Hazard, Tree, avl::Avl, btree::BTree, chromatic::Chromatic};

use crate::support::*;

/// How many violations past the slack a path may have before an update must wait for steps.
const GRACE: u32 = 6;

type Handle<'h> = &'h mut dyn AnyHandle<u64, u64>;

#[derive(Clone, Copy, Debug)]
enum Order {
    Ascending,
    Descending,
    Random,
    /// The first key leaves, and one arrives a random time after it.
    Timers,
}

const ORDERS: [Order; 4] = [Order::Ascending, Order::Descending, Order::Random, Order::Timers];

impl Order {
    /// Keys to toggle, which fill a map to `len`, replace as many keys, and leave one.
    fn keys(self, len: usize) -> Vec<u64> {
        let (mut present, mut random, mut keys) = (BTreeSet::<u64>::new(), random(0), Vec::new());
        let replace = [false, true].repeat(len);
        for inserts in [vec![true; len], replace, vec![false; len - 1]].concat() {
            let (first, last) = (present.first().copied(), present.last().copied());
            let (first, last) = first.zip(last).unwrap_or((1 << 32, 1 << 32));
            let any = random.u64(..1 << 48);
            let key = match (self, inserts) {
                (Self::Ascending, true) => last + 1,
                (Self::Descending, true) => first - 1,
                (Self::Random, true) => any,
                (Self::Timers, true) => first + any,
                (Self::Ascending | Self::Timers, false) => first,
                (Self::Descending, false) => last,
                (Self::Random, false) => present.range(any..).next().copied().unwrap_or(first),
            };
            assert!(if inserts { present.insert(key) } else { present.remove(&key) });
            keys.push(key);
        }
        keys
    }
}

fn toggle(map: Handle, key: u64) {
    if map.remove(&key).unwrap().is_none() {
        map.insert(key, key).unwrap();
    }
}

/// The rebalancing steps that the handle takes in `action`.
fn steps(map: Handle, action: impl FnOnce(Handle)) -> usize {
    let total = |map: Handle| map.events().steps().map(|(_, count)| count as usize).sum::<usize>();
    let before = total(map);
    action(map);
    total(map) - before
}

/// Runs `test` in each order, with a handle that defers and with one that does not.
fn in_every_order<T: Tree>(len: usize, test: &mut dyn FnMut(Handle, &[u64], bool)) {
    let kind = Kind::of::<T, Hazard>();
    for (order, defers) in ORDERS.into_iter().flat_map(|order| [(order, false), (order, true)]) {
        println!("{kind}, {order:?}, deferring: {defers}");
        kind.with_map(len, 1, |map| {
            let mut map = map.handle();
            map.defer_rebalancing(defers);
            test(&mut *map, &order.keys(len), defers);
            map.check().unwrap();
        });
    }
}

/// The violations on the way to a key in a binary tree.
fn violations_towards<T: Tree>(root: &Drawn, key: u64) -> u32 {
    let (mut node, mut sum) = (root, 0);
    while let [left, right] = &node.children[..] {
        let routing_key: u64 = node.keys.trim_matches(['[', ']']).parse().unwrap();
        let child = if key < routing_key { left } else { right };
        sum += T::violations(node.label as u16, child.label as u16);
        node = child;
    }
    sum
}

#[test]
fn an_update_takes_only_its_share_of_steps_until_its_path_is_too_unbalanced() {
    fn check<T: Tree>(share: usize) {
        assert_eq!(T::STEPS_AN_UPDATE, share);
        let (mut blocked, mut most) = (0, 0);
        in_every_order::<T>(80, &mut |map, keys, defers| {
            for &key in keys {
                let violations = violations_towards::<T>(&Drawn::parse(&map.dot()), key);
                let taken = steps(map, |map| toggle(map, key));
                if violations > T::SLACK + GRACE {
                    assert_ne!(taken, 0, "a path with {violations} violations got worse");
                    blocked += 1;
                } else {
                    assert!(taken <= if defers { 0 } else { share }, "{taken} steps for {key}");
                    most = most.max(taken);
                }
            }
        });
        assert!(blocked > 0 && most >= share.min(2), "{blocked} blocked, at most {most} steps");
    }
    check::<Chromatic>(downtree_arena::host_or_chip(6, 2));
    check::<Avl>(6);
    check::<Chromatic<0>>(usize::MAX);
    check::<Avl<0>>(usize::MAX);
}

#[test]
fn rebalance_takes_the_steps_that_it_is_given_and_in_the_end_leaves_no_violation() {
    fn check<T: Tree>() {
        let mut total = 0;
        in_every_order::<T>(400, &mut |map, keys, _| {
            for (keys, most) in keys.chunks(130).zip([1, 2, 7, usize::MAX].into_iter().cycle()) {
                keys.iter().for_each(|&key| toggle(map, key));
                let entries: Vec<_> = map.iter().collect();
                assert_eq!(steps(map, |map| assert_eq!(map.rebalance(0), Ok(0))), 0);
                let mut said = most;
                while said == most {
                    let taken = steps(map, |map| said = map.rebalance(most).unwrap());
                    assert!(taken == said && taken <= most, "{taken} steps of {most}, not {said}");
                    total += taken;
                }
                assert_eq!(map.check().unwrap().violations, 0);
                assert!(map.iter().eq(entries));
            }
        });
        assert_ne!(total, 0, "there was nothing to rebalance");
    }
    check::<Chromatic>();
    check::<Avl>();
    check::<Chromatic<0>>();
    check::<Avl<0>>();
    check::<BTree<4>>();
}

#[test]
fn a_flat_map_has_nothing_to_rebalance() {
    in_every_order::<OneLeaf>(40, &mut |map, keys, _| {
        for &key in keys {
            assert_eq!(steps(map, |map| toggle(map, key)), 0);
            assert_eq!((map.rebalance(1), map.stats().height), (Ok(0), 0));
        }
    });
}

#[test]
fn the_height_stays_logarithmic_in_every_order_even_if_no_handle_volunteers_a_step() {
    const LEN: usize = 1 << 12;
    fn check<T: Tree>() {
        let mut greatest = [0; 2];
        in_every_order::<T>(LEN, &mut |map, keys, defers| {
            let mut keys = keys.iter().peekable();
            while keys.peek().is_some() {
                // To measure takes a pass over the tree, so a large one is measured less often.
                keys.by_ref().take(1 + map.len() / 2).for_each(|&key| toggle(map, key));
                let stats = map.stats();
                let bound = 6.0 * (stats.len as f64).log2() + 4.0 * f64::from(T::SLACK + 8);
                assert!(stats.height as f64 <= bound, "{stats:?}");
                greatest[usize::from(defers)] = stats.height.max(greatest[usize::from(defers)]);
            }
        });
        println!("greatest height of {LEN} keys: {}, and {} deferring", greatest[0], greatest[1]);
    }
    check::<Chromatic>();
    check::<Avl>();
    check::<Chromatic<0>>();
    check::<Avl<0>>();
}
