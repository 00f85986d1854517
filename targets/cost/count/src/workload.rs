//! What every contender is put through. Each result is checked.

use contenders::{Contender, KEYS};
use fastrand::Rng;

use crate::meter::{Counts, StackGauge};

/// How many times over the churn replaces the map's keys.
const TURNOVERS: usize = 4;

const SEED: u64 = 1;

/// The order in which keys arrive and leave.
#[derive(Clone, Copy)]
pub enum Order {
    /// New keys fall anywhere, and any key may be next to go.
    Random,
    /// Each new key is the highest and the lowest goes first, as in a timer queue.
    Ascending,
}

impl Order {
    pub fn name(self) -> &'static str {
        match self {
            Self::Random => "random",
            Self::Ascending => "ascending",
        }
    }
}

#[derive(Default)]
pub struct Costs {
    /// Inserts, from empty to full.
    pub fill: Counts,
    /// Every key of the full map, after the fill and after each turnover.
    pub get: Counts,
    /// The churn: one key leaves the full map,
    pub remove: Counts,
    /// and a new one takes its place.
    pub insert: Counts,
    /// Pops, from full to empty.
    pub pop: Counts,
    /// The deepest that any of these took the stack, in bytes.
    pub stack: u32,
}

impl Costs {
    pub fn update(&self) -> Counts {
        self.insert.merged(self.remove)
    }

    /// The longest operation of any kind.
    pub fn worst(&self) -> u32 {
        let all = [self.fill, self.get, self.update(), self.pop];
        all.into_iter().fold(Counts::default(), Counts::merged).worst
    }
}

/// Takes an empty map, and leaves it empty. Each key's value is its complement.
#[inline(never)]
pub fn run(map: &mut impl Contender, order: Order) -> Costs {
    let mut costs = Costs::default();
    let mut rng = Rng::with_seed(SEED);
    let mut serial = 0;
    let mut new_key = || {
        serial += 1;
        match order {
            Order::Random => scramble(serial),
            Order::Ascending => serial,
        }
    };
    let mut keys = [0; KEYS];
    let gauge = StackGauge::paint();

    for slot in &mut keys {
        let key = new_key();
        assert_eq!(costs.fill.measure(|| map.insert(key, !key)), Ok(None));
        *slot = key;
    }
    for turnover in 0..=TURNOVERS {
        for &key in &keys {
            assert_eq!(costs.get.measure(|| map.get(key)), Some(!key));
        }
        if turnover == TURNOVERS {
            break;
        }
        for oldest in 0..KEYS {
            let slot = match order {
                Order::Random => &mut keys[rng.usize(..KEYS)],
                Order::Ascending => &mut keys[oldest],
            };
            let (old, new) = (*slot, new_key());
            assert_eq!(costs.remove.measure(|| map.remove(old)), Some(!old));
            assert_eq!(costs.insert.measure(|| map.insert(new, !new)), Ok(None));
            *slot = new;
        }
    }
    let mut previous = None;
    for _ in 0..KEYS {
        let popped = costs.pop.measure(|| map.pop_first());
        assert!(popped > previous);
        previous = popped;
    }
    assert_eq!(map.pop_first(), None);

    costs.stack = gauge.peak();
    costs
}

/// A permutation of the integers that looks random, so that no key comes twice.
fn scramble(serial: u32) -> u32 {
    (0..3).fold(serial, |bits, _| (bits ^ bits >> 15).wrapping_mul(0x9e37_79b1))
}
