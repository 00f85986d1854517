//! When each item left a queue, which spares the judge most orders of overlapping pushes.
//!
//! A wrong order would show only at a much later pop. This only rules orders out, so it cannot make
//! a wrong history pass.

use std::collections::HashMap;

use crate::linearize::{Call, History};
use crate::op::{Collection, Kind, Reply};

/// Later than any call.
const END: u64 = u64::MAX / 2;

/// A time between `start` and `end` at which an item left.
struct Departure<'h> {
    start: u64,
    end: u64,
    /// The `cancel` or `reschedule` that took it, unless it left from the front.
    by: Option<&'h Call>,
}

#[derive(Default)]
pub struct Departures<'h>(HashMap<u32, Vec<Departure<'h>>>);

impl<'h> Departures<'h> {
    pub fn of(history: &History<'h>) -> Self {
        let mut all = Self::default();
        if history.collection != Collection::Queue {
            return all;
        }
        let mut add = |item, departure| all.0.entry(item).or_default().push(departure);
        for call @ &Call { start, end, .. } in history.actors.iter().copied().flatten() {
            match call.reply {
                Reply::Entry((_, item)) => add(item, Departure { start, end, by: None }),
                Reply::Value(item) => add(item, Departure { start, end, by: Some(call) }),
                _ => {}
            }
        }
        for (time, &item) in (END..).zip(history.after.values()) {
            add(item, Departure { start: time, end: time, by: None });
        }
        all
    }

    /// Whether both calls push with one deadline, and the item of `first` reached the front while
    /// that of `second` was sure to be still there.
    pub fn precedes(&self, first: &Call, second: &Call) -> bool {
        let ((one, reply), (other, _)) = (first.last(), second.last());
        (one.kind, other.kind, reply) == (Kind::Push, Kind::Push, &Reply::Nothing)
            && one.deadline() == other.deadline()
            && self.after(first).all(|ahead| {
                ahead.by.is_none() && self.after(second).all(|behind| ahead.end < behind.start)
            })
    }

    /// The departures that could end the stay which this call begins.
    fn after(&self, push: &Call) -> impl Iterator<Item = &Departure<'h>> {
        let all = self.0.get(&push.last().0.value).into_iter().flatten();
        all.filter(|it| it.end > push.start && it.by.is_none_or(|by| by.start != push.start))
    }
}
