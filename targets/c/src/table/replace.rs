//! Changing several of a table's keys at one instant.

use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::{array, slice};

use downtree_arena::table::{Draft, Stale};

use super::TableHandle;
use crate::status::Status::{self, *};
use crate::{give, size_t};

/// A key, and where its value is.
#[repr(C)]
pub struct TableEntry {
    key: u64,
    value: *const c_void,
}

/// If all the `old` keys are in the table with those values, removes them and inserts the `added`
/// entries, at one instant. That changes a value only if nobody else has, moves a key, or splits or
/// merges ranges. Up to 2 entries may be added, and they may have the keys or the room of old ones.
///
/// Values are compared byte by byte, padding included, so clear a struct with memset before you fill
/// it in. An old entry's value is optional: NULL matches any. So is an array whose count is 0.
///
/// Returns OK, FULL, BAD_SIZE if `added_count` is above 2, or one of these, which change nothing and
/// give the `index` (optional) of the entry in its array:
/// ABSENT if an old key is not in the table or is listed twice, MISMATCH if it has another value,
/// PRESENT if an added key would be in the table twice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_replace(
    handle: Option<&mut TableHandle>,
    old: *const TableEntry,
    old_count: size_t,
    added: *const TableEntry,
    added_count: size_t,
    index: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    if added_count > 2 {
        return DowntreeBadSize;
    }
    // SAFETY: the caller lends both arrays for the length of the call.
    let arrays = unsafe { (entries(old, old_count), entries(added, added_count)) };
    let (Some(handle), (Some(old), Some(added))) = (handle, arrays) else {
        return DowntreeNullPointer;
    };
    if added.iter().any(|entry| entry.value.is_null()) {
        return DowntreeNullPointer;
    }
    loop {
        // SAFETY: the caller lends the entries' values too.
        if let Ok((status, culprit)) = unsafe { attempt(handle, old, added) } {
            if let Some(culprit) = culprit {
                give(index, culprit);
            }
            return status;
        }
    }
}

/// # Safety
///
/// `first` is null, or has `count` entries for `'a`.
unsafe fn entries<'a>(first: *const TableEntry, count: usize) -> Option<&'a [TableEntry]> {
    match count {
        0 => Some(&[]),
        // SAFETY: the caller promises it.
        _ => (!first.is_null()).then(|| unsafe { slice::from_raw_parts(first, count) }),
    }
}

/// Returns the status, and the index of the entry that it is about.
///
/// # Safety
///
/// At most two entries are added. Each of them points to a value, as does each old one that is not null.
unsafe fn attempt(
    TableHandle { keys, values }: &mut TableHandle,
    old: &[TableEntry],
    added: &[TableEntry],
) -> Result<(Status, Option<usize>), Stale> {
    let table = keys.table();
    let mut draft = Draft::new(keys.look(|_| Ok(())).0);
    for (index, entry) in old.iter().enumerate() {
        match draft.find(|other| other.cmp(&entry.key))? {
            // SAFETY: the draft has lent the key.
            (at, Some(key)) if unsafe { values.matches(table, key, entry.value) } => {
                draft.remove(at)
            }
            (_, Some(_)) => return Ok((DowntreeMismatch, Some(index))),
            (_, None) => return Ok((DowntreeAbsent, Some(index))),
        }
    }
    let mut positions = [0; 2];
    for (index, (entry, position)) in added.iter().zip(&mut positions).enumerate() {
        let earlier = added[..index].first().map(|earlier| earlier.key);
        match draft.find(|other| other.cmp(&entry.key))? {
            (at, None) if earlier != Some(entry.key) => {
                *position = at + usize::from(earlier.is_some_and(|key| key < entry.key));
            }
            _ => return Ok((DowntreePresent, Some(index))),
        }
    }
    if added.len() > draft.room() {
        return Ok((DowntreeFull, None));
    }
    // SAFETY: it gets only slots that a commit is about to fill.
    let write = |slot, entry: &TableEntry| unsafe { values.write(slot, entry.value) };
    match added.len() {
        0 => commit::<0>(draft, positions, added, write),
        1 => commit::<1>(draft, positions, added, write),
        _ => commit::<2>(draft, positions, added, write),
    }?;
    Ok((DowntreeOk, None))
}

/// Commits the first `M` entries, after `write` has been given each with the index of its slot.
fn commit<const M: usize>(
    draft: Draft<'_, u64>,
    positions: [usize; 2],
    added: &[TableEntry],
    write: impl Fn(usize, &TableEntry),
) -> Result<(), Stale> {
    let (at, keys) = (array::from_fn(|nth| positions[nth]), array::from_fn(|nth| added[nth].key));
    let prepare =
        |slots: [usize; M]| slots.iter().zip(added).for_each(|(&slot, entry)| write(slot, entry));
    draft.commit_with(at, keys, prepare).or(Err(Stale))
}
