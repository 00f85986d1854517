//! Real threads, with entries on the heap, where the sanitizers can see every mistake.

use std::sync::Arc;
use std::sync::Barrier;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::task::{Wake, Waker};
use std::thread;

use downtree::table::{StaticMap, StaticTimers, StaticWakers};

use crate::probe::Ledger;
use crate::{THINNING, random};

const THREADS: usize = 3;
const ROUNDS: usize = 30_000 / THINNING;

/// Runs `work` on threads that start together, and adds up their results.
fn race(work: impl Fn(usize) -> i64 + Sync) -> i64 {
    let start = Barrier::new(THREADS);
    let run = |index| {
        start.wait();
        work(index)
    };
    thread::scope(|scope| {
        let threads = [0, 1, 2].map(|index| scope.spawn(move || run(index)));
        threads.map(|thread| thread.join().unwrap()).into_iter().sum()
    })
}

/// Now and then lets the others run, so that they meet inside calls even on one core.
fn dawdle(number: u64) {
    if number.is_multiple_of(61) {
        thread::yield_now();
    }
}

#[test]
fn a_map_of_boxes_loses_and_doubles_nothing() {
    let (ledger, map) = (Ledger::default(), StaticMap::<Box<u8>, Box<_>, 6, THREADS>::new());
    let put_in = race(|thread| {
        let (mut rng, mut handle, mut balance) = (random(thread), map.handle().unwrap(), 0);
        let worth =
            |value: Option<Box<crate::probe::Probe>>| value.map_or(0, |it| it.number() as i64);
        for _ in 0..ROUNDS {
            let (key, number) = (Box::new(rng.u8(..9)), rng.u64(1..1000));
            let (value, gain) = (Box::new(ledger.probe(number)), number as i64);
            balance += match rng.u8(..10) {
                0..3 => handle.insert(key, value).map_or(0, |old| gain - worth(old)),
                3 => -worth(handle.remove(&key)),
                4 => {
                    handle.update(&key, |_| value.clone()).map_or(0, |old| gain - worth(Some(old)))
                }
                5 => {
                    let inserted = handle.insert_if(key, value, |before, after| {
                        dawdle(number);
                        before.zip(after).is_none_or(|(before, after)| before.0 < after.0)
                    });
                    inserted.map_or(0, |()| gain)
                }
                6 => {
                    let old: Vec<_> = handle.range(key.clone()..).take(3).collect();
                    let new = [(Box::new(rng.u8(..9)), value.clone()), (key, value)];
                    let replaced = handle.replace(&old, new);
                    let lost: i64 = old.into_iter().map(|(_, value)| worth(Some(value))).sum();
                    replaced.map_or(0, |()| 2 * gain - lost)
                }
                7 => {
                    assert!(handle.iter().map(|(key, _)| key).is_sorted_by(|a, b| a < b));
                    drop(handle);
                    handle = map.handle().unwrap();
                    0
                }
                _ => {
                    handle.get_with(&key, |value| {
                        let before = value.number();
                        dawdle(number);
                        assert_eq!(value.number(), before);
                    });
                    0
                }
            };
        }
        balance
    });
    assert_eq!(map.handle().unwrap().iter().map(|(_, it)| it.number() as i64).sum::<i64>(), put_in);
    drop(map);
    ledger.assert_each_dropped_once();
}

/// The restarts here are re-arms, which never start a timer that has stopped, and `set`s, which say
/// so when they do.
#[test]
fn a_stop_that_races_a_tight_loop_of_restarts_is_never_lost() {
    let timers = StaticTimers::<Box<u64>, Box<str>, 2, THREADS>::new();
    let (has_ended, restarts) = (AtomicBool::new(false), AtomicU64::new(0));
    let (mut stopper, end) = (timers.handle().unwrap(), Box::new(u64::MAX));
    stopper.set("watchdog".into(), end.clone()).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut timers = timers.handle().unwrap();
            while !has_ended.load(SeqCst) {
                timers.expire(&Box::new(u64::MAX - 1), |at, _| Some(Box::new(**at + 1)));
                dawdle(restarts.fetch_add(1, SeqCst));
            }
        });
        scope.spawn(|| {
            let mut timers = timers.handle().unwrap();
            while !has_ended.load(SeqCst) {
                assert!(timers.set("watchdog".into(), end.clone()).unwrap().previous.is_some());
                dawdle(restarts.fetch_add(1, SeqCst));
            }
        });
        let stop_again_and_again = scope.spawn(|| {
            let name: Box<str> = "periodic".into();
            for round in 0.. {
                assert_eq!(stopper.set(name.clone(), Box::new(0)).unwrap().previous, None);
                assert!(stopper.deadline(&"watchdog".into()).is_some());
                dawdle(round);
                assert!(stopper.stop(&name).is_some(), "the timer was not there to be stopped");
                assert_eq!(stopper.deadline(&name), None, "the timer has come back");
                if round.min(restarts.load(SeqCst)) >= ROUNDS as u64 {
                    break;
                }
            }
        });
        let verdict = stop_again_and_again.join();
        has_ended.store(true, SeqCst);
        verdict.unwrap();
    });
}

#[test]
fn each_timer_that_is_started_fires_or_is_stopped_once() {
    let (ledger, timers) = (Ledger::default(), StaticTimers::<Box<u8>, Box<_>, 5, THREADS>::new());
    let running = race(|thread| {
        let (mut rng, mut running) = (random(thread), 0);
        for round in 0..ROUNDS as u64 {
            let mut timers = timers.handle().unwrap();
            let (name, at) = (Box::new(ledger.probe(rng.u64(..8))), Box::new(rng.u8(..8)));
            running += match rng.u8(..4) {
                0 | 1 => timers.set(name, at).is_ok_and(|armed| armed.previous.is_none()).into(),
                2 => -i64::from(timers.stop(&name).is_some()),
                _ => {
                    let fired = timers.expire(&at, |_, name| {
                        dawdle(round);
                        (name.number() % 2 == 0).then(|| at.clone())
                    });
                    -i64::from(fired.is_some_and(|(_, name)| name.number() % 2 == 1))
                }
            };
        }
        running
    });
    assert_eq!(running, timers.len() as i64);
    drop(timers);
    ledger.assert_each_dropped_once();
}

#[test]
fn no_wake_up_is_lost_with_too_little_room_and_too_few_handles() {
    /// Whether it has asked to be woken, and has not been.
    struct Task(AtomicBool);
    impl Wake for Task {
        fn wake(self: Arc<Self>) {
            self.0.store(false, Relaxed);
        }
    }
    let queue = StaticWakers::<4, { THREADS - 1 }>::new();
    let tasks = [(); THREADS].map(|()| [(); 3].map(|()| Arc::new(Task(false.into()))));
    race(|thread| {
        let mut rng = random(thread);
        for _ in 0..ROUNDS {
            let task = &tasks[thread][rng.usize(..3)];
            // It asks only once, so that a lost wake-up stays lost.
            if !task.0.swap(true, Relaxed) {
                queue.schedule_wake(rng.u64(..8), &Waker::from(task.clone()));
            } else {
                let now = rng.u64(..8);
                assert!(queue.next_expiration(now) > now);
            }
        }
        0
    });
    assert_eq!(queue.next_expiration(8), u64::MAX);
    assert!(tasks.as_flattened().iter().all(|task| !task.0.load(Relaxed)), "a wake-up was lost");
    drop(queue);
    assert!(tasks.as_flattened().iter().all(|task| Arc::strong_count(task) == 1));
}
