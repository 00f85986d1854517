//! The operations of a queue.
//!
//! An item lies in a slot of the slab, and the map has its [`Priority`] and that slot's index. Whoever
//! removes the entry owns the item.

use core::cell::Cell;
use core::ops::Bound::Included;

use downtree_arena::{LOW_TURN_BITS, Slab, Vacancy};

use crate::map::edit::{Pending, Verdict};
use crate::map::scan::Scan;
use crate::map::search::Target;
use crate::map::{Handle, after_dropping};
use crate::{InsertError, Refusal, Tree};

/// Orders the items whose keys are equal. It is 64 bits, aligned as 32.
///
/// An item's turn is later than that of each equal key in the queue, and than every turn that its
/// slot has had. So no priority comes twice with the same slot. A push adds at most one to the latest
/// turn of all, which would take 5,800 years to wrap at 10⁸ a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(u32, u32);

impl Turn {
    const LAST: Self = Self(u32::MAX, u32::MAX);

    fn next(self) -> Self {
        let low = self.1.wrapping_add(1) & LOW_TURN_BITS;
        Self(self.0.wrapping_add((low == 0).into()), low)
    }
}

/// An item's place in the order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority<K> {
    key: K,
    turn: Turn,
}

/// Names one item of a queue, to [cancel](QueueHandle::cancel) or
/// [reschedule](QueueHandle::reschedule) it through any handle.
///
/// Once the item has left, the ticket names nothing, however long it is kept. Dropping it leaves the
/// item where it is. Given to another queue, it may name some item of that one.
///
/// A clone names the same item, until that is rescheduled: only the ticket that was passed follows it.
#[derive(Clone, Debug)]
pub struct Ticket<K> {
    priority: Priority<K>,
    slot: u32,
}

impl<K> Ticket<K> {
    /// The key that the item was last given.
    pub fn key(&self) -> &K {
        &self.priority.key
    }
}

/// One thread's, task's or interrupt level's access to a [queue](super). Dropping it frees its place.
///
/// As with a map's [`Handle`], no method waits for another handle, masks interrupts or allocates. All
/// are lock-free. If a key's `Ord`, `Clone` or `Drop` panics, the item that the call was moving may
/// be dropped, or stay queued with no ticket. The queue keeps its whole capacity.
pub struct QueueHandle<'a, K, I, T: Tree> {
    pub(super) order: Handle<'a, Priority<K>, u32, T>,
    pub(super) items: Slab<'a, I>,
}

impl<K: Ord + Clone, I, T: Tree> QueueHandle<'_, K, I, T> {
    /// Adds an item, after all those with an equal key whose push has returned.
    ///
    /// Atomic, O(log n), and a word for each 32 of the capacity at worst. It is refused only if the
    /// queue is full, counting items that are on their way in or out; key and item then come back.
    ///
    /// ```
    /// let queue = downtree::flat::StaticQueue::<u32, char, 1, 1>::new();
    /// let mut queue = queue.handle().unwrap();
    /// assert_eq!(queue.push(10, 'a').unwrap().key(), &10);
    /// assert_eq!(queue.push(5, 'b').unwrap_err().value, 'b');
    /// ```
    pub fn push(&mut self, key: K, item: I) -> Result<Ticket<K>, InsertError<K, I>> {
        match self.items.claim() {
            Some(vacancy) => Ok(enter(&mut self.order, &self.items, key, item, vacancy)),
            None => Err(InsertError { key, value: item, reason: Refusal::Full }),
        }
    }

    /// The least key. Atomic, O(log n).
    ///
    /// ```
    /// # let queue = downtree::flat::StaticQueue::<u32, char, 4, 1>::new();
    /// # let mut queue = queue.handle().unwrap();
    /// queue.push(20, 'b').unwrap();
    /// queue.push(10, 'a').unwrap();
    /// assert_eq!(queue.peek(), Some(10));
    /// assert_eq!(queue.pop(), Some((10, 'a')));
    /// ```
    pub fn peek(&mut self) -> Option<K> {
        self.order.first_with(|priority, _| priority.key.clone())
    }

    /// Removes the first item. Atomic, O(log n). [`peek`](Self::peek) has an example.
    pub fn pop(&mut self) -> Option<(K, I)> {
        self.pop_if(|_| true)
    }

    /// Removes the first item if `condition` holds for its key.
    ///
    /// Atomic, O(log n). `condition` may run again if the attempt loses a race. The [module](super)
    /// has an example.
    pub fn pop_if(&mut self, mut condition: impl FnMut(&K) -> bool) -> Option<(K, I)> {
        let mut key = None;
        let left = leave(&mut self.order, &self.items, Target::First, &mut |priority, _| {
            key = condition(&priority.key).then(|| priority.key.clone());
            key.is_some()
        });
        let (item, _) = left?;
        after_dropping(condition, key.zip(Some(item)))
    }

    /// Whether the ticket's item is still queued. Atomic, O(log n).
    ///
    /// ```
    /// # let queue = downtree::flat::StaticQueue::<u32, char, 4, 1>::new();
    /// # let mut queue = queue.handle().unwrap();
    /// let ticket = queue.push(10, 'a').unwrap();
    /// assert!(queue.contains(&ticket));
    /// queue.pop();
    /// assert!(!queue.contains(&ticket));
    /// ```
    pub fn contains(&mut self, ticket: &Ticket<K>) -> bool {
        self.order.get(&ticket.priority) == Some(ticket.slot)
    }

    /// Removes the ticket's item, unless it has left.
    ///
    /// Atomic, O(log n). Of a `pop` and a `cancel` that race, just one gets the item.
    ///
    /// ```
    /// # let queue = downtree::flat::StaticQueue::<u32, char, 4, 1>::new();
    /// # let mut queue = queue.handle().unwrap();
    /// let ticket = queue.push(10, 'a').unwrap();
    /// assert_eq!(queue.cancel(&ticket), Some('a'));
    /// queue.push(10, 'b').unwrap();
    /// assert_eq!(queue.cancel(&ticket), None);
    /// ```
    pub fn cancel(&mut self, ticket: &Ticket<K>) -> Option<I> {
        withdraw(&mut self.order, &self.items, ticket).map(|(item, _)| item)
    }

    /// Gives the ticket's item a new key, and returns whether it was still there. It is never refused
    /// for room.
    ///
    /// It is an atomic `cancel` and then an atomic `push`, with the item's place kept between them.
    /// So a concurrent `pop` or `peek` sees the item under its old key, or not at all, or under its new
    /// one. After it, set the alarm as you would after a `push`. O(log n).
    ///
    /// ```
    /// let queue = downtree::flat::StaticQueue::<u32, char, 1, 1>::new();
    /// let mut queue = queue.handle().unwrap();
    /// let mut ticket = queue.push(10, 'a').unwrap();
    /// assert!(queue.reschedule(&mut ticket, 30));
    /// assert_eq!(queue.pop(), Some((30, 'a')));
    /// assert!(!queue.reschedule(&mut ticket, 40));
    /// ```
    pub fn reschedule(&mut self, ticket: &mut Ticket<K>, key: K) -> bool {
        let Some((item, vacancy)) = withdraw(&mut self.order, &self.items, ticket) else {
            return false;
        };
        *ticket = enter(&mut self.order, &self.items, key, item, vacancy);
        true
    }

    /// As a map's [`defer_rebalancing`](Handle::defer_rebalancing).
    pub fn defer_rebalancing(&mut self, defer: bool) {
        self.order.defer_rebalancing(defer);
    }

    /// As a map's [`rebalance`](Handle::rebalance).
    pub fn rebalance(&mut self, steps: usize) -> usize {
        self.order.rebalance(steps)
    }

    /// As a map's [`set_back_off`](Handle::set_back_off).
    pub fn set_back_off(&mut self, pause: bool) {
        self.order.set_back_off(pause);
    }
}

opaque_debug!(QueueHandle<'_, K, I, T> where K, I, T: Tree);

/// Puts an item in its slot, and an entry for it in the map.
fn enter<K: Ord + Clone, I, T: Tree>(
    order: &mut Handle<'_, Priority<K>, u32, T>,
    items: &Slab<'_, I>,
    key: K,
    item: I,
    mut vacancy: Vacancy<'_, '_, I>,
) -> Ticket<K> {
    let mut priority = Priority { key, turn: Turn::LAST };
    let latest = order.nearest(Scan::down_from(Included(&priority)), |before, _| {
        before.key.cmp(&priority.key).is_eq().then_some(before.turn)
    });
    let &mut (high, low) = vacancy.note();
    priority.turn = latest.flatten().map_or(Turn(high, low), |latest| latest.max(Turn(high, low)));

    let mut ticket = Ticket { priority: priority.clone(), slot: vacancy.fill(item) };
    let pending = Pending { key: Some(priority), value: Some(ticket.slot) };
    let mut entering = Entering { items, pending };
    // A push that overlaps this one may have taken the same turn.
    while let (Some(priority), Some(_)) = (&mut entering.pending.key, entering.pending.value) {
        priority.turn = priority.turn.next();
        ticket.priority.turn = priority.turn;
        let entered = order.edit::<Priority<K>>(None, &mut entering.pending, |found, _| {
            found.map_or(Verdict::Store, |_| Verdict::Keep)
        });
        assert!(entered.is_ok(), "the map has room for a key for each slot");
    }
    after_dropping(entering, ticket)
}

/// An item whose slot is pending until it has an entry. A panic before that drops it.
struct Entering<'s, 'm, K, I> {
    items: &'s Slab<'m, I>,
    pending: Pending<Priority<K>, u32>,
}

impl<K, I> Drop for Entering<'_, '_, K, I> {
    fn drop(&mut self) {
        if let Some(slot) = self.pending.value {
            drop(self.items.take(slot));
        }
    }
}

fn withdraw<'s, 'm, K: Ord + Clone, I, T: Tree>(
    order: &mut Handle<'_, Priority<K>, u32, T>,
    items: &'s Slab<'m, I>,
    ticket: &Ticket<K>,
) -> Option<(I, Vacancy<'s, 'm, I>)> {
    leave(order, items, Target::Key(&ticket.priority), &mut |_, slot| slot == ticket.slot)
}

/// Removes the target's entry if it is `wanted`, and takes its item out of its slot.
fn leave<'s, 'm, K: Ord + Clone, I, T: Tree>(
    order: &mut Handle<'_, Priority<K>, u32, T>,
    items: &'s Slab<'m, I>,
    target: Target<'_, Priority<K>>,
    wanted: &mut dyn FnMut(&Priority<K>, u32) -> bool,
) -> Option<(I, Vacancy<'s, 'm, I>)> {
    let chosen = Cell::new(None);
    let mut leaving = Leaving { items, chosen: &chosen, pending: Pending::nothing() };
    let edited = order.edit(Some(target), &mut leaving.pending, |found, pending| {
        let found = found.filter(|&(priority, &slot)| wanted(priority, slot));
        chosen.set(found.map(|(priority, &slot)| (priority.turn, slot)));
        *pending = found.map(|(_, &slot)| slot);
        found.map_or(Verdict::Keep, |_| Verdict::Remove)
    });
    assert!(edited.is_ok(), "a removal is never refused");
    leaving.take()
}

/// An item whose slot is pending until its entry has gone. A panic after that drops it.
struct Leaving<'c, 's, 'm, K, I> {
    items: &'s Slab<'m, I>,
    chosen: &'c Cell<Option<(Turn, u32)>>,
    pending: Pending<Priority<K>, u32>,
}

impl<'s, 'm, K, I> Leaving<'_, 's, 'm, K, I> {
    fn take(&mut self) -> Option<(I, Vacancy<'s, 'm, I>)> {
        let (Turn(high, low), slot) =
            self.chosen.take().filter(|_| self.pending.value.is_none())?;
        let (item, mut vacancy) = self.items.take(slot)?;
        *vacancy.note() = (high, low);
        Some((item, vacancy))
    }
}

impl<K, I> Drop for Leaving<'_, '_, '_, K, I> {
    fn drop(&mut self) {
        drop(self.take());
    }
}

#[cfg(test)]
mod tests {
    use super::Turn;

    #[test]
    fn a_turn_carries_into_its_high_word() {
        assert_eq!(Turn(0, super::LOW_TURN_BITS).next(), Turn(1, 0));
        assert!(Turn(0, u32::MAX) < Turn(1, 0));
    }
}
