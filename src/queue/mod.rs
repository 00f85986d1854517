//! A priority queue with cancellation, for timers and the like.
//!
//! ```
//! use downtree::flat::StaticQueue;
//!
//! // 32 items and 2 handles, in `.bss`.
//! static TIMERS: StaticQueue<u32, &str, 32, 2> = StaticQueue::new();
//!
//! let mut timers = TIMERS.handle()?;
//! timers.push(100, "sample")?;
//! timers.push(100, "send")?;
//! let watchdog = timers.push(50, "reset")?;
//! assert_eq!(timers.cancel(&watchdog), Some("reset"));
//!
//! let now = 120;
//! assert_eq!(timers.pop_if(|&at| at <= now), Some((100, "sample")));
//! assert_eq!(timers.pop_if(|&at| at <= now), Some((100, "send")));
//! assert_eq!(timers.pop_if(|&at| at <= now), None);
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```
//!
//! [`QueueHandle`] has the operations, and [`QueueIn`] the constructors. Each tree's module has
//! shorter names for them.

#![forbid(unsafe_code)]

mod handle;

use core::alloc::Layout;
use core::fmt;
use core::mem::MaybeUninit;

use downtree_arena::{InlineSlab, RegionSlab, aligned_part};
use handle::Rank;
pub use handle::{QueueHandle, Ticket};

use crate::map::{Dynamic, Fixed, Map, MapIn, StaticMap, Storage};
use crate::{Hazard, NoHandle, SizeError, Tree};

/// A lock-free priority queue whose memory is sized at run time.
pub type Queue<'m, K, I, T> = QueueIn<K, I, T, Dynamic<'m>>;

/// A lock-free priority queue of up to `CAPACITY` items, for up to `HANDLES` handles at once, with
/// its memory inside it.
pub type StaticQueue<K, I, const CAPACITY: usize, const HANDLES: usize, T> =
    QueueIn<K, I, T, Fixed<CAPACITY, HANDLES>>;

/// A lock-free priority queue in storage `M`: a [`Queue`] or a [`StaticQueue`].
///
/// Share it by reference, and work on it through a [`QueueHandle`]. Its items are moved in and out
/// and never cloned, so they need only be `Send`. Its keys are as a [map's](MapIn). Dropping it drops
/// the items that are left.
pub struct QueueIn<K, I, T: Tree, M: Storage> {
    /// The index of each item's slot.
    order: MapIn<Rank<K>, u32, T, Hazard, M>,
    /// It has a slot for each key that `order` can hold, and it alone decides what is full.
    items: M::Slab<I>,
}

impl<K, I, T: Tree, const CAPACITY: usize, const HANDLES: usize>
    StaticQueue<K, I, CAPACITY, HANDLES, T>
{
    /// An empty queue. It is all zeros, so a `static` one takes no flash and no start-up code.
    pub const fn new() -> Self {
        Self { order: StaticMap::new(), items: InlineSlab::new() }
    }
}

impl<K, I, T: Tree, const CAPACITY: usize, const HANDLES: usize> Default
    for StaticQueue<K, I, CAPACITY, HANDLES, T>
{
    fn default() -> Self {
        Self::new()
    }
}

impl<'m, K, I, T: Tree> Queue<'m, K, I, T> {
    /// The size and alignment of the memory for `capacity` items and `handles` handles.
    pub const fn layout(capacity: usize, handles: usize) -> Result<Layout, SizeError> {
        match Self::parts(capacity, handles) {
            Ok((layout, _)) => Ok(layout),
            Err(error) => Err(error),
        }
    }

    /// The layout, and where the items start in it.
    const fn parts(capacity: usize, handles: usize) -> Result<(Layout, usize), SizeError> {
        match (Map::<Rank<K>, u32, T>::layout(capacity, handles), RegionSlab::<I>::layout(capacity))
        {
            (Err(error), _) | (_, Err(error)) => Err(error),
            (Ok(order), Ok(items)) => match order.extend(items) {
                Ok((layout, offset)) => Ok((layout.pad_to_align(), offset)),
                Err(_) => Err(SizeError::TooLarge),
            },
        }
    }

    /// Makes an empty queue in the caller's bytes, as [`Map::new_in`] makes a map.
    ///
    /// ```
    /// let mut buffer = [core::mem::MaybeUninit::uninit(); 16_384];
    /// let queue = downtree::chromatic::Queue::<u32, char>::new_in(&mut buffer, 50, 1).unwrap();
    /// assert_eq!(queue.capacity(), 50);
    /// ```
    pub fn new_in(
        buffer: &'m mut [MaybeUninit<u8>],
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        let (layout, offset) = Self::parts(capacity, handles)?;
        let (order, items) = aligned_part(buffer, layout)?.split_at_mut(offset);
        let order = Map::new_in(order, capacity, handles)?;
        Ok(Self { order, items: RegionSlab::new_in(items, capacity)? })
    }

    /// Makes an empty queue with two allocations from `bump`.
    #[cfg(feature = "bumpalo")]
    pub fn new_in_bump(
        bump: &'m bumpalo::Bump,
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        let order = Map::new_in_bump(bump, capacity, handles)?;
        Ok(Self { order, items: RegionSlab::new_in_bump(bump, capacity)? })
    }

    /// Makes an empty queue with two heap allocations, as [`Map::with_capacity`] makes a map.
    #[cfg(feature = "alloc")]
    pub fn with_capacity(capacity: usize, handles: usize) -> Result<Self, SizeError> {
        let order = Map::with_capacity(capacity, handles)?;
        Ok(Self { order, items: RegionSlab::on_heap(capacity)? })
    }
}

impl<K, I, T: Tree, M: Storage> QueueIn<K, I, T, M> {
    /// Takes a handle, unless all are in use, as [`MapIn::handle`] does.
    #[inline]
    pub fn handle(&self) -> Result<QueueHandle<'_, K, I, T>, NoHandle> {
        Ok(QueueHandle { order: self.order.handle()?, items: M::slab(&self.items) })
    }

    /// The most items that the queue can hold.
    pub fn capacity(&self) -> usize {
        self.order.capacity()
    }

    /// How many items it holds, counting those that are on their way in or out. Wait-free, O(1).
    pub fn len(&self) -> usize {
        M::slab(&self.items).used()
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// Shows the length and the capacity.
impl<K, I, T: Tree, M: Storage> fmt::Debug for QueueIn<K, I, T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, capacity) = (self.len(), self.capacity());
        f.debug_struct("Queue").field("len", &len).field("capacity", &capacity).finish()
    }
}
