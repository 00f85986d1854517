//! The table: a map whose values have a size that is given at run time.
//!
//! The engine's entries are the keys alone. Their [`Values`] lie in an array beside its slots.

mod nearest;
mod replace;
mod single;
mod values;

use core::alloc::Layout;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use downtree_arena::table as engine;

use self::values::Values;
use crate::buffer::{self, Bytes, Collection, Places};
use crate::size_t;
use crate::status::Status::{self, *};

/// cbindgen:ignore
type Keys = engine::Table<'static, u64, 1>;
/// cbindgen:ignore
type KeysHandle = engine::Handle<'static, u64, 1>;
/// cbindgen:ignore
type View<'h> = engine::View<'h, u64, 1>;

/// The one way in which the keys are sorted.
const BY_KEY: usize = 0;

/// An ordered map from uint64_t to values of one size, such as structs. It lies inside the buffer
/// given to `downtree_table_init`, and any context may share it.
///
/// Values are copied in and out whole, so no context ever sees half of one. Every pointer to a value
/// must have that many bytes, at any alignment.
pub struct Table {
    keys: Keys,
    values: Values,
    places: Places<TableHandle>,
}

/// One context's access to a table. It may move between contexts, but no two calls on it may overlap.
pub struct TableHandle {
    keys: KeysHandle,
    values: Values,
}

impl Collection for Table {
    type Handle = TableHandle;
    /// The most keys, and the size of a value.
    type Capacity = (usize, usize);

    fn arena((capacity, value_size): (usize, usize), handles: usize) -> Option<Layout> {
        let keys = Keys::layout(capacity, handles)?;
        let bytes = Keys::slot_count(capacity, handles).checked_mul(value_size)?;
        Some(keys.extend(Layout::array::<u8>(bytes).ok()?).ok()?.0)
    }

    fn new(
        arena: Bytes,
        (capacity, value_size): (usize, usize),
        places: Places<TableHandle>,
    ) -> Option<Self> {
        let (keys, values) = arena.split_at_mut(Keys::layout(capacity, places.len())?.size());
        let keys = Keys::new_in(keys, capacity, places.len())?;
        Some(Self { keys, values: Values::new(values, value_size), places })
    }
}

/// Gives the size of the buffer for a table of `capacity` keys (up to 32,000), values of `value_size`
/// bytes and `handles` handles (1 to 255). DOWNTREE_TABLE_SIZE is the same as a constant.
///
/// Returns OK or BAD_SIZE.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_table_size(
    capacity: size_t,
    value_size: size_t,
    handles: size_t,
    bytes: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    buffer::size::<Table>((capacity, value_size), handles, bytes)
}

/// As `downtree_init`, for a table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_init(
    buffer: Option<NonNull<c_void>>,
    bytes: size_t,
    capacity: size_t,
    value_size: size_t,
    handles: size_t,
    table: Option<&mut MaybeUninit<*mut Table>>,
) -> Status {
    // SAFETY: the caller gives up the buffer.
    unsafe { buffer::init(buffer, bytes, (capacity, value_size), handles, table) }
}

/// Gives the exact number of keys. Returns OK.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_table_len(
    table: Option<&Table>,
    len: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    let (Some(table), Some(len)) = (table, len) else { return DowntreeNullPointer };
    len.write(table.keys.len());
    DowntreeOk
}

/// As `downtree_acquire`, for a table.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_table_acquire(
    table: Option<&'static Table>,
    handle: Option<&mut MaybeUninit<*mut TableHandle>>,
) -> Status {
    let (Some(table), Some(handle)) = (table, handle) else { return DowntreeNullPointer };
    let Ok(keys) = KeysHandle::take(table.keys) else { return DowntreeNoHandle };
    handle.write(table.places.lend(TableHandle { keys, values: table.values }));
    DowntreeOk
}

/// As `downtree_release`, for a table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_table_release(handle: Option<NonNull<TableHandle>>) -> Status {
    // SAFETY: `downtree_table_acquire` lent it, and the caller gives it up.
    unsafe { buffer::release(handle) }
}
