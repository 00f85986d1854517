//! Threads arm, cancel and fire a million timers through one static map.
//!
//!     cargo run --release --example timers

use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use downtree::chromatic::{Handle, StaticMap};

const TIMERS: u32 = 1_000_000;
const THREADS: usize = 4;
/// No timer runs for longer than this many ticks, and one is armed at each tick.
const LONGEST: u32 = 4000;

/// Ordered by deadline. The id keeps timers with the same deadline apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Timer {
    deadline: u32,
    id: u32,
}

impl Timer {
    fn armed_at(tick: u32) -> Self {
        Self { deadline: tick + tick.wrapping_mul(0x9e37_79b9) % LONGEST, id: tick }
    }
}

/// How often each timer has ended in one way.
type Tally = [AtomicU8; TIMERS as usize];

static PENDING: StaticMap<Timer, (), 4096, THREADS> = StaticMap::new();
static CLOCK: AtomicU32 = AtomicU32::new(0);
static FIRED: Tally = [const { AtomicU8::new(0) }; _];
static CANCELLED: Tally = [const { AtomicU8::new(0) }; _];

/// Arms, cancels and fires timers until all have been armed.
fn work() {
    let mut pending = PENDING.handle().expect("there is a handle for each thread");
    while let now @ ..TIMERS = CLOCK.fetch_add(1, Relaxed) {
        pending.insert(Timer::armed_at(now), ()).expect("there is room for all pending timers");

        // Another thread may be firing this very timer. Only one of the two gets it.
        let unwanted = Timer::armed_at(now.saturating_sub(LONGEST / 4));
        if now % 3 == 0 && pending.remove(&unwanted).is_some() {
            CANCELLED[unwanted.id as usize].fetch_add(1, Relaxed);
        }
        fire_due(&mut pending, now);
    }
}

fn fire_due(pending: &mut Handle<Timer, ()>, now: u32) {
    while let Some((timer, ())) = pending.pop_first_if(|timer, ()| timer.deadline <= now) {
        FIRED[timer.id as usize].fetch_add(1, Relaxed);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = Instant::now();
    thread::scope(|threads| (0..THREADS).for_each(|_| _ = threads.spawn(work)));
    let seconds = start.elapsed().as_secs_f64();

    let tree = PENDING.check()?;
    fire_due(&mut PENDING.handle()?, u32::MAX);

    let mut total_fired = 0;
    for (id, (fired, cancelled)) in FIRED.iter().zip(&CANCELLED).enumerate() {
        assert_eq!(fired.load(Relaxed) + cancelled.load(Relaxed), 1, "timer {id} must end once");
        total_fired += u32::from(fired.load(Relaxed));
    }

    println!("{total_fired} timers fired and {} were cancelled, each once", TIMERS - total_fired);
    println!("{:.2} million timers a second on {THREADS} threads", TIMERS as f64 / seconds / 1e6);
    println!("height {} with {} timers pending", tree.height, tree.len);
    println!("{} bytes of arena for {} timers", size_of_val(&PENDING), PENDING.capacity());
    Ok(())
}
