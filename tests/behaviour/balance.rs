//! Each tree keeps its own rules of balance.

use downtree::{Hazard, Stats, avl::Avl, btree::BTree, chromatic::Chromatic};

use crate::support::*;

/// Grows and shrinks a map in sorted runs and at random, and calls `after` with what each update
/// did to the length.
fn stir(
    map: &mut dyn AnyHandle<u64, u64>,
    runs: usize,
    mut after: impl FnMut(&mut dyn AnyHandle<u64, u64>, isize),
) {
    let (span, mut random) = (map.capacity() as u64, random(0));
    for _ in 0..runs {
        let (mut key, inserts) = (random.u64(..span), random.bool());
        let stride = random.choice([1, 2, span - 1, span - 2, 37]).unwrap();
        for _ in 0..random.u64(..span) {
            key = (key + stride) % span;
            let change = if inserts {
                isize::from(map.insert(key, key).unwrap().is_none())
            } else {
                -isize::from(map.remove(&key).unwrap().is_some())
            };
            after(map, change);
        }
    }
}

#[test]
fn without_slack_a_quiet_chromatic_tree_is_red_black() {
    /// The black nodes on each path down from a node.
    fn black_height(node: &Drawn) -> u32 {
        assert!(node.label <= 1, "each node is red or black");
        let [left, right] = &node.children[..] else { return node.label };
        assert!(node.label == 1 || left.label + right.label == 2, "no red node has a red child");
        let below = black_height(left);
        assert_eq!(below, black_height(right));
        below + node.label
    }
    each([Kind::of::<Chromatic<0>, Hazard>()], 100, 1, |map| {
        stir(&mut *map.handle(), 40, |map, _| {
            black_height(&Drawn::parse(&map.dot()));
            assert_eq!(map.check().unwrap().violations, 0);
        });
    });
}

#[test]
fn without_slack_a_quiet_avl_tree_is_strict() {
    fn height(node: &Drawn) -> usize {
        let [left, right] = &node.children[..] else { return 0 };
        let (left, right) = (height(left), height(right));
        assert!(left.abs_diff(right) <= 1);
        1 + left.max(right)
    }
    each([Kind::of::<Avl<0>, Hazard>()], 100, 1, |map| {
        stir(&mut *map.handle(), 40, |map, _| {
            let stats = map.check().unwrap();
            assert_eq!((stats.height, stats.violations), (height(&Drawn::parse(&map.dot())), 0));
        });
    });
}

#[test]
fn a_quiet_btree_has_all_its_leaves_at_one_depth() {
    fn height(node: &Drawn) -> usize {
        let heights: Vec<_> = node.children.iter().map(height).collect();
        assert!(heights.iter().all(|&height| height == heights[0]));
        heights.first().map_or(0, |height| height + 1)
    }
    each([Kind::of::<BTree<4>, Hazard>()], 200, 1, |map| {
        stir(&mut *map.handle(), 20, |map, _| {
            let stats = map.check().unwrap();
            assert_eq!((stats.height, stats.violations), (height(&Drawn::parse(&map.dot())), 0));
        });
    });
}

#[test]
fn sorted_keys_leave_the_height_logarithmic() {
    const LOG: usize = 14;
    const SLACK: usize = 6;
    each(integer_kinds(), 1 << LOG, 1, |map| {
        let mut map = map.handle();
        assert_fills_exactly(&mut *map, |number| number);
        assert!(map.stats().height <= 2 * LOG + SLACK, "{:?}", map.stats());
    });
}

#[test]
#[cfg(feature = "events")]
fn every_rebalancing_step_and_mirror_fires() {
    // A wider btree takes tens of thousands of keys to split a node below its root.
    let narrow = Kind::of::<BTree<4>, Hazard>();
    let trees = [
        (Kind::both::<Chromatic>().into(), 22),
        (Kind::both::<Avl>().into(), 12),
        (vec![narrow], 4),
    ];
    for (kinds, steps) in trees {
        each(kinds.into_iter().map(Kind::announced), 500, 1, |map| {
            let mut map = map.handle();
            stir(&mut *map, 1500, |_, _| ());
            let counts: Vec<_> = map.events().steps().collect();
            assert!(counts.len() == steps && counts.iter().all(|&(_, n)| n > 0), "{counts:?}");
            map.check().unwrap();
        });
    }
}

#[test]
#[cfg(feature = "events")]
fn a_chromatic_tree_takes_at_most_three_steps_an_insert_and_one_a_removal() {
    each([Kind::of::<Chromatic<0>, Hazard>(), Kind::of::<Chromatic, Hazard>()], 500, 1, |map| {
        let mut allowed = 0;
        stir(&mut *map.handle(), 200, |map, change| {
            allowed += if change > 0 { 3 } else { change.unsigned_abs() as u32 };
            assert!(map.events().steps().map(|(_, count)| count).sum::<u32>() <= allowed);
        });
    });
}

#[test]
fn a_btree_holds_its_capacity_at_the_worst_occupancy() {
    const CAPACITY: usize = 60_000;
    for (kind, width, fewest) in [
        (Kind::of::<BTree<4>, Hazard>(), 4, 2),
        (Kind::of::<BTree<8>, Hazard>(), 8, 4),
        (Kind::of::<BTree<16>, Hazard>(), 16, 7),
        (Kind::of::<BTree<32>, Hazard>(), 32, 13),
    ] {
        kind.announced().with_map(CAPACITY, 1, |map| {
            let mut map = map.handle();
            // Ascending keys leave every node half full. The leaves are then thinned further.
            for key in 0_u64.. {
                if map.insert(key, key).is_err() {
                    break;
                }
                if let Some(old) =
                    key.checked_sub(2 * width).filter(|old| old % (width / 2) >= fewest)
                {
                    map.remove(&old).unwrap();
                }
            }
            let Stats { len, nodes, slots, .. } = map.check().unwrap();
            assert_eq!(len, CAPACITY);
            assert!(nodes * 100 >= slots * 75, "{nodes} nodes of {slots} is not the worst case");
            assert!(nodes > CAPACITY / fewest as usize);
            for _ in 0..2000 {
                let (key, value) = map.pop_first().unwrap().unwrap();
                assert_eq!(map.insert(key + (1 << 32), value), Ok(None));
            }
        });
    }
}

#[test]
fn abandoned_cleanups_cost_no_capacity() {
    const CAPACITY: u64 = 1000;
    for kind in probe_kinds().filter(|kind| CAPACITY as usize <= kind.most_keys) {
        let (ledger, mut random, mut abandoned) = (Ledger::default(), random(0), 0);
        let probe = |number| ledger.probe(number);
        kind.with_map(CAPACITY as usize, 2, |map| {
            let (mut map, mut witness) = (map.handle(), map.handle());
            // Only a cleanup compares keys after its update has taken effect.
            let mut toggle = |map: &mut dyn AnyHandle<_, _>, number| {
                let (key, was_present) = (probe(number), witness.contains_key(&probe(number)));
                let abandon = |call: Call| {
                    if matches!(call, Call::Compare(_)) && witness.contains_key(&key) != was_present
                    {
                        inject_panic();
                    }
                };
                let update = || match was_present {
                    true => drop(map.remove(&key).unwrap()),
                    false => drop(map.insert(key.clone(), key.clone()).unwrap()),
                };
                abandoned += usize::from(!survives(|| watching(abandon, update)));
            };
            (0..CAPACITY).for_each(|key| toggle(&mut *map, key));
            for key in CAPACITY..2 * CAPACITY {
                let (victim, _) = map.ceiling(&probe(random.u64(..key))).unwrap();
                toggle(&mut *map, victim.number());
                toggle(&mut *map, key);
            }
            assert_fills_exactly(&mut *map, probe);
        });
        assert!(abandoned > 50, "only {abandoned} cleanups were abandoned");
        ledger.assert_each_dropped_once();
    }
}
