//! Threads on each collection, storage and policy, with so little work that Miri can run them:
//!
//! ```sh
//! cargo +nightly miri test --features alloc,bumpalo --test miri
//! ```
//!
//! Keys and values are boxed, so that one which is used after its drop, dropped twice or leaked is an
//! error to Miri. The tests check every reply too, and `cargo test` runs them for longer.

#![forbid(unsafe_code)]

use std::alloc::Layout;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Wake, Waker};
use std::thread;

use downtree::avl::Avl;
use downtree::btree::BTree;
use downtree::chromatic::Chromatic;
use downtree::flat::Flat;
use downtree::map::{Map, MapIn, StaticMap, Storage};
use downtree::owned::{OwnedMap, OwnedMapIn, StaticOwnedMap};
use downtree::queue::{Queue, QueueIn, StaticQueue};
use downtree::set::{Set, SetIn, StaticSet};
use downtree::table::{self, StaticTimers, StaticWakers};
use downtree::template::{Arena, Handle, NodeCounts, Nodes, StaticArena};
use downtree::{Hazard, Policy, Quiescence, SizeError, Tree};

type Boxed = Box<usize>;

const THREADS: usize = 3;
/// The keys of each thread. There are enough for every tree to rebalance.
const EACH: usize = 4;
const CAPACITY: usize = THREADS * EACH;
const ROUNDS: usize = if cfg!(miri) { 1 } else { 200 };

/// Runs each round of `work` on each thread, which has keys of its own between those of the others.
fn race(work: impl Fn([usize; EACH]) + Sync) {
    thread::scope(|scope| {
        for thread in 0..THREADS {
            let (work, keys) = (&work, std::array::from_fn(|nth| nth * THREADS + thread));
            scope.spawn(move || (0..ROUNDS).for_each(|_| work(keys)));
        }
    });
}

/// A collection, and what threads do to it. It may have some entries from the last race.
trait Race {
    fn race(&self);
}

/// Repeats a call that can fail only while another thread is in the middle of one.
fn patiently<R>(mut call: impl FnMut() -> Option<R>) -> R {
    let mut tries = (0..10_000_000).map(|_| call().ok_or_else(thread::yield_now));
    tries.find_map(Result::ok).expect("the other threads have long finished")
}

impl<T: Tree, P: Policy, M: Storage> Race for MapIn<Boxed, Boxed, T, P, M>
where
    Self: Sync,
{
    fn race(&self) {
        race(|keys| {
            let mut map = self.handle().unwrap();
            for key in keys {
                patiently(|| map.insert(key.into(), key.into()).ok());
                assert_eq!(map.get(&key), Some(key.into()));
            }
            // An iterator keeps its clones when it is moved.
            let mut entries = map.iter();
            assert!(entries.next().is_some());
            assert!(Box::new(entries).all(|(key, value)| key == value));
            for key in &keys[1..] {
                let removed = patiently(|| P::into_result(map.remove(key)).ok());
                assert_eq!(removed, Some(Box::new(*key)));
            }
        });
        assert_eq!(self.check().unwrap().len, THREADS);
    }
}

impl<T: Tree, M: Storage> Race for SetIn<Boxed, T, Hazard, M>
where
    Self: Sync,
{
    fn race(&self) {
        race(|keys| {
            let mut set = self.handle().unwrap();
            keys.iter().for_each(|&key| _ = set.insert(key.into()).unwrap());
            assert!(keys[1..].iter().all(|key| set.remove(key)));
        });
        assert_eq!(self.len(), THREADS);
    }
}

impl<T: Tree, M: Storage> Race for QueueIn<Boxed, Boxed, T, M>
where
    Self: Sync,
{
    fn race(&self) {
        let before = self.len();
        race(|[first, second, third, _]| {
            let mut queue = self.handle().unwrap();
            let [mut moved, cancelled] =
                [first, second].map(|key| queue.push(key.into(), key.into()).unwrap());
            // Another thread may have popped either, and then has left one of its own.
            queue.reschedule(&mut moved, third.into());
            let cancelled = queue.cancel(&cancelled).inspect(|item| assert_eq!(**item, second));
            for _ in usize::from(cancelled.is_some())..2 {
                let (key, item) = patiently(|| queue.pop());
                assert!(*key == *item || *key == *item + 2 * THREADS);
            }
        });
        assert_eq!(self.len(), before);
        self.handle().unwrap().push(0.into(), 0.into()).unwrap();
    }
}

impl<T: Tree, M: Storage> Race for OwnedMapIn<Boxed, Boxed, T, M>
where
    Self: Sync,
{
    fn race(&self) {
        race(|keys| {
            let mut map = self.handle().unwrap();
            for key in keys {
                map.insert(key.into(), key.into()).unwrap();
                // That is another thread's, which may be removing it.
                assert_ne!(map.get_with(&(key + 1), |value| **value == key + 1), Some(false));
            }
            for key in &keys[1..] {
                assert!(map.remove(key).unwrap().into_inner().is_none_or(|value| *value == *key));
            }
        });
        assert_eq!(self.len(), THREADS);
    }
}

/// Uses a collection that has its memory inside it, moves it with some entries, and uses it again.
fn moved(collection: impl Race) {
    collection.race();
    let elsewhere = Box::new(collection);
    elsewhere.race();
}

/// Builds a collection in bytes that are not initialised, and have no alignment.
fn buffer(layout: Result<Layout, SizeError>) -> Box<[MaybeUninit<u8>]> {
    layout.map(|layout| Box::new_uninit_slice(layout.size() + layout.align())).unwrap()
}

/// A module with a test for each storage. The arguments are the two forms of one collection.
macro_rules! on_each_storage {
    ($($module:ident: $fixed:ty, $dynamic:ty;)*) => {$(
        mod $module {
            use super::*;

            #[test]
            fn threads_share_a_static() {
                static COLLECTION: $fixed = <$fixed>::new();
                COLLECTION.race();
            }

            #[test]
            fn threads_share_one_that_has_moved() {
                moved(<$fixed>::new());
            }

            #[test]
            fn threads_share_one_in_a_buffer() {
                let mut buffer = buffer(<$dynamic>::layout(CAPACITY, THREADS));
                <$dynamic>::new_in(&mut buffer[1..], CAPACITY, THREADS).unwrap().race();
            }

            #[test]
            #[cfg(feature = "alloc")]
            fn threads_share_one_on_the_heap() {
                <$dynamic>::with_capacity(CAPACITY, THREADS).unwrap().race();
            }

            #[test]
            #[cfg(feature = "bumpalo")]
            fn threads_share_one_in_a_bump() {
                <$dynamic>::new_in_bump(&bumpalo::Bump::new(), CAPACITY, THREADS).unwrap().race();
            }
        }
    )*};
}

type Leaf = Flat<CAPACITY>;

// Compiling a tree takes far longer than running it, so each comes as few times as will do.
on_each_storage! {
    map: StaticMap<Boxed, Boxed, CAPACITY, THREADS, BTree<4>>, Map<Boxed, Boxed, BTree<4>>;
    quiescent_map: StaticMap<Boxed, Boxed, CAPACITY, THREADS, Avl<0>, Quiescence<8>>,
        Map<Boxed, Boxed, Avl<0>, Quiescence<8>>;
    set: StaticSet<Boxed, CAPACITY, THREADS, Chromatic<0>>, Set<Boxed, Chromatic<0>>;
    queue: StaticQueue<Boxed, Boxed, CAPACITY, THREADS, Leaf>, Queue<Boxed, Boxed, Leaf>;
    owned_map: StaticOwnedMap<Boxed, Boxed, CAPACITY, THREADS, Leaf>, OwnedMap<Boxed, Boxed, Leaf>;
}

impl Race for table::StaticMap<Boxed, Boxed, CAPACITY, THREADS> {
    fn race(&self) {
        race(|[a, b, c, d]| {
            let (mut map, entry) = (self.handle().unwrap(), |key: usize| (key.into(), key.into()));
            map.remove(&d);
            assert_eq!(map.insert(a.into(), a.into()), Ok(None));
            map.insert_if(b.into(), b.into(), |before, _| before.is_some()).unwrap();
            map.replace(&[entry(a), entry(b)], [entry(c), entry(d)]).unwrap();
            assert!(map.iter().all(|(key, value)| key == value));
            assert_eq!(map.remove(&c), Some(c.into()));
        });
        assert_eq!(self.len(), THREADS);
    }
}

impl Race for StaticTimers<Boxed, Boxed, CAPACITY, THREADS> {
    fn race(&self) {
        race(|[name, ..]| {
            let (mut timers, name) = (self.handle().unwrap(), Box::new(name));
            timers.set(name.clone(), 1.into()).unwrap();
            assert!(timers.expire(&1.into(), |at, _| Some(at.clone())).is_some());
            assert_eq!(timers.stop(&name), Some(1.into()));
            timers.set(name, 2.into()).unwrap();
        });
        assert_eq!(self.len(), THREADS);
    }
}

impl Race for StaticWakers<CAPACITY, THREADS> {
    fn race(&self) {
        struct Task(Arc<AtomicUsize>);
        impl Wake for Task {
            fn wake(self: Arc<Self>) {
                self.0.fetch_add(1, Relaxed);
            }
        }
        let woken = Arc::new(AtomicUsize::new(0));
        race(|_| {
            self.schedule_wake(1, &Waker::from(Arc::new(Task(woken.clone()))));
            self.next_expiration(1);
        });
        assert_eq!(woken.load(Relaxed), THREADS * ROUNDS);
    }
}

#[test]
fn threads_share_each_table() {
    static MAP: table::StaticMap<Boxed, Boxed, CAPACITY, THREADS> = table::StaticMap::new();
    static TIMERS: StaticTimers<Boxed, Boxed, CAPACITY, THREADS> = StaticTimers::new();
    static WAKERS: StaticWakers<CAPACITY, THREADS> = StaticWakers::new();
    [&MAP as &dyn Race, &TIMERS, &WAKERS].into_iter().for_each(Race::race);
    moved(table::StaticMap::<Boxed, Boxed, CAPACITY, THREADS>::new());
    moved(StaticTimers::<Boxed, Boxed, CAPACITY, THREADS>::new());
}

/// A tree of one leaf, whose value counts the updates.
type Counter = Nodes<Boxed, Boxed, 1, 0, 1>;

/// Adds one, and returns the count from before.
fn count(mut handle: Handle<'_, Counter>) -> usize {
    let counted = handle.update(|walk| {
        let (mut update, old) = walk.llx(0)?;
        let count = update.llx(old)?.0.values().first().map_or(0, |count| **count);
        let new = update.leaf(0)?.push(count.into(), (count + 1).into()).finish();
        update.scx(new).map(|()| count)
    });
    counted.unwrap()
}

#[test]
fn threads_share_a_tree_on_the_template() {
    static FIXED: StaticArena<Counter, 0, 1, THREADS> = StaticArena::new();
    let nodes = NodeCounts { inner: 0, leaves: 1 };
    let mut buffer = buffer(Arena::<Counter>::layout(nodes, THREADS));
    let dynamic = Arena::new_in(&mut buffer, nodes, THREADS).unwrap();
    let count_both = || [FIXED.handle(), dynamic.handle()].map(|handle| count(handle.unwrap()));
    race(|keys| _ = keys.map(|_| count_both()));
    assert_eq!(count_both(), [CAPACITY * ROUNDS; 2]);
}
