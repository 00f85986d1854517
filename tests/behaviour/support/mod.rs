//! What the tests share.

mod drawing;
mod erased;
mod op;
mod probe;

use std::mem::MaybeUninit;
use std::panic::{self, AssertUnwindSafe};
use std::{env, thread};

use downtree::{Refusal, Stalled};

pub use drawing::Drawn;
pub use erased::{AnyHandle, AnyMap, Item, Kind, OneLeaf, dirty_bytes, each};
pub use erased::{default_kinds, integer_kinds, probe_kinds, string_kinds};
pub use op::{Op, Reply, SNAPSHOT, Verb};
pub use probe::{Call, LIES, Ledger, Probe};
pub use probe::{count_calls, inject_panic, panic_at, survives, watching};

/// How many times less work a test does, as unoptimised code under a sanitizer is that much slower.
pub const THINNING: usize = cfg_select! {
    downtree_asan => 3,
    downtree_sanitize => 11,
    _ => 1,
};

/// The seed of every random test: `DOWNTREE_SEED`, or 1. A test that fails shows it.
pub fn seed() -> u64 {
    let seed = env::var("DOWNTREE_SEED").map_or(1, |seed| seed.parse().expect("a number"));
    println!("DOWNTREE_SEED={seed}");
    seed
}

/// One of many independent streams of random numbers.
pub fn random(stream: usize) -> fastrand::Rng {
    fastrand::Rng::with_seed(seed().rotate_left(32) ^ stream as u64)
}

/// Runs `work` on `count` threads that start together, and returns their results.
pub fn race<R: Send>(count: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = std::sync::Barrier::new(count);
    let run = |index| {
        start.wait();
        work(index)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || run(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Repeats an update while it stalls, as under quiescence it may whenever a thread is preempted.
pub fn patiently<R>(mut update: impl FnMut() -> Result<R, Stalled>) -> R {
    loop {
        match update() {
            Ok(result) => return result,
            Err(_) => thread::yield_now(),
        }
    }
}

/// Inserts [patiently], and returns whether there was room.
pub fn put<K: Item, V: Item>(map: &mut dyn AnyHandle<K, V>, key: K, value: V) -> bool {
    loop {
        match map.insert(key.clone(), value.clone()) {
            Err(error) if error.reason == Refusal::Stalled => thread::yield_now(),
            outcome => return outcome.is_ok(),
        }
    }
}

/// Asserts that the map is sound, takes new keys up to exactly its capacity, and is sound then.
pub fn assert_fills_exactly<X: Item>(map: &mut dyn AnyHandle<X, X>, item: impl Fn(u64) -> X) {
    const UNUSED: u64 = 1 << 40;
    let (len, capacity) = (map.check().unwrap().len, map.capacity());
    for new in UNUSED + len as u64..UNUSED + capacity as u64 {
        assert_eq!(map.insert(item(new), item(new)), Ok(None));
    }
    assert_eq!(map.insert(item(u64::MAX), item(0)).unwrap_err().reason, Refusal::Full);
    assert_eq!(map.check().unwrap().len, capacity);
}

/// The message that `action` panics with.
#[track_caller]
pub fn panic_message<R>(action: impl FnOnce() -> R) -> String {
    let payload = panic::catch_unwind(AssertUnwindSafe(action)).err().expect("it must panic");
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    literal.or(payload.downcast_ref::<String>().cloned()).expect("the panic has a message")
}

/// The part of `bytes` that starts `offset` past a multiple of `align`.
pub fn misaligned(
    bytes: &mut [MaybeUninit<u8>],
    align: usize,
    offset: usize,
) -> &mut [MaybeUninit<u8>] {
    let start = bytes.as_ptr().align_offset(align) + offset;
    &mut bytes[start..]
}
