//! What the map should hold, kept from the results of racing operations.
//!
//! A key has either one writer, its owner, or is shared by all. An owner knows its keys' values
//! and checks every result exactly. A shared key is checked by conservation: the values put in,
//! less those taken out, must come to the value left. Owners alternate along the keys, so they
//! contend for the same nodes.

use core::ops::Range;

use portable_atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use crate::stage::{Cast, MAX_CONTEXTS};
use crate::{Board, CAPACITY, Context};

/// Races use the keys below this.
pub const KEYS: u32 = 2 * CAPACITY as u32;

/// Who writes which keys.
#[derive(Clone, Copy, PartialEq)]
pub enum Rules {
    /// The leader owns every key, and nobody else plays.
    Alone,
    /// Half the keys are shared, and the map is often full.
    Crowded,
    /// Every key has an owner. The owners split the capacity and keep to their shares.
    Rationed,
}

impl Rules {
    pub fn cast(self, board: &Board) -> Cast {
        match self {
            Self::Alone => Cast::only(Context::LEADER),
            Self::Crowded | Self::Rationed => Cast::cores(board, board.cores),
        }
    }
}

/// A value, never zero, that names its key and is told from the key's others by `stamp`.
pub fn value_for(key: u32, stamp: u16) -> u32 {
    u32::from(stamp) << 16 | (key + 1)
}

/// The accounts. `Relaxed` suffices: only owners read them until the stage has been cleared.
pub struct Ledger {
    pub rules: Rules,
    contexts: usize,
    /// For each key, the sum of the values put in less those taken out. Zero is absent.
    balances: [AtomicU32; KEYS as usize],
    /// For each context, how many of its own keys are present.
    holdings: [AtomicUsize; MAX_CONTEXTS],
}

impl Ledger {
    pub fn new(rules: Rules, contexts: usize) -> Self {
        Self {
            rules,
            contexts,
            balances: [const { AtomicU32::new(0) }; _],
            holdings: Default::default(),
        }
    }

    pub fn owner(&self, key: u32) -> Option<Context> {
        let in_rotation = |place| Context::new(place as usize % self.contexts);
        match self.rules {
            Rules::Alone => Some(Context::LEADER),
            Rules::Crowded => (key % 2 == 1).then(|| in_rotation(key / 2)),
            Rules::Rationed => Some(in_rotation(key)),
        }
    }

    /// The key's value. While a race runs, this means something only to its owner.
    pub fn value(&self, key: u32) -> Option<u32> {
        Some(self.balances[key as usize].load(Relaxed)).filter(|&value| value != 0)
    }

    pub fn may_write(&self, writer: Context, key: u32) -> bool {
        self.owner(key).is_none_or(|owner| owner == writer)
    }

    /// Whether the writer stays within its share if it inserts the key.
    pub fn may_insert(&self, writer: Context, key: u32) -> bool {
        self.rules != Rules::Rationed
            || self.value(key).is_some()
            || self.holding(writer) < CAPACITY / self.contexts
    }

    /// Checks and books a change that the map reported.
    pub fn record(&self, writer: Context, key: u32, before: Option<u32>, after: Option<u32>) {
        self.observe(writer, key, before);
        let change = after.unwrap_or(0).wrapping_sub(before.unwrap_or(0));
        self.balances[key as usize].fetch_add(change, Relaxed);
        if self.owner(key).is_some() {
            let holding = self.holding(writer) + after.iter().len() - before.iter().len();
            self.holdings[writer.index()].store(holding, Relaxed);
        }
    }

    /// Checks that the map had the right to refuse the key as one too many.
    pub fn observe_full(&self, writer: Context, key: u32) {
        self.observe(writer, key, None);
        let may_be_full = match self.rules {
            Rules::Alone => self.holding(writer) == CAPACITY,
            Rules::Crowded => true,
            Rules::Rationed => false,
        };
        assert!(may_be_full, "key {key} was refused though there is room");
    }

    /// Checks what a reader found under a key.
    pub fn observe(&self, reader: Context, key: u32, found: Option<u32>) {
        if let Some(value) = found {
            let expected = value_for(key, (value >> 16) as u16);
            assert_eq!(value, expected, "key {key} has another key's value");
        }
        if self.owner(key) == Some(reader) {
            assert_eq!(found, self.value(key), "the owner of key {key} disagrees");
        }
    }

    /// Checks that `entries` are all that lies under `keys`, in the same order.
    pub fn observe_all(
        &self,
        reader: Context,
        keys: &mut dyn Iterator<Item = u32>,
        entries: &mut dyn Iterator<Item = (u32, u32)>,
    ) {
        let mut entries = entries.peekable();
        for key in keys {
            let entry = entries.next_if(|entry| entry.0 == key);
            self.observe(reader, key, entry.map(|(_, value)| value));
        }
        assert_eq!(entries.next(), None, "an entry is out of order or range");
    }

    /// Checks that `found` is the lowest entry under `keys`.
    pub fn observe_lowest(&self, reader: Context, keys: Range<u32>, found: Option<(u32, u32)>) {
        let mut passed = keys.filter(|&key| found.is_none_or(|entry| key <= entry.0));
        self.observe_all(reader, &mut passed, &mut found.into_iter());
    }

    /// Checks that `found` is the highest entry under `keys`.
    pub fn observe_highest(&self, reader: Context, keys: Range<u32>, found: Option<(u32, u32)>) {
        let mut passed = keys.filter(|&key| found.is_none_or(|entry| key >= entry.0));
        self.observe_all(reader, &mut passed, &mut found.into_iter());
    }

    fn holding(&self, owner: Context) -> usize {
        self.holdings[owner.index()].load(Relaxed)
    }
}
