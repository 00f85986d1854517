//! An image that gets, inserts, removes and pops in the map that a feature names.
//!
//! It is never run. A map's code size is this image's, less that of the image with no feature.

#![no_std]
#![no_main]

use core::hint::black_box;
use core::panic::PanicInfo;

use contenders::{AVL, BTREE, CHROMATIC, Contender, Scapegoat, SortedVec};
use cortex_m::asm::udf;

#[cortex_m_rt::entry]
fn main() -> ! {
    if cfg!(feature = "chromatic") {
        _ = CHROMATIC.handle().map(exercise);
    }
    if cfg!(feature = "avl") {
        _ = AVL.handle().map(exercise);
    }
    if cfg!(feature = "btree") {
        _ = BTREE.handle().map(exercise);
    }
    if cfg!(feature = "scapegoat") {
        exercise(Scapegoat::default());
    }
    if cfg!(feature = "sorted-vec") {
        exercise(SortedVec::default());
    }
    udf()
}

fn exercise(mut map: impl Contender) {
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
