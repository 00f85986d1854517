//! Hints to the processor, and to a sanitizer.

/// Steps aside after a lost race. If it `is_one_of_many`, that is for some microseconds, so that the
/// winner keeps its cache lines for a while. The pause is bounded and waits for no event.
///
/// Only a program with `std` on a host pauses: any other may have a deadline to keep.
#[inline(always)]
pub fn back_off(is_one_of_many: impl FnOnce() -> bool) {
    if cfg!(all(feature = "std", not(any(downtree_hook, downtree_loom)))) && crate::platform::HOST {
        (0..if is_one_of_many() { 512 } else { 8 }).for_each(|_| core::hint::spin_loop());
    }
}

/// What a prefetched cache line is wanted for.
#[derive(Clone, Copy, Debug)]
pub enum Intent {
    /// To read it.
    Read,
    /// To write it, which takes it away from other cores.
    Write,
}

/// Starts loading the cache lines of `*target`.
#[inline(always)]
pub fn prefetch<T>(target: *const T, intent: Intent) {
    /// Beyond this, too little of a node is used for the rest to be worth loading.
    const MOST_BYTES: usize = 640;
    for offset in (0..size_of::<T>().min(MOST_BYTES)).step_by(64) {
        prefetch_line(target.cast::<u8>().wrapping_add(offset), intent);
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
#[inline(always)]
fn prefetch_line(line: *const u8, intent: Intent) {
    use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    match intent {
        // SAFETY: a prefetch never faults, whatever the address.
        Intent::Read => unsafe { _mm_prefetch::<_MM_HINT_T0>(line.cast()) },
        // SAFETY: as above. The intrinsic would fall back to a read under default build flags.
        Intent::Write => unsafe {
            core::arch::asm!("prefetchw [{}]", in(reg) line, options(nostack, readonly, preserves_flags));
        },
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse", not(miri))))]
#[inline(always)]
fn prefetch_line(_: *const u8, _: Intent) {}

/// Starts loading what a `String`, a `Box` or the like points to. It guesses that the greatest of
/// the owner's words is the pointer, and a wrong guess costs little.
#[inline(always)]
pub fn prefetch_owned<T>(owner: &T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))]
    if size_of::<T>() <= 32 && align_of::<T>() >= 8 {
        let words = (0..size_of::<T>()).step_by(8).map(|offset| {
            let word: u64;
            // SAFETY: the word is inside the owner. Rust itself may read neither padding nor a cell.
            unsafe {
                core::arch::asm!(
                    "mov {}, [{}]",
                    lateout(reg) word,
                    in(reg) core::ptr::from_ref(owner).byte_add(offset),
                    options(nostack, readonly, pure, preserves_flags),
                );
            }
            word as usize
        });
        prefetch_line(core::ptr::without_provenance(words.max().unwrap_or(0)), Intent::Read);
    }
    let _ = owner;
}

/// Tells AddressSanitizer whether touching these items is an error.
#[inline(always)]
pub(crate) fn poison<T>(items: *mut [T], poisoned: bool) {
    #[cfg(downtree_asan)]
    {
        unsafe extern "C" {
            safe fn __asan_poison_memory_region(start: *const u8, len: usize);
            safe fn __asan_unpoison_memory_region(start: *const u8, len: usize);
        }
        let set =
            if poisoned { __asan_poison_memory_region } else { __asan_unpoison_memory_region };
        set(items.cast(), items.len() * size_of::<T>());
    }
    let _ = (items, poisoned);
}
