//! Operations and their replies as plain data, and a source of random ones.
//!
//! A new operation takes a line in [`Kind`], one in `perform::perform` and one in `model::predict`.

use std::ops::{Bound, Range, RangeBounds};

use fastrand::Rng;

/// The most keys that one range covers.
pub const WINDOW: u32 = 32;
/// The `N` of every snapshot.
pub const SNAPSHOT: usize = 8;

pub type Entry = (u32, u32);
/// Not on the heap, so that a signal handler can make one.
pub type Entries = heapless::Vec<Entry, { WINDOW as usize }>;

macro_rules! kinds {
    ($($kind:ident: $weight:literal,)*) => {
        /// A method of the handle.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind { $($kind),* }

        /// Every kind, and how often it is drawn.
        pub const KINDS: &[(Kind, u32)] = &[$((Kind::$kind, $weight)),*];
    };
}

kinds! {
    Get: 3,
    GetWith: 1,
    ContainsKey: 1,
    Successor: 2,
    Predecessor: 2,
    Floor: 2,
    Ceiling: 2,
    First: 1,
    Last: 1,
    Snapshot: 5,
    Range: 3,
    Iter: 1,
    Insert: 40,
    InsertIfAbsent: 6,
    Update: 3,
    CompareExchange: 3,
    Remove: 12,
    RemoveIf: 2,
    PopFirst: 2,
    PopLast: 2,
    PopFirstIf: 1,
    PopLastIf: 1,
    Retain: 1,
    RemoveRange: 1,
    Clear: 1,
    Len: 4,
    Defer: 1,
    Rebalance: 1,
    Reclaim: 2,
    DropHandle: 3,
}

impl Kind {
    pub fn inserts(self) -> bool {
        matches!(self, Self::Insert | Self::InsertIfAbsent)
    }

    pub fn stores(self) -> bool {
        self.inserts() || matches!(self, Self::Update | Self::CompareExchange)
    }

    pub fn iterates(self) -> bool {
        matches!(self, Self::Range | Self::Iter)
    }

    /// Whether it removes many keys, each at an instant of its own.
    pub fn sweeps(self) -> bool {
        matches!(self, Self::Retain | Self::RemoveRange | Self::Clear)
    }

    fn covers_every_key(self) -> bool {
        matches!(self, Self::Iter | Self::Retain | Self::Clear | Self::Rebalance)
    }
}

/// One call. An actor that has no handle takes one first.
#[derive(Clone, Copy, Debug)]
pub struct Op {
    pub kind: Kind,
    pub key: u32,
    /// The value to store, which also seeds the call's closures.
    pub value: u32,
    pub bounds: (Bound<u32>, Bound<u32>),
}

impl Op {
    pub fn new(kind: Kind, key: u32, value: u32) -> Self {
        Self { kind, key, value, bounds: (Bound::Unbounded, Bound::Unbounded) }
    }

    /// Whether the call's condition lets it remove an entry with this value.
    pub fn condemns(&self, value: u32) -> bool {
        let conditional = [Kind::RemoveIf, Kind::PopFirstIf, Kind::PopLastIf, Kind::Retain];
        !conditional.contains(&self.kind) || (value ^ self.value).is_multiple_of(3)
    }

    /// A `Defer` that turns deferring on or off.
    pub fn defer(defers: bool) -> Self {
        Self::new(Kind::Defer, 0, defers.into())
    }

    /// Whether it is a `Defer` that turns deferring on.
    pub fn defers(&self) -> bool {
        self.kind == Kind::Defer && self.value % 2 == 1
    }

    /// The most steps that a `Rebalance` may take.
    pub fn most_steps(&self) -> usize {
        [usize::MAX, 1, 2, 5][self.value as usize % 4]
    }

    /// What an `Update` makes of a value.
    pub fn revise(&self, value: u32) -> u32 {
        value.rotate_left(1) ^ self.value
    }

    /// Those of the keys `0..keys` that are within the bounds.
    pub fn span(&self, keys: u32) -> Range<u32> {
        let start = match self.bounds.start_bound() {
            Bound::Included(key) => *key,
            Bound::Excluded(key) => key + 1,
            Bound::Unbounded => 0,
        };
        let end = match self.bounds.end_bound() {
            Bound::Included(key) => key + 1,
            Bound::Excluded(key) => *key,
            Bound::Unbounded => keys,
        };
        start..end.min(keys).max(start)
    }
}

/// What `compare_exchange` takes for equality. Random values would never match exactly.
pub fn alike(a: u32, b: u32) -> bool {
    a % 2 == b % 2
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "see `Entries`")]
pub enum Reply {
    Nothing,
    /// The value that was read, replaced or removed.
    Value(u32),
    /// The value that made a conditional update do nothing.
    Kept(u32),
    Entry(Entry),
    /// In ascending order, if the map is right.
    Entries(Entries),
    Count(usize),
    Full,
    Stalled,
}

/// Draws operations on the keys `0..keys`.
pub struct Workload {
    pub rng: Rng,
    pub keys: u32,
}

impl Workload {
    pub fn new(seed: u64, keys: u32) -> Self {
        Self { rng: Rng::with_seed(seed), keys }
    }

    /// Any operation on any key.
    pub fn any(&mut self) -> Op {
        let key = self.key();
        self.any_on(key)
    }

    /// Any operation on a key at most `reach` from `key`.
    pub fn near(&mut self, key: u32, reach: u32) -> Op {
        let key = self.rng.u32(key.saturating_sub(reach)..self.keys.min(key + reach + 1));
        self.any_on(key)
    }

    /// An operation of one of these kinds.
    pub fn one_of(&mut self, kinds: &[Kind], key: u32) -> Op {
        let kind = kinds[self.rng.usize(..kinds.len())];
        self.op(kind, key)
    }

    pub fn key(&mut self) -> u32 {
        self.rng.u32(..self.keys)
    }

    /// A number from 1 to `most`, with each order of magnitude as likely as any other.
    pub fn magnitude(&mut self, most: u32) -> u32 {
        let bits = self.rng.u32(0..=most.ilog2());
        self.rng.u32(1 << bits..2 << bits).min(most)
    }

    pub fn op(&mut self, kind: Kind, key: u32) -> Op {
        let mut op = Op::new(kind, key, self.rng.u32(..));
        if matches!(kind, Kind::Snapshot | Kind::Range | Kind::RemoveRange) {
            let reach = if kind.sweeps() { 3 } else { WINDOW / 2 - 1 };
            let (start, end) =
                (key.saturating_sub(self.rng.u32(..=reach)), key + self.rng.u32(..=reach));
            op.bounds = (self.bound(start, start == 0), self.bound(end, end >= self.keys));
        }
        op
    }

    fn any_on(&mut self, key: u32) -> Op {
        const TOTAL: u32 = {
            let (mut total, mut index) = (0, 0);
            while index < KINDS.len() {
                total += KINDS[index].1;
                index += 1;
            }
            total
        };
        let mut draw = self.rng.u32(..TOTAL);
        let drawn = KINDS.iter().find(|(_, weight)| {
            draw = draw.wrapping_sub(*weight);
            draw > TOTAL
        });
        let fits = |kind: &Kind| self.keys <= WINDOW || !kind.covers_every_key();
        self.op(drawn.map(|(kind, _)| *kind).filter(fits).unwrap_or(Kind::Remove), key)
    }

    fn bound(&mut self, key: u32, at_edge: bool) -> Bound<u32> {
        match self.rng.u32(..3) {
            0 if at_edge => Bound::Unbounded,
            1 => Bound::Excluded(key),
            _ => Bound::Included(key),
        }
    }
}
