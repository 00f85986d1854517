//! Where a workload's keys come from.

use fastrand::Rng;

const SEED: u64 = 1;
/// A timer's longest delay, for each timer. It is long enough that deadlines seldom collide.
const DELAY: u32 = 64;
/// How many different keys [`Order::Clustered`] has.
const CLUSTERS: u32 = 8;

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
    /// All keys are equal, and the oldest goes first.
    Equal,
    /// Each key is one of a few, and any may be next to go.
    Clustered,
}

impl Order {
    /// Those that suit a map.
    pub const DISTINCT: [Self; 4] = [Self::Random, Self::Ascending, Self::Descending, Self::Timer];
    pub const ALL: [Self; 6] = {
        let [a, b, c, d] = Self::DISTINCT;
        [a, b, c, d, Self::Equal, Self::Clustered]
    };

    pub fn name(self) -> &'static str {
        ["random", "ascending", "descending", "timer", "equal", "clustered"][self as usize]
    }

    pub fn named(name: &str) -> Self {
        Self::ALL.into_iter().find(|order| order.name() == name).expect("a key order")
    }
}

/// New keys in one order, for a collection of `N`.
pub struct Source<const N: usize> {
    pub order: Order,
    /// The deadline of the last timer to go.
    pub now: u32,
    rng: Rng,
    serial: u32,
}

impl<const N: usize> Source<N> {
    pub fn new(order: Order) -> Self {
        Self { order, now: 0, rng: Rng::with_seed(SEED), serial: 0 }
    }

    /// Only the first three orders never repeat a key.
    pub fn key(&mut self) -> u32 {
        self.serial += 1;
        match self.order {
            Order::Random => scramble(self.serial),
            Order::Ascending => self.serial,
            Order::Descending => !self.serial,
            Order::Timer => self.now + self.rng.u32(1..=DELAY * N as u32),
            Order::Equal => 1,
            Order::Clustered => self.rng.u32(1..=CLUSTERS),
        }
    }

    /// A random number below `N`.
    pub fn place(&mut self) -> usize {
        self.rng.usize(..N)
    }
}

/// A permutation of the integers that looks random, so that no key comes twice.
fn scramble(serial: u32) -> u32 {
    (0..3).fold(serial, |bits, _| (bits ^ bits >> 15).wrapping_mul(0x9e37_79b1))
}
