//! An image that gets, inserts, removes and pops in one map, or with feature `timers` makes every call
//! of a `StaticTimers`.
//!
//! It is never run. A map's code size is this image's, less that of the image that is `empty`.

#![no_std]
#![no_main]

use core::hint::black_box;
use core::panic::PanicInfo;

use contenders::{Contender, HANDLES, KEYS, Map, Operations};
use cortex_m::asm::udf;
use downtree::table::{StaticTimers, TimersHandle};

static MAP: Map = Map::EMPTY;
static TIMERS: StaticTimers<u32, u32, KEYS, HANDLES> = StaticTimers::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    if cfg!(feature = "timers") {
        _ = TIMERS.handle().map(exercise_timers);
    } else if !cfg!(feature = "empty") {
        _ = MAP.take().map(exercise);
    }
    udf()
}

fn exercise(mut map: impl Operations) {
    let map = black_box(&mut map);
    black_box(map.get(black_box(0)));
    black_box(map.insert(black_box(0), black_box(0))).ok();
    black_box(map.remove(black_box(0)));
    black_box(map.pop_first());
}

fn exercise_timers(mut timers: TimersHandle<u32, u32>) {
    let timers = black_box(&mut timers);
    black_box(timers.set(black_box(0), black_box(0))).ok();
    black_box(timers.set_if_earlier(black_box(0), black_box(0))).ok();
    black_box(timers.stop(&black_box(0)));
    black_box(timers.deadline(&black_box(0)));
    black_box(timers.peek());
    black_box(timers.expire(&black_box(0), |&at, &name| black_box(at.checked_add(name))));
}

#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    udf()
}
