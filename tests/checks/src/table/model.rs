//! What a table does when it is called alone.

use downtree::table::Conflict;

use super::op::{Entries, Entry, Op, Reply, approves, is_condemned};
use super::{ACTORS, CAPACITIES};

/// A map's entries in the order of their keys, or timers in the order in which they will fire.
pub type Contents = heapless::Vec<Entry, { CAPACITIES[CAPACITIES.len() - 1] + 1 }>;

#[derive(Clone, Debug, Default, Hash, PartialEq, Eq)]
pub struct Model {
    pub capacity: usize,
    pub entries: Contents,
    /// For each actor that is inside `retain`, the keys `from..to` that it has yet to reach.
    pub sweeps: [Option<(u32, u32)>; ACTORS],
}

impl Model {
    /// Carries out the next instant of a call, and returns the reply unless there are more to come.
    pub fn apply(&mut self, actor: usize, op: Op) -> Option<Reply> {
        let shown = |entry: Option<Entry>| entry.map_or(Reply::Nothing, Reply::Entry);
        let number = |number: Option<u32>| number.map_or(Reply::Nothing, Reply::Number);
        let first = self.entries.first().copied();
        Some(match op {
            Op::Len => Reply::Number(self.entries.len() as u32),
            Op::DropHandle => Reply::Nothing,

            Op::Get(key) | Op::Deadline(key) => number(self.get(key)),
            Op::First | Op::Peek => shown(first),
            Op::Last => shown(self.entries.last().copied()),
            Op::Floor(key) => shown(self.among(0, key + 1).next_back()),
            Op::Ceiling(key) => shown(self.among(key, u32::MAX).next()),
            Op::Predecessor(key) => shown(self.among(0, key).next_back()),
            Op::Successor(key) => shown(self.among(key + 1, u32::MAX).next()),
            Op::Step { from, to, back: false } => shown(self.among(from, to).next()),
            Op::Step { from, to, back: true } => shown(self.among(from, to).next_back()),

            Op::Insert((key, _)) | Op::InsertIfAbsent((key, _)) if self.refuses(key) => Reply::Full,
            Op::InsertIfAbsent((key, _)) if let Some(value) = self.get(key) => Reply::Kept(value),
            Op::Insert(entry) | Op::InsertIfAbsent(entry) => number(self.insert(entry)),
            Op::InsertIf(entry) => self.insert_if(entry),
            Op::Update((key, more)) => {
                number(self.get(key).and_then(|value| self.insert((key, value + more))))
            }
            Op::RemoveIf(key)
                if let Some(value) = self.get(key).filter(|&it| !is_condemned(it)) =>
            {
                Reply::Kept(value)
            }
            Op::Remove(key) | Op::RemoveIf(key) | Op::Stop(key) => number(self.remove(key)),
            Op::PopFirst => shown(self.pop_first_if(|_| true)),
            Op::PopFirstIf => shown(self.pop_first_if(is_condemned)),
            Op::PopLast => shown(self.entries.pop()),
            Op::Retain => return self.retain(actor),
            Op::Clear => {
                self.entries.clear();
                Reply::Nothing
            }
            Op::Replace { old, new } => {
                self.replace(old, new).map_or_else(Reply::Conflict, |()| Reply::Nothing)
            }
            Op::Regroup { .. } | Op::Scan { .. } => unreachable!("{op:?} is recorded in parts"),

            Op::Set(timer) => self.set(timer, false),
            Op::SetIfEarlier(timer) => self.set(timer, true),
            Op::Expire { now, period } => {
                let due = self.pop_first_if(|deadline| deadline <= now);
                if let Some(((name, deadline), period)) = due.zip(period) {
                    self.set((name, deadline + period), false);
                }
                shown(due)
            }

            Op::ScheduleWake(timer) => match self.set(timer, true) {
                Reply::Armed { is_first, .. } => Reply::IsFirst(is_first),
                full => full,
            },
            Op::NextExpiration(now) => match self.pop_first_if(|at| at <= now) {
                Some((name, _)) => Reply::Woke(name),
                None => number(first.map(|(_, at)| at)),
            },
        })
    }

    fn among(&self, from: u32, to: u32) -> impl DoubleEndedIterator<Item = Entry> {
        self.entries.iter().copied().filter(move |(key, _)| (from..to).contains(key))
    }

    fn get(&self, key: u32) -> Option<u32> {
        self.among(key, key + 1).next().map(|(_, value)| value)
    }

    fn refuses(&self, key: u32) -> bool {
        self.entries.len() == self.capacity && self.get(key).is_none()
    }

    fn remove(&mut self, key: u32) -> Option<u32> {
        let at = self.entries.iter().position(|entry| entry.0 == key)?;
        Some(self.entries.remove(at).1)
    }

    fn pop_first_if(&mut self, condition: impl Fn(u32) -> bool) -> Option<Entry> {
        condition(self.entries.first()?.1).then(|| self.entries.remove(0))
    }

    fn insert(&mut self, entry: Entry) -> Option<u32> {
        let previous = self.remove(entry.0);
        self.entries.insert(self.among(0, entry.0).count(), entry).unwrap();
        previous
    }

    fn insert_if(&mut self, entry @ (key, value): Entry) -> Reply {
        let neighbours = [self.among(0, key).next_back(), self.among(key, u32::MAX).next()];
        if self.get(key).is_some() {
            return Reply::Present;
        } else if approves(value, neighbours) && self.refuses(key) {
            return Reply::Full;
        } else if approves(value, neighbours) {
            self.insert(entry);
        }
        Reply::Between(neighbours)
    }

    /// Its first instant finds the last key, and each of the others deals with the next key.
    fn retain(&mut self, actor: usize) -> Option<Reply> {
        self.sweeps[actor] = match self.sweeps[actor] {
            None => self.entries.last().map(|&(last, _)| (0, last + 1)),
            Some((from, to)) => {
                let next = self.among(from, to).next();
                self.entries.retain(|&entry| Some(entry) != next || !is_condemned(entry.1));
                next.map(|(key, _)| (key + 1, to))
            }
        };
        self.sweeps[actor].is_none().then_some(Reply::Nothing)
    }

    fn replace(&mut self, old: Entries<3>, new: Entries<2>) -> Result<(), Conflict> {
        let mut draft = self.clone();
        for (index, &(key, value)) in old.iter().flatten().enumerate() {
            if draft.remove(key).ok_or(Conflict::Absent(index))? != value {
                return Err(Conflict::Mismatch(index));
            }
        }
        let keys = new.map(|entry| entry.map(|(key, _)| key));
        for (index, &key) in keys.iter().flatten().enumerate() {
            if draft.get(key).is_some() || keys[..index].contains(&Some(key)) {
                return Err(Conflict::Present(index));
            }
        }
        for &entry in new.iter().flatten() {
            if draft.refuses(entry.0) {
                return Err(Conflict::Full);
            }
            draft.insert(entry);
        }
        *self = draft;
        Ok(())
    }

    fn set(&mut self, timer @ (name, deadline): Entry, only_if_earlier: bool) -> Reply {
        let previous = self.get(name);
        if self.refuses(name) {
            return Reply::Full;
        } else if only_if_earlier && previous.is_some_and(|previous| previous <= deadline) {
            return Reply::Armed { previous, is_first: false };
        }
        self.remove(name);
        let at = self.entries.partition_point(|&(_, other)| other <= deadline);
        self.entries.insert(at, timer).unwrap();
        Reply::Armed { previous, is_first: at == 0 }
    }
}
