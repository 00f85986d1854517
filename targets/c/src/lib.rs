//! downtree as a freestanding static library for C.
//!
//! `include/downtree.h` is generated from these files, comments included. It may only grow, so its
//! types show nothing of the tree. Its size macros are in `cbindgen.toml`.
//!
//! Pointers cross the boundary as `Option`s of references wherever they can, so that `NULL` is
//! `None` and the operations need no `unsafe`.

#![no_std]
#![allow(
    clippy::missing_safety_doc,
    reason = "the comments are written for C, which has no safe calls"
)]
#![cfg_attr(
    feature = "btree",
    allow(unused_attributes, reason = "cbindgen needs `no_mangle` beside `export_name`")
)]

mod buffer;
mod claim;
#[cfg(any(clippy, not(target_has_atomic = "32")))]
mod critical;
mod map;
mod nearest;
mod queue;
mod single;
mod status;
mod table;
mod timers;

use core::ffi::c_char;
use core::mem::MaybeUninit;
use core::panic::PanicInfo;

cfg_select! {
    all(feature = "avl", feature = "btree") => {
        compile_error!("the features `avl` and `btree` each choose the tree: turn on at most one");
    }
    feature = "avl" => { use downtree::avl as tree; }
    feature = "btree" => { use downtree::btree as tree; }
    _ => { use downtree::chromatic as tree; }
}

/// Makes the header say `size_t`, where a plain `usize` is a `uintptr_t`.
#[allow(non_camel_case_types)]
type size_t = usize;

/// Stores a result where the caller asked for it, if it did.
fn give<T>(output: Option<&mut MaybeUninit<T>>, result: T) {
    if let Some(output) = output {
        output.write(result);
    }
}

unsafe extern "C" {
    /// The application defines this. It is called when the library finds its own state broken,
    /// which takes a bug or an overwritten buffer. It should not return.
    fn downtree_panic(file: *const c_char, line: u32);
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    let place = info.location();
    let (file, line) = place.map_or((c"", 0), |place| (place.file_as_c_str(), place.line()));
    loop {
        // SAFETY: the application defines it as the header declares it, and `file` ends in a NUL.
        unsafe { downtree_panic(file.as_ptr(), line) }
    }
}
