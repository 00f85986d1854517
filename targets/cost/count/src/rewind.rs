//! Takes the map back to an earlier state, so that one update can be run many times over.

use core::arch::asm;
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ptr;

use contenders::{Contender, Handle, Map};

/// The bytes that `copy` moves in one turn of its loop.
const BLOCK: usize = 128;

/// The map, padded to whole blocks.
#[repr(align(128))]
pub struct Rewindable(UnsafeCell<Map>);

// SAFETY: the map is `Sync`, and only `restore` writes to it by other means.
unsafe impl Sync for Rewindable where Map: Sync {}

/// The bytes of the map and of its only handle.
pub struct Saved {
    home: &'static Rewindable,
    map: MaybeUninit<Rewindable>,
    handle: MaybeUninit<Handle>,
}

impl Rewindable {
    pub const fn new() -> Self {
        Self(UnsafeCell::new(Map::EMPTY))
    }

    #[inline(always)]
    pub fn take(&'static self) -> Option<Handle> {
        // SAFETY: see `restore`.
        unsafe { &*self.0.get() }.take()
    }

    pub fn save(&'static self, handle: &Handle) -> Saved {
        // SAFETY: the copy is never used while the original is.
        let handle = MaybeUninit::new(unsafe { ptr::read(handle) });
        let mut saved = Saved { home: self, map: MaybeUninit::uninit(), handle };
        // SAFETY: both are whole, and the second is ours.
        unsafe { copy(self, saved.map.as_mut_ptr()) };
        saved
    }
}

impl Saved {
    /// # Safety
    ///
    /// `handle` is the map's only handle, and was so when it was saved.
    pub unsafe fn restore(&self, handle: &mut Handle) {
        // SAFETY: no call is in progress, and map and handle return together to a state that they
        // were in, at the same addresses. They own nothing elsewhere.
        unsafe {
            copy(self.map.as_ptr(), self.home.0.get().cast());
            ptr::write(handle, self.handle.assume_init_read());
        }
    }
}

/// Several times as fast as `memcpy`, on which a sweep would spend most of its time.
///
/// # Safety
///
/// `from` may be read and `to` written.
unsafe fn copy(from: *const Rewindable, to: *mut Rewindable) {
    const { assert!(size_of::<Rewindable>().is_multiple_of(BLOCK)) };
    for offset in (0..size_of::<Rewindable>()).step_by(BLOCK) {
        // SAFETY: the block is within both.
        unsafe {
            asm!(
                ".set .Lat, 0",
                ".rept {words}",
                "lw {word}, .Lat({from})",
                "sw {word}, .Lat({to})",
                ".set .Lat, .Lat + 4",
                ".endr",
                words = const BLOCK / 4,
                word = out(reg) _,
                from = in(reg) from.byte_add(offset),
                to = in(reg) to.byte_add(offset),
                options(nostack),
            );
        }
    }
}
