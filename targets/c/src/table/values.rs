//! A table's values: one for each of the engine's slots, under the same protection as the key in it.

use core::ffi::c_void;
use core::ptr::NonNull;

use super::Keys;
use crate::buffer::Bytes;

#[derive(Clone, Copy)]
pub(super) struct Values {
    first: NonNull<u8>,
    size: usize,
}

impl Values {
    /// `bytes` has room for a value for each slot.
    pub fn new(bytes: Bytes, size: usize) -> Self {
        Self { first: NonNull::from(bytes).cast(), size }
    }

    fn at(self, index: usize) -> *mut u8 {
        self.first.as_ptr().wrapping_add(index * self.size)
    }

    /// Copies a value in.
    ///
    /// # Safety
    ///
    /// The slot at `index` is vacant and the caller's alone, and `value` points to a value.
    pub unsafe fn write(self, index: usize, value: *const c_void) {
        // SAFETY: nobody reads a vacant slot, and the application has no pointer into the buffer.
        unsafe { self.at(index).copy_from_nonoverlapping(value.cast(), self.size) }
    }

    /// Copies a key's value to `output`, unless that is null.
    ///
    /// # Safety
    ///
    /// `keys` is this table's engine, and has lent `key`. `output` is null or has room for a value.
    pub unsafe fn read(self, keys: Keys, key: &u64, output: *mut c_void) {
        if !output.is_null() {
            // SAFETY: the value was written before its key, and stays for as long as that is lent.
            unsafe { self.at(keys.index_of(key)).copy_to_nonoverlapping(output.cast(), self.size) }
        }
    }

    /// Whether a key's value has the same bytes as `expected`. Null matches any.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read), and every byte of both values has been given a value.
    pub unsafe fn matches(self, keys: Keys, key: &u64, expected: *const c_void) -> bool {
        let (value, expected) = (self.at(keys.index_of(key)), expected.cast::<u8>());
        // SAFETY: as in `read`. Comparing slices would need a `memcmp` from the application.
        expected.is_null()
            || (0..self.size).all(|at| unsafe { *value.add(at) == *expected.add(at) })
    }
}
