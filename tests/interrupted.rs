//! The main calls of a queue and of an owned map, and a full map's inserts, interrupted at each atomic
//! step by each other.
//!
//! The interrupt must end although the first call cannot move, and the two must come out as they
//! would in one order or the other.

#![cfg(downtree_hook)]

use std::cell::{Cell, RefCell};
use std::fmt::Debug;
use std::rc::Rc;

use downtree::map::StaticMap;
use downtree::owned::{Removed, StaticOwnedMap};
use downtree::queue::{StaticQueue, Ticket};
use downtree::{Tree, btree::BTree, chromatic::Chromatic, flat::Flat};

/// More atomic steps than any call here takes.
const PATIENCE: usize = 100_000;

/// The step that it lands at, and what it does.
type Interrupt = (usize, Box<dyn FnOnce()>);

thread_local! {
    static STEPS: Cell<usize> = const { Cell::new(0) };
    static INTERRUPT: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

fn step() {
    let step = STEPS.replace(STEPS.get() + 1);
    assert!(step < PATIENCE, "a call is spinning");
    if let Some((_, interrupt)) = INTERRUPT.with_borrow_mut(|it| it.take_if(|it| it.0 == step)) {
        interrupt();
    }
}

/// A collection with some contents, and a list of calls on it.
trait Scene: 'static {
    type Reply: Debug + PartialEq;
    const CALLS: usize;
    fn new() -> Self;
    fn call(&self, which: usize) -> Self::Reply;
    /// The contents. It also checks that no slot has been lost.
    fn drain(&self) -> Vec<(u8, u8)>;
}

fn check<S: Scene>() {
    downtree_arena::sync::set_hook(step);
    let fresh = || (STEPS.set(0), Rc::new(S::new()), STEPS.set(0)).1;
    for (first, second) in (0..S::CALLS).flat_map(|a| (0..S::CALLS).map(move |b| (a, b))) {
        let (one, other) = (fresh(), fresh());
        let in_order = (one.call(first), one.call(second), one.drain());
        let reply = other.call(second);
        let reversed = (other.call(first), reply, other.drain());
        for at in 0.. {
            let (scene, replied) = (fresh(), Rc::new(Cell::new(None)));
            let (shared, reply) = (scene.clone(), replied.clone());
            INTERRUPT.set(Some((at, Box::new(move || reply.set(Some(shared.call(second)))))));
            let reply = scene.call(first);
            if INTERRUPT.take().is_some() {
                assert!(at > 2);
                break;
            }
            let outcome = (reply, replied.take().unwrap(), scene.drain());
            let is_serial = outcome == in_order || outcome == reversed;
            assert!(is_serial, "call {second} at step {at} of call {first}: {outcome:?}");
        }
    }
}

/// Three items, and room for two more.
struct Timers<T: Tree>(StaticQueue<u8, u8, 5, 2, T>, Vec<Ticket<u8>>);

impl<T: Tree> Scene for Timers<T> {
    type Reply = Option<u8>;
    const CALLS: usize = 7;

    fn new() -> Self {
        let queue = StaticQueue::new();
        let tickets = [1, 1, 2].map(|key| queue.handle().unwrap().push(key, queue.len() as u8));
        Self(queue, tickets.map(Result::unwrap).into())
    }

    fn call(&self, which: usize) -> Option<u8> {
        let mut queue = self.0.handle().unwrap();
        match which {
            0 => queue.peek(),
            1 => queue.pop().map(|(_, item)| item),
            2 | 3 => queue.cancel(&self.1[which - 2]),
            _ => queue.push(u8::from(which > 4), which as u8).err().map(|error| error.value),
        }
    }

    fn drain(&self) -> Vec<(u8, u8)> {
        let mut queue = self.0.handle().unwrap();
        while queue.push(9, 9).is_ok() {}
        let all: Vec<_> = std::iter::from_fn(|| queue.pop()).collect();
        assert_eq!((all.len(), self.0.len()), (5, 0));
        all
    }
}

/// Two entries, and room for two more.
struct Table<T: Tree>(StaticOwnedMap<u8, Value, 4, 2, T>);

/// A value that shows if it is read after it has been dropped.
struct Value(u8);

impl Drop for Value {
    fn drop(&mut self) {
        self.0 = std::hint::black_box(u8::MAX);
    }
}

impl<T: Tree> Scene for Table<T> {
    /// Whether a removal gets its value depends on the overlap, so that is left out.
    type Reply = Option<u8>;
    const CALLS: usize = 6;

    fn new() -> Self {
        let map = StaticOwnedMap::new();
        (1..3).for_each(|key| drop(map.handle().unwrap().insert(key, Value(key))));
        Self(map)
    }

    fn call(&self, which: usize) -> Option<u8> {
        let (mut map, gone) = (self.0.handle().unwrap(), |_: Removed<_>| 0);
        match which {
            0 => map.get_with(&1, |value| value.0),
            1 => map.remove(&1).map(gone),
            2 => map.pop_first().map(|(key, _)| key),
            3 => map.insert_if_absent(3, Value(3)).err().map(|_| 0),
            _ => map.insert(1, Value(which as u8)).unwrap().map(gone),
        }
    }

    fn drain(&self) -> Vec<(u8, u8)> {
        let (mut map, mut reader) = (self.0.handle().unwrap(), self.0.handle().unwrap());
        let unread = |(key, removed): (_, Removed<Value>)| (key, removed.into_inner().unwrap().0);
        let all = std::iter::from_fn(|| map.pop_first().map(unread)).collect();
        // A full map, a value that is left to its reader, and an overwrite take every slot.
        (0..4).for_each(|key| drop(map.insert(key, Value(0)).unwrap()));
        reader
            .get_with(&0, |_| (0..2).for_each(|_| drop(map.insert(0, Value(0)).unwrap())))
            .unwrap();
        all
    }
}

#[test]
fn a_queue_comes_out_as_in_some_order() {
    check::<Timers<Flat<5>>>();
    check::<Timers<BTree<4>>>();
    check::<Timers<Chromatic<0>>>();
}

#[test]
fn an_owned_map_comes_out_as_in_some_order() {
    check::<Table<Flat<4>>>();
    check::<Table<BTree<4>>>();
    check::<Table<Chromatic<0>>>();
}

/// The interrupted load may hold one key's claim on the capacity, and no more.
#[test]
fn an_interrupted_load_keeps_at_most_one_key_out_of_a_map() {
    const CAPACITY: usize = 64;
    downtree_arena::sync::set_hook(step);
    let entries: [_; 32] = std::array::from_fn(|key| (key, ()));
    for at in 0.. {
        let map = Rc::new(StaticMap::<usize, (), CAPACITY, 2, BTree>::new());
        let shared = map.clone();
        let load_and_fill = move || {
            let mut map = shared.handle().unwrap();
            map.try_extend_from_slice(&entries).unwrap();
            let held = (entries.len()..).find(|&key| map.insert(key, ()).is_err()).unwrap();
            assert!(held >= CAPACITY - 1, "at step {at}, a map of {held} keys refused another");
        };
        STEPS.set(0);
        INTERRUPT.set(Some((at, Box::new(load_and_fill))));
        map.handle().unwrap().try_extend_from_slice(&entries).unwrap();
        if INTERRUPT.take().is_some() {
            assert!(at > entries.len());
            break;
        }
    }
}

/// Two handles keep passing the map's last room between them, so that an insert can miss it wherever
/// it looks, and more than once.
#[test]
fn room_that_keeps_moving_is_not_taken_for_a_full_map() {
    type Mover = downtree::chromatic::Handle<'static, u32, ()>;
    fn keep_moving(mut movers: [Mover; 2], mut random: fastrand::Rng, moves: u32) {
        let at = STEPS.get() + random.usize(..3);
        let pass_on = move || {
            if movers[0].remove(&99).is_some() {
                _ = movers[1].insert(99, ());
            }
            movers.reverse();
            if moves > 1 {
                keep_moving(movers, random, moves - 1);
            }
        };
        INTERRUPT.set(Some((at, Box::new(pass_on))));
    }

    downtree_arena::sync::set_hook(step);
    for seed in 0..200 {
        STEPS.set(0);
        let map = Box::leak(Box::new(StaticMap::<u32, (), 15, 3, Chromatic>::new()));
        let [mut own, mut one, mut other] = [(); 3].map(|()| map.handle().unwrap());
        // Each handle starts with room for five. The last key lies far from the first.
        own.try_extend([50, 30, 70, 20, 80].map(|key| (key, ()))).unwrap();
        one.try_extend([10, 90, 40, 60, 99].map(|key| (key, ()))).unwrap();
        other.try_extend([25, 35, 65, 75].map(|key| (key, ()))).unwrap();
        keep_moving([one, other], fastrand::Rng::with_seed(seed), 100);
        assert_eq!(own.insert(0, ()), Ok(None), "seed {seed}");
        drop(INTERRUPT.take());
    }
}
