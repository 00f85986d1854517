//! What the tables promise, checked through their public interface.
//!
//! Random tests take their seed from `DOWNTREE_SEED`. `tests/sanitize` sets `downtree_sanitize`,
//! which thins the tests out.

mod lies;
mod map;
mod ownership;
mod panics;
#[path = "../behaviour/support/probe.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod probe;
mod script;
mod sizes;
mod threads;
mod timers;
mod wakers;

/// How many times less work a test does, as unoptimised code under a sanitizer is that much slower.
const THINNING: usize = if cfg!(downtree_sanitize) { 10 } else { 1 };

/// One of many independent streams of random numbers. A test that fails shows the seed.
fn random(stream: usize) -> fastrand::Rng {
    let seed = std::env::var("DOWNTREE_SEED").map_or(1, |seed| seed.parse().expect("a number"));
    println!("DOWNTREE_SEED={seed}");
    fastrand::Rng::with_seed(u64::rotate_left(seed, 32) ^ stream as u64)
}
