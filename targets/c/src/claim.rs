//! Ranges that never overlap.

use downtree::InsertIfError;

use crate::map::Handle;
use crate::status::Status::{self, *};

/// Claims the range of `length` units from `start` on, unless it overlaps another. Of two claims
/// that overlap and race, at most one succeeds.
///
/// A range is an entry whose key is its start and whose value is its length. So `downtree_remove`
/// frees it, and `downtree_floor` finds the only one that can hold a given unit. Put entries in
/// such a map only with this call.
///
/// Returns OK, PRESENT if it overlaps, FULL, or BAD_SIZE if it is empty or goes past UINT64_MAX.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_claim(handle: Option<&mut Handle>, start: u64, length: usize) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    let Some(last) = (length as u64).checked_sub(1).and_then(|rest| start.checked_add(rest)) else {
        return DowntreeBadSize;
    };
    let claimed = handle.tree.insert_if(start, length, |before, after| {
        before.is_none_or(|(&its_start, &its_length)| its_length as u64 <= start - its_start)
            && after.is_none_or(|(&its_start, _)| last < its_start)
    });
    match claimed {
        Ok(()) => DowntreeOk,
        Err(InsertIfError::Refused(_)) => DowntreeFull,
        Err(_) => DowntreePresent,
    }
}
