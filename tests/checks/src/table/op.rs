//! What can be asked of a table, what it can reply, and how calls are drawn.

use downtree::table::Conflict;
use fastrand::Rng;

/// A key and its value, or a timer's name and its deadline.
pub type Entry = (u32, u32);
pub type Entries<const MOST: usize> = [Option<Entry>; MOST];

/// Deadlines are below this, so that many are equal.
const TIMES: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Map,
    Timers,
    Wakers,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Len,
    DropHandle,

    Get(u32),
    First,
    Last,
    Floor(u32),
    Ceiling(u32),
    Predecessor(u32),
    Successor(u32),
    Insert(Entry),
    InsertIfAbsent(Entry),
    InsertIf(Entry),
    /// Adds to the key's value.
    Update(Entry),
    Remove(u32),
    RemoveIf(u32),
    PopFirst,
    PopFirstIf,
    PopLast,
    Retain,
    Clear,
    /// Reads so many entries from a key on, and replaces them. It is recorded as those calls.
    Regroup {
        from: u32,
        old: usize,
        new: Entries<2>,
    },
    Replace {
        old: Entries<3>,
        new: Entries<2>,
    },
    /// Iterates from a key on, and takes a step from the back for each set bit of `ends`. It is
    /// recorded as its steps.
    Scan {
        from: u32,
        ends: u32,
    },
    /// The first or last of the keys `from..to`.
    Step {
        from: u32,
        to: u32,
        back: bool,
    },

    Set(Entry),
    SetIfEarlier(Entry),
    Stop(u32),
    Deadline(u32),
    Peek,
    /// If there is a period, it re-arms the timer for that long after its deadline.
    Expire {
        now: u32,
        period: Option<u32>,
    },

    ScheduleWake(Entry),
    /// It is recorded once for each waker that it wakes, and once for its result.
    NextExpiration(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reply {
    Nothing,
    Number(u32),
    Entry(Entry),
    /// Nothing changed, because of this value.
    Kept(u32),
    Present,
    /// What the condition of an `insert_if` saw last.
    Between(Entries<2>),
    Full,
    Conflict(Conflict),
    Armed {
        previous: Option<u32>,
        is_first: bool,
    },
    IsFirst(bool),
    Woke(u32),
}

/// The condition of every conditional removal.
pub fn is_condemned(value: u32) -> bool {
    !value.is_multiple_of(3)
}

/// The condition of `insert_if`.
pub fn approves(value: u32, neighbours: Entries<2>) -> bool {
    is_condemned(neighbours.iter().flatten().fold(value, |sum, entry| sum ^ entry.1))
}

/// Draws calls for a table that is often full.
#[derive(Clone)]
pub struct Workload {
    pub rng: Rng,
    family: Family,
    keys: u32,
}

impl Workload {
    pub fn new(seed: u64, family: Family, capacity: usize) -> Self {
        Self { rng: Rng::with_seed(seed), family, keys: capacity as u32 * 3 / 2 + 1 }
    }

    /// A number from 1 to `most`, with each order of magnitude as likely as any other.
    pub fn magnitude(&mut self, most: usize) -> usize {
        let bits = self.rng.u32(0..=most.ilog2());
        self.rng.usize(1 << bits..2 << bits).min(most)
    }

    /// How many kinds of call there are.
    pub fn kinds(&self) -> usize {
        match self.family {
            Family::Map => 24,
            Family::Timers => 9,
            Family::Wakers => 3,
        }
    }

    pub fn of_kind(&mut self, kind: usize) -> Op {
        let entry @ (key, value) = self.entry();
        match (self.family, kind) {
            (_, 0) => Op::Len,
            (Family::Wakers, 1) => Op::ScheduleWake(entry),
            (Family::Wakers, _) => Op::NextExpiration(value / 2),
            (_, 1) => Op::DropHandle,

            (Family::Timers, 2) => Op::Set(entry),
            (Family::Timers, 3) => Op::SetIfEarlier(entry),
            (Family::Timers, 4) => Op::Stop(key),
            (Family::Timers, 5) => Op::Deadline(key),
            (Family::Timers, 6) => Op::Peek,
            (Family::Timers, 7) => Op::Expire { now: value, period: None },
            (Family::Timers, _) => Op::Expire { now: value, period: Some(self.rng.u32(..TIMES)) },

            (_, 2) => Op::Get(key),
            (_, 3) => Op::First,
            (_, 4) => Op::Last,
            (_, 5) => Op::Floor(key),
            (_, 6) => Op::Ceiling(key),
            (_, 7) => Op::Predecessor(key),
            (_, 8) => Op::Successor(key),
            (_, 9) => Op::Insert(entry),
            (_, 10) => Op::InsertIfAbsent(entry),
            (_, 11) => Op::InsertIf(entry),
            (_, 12) => Op::Update(entry),
            (_, 13) => Op::Remove(key),
            (_, 14) => Op::RemoveIf(key),
            (_, 15) => Op::PopFirst,
            (_, 16) => Op::PopFirstIf,
            (_, 17) => Op::PopLast,
            (_, 18) => Op::Retain,
            (_, 19) => Op::Clear,
            (_, 20) => Op::Scan { from: key / 2, ends: self.rng.u32(..) },
            // With none, one and two new entries.
            (_, _) => {
                let new = [21, 22].map(|fewer| (kind > fewer).then(|| self.entry()));
                Op::Regroup { from: key / 2, old: self.rng.usize(..=3), new }
            }
        }
    }

    pub fn any(&mut self) -> Op {
        if self.rng.u8(..3) == 0 {
            return self.add();
        }
        let kind = self.rng.usize(..self.kinds());
        self.of_kind(kind)
    }

    /// Adds an entry, or takes the place of one.
    pub fn add(&mut self) -> Op {
        let entry = self.entry();
        match self.family {
            Family::Map => Op::Insert(entry),
            Family::Timers => Op::Set(entry),
            Family::Wakers => Op::ScheduleWake(entry),
        }
    }

    /// Takes out an entry or so, if there is one.
    pub fn take(&mut self) -> Op {
        match self.family {
            Family::Map => [Op::PopFirst, Op::PopLast][self.rng.usize(..2)],
            Family::Timers => Op::Expire { now: u32::MAX, period: None },
            Family::Wakers => Op::NextExpiration(self.rng.u32(..TIMES)),
        }
    }

    /// Moves an entry in the order, and mostly leaves the length as it was.
    pub fn shuffle(&mut self) -> Op {
        match self.family {
            Family::Map => {
                Op::Regroup { from: self.entry().0 / 2, old: 1, new: [Some(self.entry()), None] }
            }
            Family::Timers => Op::Expire { now: u32::MAX, period: Some(self.rng.u32(..TIMES)) },
            Family::Wakers => Op::ScheduleWake((self.entry().0, self.rng.u32(..TIMES / 2))),
        }
    }

    fn entry(&mut self) -> Entry {
        let values = if self.family == Family::Map { 1 << 16 } else { TIMES };
        (self.rng.u32(..self.keys), self.rng.u32(..values))
    }
}
