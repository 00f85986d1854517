//! Checks an adapter against `BTreeMap` before anything is timed through it.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::adapter::{Ordered, Session, Subject};
use crate::keys::Keys;
use crate::protocol::Spread;

const RANGE: u64 = 100;

/// Checks `get`, `insert` and `remove`. Returns the map, and what it holds by index.
pub fn check_session<Y: Keys, M: Subject<Y::Key>>(keys: &Y) -> (M, BTreeMap<u64, u64>) {
    let (map, mut model) = (M::new(RANGE as usize, 1), BTreeMap::new());
    let (mut session, mut rng) = (map.session(), Rng::with_seed(0));
    for value in 0..3000 {
        let index = rng.u64(..RANGE);
        let key = keys.key(index);
        assert_eq!(session.get(&key), model.get(&index).copied(), "get");
        if rng.bool() {
            session.insert(&key, value);
            model.insert(index, value);
        } else {
            let present = model.remove(&index).is_some();
            assert_eq!(session.remove(&key), present, "remove");
        }
    }
    drop(session);
    (map, model)
}

/// Checks those, and scans and pops.
pub fn check_ordered<M: for<'a> Subject<u64, Session<'a>: Ordered>>() {
    let (map, model) = check_session::<_, M>(&Spread::Dense);
    let mut session = map.session();
    for from in 0..RANGE {
        let mut seen = Vec::new();
        session.scan(from, 10, |key, value| seen.push((key, value)));
        let expected = model.range(from..).take(10).map(|(&k, &v)| (k, v));
        assert_eq!(seen, Vec::from_iter(expected), "scan from {from}");
    }
    let popped = std::iter::from_fn(|| session.pop_first());
    assert!(popped.eq(model.into_keys()), "pop_first");
}
