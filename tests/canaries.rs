//! Deliberate undefined behaviour, which `tests/sanitize` expects the sanitizers to report.
//! `cargo test` does not run it.

use std::hint::black_box;
use std::thread;

use downtree::chromatic::{StaticMap, StaticOwnedMap};

static MAP: StaticMap<u64, u64, 1, 2> = StaticMap::new();

/// Stores a value, and returns its address in the arena.
fn stored_value() -> *mut u64 {
    let mut map = MAP.handle().unwrap();
    map.insert(1, 2).unwrap();
    map.get_with(&1, |value| std::ptr::from_ref(value).cast_mut()).unwrap()
}

#[test]
fn read_of_a_free_slot() {
    let value = stored_value();
    let mut map = MAP.handle().unwrap();
    map.remove(&1);
    // The hazard slots of a map with no destructors are only ever overwritten, never cleared.
    map.insert(3, 4).unwrap();
    map.get(&3);
    map.reclaim();
    // SAFETY: none. The slot is free.
    black_box(unsafe { value.read() });
}

#[test]
fn read_of_a_value_that_has_left() {
    static OWNED: StaticOwnedMap<u64, [u64; 4], 1, 1> = StaticOwnedMap::new();
    let mut map = OWNED.handle().unwrap();
    map.insert(1, [2; 4]).unwrap();
    let value = map.get_with(&1, |value| std::ptr::from_ref(&value[1])).unwrap();
    map.remove(&1);
    // SAFETY: none. The slab's slot is free.
    black_box(unsafe { value.read() });
}

#[test]
fn write_that_races_with_a_look_up() {
    let value = stored_value();
    let reader = thread::spawn(|| MAP.handle().unwrap().get(&1));
    // SAFETY: none. The other thread reads the value.
    unsafe { black_box(value).write(3) };
    black_box(reader.join().unwrap());
}
