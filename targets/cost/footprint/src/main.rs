//! An image that gets, inserts, removes and pops in one map.
//!
//! It is never run. A map's code size is this image's, less that of the image that is `empty`.

#![no_std]
#![no_main]

use core::hint::black_box;
use core::panic::PanicInfo;

use contenders::{Contender, Map, Operations};
use cortex_m::asm::udf;

static MAP: Map = Map::EMPTY;

#[cortex_m_rt::entry]
fn main() -> ! {
    if !cfg!(feature = "empty") {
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

#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    udf()
}
