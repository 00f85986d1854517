//! Holds the tables to their formulas, at many sizes. A handle's type has no size in it, so all sizes
//! run the same code.
//!
//! With compare-and-swap it counts instructions. Without, it counts critical sections.

#![no_std]
#![no_main]

mod calls;
mod worst;

use core::hint::black_box;

use calls::Calls;
use downtree::table::{StaticMap, StaticTimers};

#[riscv_rt::entry]
fn main() -> ! {
    meter::calibrate();
    macro_rules! sizes {
        ($(($capacity:literal, $handles:literal))*) => {$({
            static MAP: StaticMap<u32, u32, $capacity, $handles> = StaticMap::new();
            static TIMERS: StaticTimers<u32, u32, $capacity, $handles> = StaticTimers::new();
            check(&mut [(); $handles].map(|()| MAP.handle().expect("it is free")), $capacity);
            check(&mut [(); $handles].map(|()| TIMERS.handle().expect("it is free")), $capacity);
        })*};
    }
    sizes!((1, 1)(7, 8)(16, 2)(23, 1)(32, 2)(63, 16)(64, 2)(128, 3)(256, 3)(1024, 4));

    check_room::<32, 2>();
    check_room::<64, 2>();
    check_room::<256, 3>();
    check_room::<1024, 4>();
    report::finish()
}

/// The handles are all that an unused table has.
#[inline(never)]
fn check<T: Calls>(handles: &mut [T], capacity: u32) {
    let (name, count) = (T::NAME, handles.len() as u32);
    let (own, others) = black_box(handles).split_first_mut().expect("there is a handle");
    if cfg!(target_has_atomic = "ptr") {
        let tags = worst::tags(own, others);
        let hand_overs = worst::hand_overs(own, others);
        let [read, update, _] = worst::alone(own, capacity);
        let (most_read, most) = (T::read_bound(capacity), T::update_bound(capacity, count));
        let is_crowded = count == 1 || (tags > 0 && hand_overs > 0);
        verdict(
            is_crowded && read <= most_read && update + tags + hand_overs <= most,
            format_args!(
                "{name} {capacity}/{count}: a read takes {read} of {most_read} instructions, and an \
                 update {update} + {tags} for tags + {hand_overs} for hand-overs of {most}"
            ),
        );
    } else {
        let [read, most, least] = worst::alone(own, capacity);
        verdict(
            (read, least, most) == (0, 1, 1),
            format_args!(
                "{name} {capacity}/{count}: a read enters {read} critical sections, and an update \
                 {least} to {most}"
            ),
        );
    }
}

/// A map of 64-byte entries is at most 1.3 times their size.
fn check_room<const CAPACITY: usize, const HANDLES: usize>() {
    let (bytes, entries) =
        (size_of::<StaticMap<u32, [u32; 15], CAPACITY, HANDLES>>(), 64 * CAPACITY);
    verdict(
        10 * bytes <= 13 * entries,
        format_args!("map {CAPACITY}/{HANDLES}: {entries} bytes of 64-byte entries take {bytes}"),
    );
}

fn verdict(holds: bool, finding: core::fmt::Arguments) {
    if holds { report::pass(finding) } else { report::fail(finding) }
}
