//! The operations on one key.

use core::mem::MaybeUninit;

use downtree::{ExchangeError, InsertIfAbsentError, RemoveIfError};

use crate::give;
use crate::map::Handle;
use crate::status::Status::{self, *};

/// Gives `value` and returns `status`, or says that there is no value.
pub(crate) fn answer(
    value: Option<usize>,
    output: Option<&mut MaybeUninit<usize>>,
    status: Status,
) -> Status {
    let Some(value) = value else { return DowntreeAbsent };
    give(output, value);
    status
}

/// Looks up `key`, and gives its `value` (optional).
///
/// Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_get(
    handle: Option<&mut Handle>,
    key: u64,
    value: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    answer(handle.tree.get(&key), value, DowntreeOk)
}

/// Sets the value of `key`, whether it is in the map or not.
///
/// Returns OK for a new key, PRESENT with the overwritten value in `found` (optional), or FULL.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_insert(
    handle: Option<&mut Handle>,
    key: u64,
    value: usize,
    found: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    match handle.tree.insert(key, value) {
        Ok(None) => DowntreeOk,
        Ok(previous) => answer(previous, found, DowntreePresent),
        Err(_) => DowntreeFull,
    }
}

/// Adds `key` unless it is in the map.
///
/// Returns OK, PRESENT with the value that stays in `found` (optional), or FULL.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_insert_if_absent(
    handle: Option<&mut Handle>,
    key: u64,
    value: usize,
    found: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    match handle.tree.insert_if_absent(key, value) {
        Ok(()) => DowntreeOk,
        Err(InsertIfAbsentError::Present { current, .. }) => {
            answer(Some(current), found, DowntreePresent)
        }
        Err(_) => DowntreeFull,
    }
}

/// Sets the value of `key` to `value` if it is `expected`.
///
/// Returns OK or MISMATCH, each with the value that was there in `found` (optional), or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_compare_exchange(
    handle: Option<&mut Handle>,
    key: u64,
    expected: usize,
    value: usize,
    found: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    match handle.tree.compare_exchange(&key, &expected, value) {
        Ok(previous) => answer(Some(previous), found, DowntreeOk),
        Err(ExchangeError::Mismatch { current, .. }) => {
            answer(Some(current), found, DowntreeMismatch)
        }
        Err(_) => DowntreeAbsent,
    }
}

/// Removes `key`.
///
/// Returns OK with its value in `found` (optional), or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_remove(
    handle: Option<&mut Handle>,
    key: u64,
    found: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    answer(handle.tree.remove(&key), found, DowntreeOk)
}

/// Removes `key` if its value is `expected`.
///
/// Returns OK or MISMATCH, each with the value that was there in `found` (optional), or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_compare_remove(
    handle: Option<&mut Handle>,
    key: u64,
    expected: usize,
    found: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    match handle.tree.remove_if(&key, |&value| value == expected) {
        Ok(previous) => answer(Some(previous), found, DowntreeOk),
        Err(RemoveIfError::Mismatch(current)) => answer(Some(current), found, DowntreeMismatch),
        Err(_) => DowntreeAbsent,
    }
}
