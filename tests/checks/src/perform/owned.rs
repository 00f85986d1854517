//! The calls of an owned map.

use std::convert::Infallible;
use std::ops::ControlFlow::Continue;

use downtree::owned::{InsertOwnedError, OwnedHandle, OwnedMap, Removed};
use downtree::{InsertError, NoHandle, RemoveIfError, Stats, Tree};

use super::{Specimen, note, refusal};
use crate::canary::{Item, Parcel};
use crate::model::Model;
use crate::op::{Collection, Entries, Kind, Op, Reply};
use crate::rig::Bytes;

impl<I: Item, T: Tree> Specimen for OwnedMap<'static, I, Parcel, T> {
    const COLLECTION: Collection = Collection::Owned;
    type Handle = OwnedHandle<'static, I, Parcel, T>;

    fn size(capacity: usize, handles: usize) -> usize {
        Self::layout(capacity, handles).unwrap().size()
    }

    fn make(memory: &'static mut Bytes, capacity: usize, handles: usize) -> Self {
        Self::new_in(memory, capacity, handles).unwrap()
    }

    fn handle(&'static self) -> Result<Self::Handle, NoHandle> {
        self.handle()
    }

    fn len(&self) -> usize {
        self.len()
    }

    fn perform(&self, map: &mut Self::Handle, op: &Op) -> Reply {
        let key = I::new(op.key);
        let comes_back = |key: I, value: Parcel, reply| {
            assert_eq!((key.read(), value.read()), (op.key, op.value), "the entry comes back");
            reply
        };
        let refused = |it: InsertError<I, Parcel>| comes_back(it.key, it.value, refusal(it.reason));
        let removed = |old: Removed<Parcel>| {
            old.into_inner().map_or(Reply::LeftToReader(op.key), |old| Reply::Value(old.read()))
        };
        let popped = |(key, old): (I, Removed<Parcel>)| match old.into_inner() {
            Some(old) => Reply::Entry((key.read(), old.read())),
            None => Reply::LeftToReader(key.read()),
        };
        let named = |key: I| Reply::Key(key.read());
        let reply = match op.kind {
            Kind::Get => map.get_with(&key, Parcel::read).map(Reply::Value),
            Kind::ContainsKey => Some(Reply::Count(map.contains_key(&key).into())),
            Kind::Successor => map.successor(&key).map(named),
            Kind::Predecessor => map.predecessor(&key).map(named),
            Kind::Floor => map.floor(&key).map(named),
            Kind::Ceiling => map.ceiling(&key).map(named),
            Kind::First => map.first().map(named),
            Kind::Last => map.last().map(named),
            Kind::Visit => {
                let (bounds, mut seen) =
                    ((op.bounds.0.map(I::new), op.bounds.1.map(I::new)), Entries::new());
                let Continue(()) = map.visit(bounds, |k, v| note(&mut seen, (k.read(), v.read())));
                Some(Reply::Entries(seen))
            }
            Kind::Insert => match map.insert(key, Parcel::new(op.value)) {
                Ok(old) => old.map(removed),
                Err(error) => Some(refused(error)),
            },
            Kind::InsertIfAbsent => {
                map.insert_if_absent(key, Parcel::new(op.value)).err().map(|error| match error {
                    InsertOwnedError::Present { key, value } => {
                        comes_back(key, value, Reply::Present)
                    }
                    InsertOwnedError::Refused(error) => refused(error),
                    other => panic!("{other}"),
                })
            }
            Kind::Remove => map.remove(&key).map(removed),
            Kind::RemoveIf => {
                let mut seen = 0;
                let outcome = map.remove_if(&key, |value| {
                    seen = value.read();
                    op.condemns(seen)
                });
                match outcome {
                    Err(RemoveIfError::Mismatch(())) => Some(Reply::Kept(seen)),
                    other => other.ok().map(removed),
                }
            }
            Kind::Retain => {
                map.retain(|_, value| !op.condemns(value.read()));
                None
            }
            Kind::PopFirst => map.pop_first().map(popped),
            Kind::PopLast => map.pop_last().map(popped),
            Kind::Defer => {
                map.defer_rebalancing(op.defers());
                None
            }
            Kind::Rebalance => Some(Reply::Count(map.rebalance(op.most_steps()))),
            other => unreachable!("an owned map's handle has no {other:?}"),
        };
        reply.unwrap_or(Reply::Nothing)
    }

    fn audit(&self, map: &mut Self::Handle) -> (Option<Stats>, Model) {
        let mut entries = Model::new();
        let Continue(()) = map.visit::<Infallible>(.., |key, value| {
            entries.insert(key.read(), value.read());
            Continue(())
        });
        assert_eq!(self.len(), entries.len(), "a quiet map's length is exact");
        (None, entries)
    }
}
