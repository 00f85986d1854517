//! Puts one map through the workload on one hart, and prints what it counted for the driver.
//!
//! With compare-and-swap it counts instructions. Without, it counts critical sections.

#![no_std]
#![no_main]

mod call;
mod rewind;
mod sweep;
mod timer;
mod workload;

use core::hint::black_box;

use contenders::{Contender, HANDLES, Handle, KEYS, Map};
use meter::{Counts, Order, StackGauge};
use report::println;
use rewind::Rewindable;
use sweep::{Findings, Longest};
use workload::Kind;

/// Small maps repeat the workload, so that every size makes as many calls.
const ROUNDS: usize = 1024usize.div_ceil(KEYS);
/// Whether to interrupt the longest updates.
const SWEEP: bool = option_env!("COST_SWEEP").is_some();
const _: () = assert!(!SWEEP || cfg!(target_has_atomic = "ptr"), "a counted section masks nothing");
/// The key order to run for the profiler, in place of all else.
const PROFILE: Option<&str> = option_env!("COST_PROFILE");

static MAP: Rewindable = Rewindable::new();

#[riscv_rt::entry]
fn main() -> ! {
    let mut handle = MAP.take().expect("a handle is free");
    let handle = black_box(&mut handle);
    // Hidden from the compiler, so that the map's code is the same whatever is asked for.
    let (profiled, sweep) = black_box((PROFILE, SWEEP));
    if let Some(name) = profiled {
        profile(handle, name);
    } else {
        meter::calibrate();
        println!("ram {}", Map::BYTES);
        println!("masks {}", u8::from(Map::MASKS));
        if sweep {
            let start = MAP.save(handle);
            let longest = count(handle);
            // SAFETY: no other handle has been taken.
            unsafe { start.restore(handle) };
            interrupt(handle, &longest);
        } else {
            count(handle);
        }
        if !Map::MASKS {
            // The last free handle takes the longest to find.
            let _others = [(); HANDLES - 2].map(|()| MAP.take());
            println!("handle {}", meter::measure(take_and_drop).1);
        }
    }
    report::finish()
}

/// Prints the calls, total and worst of each kind of call in each order, and the deepest stack.
fn count(handle: &mut Handle) -> [Longest; Order::DISTINCT.len()] {
    let mut stack = 0;
    let longest = Order::DISTINCT.map(|order| {
        let mut counts = [Counts::default(); Kind::ALL.len()];
        let mut longest = Longest::default();
        let gauge = StackGauge::paint();
        workload::run(order, ROUNDS, &mut |kind, call| {
            let (reply, count) = call.measure(handle);
            counts[kind as usize].add(count);
            longest.note(kind, count);
            reply
        });
        stack = stack.max(gauge.peak());
        for (kind, counts) in Kind::ALL.iter().zip(counts) {
            println!("{}.{} {counts}", order.name(), kind.name());
        }
        longest
    });
    println!("stack {stack}");
    longest
}

/// Repeats what `count` did, and stops at each of its longest updates to sweep it.
fn interrupt(handle: &mut Handle, longest: &[Longest]) {
    timer::calibrate();
    let mut findings = Findings::default();
    for (order, longest) in Order::DISTINCT.into_iter().zip(longest) {
        let mut index = 0;
        workload::run(order, ROUNDS, &mut |_, call| {
            let expected = longest.count_at(index);
            if expected.is_some() {
                findings.sweep(handle, call);
            }
            let (reply, count) = call.measure(handle);
            assert!(expected.is_none_or(|it| it == count), "the second run differs");
            index += 1;
            reply
        });
    }
    println!("interrupted {}", findings.worst);
    println!("helped {}", findings.helped);
}

/// Reads the counter around the updates that make up a mean, and around nothing else.
fn profile(handle: &mut Handle, name: &str) {
    let order = Order::named(name);
    // A trace is slow to write and to read.
    workload::run(order, ROUNDS.div_ceil(4), &mut |kind, call| match kind {
        Kind::Get | Kind::Overwrite => call.perform(handle),
        _ => call.measure(handle).0,
    });
}

#[inline(never)]
fn take_and_drop() {
    black_box(&mut MAP.take().expect("one handle is free"));
}
