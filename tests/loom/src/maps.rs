//! Races between two handles of a whole map, on every tree and policy.
//!
//! The outcomes must be exactly those of running the operations one at a time, in every order that
//! keeps each handle's own, on a `BTreeMap`.

use std::collections::BTreeMap;

use downtree::map::{Handle, Map};
use downtree::{Policy, Refusal, Tree};

use crate::explore::{explore, in_one_go, race};
use crate::tracked::Tracked;
use Op::{Get, Insert, PopFirst, Reclaim, Remove, Snapshot, Successor};

#[derive(Clone, Copy)]
enum Op {
    Insert(u8, u8),
    Remove(u8),
    PopFirst,
    Get(u8),
    Successor(u8),
    Snapshot,
    Reclaim,
}

type Entries = Vec<(u8, u8)>;
/// The entries that an operation returned, or `None` if the map was full.
type Reply = Option<Entries>;
/// Each handle's replies, and what is left in the map.
type Outcome = ([Vec<Reply>; 2], Entries);

struct Scenario {
    /// What the map starts with, each with the value 0.
    keys: Vec<u8>,
    /// How many more keys fit.
    room: usize,
    scripts: [&'static [Op]; 2],
}

fn numbers((key, value): (Tracked, Tracked)) -> (u8, u8) {
    (key.get(), value.get())
}

impl Op {
    fn run<T: Tree, P: Policy>(self, map: &mut Handle<'_, Tracked, Tracked, T, P>) -> Reply {
        let new = Tracked::new;
        let entry = match self {
            Insert(key, value) => match map.insert(new(key), new(value)) {
                Ok(previous) => previous.map(|value| (key, value.get())),
                Err(error) => {
                    assert_eq!(error.reason, Refusal::Full);
                    return None;
                }
            },
            Remove(key) => P::into_result(map.remove(&new(key))).unwrap().map(|v| (key, v.get())),
            PopFirst => P::into_result(map.pop_first()).unwrap().map(numbers),
            Get(key) => map.get_with(&new(key), |value| (key, value.get())),
            Successor(key) => map.successor(&new(key)).map(numbers),
            Snapshot => return Some(map.snapshot::<8>(..).into_iter().map(numbers).collect()),
            Reclaim => {
                // The models in `hazards` and `epochs` look inside this.
                in_one_go(|| map.reclaim());
                None
            }
        };
        Some(Vec::from_iter(entry))
    }

    fn specify(self, map: &mut BTreeMap<u8, u8>, capacity: usize) -> Reply {
        let entry = match self {
            Insert(key, _) if map.len() == capacity && !map.contains_key(&key) => return None,
            Insert(key, value) => map.insert(key, value).map(|previous| (key, previous)),
            Remove(key) => map.remove_entry(&key),
            PopFirst => map.pop_first(),
            Get(key) => map.get(&key).map(|&value| (key, value)),
            Successor(key) => map.range(key + 1..).next().map(|(&key, &value)| (key, value)),
            Snapshot => return Some(Vec::from_iter(map.clone())),
            Reclaim => None,
        };
        Some(Vec::from_iter(entry))
    }
}

impl Scenario {
    fn capacity(&self) -> usize {
        self.keys.len() + self.room
    }

    /// Bit `n` of an order says which handle takes turn `n`.
    fn sequential_outcomes(&self) -> impl Iterator<Item = Outcome> {
        let turns = self.scripts[0].len() + self.scripts[1].len();
        (0..1_usize << turns).filter_map(move |order| {
            let mut map = BTreeMap::from_iter(self.keys.iter().map(|&key| (key, 0)));
            let mut replies = [Vec::new(), Vec::new()];
            for handle in (0..turns).map(|turn| order >> turn & 1) {
                let op = self.scripts[handle].get(replies[handle].len())?;
                replies[handle].push(op.specify(&mut map, self.capacity()));
            }
            Some((replies, Vec::from_iter(map)))
        })
    }

    fn explore<T: Tree, P: Policy>(self) {
        explore(1, Vec::from_iter(self.sequential_outcomes()), move || {
            let map = Map::<_, _, T, P>::with_capacity(self.capacity(), 2).unwrap();
            let [mut a, mut b] = [(); 2].map(|()| map.handle().unwrap());
            self.keys.iter().for_each(|&key| _ = Insert(key, 0).run(&mut a));
            let (mut first, mut second) = (Vec::new(), Vec::new());
            race([
                &mut || first.extend(self.scripts[0].iter().map(|op| op.run(&mut a))),
                &mut || second.extend(self.scripts[1].iter().map(|op| op.run(&mut b))),
            ]);
            a.check().unwrap();
            ([first, second], a.iter().map(numbers).collect())
        });
    }
}

/// Makes a test of each scenario for each tree and policy. The binary trees have no slack, so a few
/// keys reshape them. The wide one splits at five, and gets the keys after the `+` as well.
macro_rules! scenarios {
    ($($name:ident: $keys:tt + $more:tt, room $room:literal, $first:tt against $second:tt;)*) => {$(
        mod $name {
            use super::*;

            fn scenario(more: &[u8]) -> Scenario {
                Scenario { keys: [&$keys, more].concat(), room: $room, scripts: [&$first, &$second] }
            }

            fn chromatic<P: Policy>() {
                scenario(&[]).explore::<downtree::chromatic::Chromatic<0>, P>();
            }

            fn avl<P: Policy>() {
                scenario(&[]).explore::<downtree::avl::Avl<0>, P>();
            }

            fn btree<P: Policy>() {
                scenario(&$more).explore::<downtree::btree::BTree<4>, P>();
            }

            fn flat<P: Policy>() {
                scenario(&[]).explore::<downtree::flat::Flat<4>, P>();
            }

            crate::for_both_policies!(chromatic, avl, btree, flat);
        }
    )*};
}

scenarios! {
    the_last_place: [] + [], room 1, [Insert(1, 1)] against [Insert(2, 2)];
    two_pops: [1, 2] + [], room 0, [PopFirst] against [PopFirst];
    overwrite_and_remove: [1] + [], room 1, [Insert(1, 1)] against [Remove(1), Reclaim];
    growth: [1, 2, 3] + [4], room 1, [Insert(5, 1), Reclaim] against [Get(3)];
    shrinking: [1, 2, 3] + [4, 5], room 0, [Remove(2), Reclaim] against [Successor(1)];
    snapshot: [1, 5] + [2, 3, 4], room 0, [Insert(1, 1), Insert(5, 1)] against [Snapshot];
}
