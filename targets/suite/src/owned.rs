//! All contexts insert, remove and read in place on one owned map.
//!
//! A reader counts its visit in the value itself. A value that was moved or dropped under a reader
//! would lose that count.

use core::mem::MaybeUninit;

use downtree::owned::{OwnedHandle, OwnedMap, Removed};
use downtree::{Refusal, Tree};
use portable_atomic::{AtomicI8, AtomicU32, Ordering::SeqCst};

use crate::contest::{self, Terms, Turn};
use crate::tally::CLASHES;
use crate::token::{Mint, Token};
use crate::{Board, CAPACITY};

/// Keys are below this, so that the map is full at times.
const KEYS: u32 = CAPACITY as u32 + 4;
const TERMS: Terms = Terms { tide: 128, clashes: CLASHES };
/// How often a reader looks at its value, to give others time to remove it.
const LOOKS: u32 = 16;

struct Value<'a> {
    token: Token<'a>,
    key: u32,
    visits: AtomicU32,
    books: &'a Books,
}

impl Drop for Value<'_> {
    fn drop(&mut self) {
        let visits = self.visits.load(SeqCst);
        assert!(visits.is_multiple_of(LOOKS), "a value left from under a reader");
        self.books.visits.sub(visits, SeqCst);
    }
}

struct Books {
    mint: Mint,
    /// The visits to all values, less those that dropped values have counted.
    visits: AtomicU32,
    /// For each key, how often it came less how often it went.
    presence: [AtomicI8; KEYS as usize],
    /// The key that was read last. Updates aim at it.
    focus: AtomicU32,
}

impl Books {
    fn value(&self, key: u32) -> Value<'_> {
        Value { token: self.mint.token(), key, visits: AtomicU32::new(0), books: self }
    }
}

/// Not inlined, so that small stacks hold one test at a time.
#[inline(never)]
pub fn test<T: Tree>(board: &Board, name: &str, memory: &mut [MaybeUninit<u8>]) {
    let books = Books {
        mint: Mint::default(),
        visits: AtomicU32::new(0),
        presence: [const { AtomicI8::new(0) }; _],
        focus: AtomicU32::new(0),
    };
    let map = OwnedMap::<u32, Value, T>::new_in(memory, CAPACITY, board.contexts())
        .expect("the board should lend enough memory");
    let handle = || map.handle().expect("there is a handle for every context");
    let tally = contest::run(board, TERMS, &|turn| {
        let mut map = handle();
        (0..turn.length()).for_each(|_| play(turn, &mut map, &books));
    });

    let mut handle = handle();
    for (key, presence) in (0..).zip(&books.presence) {
        assert_eq!(presence.load(SeqCst), handle.contains_key(&key).into(), "key {key} is wrong");
    }
    let len = (0..KEYS).filter(|&key| handle.insert(key, books.value(key)).is_ok()).count();
    assert_eq!(len, CAPACITY, "capacity is not exact");
    drop(handle);
    drop(map);
    books.mint.assert_all_dropped();
    assert_eq!(books.visits.load(SeqCst), 0, "a visit was lost");
    report::pass(format_args!("{name} owned map: values_stay_put_and_leave_once ({tally})"));
}

fn play<'b, T: Tree>(turn: &mut Turn, map: &mut OwnedHandle<u32, Value<'b>, T>, books: &'b Books) {
    let key = if turn.rng.u8(..3) == 0 { books.focus.load(SeqCst) } else { turn.rng.u32(..KEYS) };
    let presence = |key: u32| &books.presence[key as usize];
    if turn.rng.u8(..3) == 0 {
        books.focus.store(key, SeqCst);
        turn.call(|| map.get_with(&key, |value| visit(key, value)));
    } else if turn.adds() {
        let value = books.value(key);
        let number = value.token.number;
        match turn.call(|| map.insert(key, value)) {
            Ok(Some(old)) => receive(turn, key, old),
            Ok(None) => presence(key).add(1, SeqCst),
            Err(error) => {
                assert!((error.value.token.number, error.reason) == (number, Refusal::Full));
                turn.tally.full.add(1);
            }
        }
    } else {
        let pops = turn.rng.u8(..8) == 0;
        let remove = || if pops { map.pop_first() } else { Some((key, map.remove(&key)?)) };
        if let Some((key, old)) = turn.call(remove) {
            presence(key).sub(1, SeqCst);
            receive(turn, key, old);
        }
    }
}

fn visit(key: u32, value: &Value) {
    assert_eq!(value.key, key, "a reader has another key's value");
    for _ in 0..LOOKS {
        value.books.visits.add(1, SeqCst);
        value.visits.add(1, SeqCst);
    }
}

/// A removal comes back empty only when it has met a reader.
fn receive(turn: &Turn, key: u32, removed: Removed<Value>) {
    match removed.into_inner() {
        Some(value) => assert_eq!(value.key, key, "a removal has another key's value"),
        None => _ = turn.tally.clashed.add(1),
    }
}
