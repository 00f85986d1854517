//! One zeroed allocation, with huge pages where they help.

use alloc::alloc::{Layout, alloc_zeroed, dealloc};
use core::ptr::NonNull;

const HUGE_PAGE: usize = 2 << 20;
const HUGE_PAGES: bool = cfg!(all(feature = "std", target_os = "linux", not(miri)));

/// An allocation that is freed on drop.
pub(super) struct Allocation(NonNull<u8>, Layout);

/// Allocates zeroed room for `layout`, which is not empty, and returns where it starts.
pub(super) fn zeroed(layout: Layout) -> Option<(Allocation, NonNull<u8>)> {
    let huge = HUGE_PAGES && layout.size() >= HUGE_PAGE;
    let align = if huge { layout.align().max(HUGE_PAGE) } else { layout.align() };
    // Aligning by hand lets the allocator return untouched pages instead of clearing them.
    let padded = Layout::array::<u8>(layout.size().checked_add(align - 1)?).ok()?;
    // SAFETY: the size is not zero.
    let start = NonNull::new(unsafe { alloc_zeroed(padded) })?;
    // SAFETY: the padding is less than `align`.
    let base = unsafe { start.add(start.addr().get().wrapping_neg() % align) };
    #[cfg(all(feature = "std", target_os = "linux", not(miri)))]
    if huge {
        // A search in a large tree misses the TLB at every level otherwise.
        // SAFETY: the range is ours, and the advice changes no contents. A refusal is harmless.
        unsafe { libc::madvise(base.as_ptr().cast(), layout.size(), libc::MADV_HUGEPAGE) };
    }
    Some((Allocation(start, padded), base))
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `zeroed` allocated this with the same layout.
        unsafe { dealloc(self.0.as_ptr(), self.1) }
    }
}
