//! The worker for other crates' maps. Each module says why its calls are the fastest correct ones.

#![forbid(unsafe_code)]

mod arctic;
mod concurrent_map;
mod congee;
mod ferntree;
mod heap;
mod lease;
mod locked;
mod scc;
mod skiplist;

use self::arctic::Arctic;
use self::concurrent_map::Concurrent;
use self::congee::Congee;
use self::ferntree::Fern;
use self::heap::Heap;
use self::locked::{Alone, ReadWrite, Spin};
use self::scc::Scc;
use self::skiplist::Skip;

/// What the peers ask of a key between them.
trait Key: Ord + Clone + Send + Sync + 'static {}

impl<K: Ord + Clone + Send + Sync + 'static> Key for K {}

fn main() {
    harness::serve(|structure, worker| match structure {
        "crossbeam-skiplist" => worker.either::<Skip<_>, Skip<_>>(),
        "scc" => worker.either::<Scc<_>, Scc<_>>(),
        "concurrent-map" => worker.either::<Concurrent<_>, Concurrent<_>>(),
        "ferntree" => worker.either::<Fern<_>, Fern<_>>(),
        "arctic-map" if worker.wants_text() => worker.text::<_, Arctic<_>>(arctic::text_key),
        "arctic-map" => worker.integers::<Arctic<_>>(),
        "congee" => worker.integers::<Congee>(),
        "spin-btreemap" => worker.either::<Spin<_>, Spin<_>>(),
        "rwlock-btreemap" => worker.either::<ReadWrite<_>, ReadWrite<_>>(),
        "btreemap" => worker.either::<Alone<_>, Alone<_>>(),
        "spin-binaryheap" => worker.queue::<Heap>(),
        _ => panic!("no peer is called {structure}"),
    });
}

/// `pop_first` for a map that has none, or whose own gives up when it loses a race.
fn pop_by_removal(first: impl Fn() -> Option<u64>, remove: impl Fn(u64) -> bool) -> Option<u64> {
    std::iter::from_fn(first).find(|&key| remove(key))
}
