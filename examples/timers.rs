//! Threads arm, cancel and fire a million timers through one static queue.
//!
//!     cargo run --release --example timers

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use downtree::btree::{QueueHandle, StaticQueue};

const TIMERS: u32 = 1_000_000;
const THREADS: usize = 4;
/// No timer runs for longer than this many ticks, and one is armed at each tick.
const LONGEST: u32 = 4000;

/// How often each timer has ended in one way.
type Tally = [AtomicU8; TIMERS as usize];

/// The id of each pending timer, by its deadline.
static PENDING: StaticQueue<u32, usize, 4096, THREADS> = StaticQueue::new();
static CLOCK: AtomicU32 = AtomicU32::new(0);
static FIRED: Tally = [const { AtomicU8::new(0) }; _];
static CANCELLED: Tally = [const { AtomicU8::new(0) }; _];

/// Arms, cancels and fires timers until all have been armed.
fn work() {
    let mut pending = PENDING.handle().expect("there is a handle for each thread");
    let mut unwanted = VecDeque::new();
    while let now @ ..TIMERS = CLOCK.fetch_add(1, Relaxed) {
        let deadline = now + now.wrapping_mul(0x9e37_79b9) % LONGEST;
        let ticket = pending.push(deadline, now as usize).expect("there is room for all timers");
        unwanted.extend((now % 3 == 0).then_some(ticket));

        // Another thread may be firing this very timer. Only one of the two gets it.
        let oldest = if unwanted.len() > 100 { unwanted.pop_front() } else { None };
        if let Some(id) = oldest.and_then(|ticket| pending.cancel(&ticket)) {
            CANCELLED[id].fetch_add(1, Relaxed);
        }
        fire_due(&mut pending, now);
    }
}

fn fire_due(pending: &mut QueueHandle<u32, usize>, now: u32) {
    while let Some((_, id)) = pending.pop_if(|&deadline| deadline <= now) {
        FIRED[id].fetch_add(1, Relaxed);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = Instant::now();
    thread::scope(|threads| (0..THREADS).for_each(|_| _ = threads.spawn(work)));
    let seconds = start.elapsed().as_secs_f64();
    fire_due(&mut PENDING.handle()?, u32::MAX);

    let mut total_fired = 0;
    for (id, (fired, cancelled)) in FIRED.iter().zip(&CANCELLED).enumerate() {
        assert_eq!(fired.load(Relaxed) + cancelled.load(Relaxed), 1, "timer {id} must end once");
        total_fired += u32::from(fired.load(Relaxed));
    }

    println!("{total_fired} timers fired and {} were cancelled, each once", TIMERS - total_fired);
    println!("{:.2} million timers a second on {THREADS} threads", TIMERS as f64 / seconds / 1e6);
    println!("{} bytes for {} timers", size_of_val(&PENDING), PENDING.capacity());
    Ok(())
}
