//! What every contender is put through. Each reply is checked.

use contenders::KEYS;
use meter::{Order, Source};

use crate::call::{Call, Reply};

/// How many times over the churn replaces the map's keys.
const TURNOVERS: usize = 4;

/// The calls that are counted apart.
#[derive(Clone, Copy)]
pub enum Kind {
    /// Every key of the full map, after the fill and after each turnover.
    Get,
    /// Inserts, from empty to full.
    Fill,
    /// The churn: one key leaves the full map,
    Remove,
    /// and a new one takes its place.
    Insert,
    /// Every key of the full map, after the churn.
    Overwrite,
    /// Pops, from full to empty.
    Pop,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Get, Self::Fill, Self::Remove, Self::Insert, Self::Overwrite, Self::Pop];

    pub fn name(self) -> &'static str {
        ["get", "fill", "remove", "insert", "overwrite", "pop"][self as usize]
    }
}

/// Has `perform` make each call on a map that starts empty, and ends each round so. A key's value
/// is its complement until it is overwritten.
#[inline(never)]
pub fn run(order: Order, rounds: usize, perform: &mut dyn FnMut(Kind, Call) -> Reply) {
    let mut expect = |kind, call, reply| check(perform, kind, call, reply);
    let mut keys = Keys { source: Source::new(order), held: [0; KEYS] };
    for _ in 0..rounds {
        for slot in 0..KEYS {
            let key = keys.renew(slot);
            expect(Kind::Fill, Call::Insert(key, !key), None);
        }
        for turnover in 0..=TURNOVERS {
            for &key in &keys.held {
                expect(Kind::Get, Call::Get(key), Some(!key));
            }
            if turnover == TURNOVERS {
                break;
            }
            for oldest in 0..KEYS {
                let (slot, removal) = keys.next_to_go(oldest);
                expect(Kind::Remove, removal, Some(!removal.key()));
                let key = keys.renew(slot);
                expect(Kind::Insert, Call::Insert(key, !key), None);
            }
        }
        for &key in &keys.held {
            expect(Kind::Overwrite, Call::Insert(key, key), Some(!key));
        }
        keys.sort();
        for rank in 0..KEYS {
            let pop = match order {
                Order::Descending => Call::PopLast(keys.held[KEYS - 1 - rank]),
                _ => Call::PopFirst(keys.held[rank]),
            };
            expect(Kind::Pop, pop, Some(pop.key()));
        }
    }
}

/// Never inlined, so that every call is made at one depth of the stack.
#[inline(never)]
fn check(perform: &mut dyn FnMut(Kind, Call) -> Reply, kind: Kind, call: Call, reply: Reply) {
    assert_eq!(perform(kind, call), reply, "{call:?}");
}

/// The keys in the map, and where new ones come from.
struct Keys {
    source: Source<KEYS>,
    held: [u32; KEYS],
}

impl Keys {
    /// Puts a key that the map lacks in `slot`.
    fn renew(&mut self, slot: usize) -> u32 {
        self.held[slot] = loop {
            let key = self.source.key();
            if self.source.order != Order::Timer || !self.held.contains(&key) {
                break key;
            }
        };
        self.held[slot]
    }

    /// The slot of the next key to leave, and the call that removes it.
    fn next_to_go(&mut self, oldest: usize) -> (usize, Call) {
        let slot = match self.source.order {
            Order::Random => self.source.place(),
            Order::Timer => {
                let slot = self.least_from(0);
                self.source.now = self.held[slot];
                return (slot, Call::PopFirst(self.held[slot]));
            }
            _ => oldest,
        };
        (slot, Call::Remove(self.held[slot]))
    }

    /// Unlike the library's sort, this one leaves no mark on the painted stack.
    fn sort(&mut self) {
        for slot in 0..KEYS {
            let least = self.least_from(slot);
            self.held.swap(slot, least);
        }
    }

    fn least_from(&self, first: usize) -> usize {
        (first..KEYS).min_by_key(|&slot| self.held[slot]).unwrap_or(first)
    }
}
