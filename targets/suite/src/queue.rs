//! All contexts push, pop, cancel and reschedule on one queue, and use each other's tickets.
//!
//! Every item must leave once. Order is checked within each turn: after a pop, the context must not
//! come upon an item that was there throughout that pop and should have left first.

use core::mem::MaybeUninit;

use downtree::queue::{Queue, QueueHandle, Ticket};
use downtree::{Refusal, Tree};
use portable_atomic::{AtomicU32, Ordering::SeqCst};

use crate::contest::{self, Terms, Turn};
use crate::locker::Locker;
use crate::stage::MAX_CONTEXTS;
use crate::tally::CLASHES;
use crate::token::{Mint, Token};
use crate::{Board, CAPACITY};

/// Keys are below this, so that many are equal.
const KEYS: u32 = 6;
/// How many tickets are kept. Most go stale, and are used all the same.
const TICKETS: usize = 16;
const TERMS: Terms = Terms { tide: 40, clashes: CLASHES };

struct Item<'a> {
    token: Token<'a>,
    /// The [horizon](Books::horizon) before its push.
    horizon: u32,
    /// Its key, unless it may be rescheduled.
    key: Option<u8>,
}

/// A ticket, with its item's number and whether that may be rescheduled.
type Claim = (Ticket<u32>, u32, bool);

#[derive(Default)]
struct Books {
    mint: Mint,
    /// For each context, at most the number of the item that it is pushing, or else 0.
    pushing: [AtomicU32; MAX_CONTEXTS],
    claims: [Locker<Option<Claim>>; TICKETS],
}

impl Books {
    /// The push of every item with a lower number than this has returned.
    fn horizon(&self) -> u32 {
        let next = self.mint.next_number();
        let pushing = self.pushing.iter().map(|number| number.load(SeqCst));
        pushing.filter(|&number| number != 0).fold(next, u32::min)
    }

    fn item(&self, key: Option<u8>) -> Item<'_> {
        Item { horizon: self.horizon(), token: self.mint.token(), key }
    }
}

/// Not inlined, so that small stacks hold one test at a time.
#[inline(never)]
pub fn test<T: Tree>(board: &Board, name: &str, memory: &mut [MaybeUninit<u8>]) {
    let books = Books::default();
    let queue = Queue::<u32, Item, T>::new_in(memory, CAPACITY, board.contexts())
        .expect("the board should lend enough memory");
    let player = || {
        let queue = queue.handle().expect("there is a handle for every context");
        Player { queue, books: &books, last_pop: None }
    };
    let tally = contest::run(board, TERMS, &|turn| {
        let mut player = player();
        (0..turn.length()).for_each(|_| player.play(turn));
    });

    let mut player = player();
    let left = queue.len();
    assert_eq!(player.drain(), left, "the length is wrong");
    books.mint.assert_all_dropped();
    assert_eq!(player.fill(), CAPACITY, "capacity is not exact");
    assert_eq!(player.drain(), CAPACITY);
    player.fill();
    drop(player);
    drop(queue);
    books.mint.assert_all_dropped();
    report::pass(format_args!("{name} queue: items_leave_once_and_in_order ({tally})"));
}

struct Player<'q, 'b, T: Tree> {
    queue: QueueHandle<'q, u32, Item<'b>, T>,
    books: &'b Books,
    last_pop: Option<Pop>,
}

/// What a pop says about the items that it left.
#[derive(Clone, Copy)]
struct Pop {
    /// The horizon before it.
    horizon: u32,
    /// It left no item below this in key and then in number.
    least: (u32, u32),
}

impl<T: Tree> Player<'_, '_, T> {
    fn play(&mut self, turn: &mut Turn) {
        let claim = &self.books.claims[turn.rng.usize(..TICKETS)];
        let key = turn.rng.u32(..KEYS);
        if turn.adds() {
            if let Some(new) = self.push(turn, key) {
                claim.try_with(|claim| *claim = Some(new));
            }
        } else if turn.rng.u8(..3) > 0 {
            let mut attempts = 0;
            // Half the time, every key is due.
            let now = if turn.rng.bool() { key } else { KEYS };
            turn.call(|| self.pop(now, &mut attempts));
            turn.tally.clashed.add((attempts > 1).into());
        } else {
            claim
                .try_with(|claim| claim.iter_mut().for_each(|claim| self.redeem(turn, claim, key)));
        }
    }

    fn push(&mut self, turn: &mut Turn, key: u32) -> Option<Claim> {
        let pushing = &self.books.pushing[turn.context.index()];
        pushing.store(self.books.mint.next_number(), SeqCst);
        let may_move = turn.rng.u8(..4) == 0;
        let item = self.books.item((!may_move).then_some(key as u8));
        let number = item.token.number;
        let pushed = turn.call(|| self.queue.push(key, item));
        pushing.store(0, SeqCst);
        if let Err(error) = &pushed {
            assert!(
                (error.key, error.value.token.number, error.reason) == (key, number, Refusal::Full)
            );
            turn.tally.full.add(1);
        }
        Some((pushed.ok()?, number, may_move))
    }

    /// Returns whether an item was due.
    fn pop(&mut self, now: u32, attempts: &mut u32) -> bool {
        let horizon = self.books.horizon();
        let popped = self.queue.pop_if(|&key| {
            *attempts += 1;
            key <= now
        });
        let least = popped.as_ref().map_or((now + 1, 0), |(key, item)| {
            assert!(*key <= now, "an item left before it was due");
            self.observe(*key, item);
            (*key, item.horizon)
        });
        self.last_pop = Some(Pop { horizon, least });
        popped.is_some()
    }

    /// Cancels the claim's item, or gives it a new key.
    fn redeem(&mut self, turn: &mut Turn, (ticket, number, may_move): &mut Claim, key: u32) {
        if *may_move && turn.rng.u8(..4) > 0 {
            let moved = turn.call(|| self.queue.reschedule(ticket, key));
            assert!(!moved || *ticket.key() == key, "a ticket has kept its old key");
        } else if let Some(item) = turn.call(|| self.queue.cancel(ticket)) {
            assert_eq!(item.token.number, *number, "a ticket has reached another item");
            self.observe(*ticket.key(), &item);
        }
    }

    /// Checks an item that has just left.
    fn observe(&self, key: u32, item: &Item) {
        let (Some(own_key), number) = (item.key, item.token.number) else { return };
        assert_eq!(key, own_key.into(), "an item has another's key");
        if let Some(pop) = self.last_pop.filter(|pop| number < pop.horizon) {
            assert!((key, number) >= pop.least, "an item was overtaken");
        }
    }

    /// Pushes until that is refused, and returns how many items went in.
    fn fill(&mut self) -> usize {
        let keys = (0..KEYS).cycle().take(CAPACITY + 1);
        keys.take_while(|&key| self.queue.push(key, self.books.item(Some(key as u8))).is_ok())
            .count()
    }

    /// Pops until nothing is left, and returns how many items came out.
    fn drain(&mut self) -> usize {
        (0..).take_while(|_| self.pop(KEYS, &mut 0)).count()
    }
}
