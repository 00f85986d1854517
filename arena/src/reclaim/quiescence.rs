//! Reclamation by quiescence, with an epoch that counts round six values.
//!
//! An operation pins the epoch that it saw, and the epoch moves on only if every pin equals it.
//! One move may be under way when the pin lands, and a stale pin may happen to equal the epoch
//! after that, so **the epoch moves at most twice during one operation**. Nobody touches a node
//! under another's pin, not even a helper, and so:
//!
//! - Nodes that are retired in one epoch have expired three epochs later.
//! - Their list is not pushed to for three more, which no operation that saw it expire lives to
//!   see. So any number of seats can take nodes off it, several at a time, with no ABA.

use super::{Member, Protection, Reclaim, Team};
use crate::node::{AtomicLink, Budget, Kind, Link, Shape, Slots};
use crate::platform::{Apart, host_or_chip};
use crate::store::Finally;
use crate::sync::{
    AcqRel, Acquire, AtomicU32, Probe, Relaxed, Release, SeqCst, fence, store_and_fence,
};

/// The reclamation policy that makes `get` wait-free: a handle announces only that it is inside an
/// operation.
///
/// While any handle is stalled inside one, no node is freed. Updates then use up the arena's spare
/// nodes, and after that fail, with no effect, until the handle moves. Idle handles hold nothing
/// up. `HEADROOM` adds that many spare inner nodes and leaves; an update uses one to five.
#[derive(Debug)]
#[non_exhaustive]
pub struct Quiescence<const HEADROOM: usize = 64>;

/// The epochs that a retired node waits.
const WAIT: u32 = 3;
const EPOCHS: u32 = 2 * WAIT;
/// The pin of a seat that is outside any operation. Other pins are an epoch plus one.
const IDLE: u32 = 0;
/// The most nodes of one kind that a flush frees. It is more than a seat retires between flushes,
/// so a backlog shrinks.
const MOST_FREED_AT_FLUSH: usize = host_or_chip(48, 16);

/// The epoch, and the nodes retired in each. The lists are shared so that idle seats strand none.
#[derive(Debug, Default)]
pub struct Limbo {
    epoch: AtomicU32,
    /// For each kind, so that a backlog of one never stands in the way of the other.
    lists: [[AtomicLink; 2]; EPOCHS as usize],
}

impl<const HEADROOM: usize> Protection for Quiescence<HEADROOM> {
    const HAZARDS: bool = false;
}

impl<const HEADROOM: usize> Reclaim for Quiescence<HEADROOM> {
    const HEADROOM: usize = HEADROOM;
    type Headroom<T> = [T; HEADROOM];
    type Common = Apart<Limbo>;
    /// The pin.
    type Post<B: Budget> = AtomicU32;

    #[inline]
    fn enter<B: Budget>(limbo: &Apart<Limbo>, own: &impl Member<B, Self>) {
        // Relaxed: a stale epoch is safe.
        let epoch = limbo.0.epoch.load(Relaxed);
        // Pairs with the fence in `advance`: it sees this pin, or we see every removal before it.
        store_and_fence(own.post(), epoch + 1);
    }

    #[inline]
    fn leave<S: Shape>(own: &impl Member<S::Budget, Self>) {
        // Release: our reads come before `advance` lets what we read expire.
        own.post().store(IDLE, Release);
    }

    /// Serves both kinds, as a list that is passed over has to wait a whole round.
    #[inline(never)]
    fn flush<S: Shape>(team: Team<'_, S, Self, impl Member<S::Budget, Self>>, _: Kind) {
        let limbo = &team.common.0;
        Kind::ALL.into_iter().for_each(|kind| send_to_limbo(team, kind));
        // Relaxed: only a hint. A backlog goes first.
        if limbo.expired().iter().all(|list| list.load(Relaxed).is_nil()) {
            limbo.advance(team.seats.iter().map(Member::post));
        }
        Kind::ALL.into_iter().for_each(|kind| _ = free_expired(team, kind, MOST_FREED_AT_FLUSH));
    }

    fn drain<S: Shape>(
        team: Team<'_, S, Self, impl Member<S::Budget, Self>>,
        kind: Kind,
        mut most: usize,
    ) {
        // Our own pin holds the epoch back, so each round takes a new one.
        for _ in 0..EPOCHS {
            Self::enter(team.common, team.own);
            let _even_on_panic = Finally(|| Self::leave::<S>(team.own));
            send_to_limbo(team, kind);
            while let freed @ 1.. = free_expired(team, kind, most.min(MOST_FREED_AT_FLUSH)) {
                most -= freed;
            }
            if most == 0 {
                return;
            }
            team.common.0.advance(team.seats.iter().map(Member::post));
        }
    }

    fn census<B: Budget>(
        limbo: &Apart<Limbo>,
        _: &[impl Member<B, Self>],
        chain: impl Fn(Link) -> usize,
    ) -> usize {
        // Relaxed: the caller orders the updates that it wants counted.
        limbo.0.lists.as_flattened().iter().map(|list| chain(list.load(Relaxed))).sum()
    }
}

impl Limbo {
    /// Moves the epoch on if every pin allows it.
    fn advance<'s>(&self, pins: impl Iterator<Item = &'s AtomicU32>) {
        // Acquire: pairs with the exchange below, so each advance builds on the ones before.
        let epoch = self.epoch.load(Acquire);
        fence(SeqCst);
        // Our own pin is among these. It keeps the epoch from coming round under the exchange.
        // Acquire: pairs with `leave`.
        if pins.map(|pin| pin.load(Acquire)).all(|pin| pin == IDLE || pin == epoch + 1) {
            let moved = self.epoch.compare_exchange(epoch, (epoch + 1) % EPOCHS, AcqRel, Relaxed);
            Probe::EpochWrapped.report_if(moved.is_ok() && epoch == EPOCHS - 1);
        }
    }

    /// The lists that nobody can be reading.
    fn expired(&self) -> &[AtomicLink; 2] {
        // Acquire: pairs with `advance`, and so with the end of every operation that read them.
        &self.lists[((self.epoch.load(Acquire) + EPOCHS - WAIT) % EPOCHS) as usize]
    }

    /// Adds a chain of retired nodes to the current epoch's list.
    fn push<S: Shape>(&self, slots: Slots<'_, S>, first: Link, last: Link) {
        // The epoch must be read after the removals, or the nodes would expire too soon.
        fence(SeqCst);
        let list = &self.lists[(self.epoch.load(Relaxed) % EPOCHS) as usize][first.kind() as usize];
        loop {
            let head = list.load(Relaxed);
            // SAFETY: lists hold only links of this arena.
            unsafe { slots.header(last) }.set_next_in_limbo(head);
            // Release: pairs with `take`.
            if list.replace(head, first, Release) {
                return;
            }
        }
    }
}

/// Empties the stock's retired list.
fn send_to_limbo<S: Shape, P: Reclaim<Common = Apart<Limbo>>, M>(
    team: Team<'_, S, P, M>,
    kind: Kind,
) {
    let (stock, slots) = (team.store.stock(kind), team.store.slots);
    if let Some(last) = stock.take_retired() {
        let mut first = last;
        while let Some(link) = stock.take_retired() {
            // SAFETY: a stock holds only links of this arena.
            unsafe { slots.header(link) }.set_next_in_limbo(first);
            first = link;
        }
        team.common.0.push(slots, first, last);
    }
}

/// Frees up to `most` expired nodes, and returns how many. The stock has no retired node.
fn free_expired<S: Shape, P: Reclaim<Common = Apart<Limbo>>, M>(
    team: Team<'_, S, P, M>,
    kind: Kind,
    most: usize,
) -> usize {
    let (limbo, slots) = (&team.common.0, team.store.slots);
    let (first, last, count) = take(&limbo.expired()[kind as usize], slots, most);
    let rest = core::cell::Cell::new(first);
    // If a destructor panics, the rest go round again.
    let _even_on_panic = Finally(|| {
        if !rest.get().is_nil() {
            limbo.push(slots, rest.get(), last);
        }
    });
    while let link = rest.get()
        && !link.is_nil()
    {
        // SAFETY: lists hold only links of this arena.
        let header = unsafe { slots.header(link) };
        rest.set(if link == last { Link::NIL } else { header.next_in_limbo() });
        // SAFETY: every operation that could have reached the node has ended.
        unsafe { team.store.free(link, S::Budget::of(kind).kept()) };
    }
    count
}

/// Takes up to `most` nodes off an expired list, and returns the first, the last and their number.
fn take<S: Shape>(list: &AtomicLink, slots: Slots<'_, S>, most: usize) -> (Link, Link, usize) {
    'afresh: loop {
        // Acquire: pairs with `Limbo::push`.
        let first = list.load(Acquire);
        let (mut last, mut next, mut count) = (Link::NIL, first, 0);
        while count < most && !next.is_nil() {
            // SAFETY: `next` was on the list when the head was last seen unchanged.
            (last, next, count) = (next, unsafe { slots.header(next) }.next_in_limbo(), count + 1);
            // Relaxed: what a taker writes to a node comes after its exchange, and we acquired it.
            if list.load(Relaxed) != first {
                continue 'afresh;
            }
        }
        if count == 0 {
            return (Link::NIL, Link::NIL, 0);
        }
        // Relaxed: a read-modify-write passes on what the pushes released.
        if list.replace(first, next, Relaxed) {
            return (first, last, count);
        }
    }
}
