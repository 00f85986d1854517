//! The queue of wakers has one entry for each task, and loses no wake-up.

use std::ptr;
use std::sync::Arc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::task::{RawWaker, RawWakerVTable, Wake, Waker};

use downtree::table::StaticWakers;

use crate::probe::{Call, watching};
use crate::{THINNING, random};

/// Wakers that keep an account of their clones and wake-ups, and [report](Call::report) every call.
pub struct Tasks {
    pub wakers: Vec<Waker>,
    /// What the wakers point to. No test lets one outlive it.
    _tasks: Vec<Task>,
    books: Arc<Books>,
}

struct Task(usize, Arc<Books>);

#[derive(Default)]
struct Books {
    live: AtomicIsize,
    woken: Mutex<Vec<usize>>,
}

static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

impl Tasks {
    pub fn new(count: usize) -> Self {
        let books = Arc::new(Books::default());
        let tasks: Vec<_> = (0..count).map(|number| Task(number, books.clone())).collect();
        // SAFETY: the functions keep a waker's contract for as long as the task is there.
        let waker = |task| unsafe { Waker::from_raw(clone(ptr::from_ref::<Task>(task).cast())) };
        Self { wakers: tasks.iter().map(waker).collect(), _tasks: tasks, books }
    }

    /// The tasks that have been woken since the last call, in order.
    pub fn take_woken(&self) -> Vec<usize> {
        std::mem::take(&mut self.books.woken.lock().unwrap())
    }

    /// How many wakers exist besides these.
    pub fn clones(&self) -> isize {
        self.books.live.load(Relaxed) - self.wakers.len() as isize
    }
}

fn task<'t>(data: *const ()) -> &'t Task {
    // SAFETY: only the functions of `VTABLE` call this, with a waker's data.
    unsafe { &*data.cast() }
}

fn clone(data: *const ()) -> RawWaker {
    Call::Clone(task(data).0 as u64).report();
    task(data).1.live.fetch_add(1, Relaxed);
    RawWaker::new(data, &VTABLE)
}

fn wake(data: *const ()) {
    task(data).1.live.fetch_sub(1, Relaxed);
    wake_by_ref(data);
}

fn wake_by_ref(data: *const ()) {
    let Task(number, books) = task(data);
    books.woken.lock().unwrap().push(*number);
    Call::Closure.report();
}

fn release(data: *const ()) {
    task(data).1.live.fetch_sub(1, Relaxed);
    Call::Drop.report();
}

#[test]
fn each_waker_has_one_entry_at_its_earliest_time() {
    const CAPACITY: usize = 9;
    let (tasks, queue) = (Tasks::new(CAPACITY + 3), StaticWakers::<CAPACITY, 1>::new());
    let (mut rng, mut model, mut refusals) = (random(0), Vec::<(u64, usize)>::new(), 0);
    for now in (0..20_000 / THINNING as u64).map(|nth| nth / 16) {
        let (task, at) = (rng.usize(..tasks.wakers.len()), now + rng.u64(..8));
        let previous = model.iter().find(|entry| entry.1 == task).map(|entry| entry.0);
        let mut woken = Vec::new();
        if rng.u8(..8) == 0 {
            woken.extend(model.extract_if(.., |entry| entry.0 <= now).map(|entry| entry.1));
            assert_eq!(queue.next_expiration(now), model.first().map_or(u64::MAX, |entry| entry.0));
        } else if previous.is_none() && model.len() == CAPACITY {
            assert!(!queue.schedule_wake(at, &tasks.wakers[task]));
            woken.push(task);
            refusals += 1;
        } else {
            let moves = previous.is_none_or(|previous| at < previous);
            if moves {
                model.retain(|entry| entry.1 != task);
                model.push((at, task));
                model.sort_by_key(|entry| entry.0);
            }
            assert_eq!(queue.schedule_wake(at, &tasks.wakers[task]), moves && model[0].1 == task);
        }
        assert_eq!(tasks.take_woken(), woken);
        assert_eq!((queue.len(), tasks.clones()), (model.len(), model.len() as isize));
    }
    assert!(refusals > 0, "the queue was never full");
}

/// Embassy schedules a task at every poll, and never cancels.
#[test]
fn thousands_of_renewals_never_fill_the_queue() {
    struct Counted(AtomicIsize);
    impl Wake for Counted {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Relaxed);
        }
    }
    let (task, queue) = (Arc::new(Counted(0.into())), StaticWakers::<1, 1>::new());
    let waker = Waker::from(task.clone());
    for now in 0..5000 {
        assert_eq!(queue.schedule_wake(now + 10_000, &waker.clone()), now == 0);
        assert_eq!((queue.next_expiration(now), queue.len()), (10_000, 1));
    }
    assert_eq!(task.0.load(Relaxed), 0);
    assert_eq!((queue.next_expiration(10_000), task.0.load(Relaxed)), (u64::MAX, 1));
}

#[test]
fn wakers_with_the_same_data_but_other_functions_are_other_tasks() {
    static IDLE: RawWakerVTable =
        RawWakerVTable::new(|it| RawWaker::new(it, &IDLE), drop, drop, drop);
    let (tasks, queue) = (Tasks::new(1), StaticWakers::<2, 1>::new());
    // SAFETY: these functions do nothing with their data.
    let twin = unsafe { Waker::new(tasks.wakers[0].data(), &IDLE) };
    queue.schedule_wake(1, &tasks.wakers[0]);
    queue.schedule_wake(2, &twin);
    assert_eq!((queue.len(), queue.next_expiration(1), tasks.take_woken()), (2, 2, vec![0]));
}

#[test]
fn with_no_room_a_task_is_woken_at_once() {
    let (tasks, queue) = (Tasks::new(1), StaticWakers::<0, 1>::new());
    assert!(!queue.schedule_wake(u64::MAX, &tasks.wakers[0]));
    assert_eq!((tasks.take_woken(), tasks.clones()), (vec![0], 0));
    assert_eq!(queue.next_expiration(u64::MAX), u64::MAX);
}

#[test]
fn with_no_handle_a_task_is_woken_at_once_and_the_driver_asks_again() {
    let (tasks, queue) = (Tasks::new(2), StaticWakers::<4, 1>::new());
    queue.schedule_wake(20, &tasks.wakers[0]);
    // An interrupt lands while the old entry is being dropped, with the only handle taken.
    let mut interrupts = Vec::new();
    let interrupt = |call: Call| {
        if let Call::Drop = call {
            interrupts.push((queue.schedule_wake(5, &tasks.wakers[1]), queue.next_expiration(30)));
        }
    };
    assert!(watching(interrupt, || queue.schedule_wake(10, &tasks.wakers[0])));
    assert_eq!((interrupts, tasks.take_woken()), (vec![(false, 31)], vec![1]));
    assert_eq!((queue.next_expiration(31), tasks.take_woken()), (u64::MAX, vec![0]));
}

#[test]
fn a_task_that_is_being_woken_can_schedule_itself_with_the_only_handle() {
    let (tasks, queue) = (Tasks::new(1), StaticWakers::<1, 1>::new());
    queue.schedule_wake(10, &tasks.wakers[0]);
    let poll = |call: Call| {
        if let Call::Closure = call {
            assert!(queue.schedule_wake(20, &tasks.wakers[0]));
        }
    };
    assert_eq!(watching(poll, || queue.next_expiration(10)), 20);
    assert_eq!(tasks.take_woken(), [0]);
}
