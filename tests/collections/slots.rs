//! An owned value's slot, when a reader or a writer is upset halfway.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::ControlFlow::{Break, Continue};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::Arc;

use downtree::flat::StaticOwnedMap;
use downtree_arena::InlineSlab;

use crate::hooked::{Key, with_event_at};

#[test]
fn a_slot_is_pinned_before_its_index_is_checked_and_a_removal_then_wins() {
    let slab = InlineSlab::<u32, 1, 0, 0>::new();
    let slab = slab.slab();
    let index = slab.claim().unwrap().fill(1);
    let is_wanted = || {
        assert_eq!(slab.remove(index), Some(1));
        assert!(slab.claim().is_none());
        true
    };
    assert_eq!((slab.read(index, is_wanted, |&it| it), slab.used()), (None, 0));
}

#[test]
fn a_reader_that_panics_gives_up_its_slot() {
    let map = StaticOwnedMap::<u8, u8, 1, 1>::new();
    let mut map = map.handle().unwrap();
    for _ in 0..4 {
        map.insert(1, 1).unwrap();
        let read = AssertUnwindSafe(|| map.get_with(&1, |_| panic::resume_unwind(Box::new(()))));
        assert!(panic::catch_unwind(read).is_err());
    }
}

#[test]
fn a_result_is_dropped_if_the_value_that_was_left_to_its_reader_panics() {
    struct Fragile;
    impl Drop for Fragile {
        fn drop(&mut self) {
            panic::resume_unwind(Box::new(()));
        }
    }
    let (map, alive) = (StaticOwnedMap::<u8, Fragile, 1, 2>::new(), Arc::new(()));
    let [mut reader, mut writer] = [(); 2].map(|()| map.handle().unwrap());
    assert!(writer.insert(1, Fragile).is_ok());
    let read = || reader.get_with(&1, |_| writer.remove(&1).map(|_| alive.clone()));
    assert!(panic::catch_unwind(AssertUnwindSafe(read)).is_err());
    assert_eq!(Arc::strong_count(&alive), 1);
}

#[test]
fn a_reader_finds_a_key_that_is_overwritten_under_it() {
    for nth in 0.. {
        let map = Rc::new(StaticOwnedMap::<Key, u8, 1, 2>::new());
        let (shared, mut reader, mut read) = (map.clone(), map.handle().unwrap(), None);
        reader.insert(Key(1), 1).unwrap();
        let interrupt = move || drop(shared.handle().unwrap().insert(Key(1), 2));
        if !with_event_at(nth, interrupt, || read = reader.get_with(&Key(1), |&it| it)) {
            return assert!(nth > 0);
        }
        assert_eq!(read, Some(2));
    }
}

#[test]
fn an_overwrite_that_becomes_an_insert_empties_no_slot() {
    for nth in 0.. {
        let map = Rc::new(StaticOwnedMap::<Key, u8, 2, 2>::new());
        let (shared, mut task, mut old) = (map.clone(), map.handle().unwrap(), None);
        task.insert(Key(1), 1).unwrap();
        let interrupt = move || {
            let mut handler = shared.handle().unwrap();
            handler.remove(&Key(1));
            handler.insert(Key(2), 2).unwrap();
        };
        if !with_event_at(nth, interrupt, || old = task.insert(Key(1), 3).unwrap()) {
            return assert!(nth > 1);
        }
        assert_eq!(old.map(|old| old.into_inner()), None);
    }
}

#[test]
fn a_visit_ends_although_the_order_lies() {
    thread_local!(static LIES: Cell<bool> = const { Cell::new(false) });
    #[derive(Clone, PartialEq, Eq)]
    struct Liar(u8);
    impl Ord for Liar {
        fn cmp(&self, other: &Self) -> Ordering {
            if LIES.get() { other.0.cmp(&self.0) } else { self.0.cmp(&other.0) }
        }
    }
    impl PartialOrd for Liar {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }
    for seed in 0..50 {
        let map = downtree::btree::StaticOwnedMap::<Liar, (), 64, 1>::new();
        let (mut map, mut random, mut seen) = (map.handle().unwrap(), crate::random(seed), 0);
        for _ in 0..64 {
            LIES.set(random.bool());
            assert!(map.insert(Liar(random.u8(..)), ()).is_ok());
        }
        LIES.set(false);
        let flow = map.visit(.., |_, ()| {
            seen += 1;
            if seen > 64 { Break(()) } else { Continue(()) }
        });
        assert!(flow.is_continue());
    }
}

#[test]
#[cfg(not(downtree_asan))] // A move would read the poisoned slots.
fn a_map_that_is_moved_keeps_its_values() {
    let map = StaticOwnedMap::<u8, u64, 1, 1>::new();
    (0..3).for_each(|nth| drop(map.handle().unwrap().insert(1, !nth)));
    let moved = std::hint::black_box(Box::new(map));
    assert_eq!(moved.handle().unwrap().get_with(&1, |&value| value), Some(!2));
}
