//! A slab's slot, between its readers, the removal of its item, and its next item.

use downtree_arena::{RegionSlab, Slab, Source};
use loom::cell::Cell;
use loom::sync::atomic::AtomicBool;
use loom::sync::atomic::Ordering::Relaxed;

use crate::explore::{explore, race};
use crate::tracked::Tracked;

/// One slot with the item 1, and what stands for its entry in a map.
struct Stored<'m> {
    slab: Slab<'m, Shared>,
    /// Relaxed, so that only the slab orders it.
    has_left: AtomicBool,
    /// Stands for the slot's bytes, which loom cannot see.
    bytes: Cell<()>,
}

struct Shared(Tracked);

// SAFETY: loom checks each access, and its threads are coroutines on one real thread.
unsafe impl Sync for Shared {}

impl Stored<'_> {
    /// Runs `model`, after which the slot is free unless it has an item.
    fn with<R>(model: impl FnOnce(&Stored) -> R) -> R {
        let region = RegionSlab::new(&mut Source::Heap, 1).unwrap();
        let stored =
            Stored { slab: region.slab(), has_left: AtomicBool::new(false), bytes: Cell::new(()) };
        assert!(stored.fill(1));
        let outcome = model(&stored);
        assert_eq!(stored.slab.used(), Tracked::alive());
        outcome
    }

    fn fill(&self, item: u8) -> bool {
        let vacancy = self.slab.claim().inspect(|_| self.bytes.set(()));
        vacancy.map(|vacancy| vacancy.fill(Shared(Tracked::new(item)))).is_some()
    }

    fn read(&self) -> Option<u8> {
        let read = |item: &Shared| (self.bytes.get(), item.0.get()).1;
        self.slab.read(0, || !self.has_left.load(Relaxed), read)
    }

    fn take(&self) -> Option<u8> {
        let (item, _vacancy) = self.slab.take(0)?;
        self.bytes.set(());
        Some(item.0.get())
    }

    /// Returns whether the item was handed over.
    fn remove(&self) -> bool {
        self.has_left.store(true, Relaxed);
        self.slab.remove(0).is_some()
    }
}

#[test]
fn a_reader_never_sees_the_next_item() {
    // What is read, whether the removal gets the item, and whether the slot is then free.
    let unread = [(None, true, true), (None, true, false)];
    let read = [(true, true), (true, false), (false, true), (false, false)];
    explore(3, read.map(|(got, free)| (Some(1), got, free)).into_iter().chain(unread), || {
        Stored::with(|stored| {
            let (mut read, mut got, mut free) = (None, false, false);
            race([&mut || read = stored.read(), &mut || {
                (got, free) = (stored.remove(), stored.fill(2))
            }]);
            (read, got, free)
        })
    });
}

#[test]
fn the_last_of_two_readers_drops_the_item() {
    // How many have read the item, and whether the removal gets it.
    explore(2, [(0, true), (1, true), (1, false), (2, true), (2, false)], || {
        Stored::with(|stored| {
            let (mut first, mut second, mut got) = (None, None, false);
            race([&mut || first = stored.read(), &mut || second = stored.read(), &mut || {
                got = stored.remove()
            }]);
            assert_eq!(Tracked::alive(), 0);
            (first.iter().chain(&second).count(), got)
        })
    });
}

#[test]
fn an_item_is_taken_once_and_a_slot_has_one_holder() {
    // What each has taken. The second may take the first one's next item.
    let outcomes = [[Some(1), None], [Some(1), Some(2)], [None, Some(1)], [Some(2), Some(1)]];
    explore(3, outcomes, || {
        Stored::with(|stored| {
            let mut taken = [None; 2];
            let mut parties = taken.each_mut().map(|taken| {
                move || {
                    *taken = stored.take();
                    stored.fill(2);
                }
            });
            race(parties.each_mut().map(|party| party as &mut dyn FnMut()));
            taken
        })
    });
}
