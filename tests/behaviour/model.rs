//! With one thread, a map is a `BTreeMap` with a capacity.

use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::*;

/// Mostly inserts, and few sweeps, so that maps fill up.
fn verbs() -> impl Strategy<Value = Verb> {
    prop_oneof![3 => Just(Verb::Insert), 4 => select(Verb::GENTLE), 1 => select(Verb::ALL)]
}

fn assert_matches_the_model<X: Item>(
    kinds: impl Iterator<Item = Kind<X, X>>,
    keys: BoxedStrategy<X>,
    values: [X; 3],
) {
    let (values, bound) = (
        select(values.to_vec()),
        prop_oneof![
            2 => keys.clone().prop_map(std::ops::Bound::Included),
            2 => keys.clone().prop_map(std::ops::Bound::Excluded),
            1 => Just(std::ops::Bound::Unbounded),
        ],
    );
    let op = (verbs(), keys.clone(), values.clone(), values, (bound.clone(), bound), any::<u8>());
    let op = op.prop_map(|(verb, key, value, expected, bounds, ends)| Op {
        verb,
        key,
        value,
        expected,
        bounds,
        ends,
    });
    let cases = (prop_oneof![0..4_usize, 0..150_usize], vec(keys, 0..200), vec(op, 0..200));

    let kinds: Vec<_> = kinds.collect();
    let rng_seed = RngSeed::Fixed(seed());
    let config = Config {
        cases: 128 / THINNING as u32,
        rng_seed,
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&cases, |(capacity, prefill, ops)| {
        for kind in &kinds {
            kind.with_map(capacity, 2, |map| {
                let (mut handles, mut model) = ([map.handle(), map.handle()], BTreeMap::new());
                for key in prefill.iter().take(capacity) {
                    let previous = model.insert(key.clone(), key.clone());
                    assert_eq!(handles[0].insert(key.clone(), key.clone()), Ok(previous));
                }
                for (index, op) in ops.iter().enumerate() {
                    let handle = &mut *handles[index % 2];
                    assert_eq!(op.apply(handle), op.apply_to_model(&mut model, capacity), "{kind}");
                    assert_eq!(handle.len(), model.len(), "{kind}");
                }
                assert_eq!(map.check().err(), Some(downtree::CheckError::NoHandle));
                assert_eq!(handles[0].check().map(|stats| stats.len), Ok(model.len()), "{kind}");
                assert!(handles[1].iter().eq(model), "{kind}");
            });
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn integer_keys_behave_as_in_a_btree_map() {
    let extremes = select(&[0, 1, u64::MAX / 2, u64::MAX / 2 + 1, u64::MAX - 1, u64::MAX]);
    let keys = prop_oneof![8 => 0..200_u64, 1 => extremes, 1 => any::<u64>()];
    assert_matches_the_model(integer_kinds(), keys.boxed(), [0, 1, u64::MAX]);
}

#[test]
#[cfg(not(downtree_sanitize))]
fn string_keys_behave_as_in_a_btree_map() {
    let keys = vec(select(&['\0', 'a', 'b', 'é', char::MAX]), 0..4).prop_map(String::from_iter);
    assert_matches_the_model(string_kinds(), keys.boxed(), ["", "a", "ab"].map(String::from));
}

#[test]
fn a_deep_tree_behaves_as_a_btree_map() {
    const CAPACITY: usize = 3000 / THINNING;
    each(integer_kinds(), CAPACITY, 1, |map| {
        let (mut map, mut model, mut random) = (map.handle(), BTreeMap::new(), random(0));
        for tide in [Verb::Insert, Verb::Remove, Verb::Insert] {
            for step in 0..3 * CAPACITY {
                let verb = if step % 8 == 0 { *random.choice(Verb::GENTLE).unwrap() } else { tide };
                let op = Op::random(verb, &mut random, CAPACITY as u64 * 4 / 3, |number| number);
                assert_eq!(op.apply(&mut *map), op.apply_to_model(&mut model, CAPACITY), "{op:?}");
            }
            assert_eq!(map.check().unwrap().len, model.len());
        }
    });
}

#[test]
fn each_key_and_value_is_dropped_once() {
    const CAPACITY: usize = 60;
    for kind in probe_kinds() {
        let (ledger, mut random) = (Ledger::default(), random(0));
        kind.with_map(CAPACITY, 2, |map| {
            let mut model = BTreeMap::new();
            for _ in 0..1000 / THINNING {
                let mut map = map.handle();
                for verb in [Verb::Insert; 6].iter().chain(random.choice(Verb::ALL)) {
                    let op = Op::random(*verb, &mut random, 100, |number| ledger.probe(number));
                    assert_eq!(op.apply(&mut *map), op.apply_to_model(&mut model, CAPACITY));
                }
            }
        });
        ledger.assert_each_dropped_once();
    }
}
