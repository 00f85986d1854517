//! The priority queue.

use std::cell::Cell;
use std::mem::{self, MaybeUninit};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::thread;

use downtree::queue::{Queue, StaticQueue};
use downtree::{Refusal, SizeError, Tree, chromatic::Chromatic};

use crate::hooked::{Key, with_event_at};
use crate::{CAPACITY, random};

/// Neither `Clone` nor `Sync`.
#[derive(Debug, PartialEq)]
struct Item(Cell<usize>);

fn item(id: usize) -> Item {
    Item(Cell::new(id))
}

#[test]
fn it_agrees_with_a_stable_sort_whichever_handle_is_used_and_however_old_the_ticket() {
    fn test<T: Tree>() {
        let queue = StaticQueue::<u8, Item, CAPACITY, 3, T>::new();
        let mut handles = [(); 3].map(|()| queue.handle().unwrap());
        let (mut random, mut model, mut tickets) =
            (random(1), Vec::<(u8, usize)>::new(), Vec::new());
        for step in 0..20_000 {
            let (handle, key) = (&mut handles[random.usize(..3)], random.u8(..4));
            let recent = tickets.len().saturating_sub(if random.bool() { 80 } else { usize::MAX });
            let id = random.usize(recent..tickets.len().max(1));
            let place = model.iter().position(|&(_, other)| other == id);
            if let Some(ticket) = tickets.get(id).cloned() {
                assert_eq!(handle.contains(&ticket), place.is_some());
            }
            // It fills up and runs dry by turns.
            match random.u8(..if step / 500 % 2 == 0 { 10 } else { 4 }) {
                0 => {
                    let due = model.first().is_some_and(|&(first, _)| first <= key);
                    let wanted = due.then(|| model.remove(0)).map(|(key, id)| (key, item(id)));
                    assert_eq!(handle.pop_if(|&first| first <= key), wanted);
                }
                1 if !tickets.is_empty() => {
                    assert_eq!(
                        handle.cancel(&tickets[id]),
                        place.map(|at| item(model.remove(at).1))
                    );
                }
                2 if !tickets.is_empty() => {
                    assert_eq!(handle.reschedule(&mut tickets[id], key), place.is_some());
                    place.into_iter().for_each(|at| {
                        model.remove(at);
                        model.push((key, id));
                    });
                }
                3 => {
                    let wanted = (!model.is_empty()).then(|| model.remove(0));
                    assert_eq!(handle.pop(), wanted.map(|(key, id)| (key, item(id))));
                }
                _ => match handle.push(key, item(tickets.len())) {
                    Ok(ticket) => {
                        model.push((key, tickets.len()));
                        tickets.push(ticket);
                    }
                    Err(error) => assert_eq!(
                        (error.key, error.value, error.reason, model.len()),
                        (key, item(tickets.len()), Refusal::Full, CAPACITY)
                    ),
                },
            }
            model.sort_by_key(|&(key, _)| key);
            assert!(model.len() <= CAPACITY);
            assert_eq!((handle.peek(), queue.len()), (model.first().map(|it| it.0), model.len()));
        }
    }
    on_each_tree!(test);
}

#[test]
fn racing_pops_and_cancels_get_each_item_once_and_in_its_pushers_order() {
    fn test<T: Tree>() {
        const EACH: usize = 10_000;
        let queue = StaticQueue::<u8, Item, CAPACITY, 3, T>::new();
        let race = |us: usize| {
            let (mut queue, mut random) = (queue.handle().unwrap(), random(us as u64));
            let (mut got, mut latest) = (Vec::new(), [None; 3]);
            for id in us * EACH..(us + 1) * EACH {
                let ticket = loop {
                    let pushed = queue.push(0, item(id)).ok();
                    let wants_one = pushed.is_none() || random.u8(..3) == 0;
                    if let Some((_, Item(popped))) = queue.pop_if(|_| wants_one) {
                        let popped = popped.get();
                        assert!(latest[popped / EACH].replace(popped) < Some(popped));
                        got.push(popped);
                    }
                    if let Some(ticket) = pushed {
                        break ticket;
                    }
                };
                if id % 2 == 0 {
                    got.extend(
                        queue
                            .cancel(&ticket)
                            .map(|it| it.0.get())
                            .inspect(|&it| assert_eq!(it, id)),
                    );
                }
            }
            got.extend(std::iter::from_fn(|| queue.pop()).map(|(_, it)| it.0.get()));
            got
        };
        let got =
            thread::scope(|s| [0, 1, 2].map(|us| s.spawn(move || race(us))).map(|t| t.join()));
        let mut got = got.map(Result::unwrap).concat();
        got.sort_unstable();
        assert!(got.into_iter().eq(0..3 * EACH) && queue.is_empty());
    }
    on_each_tree!(test);
}

#[test]
fn an_interrupt_can_neither_take_the_place_of_a_rescheduled_item_nor_its_turn() {
    fn test<T: Tree + 'static>() {
        for nth in 0.. {
            let queue = Rc::new(StaticQueue::<Key, u8, 3, 2, T>::new());
            let mut task = queue.handle().unwrap();
            let mut ticket = task.push(Key(1), 1).unwrap();
            task.push(Key(5), 0).unwrap();
            let shared = queue.clone();
            let interrupt = move || {
                let mut handler = shared.handle().unwrap();
                handler.push(Key(5), 2).unwrap();
                assert_eq!(handler.push(Key(5), 3).unwrap_err().value, 3);
            };
            if !with_event_at(nth, interrupt, || assert!(task.reschedule(&mut ticket, Key(5)))) {
                return assert!(nth > 2);
            }
            assert_eq!((task.cancel(&ticket), queue.len()), (Some(1), 2));
            assert_eq!([task.pop(), task.pop()], [Some((Key(5), 0)), Some((Key(5), 2))]);
        }
    }
    on_each_tree!(test);
}

#[test]
fn dropping_a_queue_drops_what_is_left_even_if_one_panics_or_a_handle_was_forgotten() {
    struct Fragile(#[allow(dead_code, reason = "it is counted")] Rc<()>, bool);
    impl Drop for Fragile {
        fn drop(&mut self) {
            assert!(!self.1, "a planned panic");
        }
    }
    // Boxed, so that `drop` does not move it.
    let queue = Box::new(downtree::btree::StaticQueue::<u8, Fragile, 40, 1>::new());
    let (mut handle, alive) = (queue.handle().unwrap(), Rc::new(()));
    (0..40).for_each(|key| assert!(handle.push(key, Fragile(alive.clone(), key == 7)).is_ok()));
    drop(handle.pop());
    mem::forget(handle);
    assert!(panic::catch_unwind(AssertUnwindSafe(|| drop(queue))).is_err());
    assert_eq!(Rc::strong_count(&alive), 1);
}

#[test]
fn a_ticket_from_another_queue_is_harmless() {
    let large = downtree::flat::StaticQueue::<u8, u8, 40, 1>::new();
    let small = downtree::flat::StaticQueue::<u8, u8, 1, 1>::new();
    let (mut large, mut small) = (large.handle().unwrap(), small.handle().unwrap());
    let tickets: Vec<_> = (0..40).map(|key| large.push(key, key).unwrap()).collect();
    small.push(39, 0).unwrap();
    assert!(tickets.iter().all(|ticket| small.cancel(ticket).is_none()));
}

#[test]
fn every_storage_holds_exactly_its_capacity_of_aligned_items() {
    #[repr(align(256))]
    struct Aligned(usize);
    type Sized<'m> = Queue<'m, u8, Aligned, Chromatic>;
    fn fill(queue: Sized, capacity: usize) {
        let mut queue = queue.handle().unwrap();
        assert_eq!((0..).take_while(|&id| queue.push(0, Aligned(id)).is_ok()).count(), capacity);
        assert!(std::iter::from_fn(|| queue.pop()).map(|(_, it)| it.0).eq(0..capacity));
    }

    for capacity in [0, 1, 31, 32, 33, 64] {
        let layout = Sized::layout(capacity, 1).unwrap();
        let mut bytes = vec![MaybeUninit::new(0xa5); layout.size() + layout.align() + 1];
        let Err(SizeError::ShortBuffer { needed }) = Sized::new_in(&mut bytes[1..9], capacity, 1)
        else {
            panic!("eight bytes are too few");
        };
        assert!(Sized::new_in(&mut bytes[1..needed], capacity, 1).is_err());
        fill(Sized::new_in(&mut bytes[1..=needed], capacity, 1).unwrap(), capacity);
        #[cfg(feature = "alloc")]
        fill(Sized::with_capacity(capacity, 1).unwrap(), capacity);
        #[cfg(feature = "bumpalo")]
        fill(Sized::new_in_bump(&bumpalo::Bump::new(), capacity, 1).unwrap(), capacity);
    }
    assert_eq!(Sized::layout(usize::MAX, 1), Err(SizeError::TooLarge));
    assert_eq!(Sized::layout(1, 0), Err(SizeError::Handles));
}
