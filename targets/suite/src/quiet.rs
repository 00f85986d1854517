//! Checks of contents, structure and capacity, made after a race.

use downtree::{CheckError, Policy, Refusal, Tree};

use crate::ledger::{KEYS, Ledger};
use crate::{CAPACITY, Context, Handle};

/// Checks a map with nothing in progress, and empties it.
pub fn audit<T: Tree, P: Policy>(map: &mut Handle<T, P>, ledger: &Ledger) {
    assert_eq!(disagreements(map, ledger).next(), None, "a key is wrong");
    let len = (0..KEYS).filter_map(|key| ledger.value(key)).count();
    assert_sound(map, len);

    assert_eq!(fill(map), CAPACITY, "capacity is not exact");
    assert_sound(map, CAPACITY);

    drain(map, CAPACITY);
    assert_sound(map, 0);
}

/// The same for a map in which `halted` never finishes an update of one of its own keys.
pub fn audit_around<T: Tree, P: Policy>(map: &mut Handle<T, P>, ledger: &Ledger, halted: Context) {
    for (earlier, key) in disagreements(map, ledger).enumerate() {
        let is_in_progress = earlier == 0 && ledger.owner(key) == Some(halted);
        assert!(is_in_progress, "key {key} is wrong");
    }
    let len = fill(map);
    assert!((CAPACITY - 1..=CAPACITY).contains(&len), "the map is full at {len} keys");
    // Order and balance are checked first. The counts may be off by what the update holds.
    match map.check() {
        Ok(_) | Err(CheckError::Length | CheckError::Slots) => {}
        Err(error) => panic!("{error}"),
    }
    drain(map, len);
}

/// The keys on which the map and the ledger differ.
fn disagreements<T: Tree, P: Policy>(
    map: &mut Handle<T, P>,
    ledger: &Ledger,
) -> impl Iterator<Item = u32> {
    (0..KEYS).filter(move |key| map.get(key) != ledger.value(*key))
}

fn assert_sound<T: Tree, P: Policy>(map: &mut Handle<T, P>, len: usize) {
    let stats = map.check().expect("the structure is sound");
    assert_eq!((stats.len, map.len()), (len, len));
}

/// Adds new keys until one is refused, and returns how many the map then holds.
fn fill<T: Tree, P: Policy>(map: &mut Handle<T, P>) -> usize {
    let refusal = (0..=CAPACITY as u32).find_map(|i| map.insert(u32::MAX - i, i).err());
    assert_eq!(refusal.map(|error| error.reason), Some(Refusal::Full));

    let (key, value) = map.first().expect("a full map has a first key");
    let overwritten = map.insert(key, value).expect("only new keys can fail");
    assert_eq!(overwritten, Some(value));
    map.range(0..).count()
}

/// Pops exactly `len` keys, in ascending order.
fn drain<T: Tree, P: Policy>(map: &mut Handle<T, P>, len: usize) {
    let mut pop = || {
        let popped = P::into_result(map.pop_first_if(|_, _| true));
        popped.expect("nothing holds up reclamation").map(|(key, _)| key)
    };
    let mut previous = None;
    for _ in 0..len {
        let key = pop();
        assert!(key > previous, "{key:?} was popped after {previous:?}");
        previous = key;
    }
    assert_eq!(pop(), None);
}
