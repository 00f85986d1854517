//! Threads start, restart, stop and fire named timers, all at once, in one static table.
//!
//!     cargo run --release --example timers

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use downtree::table::{StaticTimers, TimersHandle};

const TICKS: u64 = 1_000_000;
const THREADS: usize = 4;
const CONNECTIONS: u8 = 31;
const PERIOD: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// Fires every `PERIOD` ticks.
    Heartbeat,
    /// Fires once, if the connection has been silent for too long.
    Timeout(u8),
}

static TIMERS: StaticTimers<u64, Timer, 32, THREADS> = StaticTimers::new();
static CLOCK: AtomicU64 = AtomicU64::new(0);
static HEARTBEATS: AtomicU64 = AtomicU64::new(0);
/// How often each timeout has been started, less how often it has fired or been stopped.
static RUNNING: [AtomicI64; CONNECTIONS as usize] = [const { AtomicI64::new(0) }; _];

fn count(connection: u8, change: i64) {
    RUNNING[usize::from(connection)].fetch_add(change, Relaxed);
}

/// At each tick some connection gets a packet or closes. Other threads may be at the same timer.
fn work() {
    let mut timers = TIMERS.handle().expect("there is a handle for each thread");
    while let now @ ..TICKS = CLOCK.fetch_add(1, Relaxed) {
        let scrambled = now.wrapping_mul(now).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56;
        let connection = scrambled as u8 % CONNECTIONS;
        let timeout = Timer::Timeout(connection);
        if now % 5 == 0 {
            if timers.stop(&timeout).is_some() {
                count(connection, -1);
            }
        } else {
            let armed = timers.set(timeout, now + 50).expect("there is room for every name");
            if armed.previous.is_none() {
                count(connection, 1);
            }
        }
        fire_due(&mut timers, now);
    }
}

/// What a timer interrupt would do.
fn fire_due(timers: &mut TimersHandle<u64, Timer>, now: u64) {
    let again = |&at: &u64, &timer: &Timer| (timer == Timer::Heartbeat).then_some(at + PERIOD);
    while let Some((_, timer)) = timers.expire(&now, again) {
        match timer {
            Timer::Heartbeat => _ = HEARTBEATS.fetch_add(1, Relaxed),
            Timer::Timeout(connection) => count(connection, -1),
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    TIMERS.handle()?.set(Timer::Heartbeat, PERIOD)?;
    let start = Instant::now();
    thread::scope(|threads| (0..THREADS).for_each(|_| _ = threads.spawn(work)));
    let seconds = start.elapsed().as_secs_f64();

    // The last timeouts run out before the next heartbeat.
    fire_due(&mut TIMERS.handle()?, TICKS + PERIOD - 1);
    assert!(RUNNING.iter().all(|running| running.load(Relaxed) == 0), "a timeout ends once");
    assert_eq!(HEARTBEATS.load(Relaxed), TICKS / PERIOD, "no heartbeat is lost or doubled");

    println!("each timeout ended once, and all {} heartbeats fired", TICKS / PERIOD);
    println!("{:.2} million ticks a second on {THREADS} threads", TICKS as f64 / seconds / 1e6);
    println!("{} bytes for {} timers", size_of_val(&TIMERS), TIMERS.capacity());
    Ok(())
}
