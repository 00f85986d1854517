//! The operations that find entries by their order.

use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::slice;

use crate::map::{Handle, TreeHandle};
use crate::size_t;
use crate::status::Status::{self, *};

/// A key and its value.
#[repr(C)]
pub struct Entry {
    pub(crate) key: u64,
    pub(crate) value: usize,
}

fn find(
    handle: Option<&mut Handle>,
    entry: Option<&mut MaybeUninit<Entry>>,
    search: impl FnOnce(&mut TreeHandle) -> Option<(u64, usize)>,
) -> Status {
    let (Some(handle), Some(entry)) = (handle, entry) else { return DowntreeNullPointer };
    let Some((key, value)) = search(&mut handle.tree) else { return DowntreeAbsent };
    entry.write(Entry { key, value });
    DowntreeOk
}

/// Gives the entry with the greatest key that is at most `key`. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_floor(
    handle: Option<&mut Handle>,
    key: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.floor(&key))
}

/// Gives the entry with the least key that is at least `key`. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_ceiling(
    handle: Option<&mut Handle>,
    key: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.ceiling(&key))
}

/// Gives the entry with the greatest key below `key`. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_predecessor(
    handle: Option<&mut Handle>,
    key: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.predecessor(&key))
}

/// Gives the entry with the least key above `key`. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_successor(
    handle: Option<&mut Handle>,
    key: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.successor(&key))
}

/// Gives the entry with the least key. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_first(
    handle: Option<&mut Handle>,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.first())
}

/// Gives the entry with the greatest key. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_last(
    handle: Option<&mut Handle>,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.last())
}

/// Removes and gives the entry with the least key, if that key is `limit` or less.
/// UINT64_MAX admits any. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_pop_first(
    handle: Option<&mut Handle>,
    limit: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.pop_first_if(|&key, _| key <= limit))
}

/// Removes and gives the entry with the greatest key, if that key is `limit` or more.
/// 0 admits any. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_pop_last(
    handle: Option<&mut Handle>,
    limit: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    find(handle, entry, |tree| tree.pop_last_if(|&key, _| key >= limit))
}

/// Copies the entries whose keys are from `low` to `high`, both included, in ascending order, until
/// `room` of them fill `entries`, and gives their `count`. To go on, call it again with `low` one
/// above the last key. The copy is not of one instant, but misses no key that is present throughout.
///
/// Returns OK, even if there are none, or SHORT_BUFFER if `room` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_range(
    handle: Option<&mut Handle>,
    low: u64,
    high: u64,
    entries: Option<NonNull<MaybeUninit<Entry>>>,
    room: size_t,
    count: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    let (Some(handle), Some(entries), Some(count)) = (handle, entries, count) else {
        return DowntreeNullPointer;
    };
    if room == 0 {
        return DowntreeShortBuffer;
    }
    // SAFETY: the caller lends an array of `room` entries for the length of the call.
    let entries = unsafe { slice::from_raw_parts_mut(entries.as_ptr(), room) };
    let count = count.write(0);
    for (entry, (key, value)) in entries.iter_mut().zip(handle.tree.range(low..=high)) {
        entry.write(Entry { key, value });
        *count += 1;
    }
    DowntreeOk
}
