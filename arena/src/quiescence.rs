//! Reclamation by quiescence, with an epoch that counts round five values.
//!
//! An operation pins the epoch that it saw, and the epoch moves on only if every pin equals it.
//! A pin may be stale, and so may equal the *next* epoch; even so the epoch moves at most twice
//! during one operation. A helper takes nodes over from the operation that it helps, and its own
//! pin allows one more move. Nodes retired in one epoch are therefore free four epochs later.

use crate::link::{AtomicLink, Link};
use crate::reclaim::{Reclaim, Sealed};
use crate::seat::Seat;
use crate::shape::Shape;
use crate::sync::{AcqRel, Acquire, AtomicU32, Relaxed, Release, SeqCst, fence, store_and_fence};

/// The reclamation policy that makes `get` wait-free: a handle announces only that it is inside an
/// operation.
///
/// While any handle is stalled inside one, no node is freed. Updates then use up the arena's spare
/// nodes, and after that fail, with no effect, until the handle moves. Idle handles hold nothing
/// up. `HEADROOM` adds that many spare inner nodes and leaves; an update uses one to five.
#[derive(Debug)]
#[non_exhaustive]
pub struct Quiescence<const HEADROOM: usize = 64>;

const EPOCHS: u32 = 5;
/// The pin of a seat that is outside any operation. Other pins are an epoch plus one.
const IDLE: u32 = 0;

/// The epoch, and the nodes retired in each. The lists are shared so that idle seats strand none.
#[derive(Debug, Default)]
pub(crate) struct Limbo {
    epoch: AtomicU32,
    pub lists: [AtomicLink; EPOCHS as usize],
}

impl<const HEADROOM: usize> Sealed for Quiescence<HEADROOM> {}

impl<const HEADROOM: usize> Reclaim for Quiescence<HEADROOM> {
    const HAZARDS: bool = false;
    const HEADROOM: usize = HEADROOM;
    type Headroom<T> = [T; HEADROOM];

    #[inline(always)]
    fn enter<S: Shape>(seat: &Seat<'_, S, Self>) {
        // Relaxed: a stale epoch is safe.
        let epoch = seat.arena.shared.limbo.0.epoch.load(Relaxed);
        // Pairs with the fence in `advance`: it sees this pin, or we see every removal before it.
        store_and_fence(&seat.state.pin, epoch + 1);
    }

    #[inline(always)]
    fn leave<S: Shape>(seat: &Seat<'_, S, Self>) {
        // Release: our reads come before `advance` frees what we read.
        seat.state.pin.store(IDLE, Release);
    }

    #[inline(never)]
    fn flush<S: Shape>(seat: &Seat<'_, S, Self>) {
        let retired = &seat.local().retired;
        if let Some(last) = retired.pop() {
            let mut first = last;
            while let Some(link) = retired.pop() {
                // SAFETY: lists hold only links of this arena.
                unsafe { seat.slots().header(link) }.set_next_in_limbo(first);
                first = link;
            }
            push(seat, first, last);
        }
        if let Some(next) = advance(seat) {
            Expired { seat, next }.free();
        }
    }

    fn drain<S: Shape>(seat: &mut Seat<'_, S, Self>) {
        // Our own pin lets the epoch move only once, so each round takes a new one.
        (0..EPOCHS).for_each(|_| Self::flush(&seat.pin()));
    }
}

/// Adds a chain of retired nodes to the current epoch's list.
fn push<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>, first: Link, last: Link) {
    let limbo = &seat.arena.shared.limbo.0;
    // The epoch must be read after the removals, or the nodes would be freed too soon.
    fence(SeqCst);
    let list = &limbo.lists[(limbo.epoch.load(Relaxed) % EPOCHS) as usize];
    loop {
        let head = list.load(Relaxed);
        // SAFETY: lists hold only links of this arena.
        unsafe { seat.slots().header(last) }.set_next_in_limbo(head);
        // Release: pairs with the swap in `advance`.
        if list.replace(head, first, Release) {
            return;
        }
    }
}

/// Moves the epoch on if every seat allows it, and takes the list that has then expired.
fn advance<S: Shape, P: Reclaim>(seat: &Seat<'_, S, P>) -> Option<Link> {
    let limbo = &seat.arena.shared.limbo.0;
    // Acquire: pairs with the exchange below, so each advance builds on the ones before.
    let epoch = limbo.epoch.load(Acquire);
    fence(SeqCst);
    // Our own pin is among these. It keeps the epoch from coming round under the exchange.
    // Acquire: pairs with `leave`.
    let mut pins = seat.arena.seats.iter().map(|other| other.pin.load(Acquire));
    if pins.any(|pin| pin != IDLE && pin != epoch + 1) {
        return None;
    }
    limbo.epoch.compare_exchange(epoch, (epoch + 1) % EPOCHS, AcqRel, Relaxed).ok()?;
    #[cfg(downtree_hook)]
    crate::Probe::EpochWrapped.report_if(epoch == EPOCHS - 1);
    // Four epochs behind the new one. Acquire: pairs with `push`.
    Some(limbo.lists[((epoch + 2) % EPOCHS) as usize].swap(Link::NIL, Acquire))
}

/// A list of nodes that nobody can be reading.
struct Expired<'s, 'm, S: Shape, P: Reclaim> {
    seat: &'s Seat<'m, S, P>,
    next: Link,
}

impl<S: Shape, P: Reclaim> Expired<'_, '_, S, P> {
    fn pop(&mut self) -> Option<Link> {
        let link = Some(self.next).filter(|link| !link.is_nil())?;
        // SAFETY: lists hold only links of this arena.
        self.next = unsafe { self.seat.slots().header(link) }.next_in_limbo();
        Some(link)
    }

    fn free(mut self) {
        while let Some(link) = self.pop() {
            // SAFETY: every operation that could have reached the node has ended.
            unsafe { self.seat.free(link) };
        }
    }
}

impl<S: Shape, P: Reclaim> Drop for Expired<'_, '_, S, P> {
    /// If a destructor panicked, sends the rest round again.
    fn drop(&mut self) {
        let first = self.next;
        if let Some(last) = core::iter::from_fn(|| self.pop()).last() {
            push(self.seat, first, last);
        }
    }
}
