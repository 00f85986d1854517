//! A table's operations on one key.

use core::ffi::c_void;

use super::{BY_KEY, TableHandle};
use crate::status::Status::{self, *};

/// Looks up `key`, and gives its `value` (optional).
///
/// Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_get(
    handle: Option<&mut TableHandle>,
    key: u64,
    value: *mut c_void,
) -> Status {
    let Some(TableHandle { keys, values }) = handle else { return DowntreeNullPointer };
    let table = keys.table();
    keys.read(|view| {
        let (_, Some(key)) = view.find(BY_KEY, |other| other.cmp(&key))? else {
            return Ok(DowntreeAbsent);
        };
        // SAFETY: the view has lent the key, and the caller room for a value.
        unsafe { values.read(table, key, value) };
        Ok(DowntreeOk)
    })
}

/// Sets the value of `key`, whether it is in the table or not. `found` may be the same as `value`.
///
/// Returns OK for a new key, PRESENT with the overwritten value in `found` (optional), or FULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_insert(
    handle: Option<&mut TableHandle>,
    key: u64,
    value: *const c_void,
    found: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both values.
    unsafe { insert(handle, key, value, found, true) }
}

/// Adds `key` unless it is in the table. `found` may be the same as `value`.
///
/// Returns OK, PRESENT with the value that stays in `found` (optional), or FULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_insert_if_absent(
    handle: Option<&mut TableHandle>,
    key: u64,
    value: *const c_void,
    found: *mut c_void,
) -> Status {
    // SAFETY: the caller lends both values.
    unsafe { insert(handle, key, value, found, false) }
}

/// Removes `key`.
///
/// Returns OK with its value in `found` (optional), or ABSENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_remove(
    handle: Option<&mut TableHandle>,
    key: u64,
    found: *mut c_void,
) -> Status {
    let Some(TableHandle { keys, values }) = handle else { return DowntreeNullPointer };
    let table = keys.table();
    loop {
        let (view, at) = keys.look(|view| {
            view.find(BY_KEY, |other| other.cmp(&key)).map(|(at, present)| present.and(Some(at)))
        });
        let Some(at) = at else { return DowntreeAbsent };
        // SAFETY: the view lends the key that has gone, and the caller room for a value.
        if view.remove([at], |key| unsafe { values.read(table, key, found) }).is_ok() {
            return DowntreeOk;
        }
    }
}

/// # Safety
///
/// `value` is null or points to a value, and `found` is null or has room for one.
unsafe fn insert(
    handle: Option<&mut TableHandle>,
    key: u64,
    value: *const c_void,
    found: *mut c_void,
    overwrites: bool,
) -> Status {
    let (Some(TableHandle { keys, values }), false) = (handle, value.is_null()) else {
        return DowntreeNullPointer;
    };
    // SAFETY: that slot is vacant and the handle's alone. Every attempt below offers it.
    unsafe { values.write(keys.next_index(), value) };
    let table = keys.table();
    // SAFETY: it gets only keys that a view lends.
    let give_found = |key: &u64| unsafe { values.read(table, key, found) };
    loop {
        let (view, (at, is_present)) = keys.look(|view| {
            let (at, present) = view.find(BY_KEY, |other| other.cmp(&key))?;
            if let Some(stays) = present.filter(|_| !overwrites) {
                give_found(stays);
            }
            Ok((at, present.is_some()))
        });
        let outcome = match is_present {
            true if overwrites => {
                view.replace([at], [at], key, give_found).map(|()| DowntreePresent)
            }
            true => Ok(DowntreePresent),
            false if view.is_full() => Ok(DowntreeFull),
            false => view.insert([at], key).map(|()| DowntreeOk),
        };
        if let Ok(status) = outcome {
            return status;
        }
    }
}
