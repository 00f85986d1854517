//! How much an update frees, and how much can be left waiting.

use downtree::{Hazard, Policy, Quiescence, Tree, avl::Avl, btree::BTree, chromatic::Chromatic};
use downtree_arena::{Budget, BudgetOf};

use crate::support::*;

/// Pauses a reader until `update` stalls, and then repeats `update` until the backlog has gone.
/// Nodes are counted by their keys, so each must have one. `update` gets a new number each time.
fn assert_drains_in_batches(
    map: &dyn AnyMap<Probe, Probe>,
    keys: &Ledger,
    mut update: impl FnMut(&mut dyn AnyHandle<Probe, Probe>, u64) -> bool,
) {
    let (mut reader, mut writer, mut numbers) = (map.handle(), map.handle(), 0..);
    let (first, _) = writer.first().unwrap();
    let settled = keys.live();
    reader.get_with(&first, &mut |_| while update(&mut *writer, numbers.next().unwrap()) {});
    let backlog = keys.live() - settled;
    assert!(backlog > 20_000, "only {backlog} nodes wait");

    let mut most = 0;
    // Each update also adds to it, so that takes more updates than it has nodes.
    let updates = numbers.take(8 * backlog as usize).position(|number| {
        let before = keys.dropped();
        assert!(update(&mut *writer, number), "an update stalls after the reader has gone on");
        most = most.max(keys.dropped() - before);
        keys.live() < settled + 500
    });
    println!("{backlog} nodes drain in {updates:?} updates, of which one frees at most {most}");
    assert!(updates.is_some() && most <= 256);
}

#[test]
fn under_quiescence_a_backlog_of_overwrites_drains_by_at_most_256_nodes_an_update() {
    let kinds = [
        Kind::of::<Chromatic<0>, Quiescence>(),
        Kind::of::<Avl<0>, Quiescence>(),
        Kind::of::<BTree<4>, Quiescence>(),
    ];
    let (keys, values) = (Ledger::default(), Ledger::default());
    each(kinds.map(Kind::announced), 60_000, 2, |map| {
        let overwrite = |map: &mut dyn AnyHandle<_, _>, number| {
            map.insert(keys.probe(0), values.probe(number)).is_ok()
        };
        assert!(overwrite(&mut *map.handle(), 0));
        assert_drains_in_batches(map, &keys, overwrite);
    });
    keys.assert_each_dropped_once();
}

#[test]
fn under_quiescence_an_update_that_rebalances_frees_at_most_256_nodes_too() {
    const KEYS: u64 = 4096;
    let kinds = [Kind::of::<Chromatic<0>, Quiescence>(), Kind::of::<Avl<0>, Quiescence>()];
    let (keys, values) = (Ledger::default(), Ledger::default());
    each(kinds.map(Kind::announced), 40_000, 2, |map| {
        let insert = |map: &mut dyn AnyHandle<_, _>, key| {
            map.insert(keys.probe(key), values.probe(0)).is_ok()
        };
        (0..KEYS).for_each(|key| assert!(insert(&mut *map.handle(), key)));
        assert_drains_in_batches(map, &keys, |map, number| match number % 2 {
            0 => insert(map, KEYS + number),
            _ => map.pop_first().is_ok(),
        });
    });
    keys.assert_each_dropped_once();
}

/// The most clones of a value that are found to outlive its removal and `reclaim`, after each of
/// the other handles has updated the keys beside it. And the most that the budget allows.
fn lingering<T: Tree, P: Policy>(others: usize) -> (usize, usize) {
    // An attempt begins with at most two batches of retired leaves, and retires one with the value.
    let each = 2 * BudgetOf::<T::Shape<Probe, Probe>>::RATIONS[0].batch + 1;
    let (kind, rest, mut most) = (Kind::of::<T, P>().announced(), Ledger::default(), 0);
    for (inserts, overwrites) in (0..4).flat_map(|a| (0..=each + 1).map(move |b| (a, b))) {
        kind.with_map(200, 1 + others, |map| {
            let (watched, mut owner, mut nearest) = (Ledger::default(), map.handle(), 1000);
            owner.insert(rest.probe(0), watched.probe(0)).unwrap();
            let mut work = |map: &mut dyn AnyHandle<_, _>, inserts, overwrites| {
                for step in 0..inserts + overwrites {
                    nearest -= u64::from(step < inserts);
                    map.insert(rest.probe(nearest), rest.probe(0)).unwrap();
                }
            };
            work(&mut *owner, 8, 0);
            let mut others: Vec<_> = (0..others).map(|_| map.handle()).collect();
            others.iter_mut().for_each(|other| work(&mut **other, inserts, overwrites));

            owner.remove(&rest.probe(0)).unwrap();
            owner.reclaim();
            most = most.max(watched.live() as usize);
            others.iter_mut().for_each(|other| other.reclaim());
            watched.assert_each_dropped_once();
        });
    }
    println!("{most} clones linger in {others} other handles");
    (most, others * each)
}

#[test]
fn each_other_handle_keeps_at_most_two_batches_and_one_of_clones_of_a_removed_value() {
    for others in 0..3 {
        for (found, allowed) in
            [lingering::<OneLeaf, Hazard>(others), lingering::<BTree<4>, Hazard>(others)]
        {
            assert_eq!(found, allowed);
        }
        for (found, allowed) in [
            lingering::<Chromatic<0>, Hazard>(others),
            lingering::<Avl<0>, Quiescence>(others),
            lingering::<BTree<4>, Quiescence>(others),
            lingering::<OneLeaf, Quiescence>(others),
        ] {
            assert!(found <= allowed);
        }
    }
}
