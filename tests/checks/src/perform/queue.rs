//! The calls of a queue.

use std::iter;
use std::mem::MaybeUninit;
use std::sync::RwLock;

use downtree::queue::{Queue, QueueHandle, Ticket};
use downtree::{NoHandle, Stats, Tree};

use super::{Specimen, refusal};
use crate::canary::{Item, Parcel};
use crate::model::{Model, last_place};
use crate::op::{Collection, Kind, Op, Reply};
use crate::rig::Bytes;

/// A ticket, and the number of its item. It stays until a later push needs its place, so many are
/// stale. Nobody waits for the lock: a call that cannot have it does without.
type Place<I> = RwLock<Option<(Ticket<I>, u32)>>;

const PLACES: usize = 32;

/// A queue, and tickets that all actors share.
pub struct Timers<I: Item, T: Tree> {
    queue: Queue<'static, I, Parcel, T>,
    tickets: &'static [Place<I>; PLACES],
}

impl<I: Item, T: Tree> Specimen for Timers<I, T> {
    const COLLECTION: Collection = Collection::Queue;
    type Handle = QueueHandle<'static, I, Parcel, T>;

    fn size(capacity: usize, handles: usize) -> usize {
        let queue = Queue::<I, Parcel, T>::layout(capacity, handles).unwrap();
        size_of::<[Place<I>; PLACES]>().next_multiple_of(queue.align()) + queue.size()
    }

    fn make(memory: &'static mut Bytes, capacity: usize, handles: usize) -> Self {
        let (tickets, queue) = memory.split_at_mut(size_of::<[Place<I>; PLACES]>());
        // SAFETY: any bytes are a `MaybeUninit`.
        let (_, [tickets], _) = (unsafe { tickets.align_to_mut::<MaybeUninit<_>>() }) else {
            panic!("the memory is aligned")
        };
        let queue = Queue::new_in(queue, capacity, handles).unwrap();
        Self { queue, tickets: tickets.write(<[Place<I>; PLACES]>::default()) }
    }

    fn handle(&'static self) -> Result<Self::Handle, NoHandle> {
        self.queue.handle()
    }

    fn len(&self) -> usize {
        self.queue.len()
    }

    fn perform(&self, queue: &mut Self::Handle, op: &Op) -> Reply {
        let place = &self.tickets[op.key as usize % PLACES];
        let popped = |first: Option<_>| first.map(read).map_or(Reply::Nothing, Reply::Entry);
        let reached = |found, item| if found { Reply::Value(item) } else { Reply::Stale(item) };
        match op.kind {
            Kind::Push => match queue.push(I::new(op.deadline()), Parcel::new(op.value)) {
                Ok(ticket) => {
                    _ = place.try_write().map(|mut place| place.replace((ticket, op.value)));
                    Reply::Nothing
                }
                Err(error) => {
                    let back = read((error.key, error.value));
                    assert_eq!(back, (op.deadline(), op.value), "the item comes back");
                    refusal(error.reason)
                }
            },
            Kind::Peek => queue.peek().map_or(Reply::Nothing, |key| Reply::Key(key.read())),
            Kind::Pop => popped(queue.pop()),
            Kind::PopIf => popped(queue.pop_if(|key| key.read() <= op.deadline())),
            Kind::Cancel => match place.try_read().as_deref() {
                Ok(Some((ticket, item))) => {
                    let got = queue.cancel(ticket).map(|got| got.read());
                    assert!(
                        got.is_none_or(|got| got == *item),
                        "a ticket has reached another item"
                    );
                    reached(got.is_some(), *item)
                }
                _ => Reply::NoTicket,
            },
            Kind::Reschedule => match place.try_write().as_deref_mut() {
                Ok(Some((ticket, item))) => {
                    let deadline = op.sequel(Kind::Push, *item).deadline();
                    reached(queue.reschedule(ticket, I::new(deadline)), *item)
                }
                _ => Reply::NoTicket,
            },
            Kind::Defer => {
                queue.defer_rebalancing(op.defers());
                Reply::Nothing
            }
            Kind::Rebalance => Reply::Count(queue.rebalance(op.most_steps())),
            other => unreachable!("a queue's handle has no {other:?}"),
        }
    }

    /// Only pops show a queue's contents. So this fills it up, empties it, and puts its own items back.
    fn audit(&self, queue: &mut Self::Handle) -> (Option<Stats>, Model) {
        let len = self.len();
        while queue.push(I::new(u32::MAX), Parcel::new(0)).is_ok() {}
        let mut items: Vec<_> = iter::from_fn(|| queue.pop()).map(read).collect();
        assert_eq!((items.len(), self.len()), (self.queue.capacity(), 0), "no room is lost");
        items.retain(|&(deadline, _)| deadline != u32::MAX);
        assert_eq!(len, items.len(), "a quiet queue's length is exact");
        assert!(items.is_sorted_by_key(|&(deadline, _)| deadline), "pops ascend: {items:?}");

        let mut places = self.tickets.each_ref().map(|place| place.try_write().unwrap());
        let mut model = Model::new();
        for (deadline, item) in items {
            model.insert(last_place(&model, deadline), item);
            let ticket = queue.push(I::new(deadline), Parcel::new(item)).unwrap();
            if let Some(old) = places.iter_mut().flat_map(|it| it.as_mut()).find(|it| it.1 == item)
            {
                old.0 = ticket;
            }
        }
        (None, model)
    }
}

impl<I: Item, T: Tree> Drop for Timers<I, T> {
    fn drop(&mut self) {
        self.tickets.iter().for_each(|place| drop(place.try_write().unwrap().take()));
    }
}

fn read<I: Item>((deadline, item): (I, Parcel)) -> (u32, u32) {
    (deadline.read(), item.read())
}
