//! Sweeps end in a tree whose keys have changed their order since they went in.
//!
//! Unlike an `Ord` that lies at random, this one gives the same answers each time round a loop.

use std::cell::Cell;
use std::cmp::Ordering;

use downtree::{CheckError, btree::BTree, map::StaticMap};

const KEYS: u8 = 40;
const PATIENCE: u32 = 100_000;

thread_local! {
    /// Two keys that have changed places in the order.
    static SWAPPED: Cell<(u8, u8)> = const { Cell::new((0, 0)) };
    static COMPARISONS: Cell<u32> = const { Cell::new(0) };
}

/// So wide that nodes are searched by halving. Counting would pass over a key that is out of place.
#[derive(Clone, PartialEq, Eq)]
#[repr(align(32))]
struct Fickle(u8);

impl Ord for Fickle {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        assert!(COMPARISONS.get() < PATIENCE, "a sweep goes round in circles");
        let rank = |key| match SWAPPED.get() {
            (this, that) | (that, this) if this == key => that,
            _ => key,
        };
        rank(self.0).cmp(&rank(other.0))
    }
}

impl PartialOrd for Fickle {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[test]
fn sweeps_end_and_count_right_after_the_order_has_changed() {
    for pair in (0..KEYS).flat_map(|high| (0..high).map(move |low| (low, high))) {
        let map = StaticMap::<Fickle, (), { KEYS as usize }, 1, BTree<8>>::new();
        let mut map = map.handle().unwrap();
        SWAPPED.set((0, 0));
        COMPARISONS.set(0);
        (0..KEYS).for_each(|key| assert!(map.insert(Fickle(key), ()).is_ok()));

        SWAPPED.set(pair);
        map.retain(|_, ()| true);
        assert_eq!(map.len(), KEYS.into());
        map.retain(|key, ()| key.0 % 3 != 0);
        let left = map.len() - map.remove_range(Fickle(0)..);
        assert!(matches!(map.check(), Ok(_) | Err(CheckError::Order)));
        // Pops need no order, so they reach the keys that the sweeps could not find.
        assert_eq!((map.len(), std::iter::from_fn(|| map.pop_first()).count()), (left, left));
    }
}
