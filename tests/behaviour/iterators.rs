//! An iterator's buffer, which is sized in bytes and shared by its two ends.

use std::collections::BTreeMap;
use std::fmt::Debug;

use downtree::Hazard;
use downtree::btree::BTree;
use downtree::chromatic::{Chromatic, StaticMap};
use downtree::map::{Iter, Map};

use crate::support::*;

/// Takes entries from either end, in runs of random lengths, beside a `BTreeMap`.
fn assert_ends_agree<V: Clone + PartialEq + Debug>(value: impl Fn(u8) -> V) {
    let layout = Map::<u8, V, BTree<4>>::layout(200, 1).unwrap();
    let mut bytes = dirty_bytes(layout.size() + layout.align());
    let map = Map::<u8, V, BTree<4>>::new_in(&mut bytes, 200, 1).unwrap();
    let (mut map, mut model, mut random) = (map.handle().unwrap(), BTreeMap::new(), random(0));
    for key in 0..200 / THINNING as u8 {
        map.insert(key, value(key)).unwrap();
        model.insert(key, value(key));
        let (mut entries, mut expected) = (map.iter(), model.clone().into_iter());
        // Some are dropped half way.
        for _ in 0..random.usize(..20) {
            let backwards = random.bool();
            for _ in 0..random.choice([1, 2, 9, 40]).unwrap() {
                match backwards {
                    true => assert_eq!(entries.next_back(), expected.next_back()),
                    false => assert_eq!(entries.next(), expected.next()),
                }
                let (least, most) = entries.size_hint();
                assert!((least..=most.unwrap_or(usize::MAX)).contains(&expected.len()));
            }
        }
    }
}

#[test]
fn both_ends_yield_every_entry_once_whatever_its_size() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    let ledger = Ledger::default();
    assert_ends_agree(|_| ());
    assert_ends_agree(Aligned);
    assert_ends_agree(|key| ledger.probe(key.into()));
    // Two of these fit in the buffer's bytes, and none of the next.
    assert_ends_agree(|key| (ledger.probe(key.into()), [key; 200]));
    assert_ends_agree(|key| (ledger.probe(key.into()), [key; 1024]));
    ledger.assert_each_dropped_once();
}

#[test]
fn a_panic_in_the_drop_of_one_end_still_drops_the_other() {
    let ledger = Ledger::default();
    each(probe_kinds(), 48, 1, |map| {
        let mut map = map.handle();
        assert_fills_exactly(&mut *map, |number| ledger.probe(number));
        let mut entries = map.iter();
        assert!(entries.next().and(entries.next_back()).is_some());
        let mut first = true;
        let watcher = |_: Call| _ = std::mem::take(&mut first).then(|| inject_panic());
        assert!(!survives(|| watching(watcher, || drop(entries))));
    });
    ledger.assert_each_dropped_once();
}

#[test]
fn an_iterator_holds_512_bytes_of_entries_or_two_entries() {
    /// The handle, a key for each end, and the count that ends a pass which goes round in a circle.
    const REST: usize = 88;
    assert!(size_of::<Iter<u64, u64, Chromatic>>() <= 512 + REST);
    assert!(size_of::<Iter<u64, [u8; 100], Chromatic>>() <= 512 + REST);
    assert!(size_of::<Iter<u64, [u8; 1024], Chromatic>>() <= 2 * (8 + 1024) + REST);
}

#[test]
fn an_iterator_can_be_sent_and_gives_its_handle_back_at_its_last_use() {
    fn sent<X: Send + Unpin>(_: &X) {}

    let map = StaticMap::<u8, String, 1, 1>::new();
    let mut map = map.handle().unwrap();
    let mut entries = map.iter();
    sent(&entries);
    assert_eq!(entries.next(), None);
    // `entries` is yet to be dropped.
    assert_eq!(map.insert(1, String::new()), Ok(None));
}

#[test]
fn an_iterator_that_has_panicked_goes_on_from_either_end_and_misses_nothing() {
    let ledger = Ledger::default();
    each([Kind::of::<Chromatic<0>, Hazard>(), Kind::of::<OneLeaf, Hazard>()], 48, 1, |map| {
        let mut map = map.handle();
        (0..48).for_each(|key| _ = map.insert(ledger.probe(key), ledger.probe(key)).unwrap());
        let panics = (0..).position(|fatal| {
            let (mut entries, mut calls, mut taken) = (map.iter(), 0.., Vec::new());
            let watcher = |_: Call| _ = (calls.next() == Some(fatal)).then(|| inject_panic());
            let take_some = || entries.by_ref().take(20).for_each(|entry| taken.push(entry));
            let finished = survives(|| watching(watcher, take_some));
            let rest: Vec<_> = entries.rev().collect();
            assert!(taken.iter().chain(rest.iter().rev()).map(|(key, _)| key.number()).eq(0..48));
            finished
        });
        assert!(panics > Some(40), "20 keys and 20 values are cloned");
    });
    ledger.assert_each_dropped_once();
}
