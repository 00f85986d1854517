//! What the crate needs of its dependencies. `tests/minimal-versions` runs this with the oldest
//! ones that are accepted, and with no other crate.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

use downtree::chromatic::StaticMap;

/// `heapless` drops some twice before version 0.9.4.
#[test]
fn a_panic_in_the_drop_of_a_snapshots_iterator_drops_each_entry_once() {
    static LIVE: AtomicIsize = AtomicIsize::new(0);
    static PANICS: AtomicBool = AtomicBool::new(false);

    struct Counted;

    fn counted() -> Counted {
        LIVE.fetch_add(1, Relaxed);
        Counted
    }

    impl Clone for Counted {
        fn clone(&self) -> Self {
            counted()
        }
    }

    impl Drop for Counted {
        fn drop(&mut self) {
            LIVE.fetch_sub(1, Relaxed);
            assert!(!PANICS.swap(false, Relaxed), "this panic is meant");
        }
    }

    let map = StaticMap::<u8, Counted, 4, 1>::new();
    (0..4).for_each(|key| assert!(map.handle().unwrap().insert(key, counted()).is_ok()));
    let mut entries = map.handle().unwrap().snapshot::<4>(..).into_iter();
    assert!(entries.next().is_some());
    PANICS.store(true, Relaxed);
    assert!(panic::catch_unwind(AssertUnwindSafe(|| drop(entries))).is_err());
    drop(map);
    assert_eq!(LIVE.load(Relaxed), 0);
}
