//! The calls of the `semihosting` crate that the suite reports with, on the kernel's log.

#![no_std]

use core::fmt::{self, Write};

unsafe extern "C" {
    fn board_write(text: *const u8, len: usize);
    safe fn board_exit(status: i32) -> !;
}

/// Writes to the kernel's log.
#[macro_export]
macro_rules! print {
    ($($format:tt)*) => { $crate::write(format_args!($($format)*)) };
}

/// Writes a line to the kernel's log.
#[macro_export]
macro_rules! println {
    ($($format:tt)*) => { $crate::print!("{}\n", format_args!($($format)*)) };
}

#[doc(hidden)]
pub fn write(text: fmt::Arguments) {
    // The log itself never fails, and there is nowhere else to complain.
    let _ = Log.write_fmt(text);
}

struct Log;

impl Write for Log {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: it reads `len` bytes, and keeps no pointer to them.
        unsafe { board_write(text.as_ptr(), text.len()) };
        Ok(())
    }
}

pub mod process {
    /// Ends the leading thread, or, if `status` is not 0, the kernel.
    pub fn exit(status: i32) -> ! {
        super::board_exit(status)
    }
}
