//! Every call returns under an `Ord` that is no order.
//!
//! Unlike one that lies at random, these give the same answers each time round a loop.

use std::cell::Cell;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::ControlFlow::Continue;

use downtree::avl::Avl;
use downtree::btree::BTree;
use downtree::chromatic::Chromatic;
use downtree::flat::Flat;
use downtree::map::{Handle, StaticMap};
use downtree::owned::StaticOwnedMap;
use downtree::{CheckError, Tree};

/// More comparisons than any call here needs.
const PATIENCE: u32 = 1_000_000;

type Lie = fn(u16, u16) -> Ordering;

/// Ticks that wrap. It is an order only for those within half the range.
const TICKS: Lie = |this, that| this.wrapping_sub(that).cast_signed().cmp(&0);

const LIES: [Lie; 6] = [
    TICKS,
    // A circle in which a key is below only the next few.
    |this, that| if this == that { Equal } else { 9000.cmp(&that.wrapping_sub(this)).reverse() },
    // Each pair has its order by lot.
    |this, that| match (u32::from(this ^ that).wrapping_mul(0x9e37_79b9) >> 31, this.cmp(&that)) {
        (0, order) => order,
        (_, order) => order.reverse(),
    },
    |this, that| if this == that { Equal } else { Less },
    |this, that| if this == that { Equal } else { Greater },
    |_, _| Less,
];

thread_local! {
    static LIE: Cell<Lie> = const { Cell::new(TICKS) };
    /// Two keys that have changed places in the order.
    static SWAPPED: Cell<(u16, u16)> = const { Cell::new((0, 0)) };
    static COMPARISONS: Cell<u32> = const { Cell::new(0) };
}

/// Narrow keys are searched by counting and wide ones by halving, and a lie misleads the two differently.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Key<const WORDS: usize>(u16, [u64; WORDS]);

fn key<const WORDS: usize>(number: u16) -> Key<WORDS> {
    Key(number, [0; WORDS])
}

impl<const WORDS: usize> Ord for Key<WORDS> {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        assert!(COMPARISONS.get() < PATIENCE, "a call goes round in circles");
        let rank = |key| match SWAPPED.get() {
            (this, that) | (that, this) if this == key => that,
            _ => key,
        };
        LIE.get()(rank(self.0), rank(other.0))
    }
}

impl<const WORDS: usize> PartialOrd for Key<WORDS> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[test]
fn ticks_that_span_over_half_their_range_can_be_removed() {
    let map = Box::new(StaticMap::<Key<1>, (), 2000, 1, BTree>::new());
    let mut map = map.handle().unwrap();
    let ticks = (0..2000).map(|nth| key(nth * 20));
    ticks.clone().for_each(|tick| assert_eq!(map.insert(tick, ()), Ok(None)));
    let removed = ticks.filter_map(|tick| map.remove(&tick)).count();
    assert_eq!(removed + std::iter::from_fn(|| map.pop_first()).count(), 2000);
}

#[test]
fn every_call_on_a_map_returns() {
    const CAPACITY: usize = 200;
    fn call<const WORDS: usize, T: Tree>(
        map: &mut Handle<'_, Key<WORDS>, (), T>,
        key: Key<WORDS>,
        which: u8,
    ) {
        match which {
            0 => _ = map.iter().count(),
            1 => _ = map.range(..key).rev().count(),
            2 => _ = map.visit::<_, ()>(key.., |_, ()| Continue(())),
            3 => map.retain(|other, ()| other.0 % 64 != key.0 % 64),
            4 => _ = map.rebalance(usize::MAX),
            5 => map.defer_rebalancing(key.0.is_multiple_of(2)),
            6 if key.0.is_multiple_of(16) => map.clear(),
            6..16 => _ = (map.successor(&key), map.floor(&key)),
            16..32 => _ = map.successor(&key).map(|(next, ())| map.remove(&next)),
            32..48 => _ = map.insert_if(key, (), |_, _| true),
            _ => _ = map.insert(key, ()),
        }
    }
    fn test<const WORDS: usize, T: Tree>() {
        for (seed, lie) in (0..).zip(LIES) {
            println!("seed {seed}");
            LIE.set(lie);
            let map = StaticMap::<Key<WORDS>, (), CAPACITY, 1, T>::new();
            let (mut map, mut random) = (map.handle().unwrap(), fastrand::Rng::with_seed(seed));
            for nth in 0..4000_u16 {
                COMPARISONS.set(0);
                let number = if nth < 2000 { nth.wrapping_mul(401) } else { random.u16(..) };
                call(&mut map, key(number), random.u8(..96));
            }
            assert!(matches!(map.check(), Ok(_) | Err(CheckError::Order)));
            assert_eq!(map.len(), std::iter::from_fn(|| map.pop_first()).count());
        }
    }
    test::<0, BTree<4>>();
    test::<4, BTree<8>>();
    test::<0, Chromatic<0>>();
    test::<0, Avl>();
    test::<0, Flat<CAPACITY>>();
}

#[test]
fn a_pass_over_an_owned_map_ends() {
    for lie in LIES {
        LIE.set(lie);
        let map = StaticOwnedMap::<Key<0>, (), 100, 1, BTree<4>>::new();
        let mut handle = map.handle().unwrap();
        (0..100).for_each(|nth| drop(handle.insert(key(nth * 655), ())));
        COMPARISONS.set(0);
        assert!(handle.visit::<()>(.., |_, ()| Continue(())).is_continue());
        handle.retain(|key, ()| key.0 % 3 != 0);
        assert_eq!(map.len(), std::iter::from_fn(|| handle.pop_first()).count());
    }
}

/// The same question gets another answer at regular intervals, so two searches can disagree for ever.
#[test]
fn a_conditional_removal_ends_under_a_periodic_lie() {
    fn lie<const PERIOD: u32>(this: u16, that: u16) -> Ordering {
        if COMPARISONS.get().is_multiple_of(PERIOD) { Greater } else { this.cmp(&that) }
    }
    for (lie, phase) in
        [lie::<2>, lie::<3>, lie::<4>].into_iter().flat_map(|it| [0, 1, 2, 3].map(|n| (it, n)))
    {
        let map = StaticOwnedMap::<Key<0>, (), 100, 1, BTree<4>>::new();
        let mut handle = map.handle().unwrap();
        handle.insert(key(1), ()).unwrap();
        LIE.set(lie);
        COMPARISONS.set(phase);
        assert_eq!(handle.remove_if(&key(1), |()| true).is_ok(), map.is_empty());
    }
}

/// Each pass meets many more keys than the map can hold, and then some that nobody touches.
#[test]
fn a_pass_that_others_prolong_is_not_taken_for_a_circle() {
    const LAST: [u32; 8] = [1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008];
    for length in 100..130 {
        let map = StaticOwnedMap::<u32, (), 10, 2, BTree<4>>::new();
        let [mut reader, mut writer] = [(); 2].map(|()| map.handle().unwrap());
        LAST.into_iter().chain([0]).for_each(|key| _ = writer.insert(key, ()).unwrap());
        let mut seen = Vec::new();
        _ = reader.visit::<()>(.., |&key, ()| {
            seen.push(key);
            if key < length {
                writer.remove(&key).unwrap();
                writer.insert(key + 1, ()).unwrap();
            }
            Continue(())
        });
        assert!(seen.into_iter().eq((0..=length).chain(LAST)));
    }
}

#[test]
fn sweeps_end_and_count_right_after_the_order_has_changed() {
    const KEYS: u16 = 40;
    for pair in (0..KEYS).flat_map(|high| (0..high).map(move |low| (low, high))) {
        let map = StaticMap::<Key<4>, (), { KEYS as usize }, 1, BTree<8>>::new();
        let mut map = map.handle().unwrap();
        SWAPPED.set((0, 0));
        COMPARISONS.set(0);
        (0..KEYS).for_each(|number| assert!(map.insert(key(number), ()).is_ok()));

        SWAPPED.set(pair);
        map.retain(|_, ()| true);
        assert_eq!(map.len(), KEYS.into());
        map.retain(|key, ()| key.0 % 3 != 0);
        let left = map.len() - map.remove_range(key(0)..);
        assert!(matches!(map.check(), Ok(_) | Err(CheckError::Order)));
        // Pops need no order, so they reach the keys that the sweeps could not find.
        assert_eq!((map.len(), std::iter::from_fn(|| map.pop_first()).count()), (left, left));
    }
}
