//! Operations and their replies as plain data, and a source of random ones.
//!
//! A new operation takes a line in [`Kind`], one in `perform/` and one in `model::predict`.

use std::ops::{Bound, Range, RangeBounds};

use downtree::Refusal;
use fastrand::Rng;

/// The most keys that one range covers.
pub const WINDOW: u32 = 32;
/// The most that a random fill covers. Beside a sweep, each key doubles the judge's work.
const FILL: u32 = 6;
/// The `N` of every snapshot.
pub const SNAPSHOT: usize = 8;

pub type Entry = (u32, u32);
/// The entries just before and just after a key.
pub type Neighbours = [Option<Entry>; 2];
/// Not on the heap, so that a signal handler can make one.
pub type Entries = heapless::Vec<Entry, { WINDOW as usize }>;

/// What a subject is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collection {
    Map,
    Owned,
    Queue,
}

macro_rules! kinds {
    ($($kind:ident: $weights:expr,)*) => {
        /// A method of a handle.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind { $($kind),* }

        /// Every kind, and how often it is drawn for a map, an owned map and a queue.
        const KINDS: &[(Kind, [u32; 3])] = &[$((Kind::$kind, $weights)),*];
    };
}

kinds! {
    Get: [3, 24, 0],
    GetWith: [1, 0, 0],
    ContainsKey: [1, 1, 0],
    Successor: [2, 1, 0],
    Predecessor: [2, 1, 0],
    Floor: [2, 1, 0],
    Ceiling: [2, 1, 0],
    First: [1, 1, 0],
    Last: [1, 1, 0],
    FirstWith: [1, 0, 0],
    LastWith: [1, 0, 0],
    Snapshot: [5, 0, 0],
    Range: [3, 0, 0],
    Visit: [2, 4, 0],
    Iter: [1, 0, 0],
    Keys: [1, 0, 0],
    Insert: [32, 36, 0],
    InsertIf: [10, 0, 0],
    InsertIfAbsent: [4, 6, 0],
    InsertOrUpdate: [3, 0, 0],
    TryExtend: [2, 0, 0],
    Fill: [2, 0, 0],
    Update: [3, 0, 0],
    CompareExchange: [3, 0, 0],
    Remove: [12, 12, 0],
    RemoveIf: [2, 8, 0],
    PopFirst: [2, 2, 0],
    PopLast: [2, 2, 0],
    PopFirstIf: [1, 0, 0],
    PopLastIf: [1, 0, 0],
    Retain: [1, 1, 0],
    RemoveRange: [1, 0, 0],
    Clear: [1, 0, 0],
    Push: [0, 0, 32],
    Peek: [0, 0, 8],
    Pop: [0, 0, 12],
    PopIf: [0, 0, 6],
    Cancel: [0, 0, 18],
    Reschedule: [0, 0, 14],
    Len: [4, 4, 4],
    Defer: [1, 1, 1],
    Rebalance: [1, 1, 1],
    Reclaim: [2, 0, 0],
    DropHandle: [3, 3, 3],
}

impl Collection {
    /// Its operations, and how often each is drawn.
    pub fn kinds(self) -> impl Iterator<Item = (Kind, u32)> {
        let all = KINDS.iter().map(move |(kind, weights)| (*kind, weights[self as usize]));
        all.filter(|(_, weight)| *weight > 0)
    }
}

impl Kind {
    pub fn inserts(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Insert | InsertIf | InsertIfAbsent | InsertOrUpdate | TryExtend | Fill | Push
        )
    }

    pub fn stores(self) -> bool {
        self.inserts() || matches!(self, Self::Update | Self::CompareExchange)
    }

    pub fn iterates(self) -> bool {
        matches!(self, Self::Range | Self::Visit | Self::Iter | Self::Keys)
    }

    /// Whether it removes many keys, each at an instant of its own.
    pub fn sweeps(self) -> bool {
        matches!(self, Self::Retain | Self::RemoveRange | Self::Clear)
    }

    fn covers_every_key(self) -> bool {
        matches!(self, Self::Iter | Self::Keys | Self::Retain | Self::Clear | Self::Rebalance)
    }
}

/// One call. An actor that has no handle takes one first.
///
/// For a queue, `key` names a place for a ticket, and gives the [deadline](Self::deadline).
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

    /// A call on the keys of a range.
    pub fn over(kind: Kind, keys: Range<u32>, value: u32) -> Self {
        let bounds = (Bound::Included(keys.start), Bound::Excluded(keys.end));
        Self { bounds, ..Self::new(kind, keys.start, value) }
    }

    /// Whether the call's condition lets it remove an entry with this value.
    pub fn condemns(&self, value: u32) -> bool {
        let conditional = [Kind::RemoveIf, Kind::PopFirstIf, Kind::PopLastIf, Kind::Retain];
        !conditional.contains(&self.kind) || (value ^ self.value).is_multiple_of(3)
    }

    /// Whether the condition of an `InsertIf` holds for these neighbours. It mostly does.
    pub fn approves(&self, neighbours: Neighbours) -> bool {
        let mixed = neighbours.iter().flatten().fold(self.value, |mixed, entry| mixed ^ entry.1);
        !mixed.is_multiple_of(5)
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

    /// What a `TryExtend` inserts after the call's own entry, or a `Reschedule` pushes.
    pub fn sequel(&self, kind: Kind, value: u32) -> Self {
        let up = if kind == Kind::Push { self.value % 9 } else { self.value % 4 };
        Self::new(kind, (self.key + up).saturating_sub(4), value)
    }

    /// The inserts of a `Fill`: each key within its bounds, or each second one if its value is odd.
    /// They ascend, but may start halfway and come round.
    pub fn inserts(self) -> impl ExactSizeIterator<Item = Self> + Clone {
        let stride = 1 + self.value % 2;
        let count = (self.span(u32::MAX).len() as u32).div_ceil(stride);
        let first = if self.value % 16 < 14 { 0 } else { count / 2 };
        (0..count).map(move |nth| {
            Self::new(Kind::Insert, self.key + (first + nth) % count * stride, self.value ^ nth)
        })
    }

    /// The key in a queue. Four neighbours have the same.
    pub fn deadline(&self) -> u32 {
        self.key / 4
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
    /// As `Kept`, from a call that does not show the value.
    Present,
    /// An insert that does not show the old value has stored its own.
    Stored,
    /// A `TryExtend` has stored its first entry, and not its second.
    Halfway(Refusal),
    /// A `Fill` has stored so many entries, and not the next.
    CutShort(usize, Refusal),
    Entry(Entry),
    /// As `Entry`, from a call that does not show the value.
    Key(u32),
    /// What the last call of an `InsertIf`'s condition saw.
    Between(Neighbours, Circumstances),
    /// This key's value has left an owned map, and was not handed over.
    LeftToReader(u32),
    /// The ticket was for this item, and has not found it.
    Stale(u32),
    /// There was no ticket to be had, and so no call.
    NoTicket,
    /// In ascending order, if the map is right.
    Entries(Entries),
    Count(usize),
    Full,
    Stalled,
}

/// What else an `InsertIf` has noticed. The judge ignores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Circumstances {
    /// Whether the neighbours lay in two leaves.
    pub apart: bool,
    /// Whether the condition had been called before.
    pub again: bool,
}

/// Draws operations on the keys `0..keys`.
pub struct Workload {
    pub rng: Rng,
    pub keys: u32,
    pub collection: Collection,
}

impl Workload {
    pub fn new(seed: u64, keys: u32) -> Self {
        Self { rng: Rng::with_seed(seed), keys, collection: Collection::Map }
    }

    /// The same, for any collection.
    pub fn of(self, collection: Collection) -> Self {
        Self { collection, ..self }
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

    /// An operation of this kind, or of the collection's nearest.
    pub fn op(&mut self, kind: Kind, key: u32) -> Op {
        let kind = match (self.collection, kind) {
            (Collection::Queue, Kind::Get) => Kind::Peek,
            (Collection::Queue, Kind::Insert) => Kind::Push,
            (Collection::Queue, Kind::Remove) if self.rng.bool() => Kind::Cancel,
            (Collection::Queue, Kind::Remove) => Kind::Pop,
            (Collection::Queue | Collection::Owned, Kind::Reclaim) => Kind::DropHandle,
            _ => kind,
        };
        let mut op = Op::new(kind, key, self.rng.u32(..));
        if kind == Kind::Fill {
            op = Op::over(kind, key..self.keys.min(key + self.rng.u32(3..=FILL)), op.value);
        }
        if matches!(kind, Kind::Snapshot | Kind::Range | Kind::Visit | Kind::RemoveRange) {
            let reach = if kind.sweeps() { 3 } else { WINDOW / 2 - 1 };
            let (start, end) =
                (key.saturating_sub(self.rng.u32(..=reach)), key + self.rng.u32(..=reach));
            op.bounds = (self.bound(start, start == 0), self.bound(end, end >= self.keys));
        }
        op
    }

    fn any_on(&mut self, key: u32) -> Op {
        let total = self.collection.kinds().map(|(_, weight)| weight).sum();
        let mut draw = self.rng.u32(..total);
        let drawn = self.collection.kinds().find(|(_, weight)| {
            draw = draw.wrapping_sub(*weight);
            draw > total
        });
        let fits = |kind: &Kind| self.keys <= WINDOW || !kind.covers_every_key();
        self.op(drawn.map(|(kind, _)| kind).filter(fits).unwrap_or(Kind::Remove), key)
    }

    fn bound(&mut self, key: u32, at_edge: bool) -> Bound<u32> {
        match self.rng.u32(..3) {
            0 if at_edge => Bound::Unbounded,
            1 => Bound::Excluded(key),
            _ => Bound::Included(key),
        }
    }
}
