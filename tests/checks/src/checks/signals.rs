//! Real preemption: signal handlers use the map on the thread that they interrupt, at whatever
//! instruction it has reached. One that waited for the code beneath it would never return.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize};
use std::{mem, ptr};

use libc::c_int;

use crate::op::{Kind, Workload};
use crate::subject::Subject;
use crate::trial::{Size, Trial};
use crate::{Settings, canary, tally};

/// The signals of actors 1 and 2. Each can interrupt the other.
pub const LEVELS: [c_int; 2] = [libc::SIGUSR1, libc::SIGUSR2];
const SIGNALS_A_ROUND: usize = 200;
const MOST_CALLS_A_SIGNAL: usize = 8;

/// Nobody helps in a flat map, and only a map's handles tell.
const HELPED: &str = "signals that helped";
/// The check goes on until it has seen this many of each.
const GOALS: [(&str, u64); 3] = [("signals handled", 10_000), (HELPED, 50), ("signals nested", 50)];

/// What the handlers share with the code that they interrupt.
struct Round {
    trial: Trial,
    seed: AtomicU64,
    depth: AtomicUsize,
    /// In the order of `GOALS`.
    counts: [AtomicUsize; 3],
}

static ROUND: AtomicPtr<Round> = AtomicPtr::new(ptr::null_mut());

pub fn interrupt(subject: Subject, settings: Settings) {
    let timers = LEVELS.map(|signal| Timer::new(signal, handle));
    let helps = subject.is_map() && !subject.flat;
    let short = |&(name, goal): &(&str, u64)| {
        tally::get(name) < goal * settings.scale as u64 && (helps || name != HELPED)
    };
    for seed in settings.seeds(1 << 20).take_while(|_| GOALS.iter().any(short)) {
        let keys = [6, 24, 100][seed as usize % 3];
        let size = Size { keys, capacity: keys as usize / 2, actors: 1 + LEVELS.len() };
        let trial = Trial::new(subject, size);
        let mut load = Workload::new(seed, keys).of(subject.collection);
        for actor in 1..size.actors {
            trial.reserve(actor, SIGNALS_A_ROUND * (MOST_CALLS_A_SIGNAL + 1));
        }
        let seed = load.rng.u64(..).into();
        let round = Round { trial, seed, depth: 0.into(), counts: Default::default() };

        ROUND.store(ptr::from_ref(&round).cast_mut(), SeqCst);
        for signals in (LEVELS.len()..=SIGNALS_A_ROUND).step_by(LEVELS.len()) {
            timers.iter().for_each(|timer| timer.set(load.rng.i64(10_000..50_000)));
            while round.counts[0].load(SeqCst) < signals {
                round.trial.call(0, load.any());
            }
        }
        ROUND.store(ptr::null_mut(), SeqCst);

        round.trial.finish();
        for ((name, _), count) in GOALS.into_iter().zip(round.counts) {
            tally::add(name, count.into_inner());
        }
    }
}

extern "C" fn handle(signal: c_int) {
    canary::apart(|| serve(signal));
}

/// Takes a handle for a few calls, and allocates nothing.
fn serve(signal: c_int) {
    // SAFETY: the process has one thread, which clears the pointer before the round ends.
    let Some(round) = (unsafe { ROUND.load(SeqCst).as_ref() }) else { return };
    let (trial, [handled, helped, nested]) = (&round.trial, &round.counts);
    handled.fetch_add(1, SeqCst);
    nested.fetch_add(round.depth.fetch_add(1, SeqCst), SeqCst);
    let actor = if signal == LEVELS[0] { 1 } else { 2 };
    let seed = round.seed.fetch_add(1, SeqCst);
    let mut load = Workload::new(seed, trial.size.keys).of(trial.subject.collection);
    for _ in 0..load.rng.usize(1..=MOST_CALLS_A_SIGNAL) {
        trial.call(actor, load.any());
    }
    let has_helped = trial.rig.events(actor).is_some_and(|events| events.helped() > 0);
    helped.fetch_add(has_helped.into(), SeqCst);
    trial.call(actor, load.op(Kind::DropHandle, 0));
    round.depth.fetch_sub(1, SeqCst);
}

/// Sends a signal once each time that it is set. A periodic timer could starve the thread.
pub struct Timer(libc::timer_t);

impl Timer {
    /// The handler must be safe at any instruction.
    pub fn new(signal: c_int, handle: extern "C" fn(c_int)) -> Self {
        // SAFETY: zero is valid for these C structures.
        let (mut action, mut event): (libc::sigaction, libc::sigevent) = unsafe { mem::zeroed() };
        action.sa_sigaction = handle as *const () as usize;
        (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_SIGNAL, signal);
        let mut timer = ptr::null_mut();
        // SAFETY: the pointers are valid, and the handler is safe at any instruction.
        let made = unsafe {
            libc::sigaction(signal, &action, ptr::null_mut()) == 0
                && libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer) == 0
        };
        assert!(made, "no timer: {}", std::io::Error::last_os_error());
        Self(timer)
    }

    pub fn set(&self, nanoseconds: i64) {
        let time = |tv_nsec| libc::timespec { tv_sec: 0, tv_nsec };
        let once = libc::itimerspec { it_interval: time(0), it_value: time(nanoseconds) };
        // SAFETY: the timer exists, and the pointer is valid.
        assert!(unsafe { libc::timer_settime(self.0, 0, &once, ptr::null_mut()) } == 0);
    }
}
