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

use downtree_arena::Source;
use handle::Priority;
pub use handle::{QueueHandle, Ticket};

use crate::constructors::constructors;
use crate::indexed::Indexed;
use crate::map::{Dynamic, Fixed, Storage};
use crate::{NoHandle, SizeError, Tree};

/// A lock-free priority queue whose memory is sized at run time.
pub type Queue<'m, K, I, T> = QueueIn<K, I, T, Dynamic<'m>>;

/// A lock-free priority queue of up to `CAPACITY` items, for up to `HANDLES` handles at once, with
/// its memory inside it.
pub type StaticQueue<K, I, const CAPACITY: usize, const HANDLES: usize, T> =
    QueueIn<K, I, T, Fixed<CAPACITY, HANDLES>>;

/// A lock-free priority queue in storage `M`: a [`Queue`] or a [`StaticQueue`].
///
/// Share it by reference, and work on it through a [`QueueHandle`]. Its items are moved in and out
/// and never cloned, so they need only be `Send`. Its keys are as a [map's](crate::map::MapIn). Dropping it drops
/// the items that are left.
pub struct QueueIn<K, I, T: Tree, M: Storage>(Parts<K, I, T, M>);

/// With no spare slot, the slab alone decides what is full.
type Parts<K, I, T, M> = Indexed<Priority<K>, I, T, M, 0>;

constructors!(QueueIn<K, I, T: Tree> around Parts);
sized_debug!(QueueIn<K, I, T, M> where K, I, T: Tree, M: Storage);

impl<K, I, T: Tree, M: Storage> QueueIn<K, I, T, M> {
    /// Takes a handle, unless all are in use, as a [map's](crate::map::MapIn::handle) does.
    #[inline]
    pub fn handle(&self) -> Result<QueueHandle<'_, K, I, T>, NoHandle> {
        Ok(QueueHandle { order: self.0.map.handle()?, items: self.0.slab() })
    }

    /// The most items that the queue can hold.
    pub fn capacity(&self) -> usize {
        self.0.map.capacity()
    }

    /// How many items it holds, counting those that are on their way in or out. Wait-free, O(1).
    pub fn len(&self) -> usize {
        self.0.slab().used()
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}
