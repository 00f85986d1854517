//! downtree as a freestanding static library for C.
//!
//! `include/downtree.h` is generated from these files, comments included. It may only grow, so it
//! shows nothing of the tree, nor the size of a map or a handle.
//!
//! Pointers cross the boundary as `Option`s of references wherever they can, so that `NULL` is
//! `None` and the operations need no `unsafe`.

#![no_std]
#![allow(
    clippy::missing_safety_doc,
    reason = "the comments are written for C, which has no safe calls"
)]

mod map;
mod nearest;
mod single;
mod status;

use core::ffi::c_char;
use core::mem::MaybeUninit;
use core::panic::PanicInfo;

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
