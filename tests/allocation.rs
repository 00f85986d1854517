//! Nothing is allocated after construction. This has its own program, as it counts allocations.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::task::Waker;

use downtree::map::{Handle, StaticMap};
use downtree::table;
use downtree::{Hazard, Policy, Quiescence, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic, flat::Flat};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in(action: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    action();
    ALLOCATIONS.get() - before
}

const CAPACITY: usize = 300;

fn use_everything<T: Tree, P: Policy>(mut map: Handle<usize, usize, T, P>) {
    for _ in 0..5 {
        let inserted = (0..2 * CAPACITY).filter(|&key| map.insert(key, key).is_ok()).count();
        assert_eq!((inserted, map.check().unwrap().len), (CAPACITY, CAPACITY));
        black_box((map.get(&1), map.floor(&2), map.successor(&3), map.snapshot::<9>(4..)));
        black_box((map.iter().count(), map.range(5..).next_back()));
        black_box((map.update(&6, |value| value + 1), map.compare_exchange(&7, &7, 8).is_ok()));
        black_box((map.remove(&8), map.pop_first(), map.pop_last(), map.remove_range(200..)));
        black_box(map.write_dot(&mut heapless::String::<1000>::new()).is_ok());
        black_box(map.clear());
        map.reclaim();
    }
}

fn check<T: Tree, P: Policy>() {
    let inline = || use_everything(StaticMap::<_, _, CAPACITY, 1, T, P>::new().handle().unwrap());
    assert_eq!(allocations_in(inline), 0);

    #[cfg(feature = "alloc")]
    {
        let map = || downtree::map::Map::<_, _, T, P>::with_capacity(CAPACITY, 1).unwrap();
        assert_eq!(allocations_in(|| use_everything(map().handle().unwrap())), 1);
    }
}

#[test]
fn nothing_is_allocated_after_construction() {
    assert_eq!(allocations_in(|| drop(black_box(Box::new(0)))), 1, "the counter counts");
    check::<Chromatic, Hazard>();
    check::<Avl, Quiescence>();
    check::<BTree, Hazard>();
    check::<Flat<CAPACITY>, Hazard>();
}

#[test]
fn the_tables_allocate_nothing() {
    let use_all = || {
        let map = table::StaticMap::<_, _, 8, 1>::new();
        let timers = table::StaticTimers::<_, _, 8, 1>::new();
        let wakers = table::StaticWakers::<8, 1>::new();
        let (mut map, mut timers) = (map.handle().unwrap(), timers.handle().unwrap());
        for key in 0..16 {
            black_box((map.insert(key, key).is_ok(), timers.set(key, key).is_ok()));
        }
        map.replace(&[(0, 0), (1, 1)], [(0, 1), (9, 9)]).unwrap();
        map.retain(|key, _| key % 2 == 0);
        black_box((map.iter().count(), timers.stop(&1), timers.expire(&9, |at, _| Some(at + 1))));
        assert!(wakers.schedule_wake(1, Waker::noop()) && wakers.next_expiration(1) == u64::MAX);
    };
    assert_eq!(allocations_in(use_all), 0);
}
