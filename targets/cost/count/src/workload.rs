//! What every contender is put through. Each reply is checked.

use contenders::KEYS;
use fastrand::Rng;

use crate::call::{Call, Reply};

/// How many times over the churn replaces the map's keys.
const TURNOVERS: usize = 4;
/// A timer's longest delay. It is long enough that deadlines seldom collide.
const LONGEST_DELAY: u32 = 64 * KEYS as u32;

const SEED: u64 = 1;

/// The order in which keys arrive and leave.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// New keys fall anywhere, and any key may be next to go.
    Random,
    /// Each new key is the highest, and the lowest goes first.
    Ascending,
    /// Each new key is the lowest, and the highest goes first.
    Descending,
    /// The lowest key is popped, and the new one is a random delay after it.
    Timer,
}

impl Order {
    pub const ALL: [Self; 4] = [Self::Random, Self::Ascending, Self::Descending, Self::Timer];

    pub fn name(self) -> &'static str {
        ["random", "ascending", "descending", "timer"][self as usize]
    }
}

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
    let mut keys = Keys { order, rng: Rng::with_seed(SEED), serial: 0, now: 0, held: [0; KEYS] };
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
    order: Order,
    rng: Rng,
    serial: u32,
    /// The deadline of the last timer to go.
    now: u32,
    held: [u32; KEYS],
}

impl Keys {
    /// Puts a key that the map lacks in `slot`.
    fn renew(&mut self, slot: usize) -> u32 {
        self.serial += 1;
        self.held[slot] = match self.order {
            Order::Random => scramble(self.serial),
            Order::Ascending => self.serial,
            Order::Descending => !self.serial,
            Order::Timer => loop {
                let deadline = self.now + self.rng.u32(1..=LONGEST_DELAY);
                if !self.held.contains(&deadline) {
                    break deadline;
                }
            },
        };
        self.held[slot]
    }

    /// The slot of the next key to leave, and the call that removes it.
    fn next_to_go(&mut self, oldest: usize) -> (usize, Call) {
        let slot = match self.order {
            Order::Random => self.rng.usize(..KEYS),
            Order::Ascending | Order::Descending => oldest,
            Order::Timer => {
                let slot = self.least_from(0);
                self.now = self.held[slot];
                return (slot, Call::PopFirst(self.now));
            }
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

/// A permutation of the integers that looks random, so that no key comes twice.
fn scramble(serial: u32) -> u32 {
    (0..3).fold(serial, |bits, _| (bits ^ bits >> 15).wrapping_mul(0x9e37_79b1))
}
