//! The priority queue.

use core::alloc::Layout;
use core::ffi::c_void;
use core::mem::{self, MaybeUninit};
use core::ptr::{self, NonNull};

use crate::buffer::{self, Bytes, Collection, Places};
use crate::nearest::Entry;
use crate::single::answer;
use crate::status::Status::{self, *};
use crate::{give, size_t, tree};

/// cbindgen:ignore
type TreeQueue = tree::Queue<'static, u64, usize>;
/// cbindgen:ignore
type TreeQueueHandle = tree::QueueHandle<'static, u64, usize>;
/// cbindgen:ignore
type TreeTicket = downtree::queue::Ticket<u64>;

/// A queue of values, ordered by their deadlines. It lies inside the buffer given to
/// `downtree_queue_init`, and any context may share it.
///
/// Its deadlines need a clock that never wraps. Given 32-bit ticks, entries that are pushed across
/// the wrap come out early or never. Use `downtree_timers` for those.
pub struct Queue {
    tree: TreeQueue,
    places: Places<QueueHandle>,
}

/// As a `downtree_handle`, for a queue.
pub struct QueueHandle {
    tree: TreeQueueHandle,
    /// The queue's address.
    queue: usize,
}

/// Names one entry of one queue, through any handle. Copy it freely, but leave its fields alone.
/// It names nothing if it is all zeros, or once the entry has left, however long it is kept.
/// Do not keep it beyond the life of its queue.
#[repr(C)]
pub struct Ticket {
    place: [MaybeUninit<u64>; 3],
    queue: usize,
}

const _: () = assert!(size_of::<TreeTicket>() <= size_of::<[u64; 3]>());

impl QueueHandle {
    fn issue(&self, ticket: TreeTicket) -> Ticket {
        let mut place = [MaybeUninit::new(0); _];
        // SAFETY: there is room for it, and `redeem` reads it at any alignment.
        unsafe { place.as_mut_ptr().cast::<TreeTicket>().write_unaligned(ticket) };
        Ticket { place, queue: self.queue }
    }

    /// What [`issue`](Self::issue) was given, if the ticket is this queue's.
    fn redeem(&self, ticket: &Ticket) -> Option<TreeTicket> {
        // SAFETY: only `issue` writes the queue's address. A `TreeTicket` owns nothing.
        (ticket.queue == self.queue).then(|| unsafe { mem::transmute_copy(&ticket.place) })
    }
}

impl Collection for Queue {
    type Handle = QueueHandle;
    type Capacity = usize;

    fn arena(capacity: usize, handles: usize) -> Option<Layout> {
        TreeQueue::layout(capacity, handles).ok()
    }

    fn new(arena: Bytes, capacity: usize, places: Places<QueueHandle>) -> Option<Self> {
        Some(Self { tree: TreeQueue::new_in(arena, capacity, places.len()).ok()?, places })
    }
}

/// As `downtree_size`, for a queue. DOWNTREE_QUEUE_SIZE is the same as a constant.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_size(
    capacity: size_t,
    handles: size_t,
    bytes: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    buffer::size::<Queue>(capacity, handles, bytes)
}

/// As `downtree_init`, for a queue.
#[unsafe(no_mangle)]
#[cfg_attr(feature = "btree", unsafe(export_name = "downtree_queue_init_for_btree"))]
pub unsafe extern "C" fn downtree_queue_init(
    buffer: Option<NonNull<c_void>>,
    bytes: size_t,
    capacity: size_t,
    handles: size_t,
    queue: Option<&mut MaybeUninit<*mut Queue>>,
) -> Status {
    // SAFETY: the caller gives up the buffer.
    unsafe { buffer::init(buffer, bytes, capacity, handles, queue) }
}

/// Gives the number of entries, counting those that are on their way in or out.
///
/// Returns OK.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_len(
    queue: Option<&Queue>,
    len: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    let (Some(queue), Some(len)) = (queue, len) else { return DowntreeNullPointer };
    len.write(queue.tree.len());
    DowntreeOk
}

/// As `downtree_acquire`, for a queue.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_acquire(
    queue: Option<&'static Queue>,
    handle: Option<&mut MaybeUninit<*mut QueueHandle>>,
) -> Status {
    let (Some(queue), Some(handle)) = (queue, handle) else { return DowntreeNullPointer };
    let Ok(tree) = queue.tree.handle() else { return DowntreeNoHandle };
    handle.write(queue.places.lend(QueueHandle { tree, queue: ptr::from_ref(queue).addr() }));
    DowntreeOk
}

/// As `downtree_release`, for a queue. Tickets stay good.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_queue_release(handle: Option<NonNull<QueueHandle>>) -> Status {
    // SAFETY: `downtree_queue_acquire` lent it, and the caller gives it up.
    unsafe { buffer::release(handle) }
}

/// Adds `value`, behind the entries that have the same `deadline`, and gives its `ticket` (optional).
/// Another context may pop it before the ticket is written.
///
/// Returns OK or FULL.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_push(
    handle: Option<&mut QueueHandle>,
    deadline: u64,
    value: usize,
    ticket: Option<&mut MaybeUninit<Ticket>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    let Ok(pushed) = handle.tree.push(deadline, value) else { return DowntreeFull };
    give(ticket, handle.issue(pushed));
    DowntreeOk
}

/// Gives the earliest `deadline`.
///
/// Returns OK, or ABSENT if the queue is empty.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_peek(
    handle: Option<&mut QueueHandle>,
    deadline: Option<&mut MaybeUninit<u64>>,
) -> Status {
    let (Some(handle), Some(deadline)) = (handle, deadline) else { return DowntreeNullPointer };
    let Some(earliest) = handle.tree.peek() else { return DowntreeAbsent };
    deadline.write(earliest);
    DowntreeOk
}

/// Removes and gives the first entry, if its deadline is `limit` or less. UINT64_MAX admits any.
/// The entry's key is its deadline.
///
/// Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_pop(
    handle: Option<&mut QueueHandle>,
    limit: u64,
    entry: Option<&mut MaybeUninit<Entry>>,
) -> Status {
    let (Some(handle), Some(entry)) = (handle, entry) else { return DowntreeNullPointer };
    let Some((key, value)) = handle.tree.pop_if(|&key| key <= limit) else {
        return DowntreeAbsent;
    };
    entry.write(Entry { key, value });
    DowntreeOk
}

/// Removes the entry that `ticket` names. Of a cancel and a pop that race, just one gets it.
///
/// Returns OK with its `value` (optional), or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_cancel(
    handle: Option<&mut QueueHandle>,
    ticket: Option<&Ticket>,
    value: Option<&mut MaybeUninit<usize>>,
) -> Status {
    let (Some(handle), Some(ticket)) = (handle, ticket) else { return DowntreeNullPointer };
    answer(handle.redeem(ticket).and_then(|ticket| handle.tree.cancel(&ticket)), value, DowntreeOk)
}

/// Moves the entry that `ticket` names to `deadline`, and updates the ticket: other copies of it
/// then name nothing. It is a cancel and then a push that is never refused, so for a moment other
/// contexts do not find the entry.
///
/// Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_queue_reschedule(
    handle: Option<&mut QueueHandle>,
    ticket: Option<&mut Ticket>,
    deadline: u64,
) -> Status {
    let (Some(handle), Some(ticket)) = (handle, ticket) else { return DowntreeNullPointer };
    let Some(mut moved) = handle.redeem(ticket) else { return DowntreeAbsent };
    if !handle.tree.reschedule(&mut moved, deadline) {
        return DowntreeAbsent;
    }
    *ticket = handle.issue(moved);
    DowntreeOk
}
