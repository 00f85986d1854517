//! Random operations through one handle, each checked against the ledger.

use downtree::{
    ExchangeError, InsertError, InsertIfAbsentError, Policy, Refusal, RemoveIfError, Tree,
};
use fastrand::Rng;
use portable_atomic::{AtomicU32, Ordering::Relaxed};

use crate::ledger::{KEYS, Ledger, value_for};
use crate::tally::Tally;
use crate::{Context, Handle};

/// How many entries a snapshot takes.
const SNAPSHOT: usize = 4;

/// Why an operation had no effect.
pub enum Setback {
    Full,
    Stalled,
}

type Outcome = Result<(), Setback>;

/// One context, for the length of a turn.
pub struct Player<'a, 'm, T: Tree, P: Policy> {
    pub context: Context,
    pub handle: Handle<'m, T, P>,
    pub ledger: &'a Ledger,
    pub tally: &'a Tally,
    /// The key that any context drew last. The others aim beside it.
    pub focus: &'a AtomicU32,
    pub rng: Rng,
    /// How many calls of `update` had to start again.
    pub retried: u32,
}

impl<'m, T: Tree, P: Policy> Player<'_, 'm, T, P> {
    /// Does one operation. Inserts outnumber removals, which keeps the map at its limit.
    pub fn play(&mut self) -> Outcome {
        let key = self.writable_key();
        let value = value_for(key, self.rng.u16(..));
        let may_insert = self.ledger.may_insert(self.context, key);
        match self.rng.u8(..20) {
            0..7 if may_insert => self.insert(key, value),
            7..9 if may_insert => self.insert_if_absent(key, value),
            9..12 => self.remove(key),
            12 => self.remove_if(key),
            13 => self.update(key, value),
            14 => self.compare_exchange(key, value),
            15 => self.pop(),
            _ => {
                self.read();
                Ok(())
            }
        }
    }

    fn insert(&mut self, key: u32, value: u32) -> Outcome {
        match self.write(|map| map.insert(key, value)) {
            Ok(before) => self.changed(key, before, Some(value)),
            Err(error) => self.refused(key, value, error),
        }
    }

    fn insert_if_absent(&mut self, key: u32, value: u32) -> Outcome {
        match self.write(|map| map.insert_if_absent(key, value)) {
            Ok(()) => self.changed(key, None, Some(value)),
            Err(InsertIfAbsentError::Present { current, .. }) => self.found(key, Some(current)),
            Err(InsertIfAbsentError::Refused(error)) => self.refused(key, value, error),
            Err(error) => panic!("{error}"),
        }
    }

    fn remove(&mut self, key: u32) -> Outcome {
        let before = self.write_or_stall(|map| map.remove(&key))?;
        self.changed(key, before, None)
    }

    fn remove_if(&mut self, key: u32) -> Outcome {
        let threshold = self.rng.u32(..);
        match self.write_or_stall(|map| map.remove_if(&key, |&value| value < threshold))? {
            Ok(before) if before < threshold => self.changed(key, Some(before), None),
            Err(RemoveIfError::Mismatch(kept)) if kept >= threshold => self.found(key, Some(kept)),
            Err(RemoveIfError::Absent) => self.found(key, None),
            other => panic!("removing key {key} if below {threshold} gave {other:?}"),
        }
    }

    fn update(&mut self, key: u32, value: u32) -> Outcome {
        // The new value depends on the old, so a lost update unbalances the ledger.
        let mix = |old: u32| old ^ (value & !0xffff);
        let mut attempts = 0;
        let change = |&old: &u32| {
            attempts += 1;
            mix(old)
        };
        let before = self.write_or_stall(|map| map.update(&key, change))?;
        self.retried += u32::from(attempts > 1);
        self.changed(key, before, before.map(mix))
    }

    fn compare_exchange(&mut self, key: u32, value: u32) -> Outcome {
        let is_honest = self.rng.bool();
        let guess = self.handle.get(&key).filter(|_| is_honest).unwrap_or(0);
        match self.write(|map| map.compare_exchange(&key, &guess, value)) {
            Ok(before) if before == guess => self.changed(key, Some(before), Some(value)),
            Err(ExchangeError::Mismatch { current, .. }) if current != guess => {
                self.found(key, Some(current))
            }
            Err(ExchangeError::Absent { .. }) => self.found(key, None),
            Err(ExchangeError::Stalled { .. }) => Err(Setback::Stalled),
            other => panic!("exchanging {guess} under key {key} gave {other:?}"),
        }
    }

    fn pop(&mut self) -> Outcome {
        let (ledger, context) = (self.ledger, self.context);
        let is_writable = |key: &u32, _: &u32| ledger.may_write(context, *key);
        let from_the_front = self.rng.bool();
        let popped = self.write_or_stall(|map| match from_the_front {
            true => map.pop_first_if(is_writable),
            false => map.pop_last_if(is_writable),
        })?;
        let Some((key, value)) = popped else {
            return Ok(());
        };
        assert!(is_writable(&key, &value), "key {key} failed the predicate");
        match from_the_front {
            true => ledger.observe_lowest(context, 0..KEYS, popped),
            false => ledger.observe_highest(context, 0..KEYS, popped),
        }
        self.changed(key, Some(value), None)
    }

    fn read(&mut self) {
        let (ledger, reader, map) = (self.ledger, self.context, &mut self.handle);
        let key = self.rng.u32(..KEYS);
        let span = key..KEYS.min(key + 12);
        match self.rng.u8(..12) {
            0 => ledger.observe_lowest(reader, 0..KEYS, map.first()),
            1 => ledger.observe_lowest(reader, key..KEYS, map.ceiling(&key)),
            2 => ledger.observe_lowest(reader, key + 1..KEYS, map.successor(&key)),
            3 => ledger.observe_highest(reader, 0..KEYS, map.last()),
            4 => ledger.observe_highest(reader, 0..key + 1, map.floor(&key)),
            5 => ledger.observe_highest(reader, 0..key, map.predecessor(&key)),
            6 => ledger.observe_all(reader, &mut span.clone(), &mut map.range(span)),
            7 => ledger.observe_all(reader, &mut span.clone().rev(), &mut map.range(span).rev()),
            8 => {
                let entries = map.snapshot::<SNAPSHOT>(span.clone());
                let end = entries.get(SNAPSHOT - 1).map_or(span.end, |last| last.0 + 1);
                ledger.observe_all(reader, &mut (key..end), &mut entries.into_iter());
            }
            _ => ledger.observe(reader, key, map.get(&key)),
        }
    }

    /// Half the time a random key, and otherwise the nearest to the focus, where SCXs collide.
    fn writable_key(&mut self) -> u32 {
        if self.rng.bool() {
            self.focus.store(self.rng.u32(..KEYS), Relaxed);
        }
        let focus = self.focus.load(Relaxed);
        (0..KEYS)
            .flat_map(|distance| [focus + distance, focus.wrapping_sub(distance)])
            .find(|&key| key < KEYS && self.ledger.may_write(self.context, key))
            .expect("every context owns a key")
    }

    fn write<R>(&mut self, update: impl FnOnce(&mut Handle<'m, T, P>) -> R) -> R {
        self.tally.update(self.context, || update(&mut self.handle))
    }

    fn write_or_stall<R>(
        &mut self,
        update: impl FnOnce(&mut Handle<'m, T, P>) -> P::Outcome<R>,
    ) -> Result<R, Setback> {
        P::into_result(self.write(update)).map_err(|_| Setback::Stalled)
    }

    fn changed(&self, key: u32, before: Option<u32>, after: Option<u32>) -> Outcome {
        self.ledger.record(self.context, key, before, after);
        Ok(())
    }

    fn found(&self, key: u32, value: Option<u32>) -> Outcome {
        self.changed(key, value, value)
    }

    fn refused(&self, key: u32, value: u32, error: InsertError<u32, u32>) -> Outcome {
        assert_eq!((error.key, error.value), (key, value));
        if error.reason == Refusal::Stalled {
            return Err(Setback::Stalled);
        }
        self.ledger.observe_full(self.context, key);
        Err(Setback::Full)
    }
}
