//! A table's operations that find entries by their order.

use core::ffi::c_void;

use downtree_arena::table::Stale;

use super::{BY_KEY, TableHandle, View};
use crate::status::Status::{self, *};

/// Gives the greatest key that is at most `key` in `found_key`, and its `value`. Both are optional,
/// here and in the calls that follow. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_floor(
    handle: Option<&mut TableHandle>,
    key: u64,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { find(handle, found_key, value, |view| last_of(view, |other| *other <= key)) }
}

/// Gives the least key that is at least `key`, and its value. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_ceiling(
    handle: Option<&mut TableHandle>,
    key: u64,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { find(handle, found_key, value, |view| view.count(BY_KEY, |other| *other < key)) }
}

/// Gives the greatest key below `key`, and its value. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_predecessor(
    handle: Option<&mut TableHandle>,
    key: u64,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { find(handle, found_key, value, |view| last_of(view, |other| *other < key)) }
}

/// Gives the least key above `key`, and its value. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_successor(
    handle: Option<&mut TableHandle>,
    key: u64,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { find(handle, found_key, value, |view| view.count(BY_KEY, |other| *other <= key)) }
}

/// Gives the least key, and its value. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_first(
    handle: Option<&mut TableHandle>,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { find(handle, found_key, value, |_| Ok(0)) }
}

/// Gives the greatest key, and its value. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_last(
    handle: Option<&mut TableHandle>,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { find(handle, found_key, value, |view| Ok(view.len().wrapping_sub(1))) }
}

/// Removes and gives the least key and its value, if that key is `limit` or less.
/// UINT64_MAX admits any. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_pop_first(
    handle: Option<&mut TableHandle>,
    limit: u64,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { pop(handle, found_key, value, |_| 0, |key| *key <= limit) }
}

/// Removes and gives the greatest key and its value, if that key is `limit` or more.
/// 0 admits any. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_pop_last(
    handle: Option<&mut TableHandle>,
    limit: u64,
    found_key: *mut u64,
    value: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both outputs.
    unsafe { pop(handle, found_key, value, |len| len.wrapping_sub(1), |key| *key >= limit) }
}

/// The position of the last key that comes `before` something. If none does, it is one with no key.
fn last_of(view: &mut View<'_>, before: impl Fn(&u64) -> bool) -> Result<usize, Stale> {
    Ok(view.count(BY_KEY, before)?.wrapping_sub(1))
}

/// Gives the entry at a position, if there is one.
///
/// # Safety
///
/// As for [`giver`].
unsafe fn find(
    handle: Option<&mut TableHandle>,
    found_key: *mut u64,
    value: *mut c_void,
    position: impl Fn(&mut View<'_>) -> Result<usize, Stale>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    // SAFETY: the caller vouches for the outputs, and the key is from the handle's view.
    let give = unsafe { giver(handle, found_key, value) };
    handle.keys.read(|view| {
        let at = position(view)?;
        Ok(view.entry(BY_KEY, at)?.map(give).map_or(DowntreeAbsent, |()| DowntreeOk))
    })
}

/// Removes and gives the entry at the position that `end` makes of the length, if it `admits` its key.
///
/// # Safety
///
/// As for [`giver`].
unsafe fn pop(
    handle: Option<&mut TableHandle>,
    found_key: *mut u64,
    value: *mut c_void,
    end: impl Fn(usize) -> usize,
    admits: impl Fn(&u64) -> bool,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    // SAFETY: as in `find`.
    let give = unsafe { giver(handle, found_key, value) };
    loop {
        let (view, is_admitted) =
            handle.keys.look(|view| Ok(view.entry(BY_KEY, end(view.len()))?.is_some_and(&admits)));
        let at = end(view.len());
        if !is_admitted {
            return DowntreeAbsent;
        } else if view.remove([at], give).is_ok() {
            return DowntreeOk;
        }
    }
}

/// What copies a key and its value to those of the outputs that are not null.
///
/// # Safety
///
/// Each output is null or has room, and the result gets only keys that this handle's views lend.
unsafe fn giver(
    handle: &TableHandle,
    found_key: *mut u64,
    value: *mut c_void,
) -> impl Fn(&u64) + Copy + use<> {
    let (table, values) = (handle.keys.table(), handle.values);
    // SAFETY: the caller promises it.
    move |key| unsafe {
        values.read(table, key, value);
        if !found_key.is_null() {
            found_key.write(*key);
        }
    }
}
