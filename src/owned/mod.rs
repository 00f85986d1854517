//! A map that owns its values, and never clones one.
//!
//! It is for buffers, connections and counters: values that cannot be cloned, are large, or are
//! changed in place through an atomic. A value stays where it is until it is removed, or until a
//! [`StaticOwnedMap`] is itself moved.
//!
//! ```
//! use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
//! use downtree::flat::StaticOwnedMap;
//!
//! static PACKETS: StaticOwnedMap<u16, AtomicU32, 16, 2> = StaticOwnedMap::new();
//!
//! let mut packets = PACKETS.handle()?;
//! packets.insert(443, AtomicU32::new(0))?;
//! packets.get_with(&443, |count| count.fetch_add(1, Relaxed));
//!
//! let count = packets.remove(&443).and_then(|removed| removed.into_inner());
//! assert_eq!(count.map(AtomicU32::into_inner), Some(1));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```
//!
//! [`OwnedHandle`] has the operations, and [`OwnedMapIn`] the constructors. Each tree's module has
//! shorter names for them.

#![forbid(unsafe_code)]

mod read;
mod write;

use downtree_arena::{Slab, Source};
pub use write::Removed;

use crate::constructors::constructors;
pub use crate::error::InsertOwnedError;
use crate::indexed::Indexed;
use crate::map::{Dynamic, Fixed, Handle, Storage};
use crate::{NoHandle, SizeError, Tree};

/// A lock-free ordered map that owns its values, and whose memory is sized at run time.
pub type OwnedMap<'m, K, V, T> = OwnedMapIn<K, V, T, Dynamic<'m>>;

/// A lock-free ordered map that owns up to `CAPACITY` values, for up to `HANDLES` handles at once,
/// with its memory inside it.
pub type StaticOwnedMap<K, V, const CAPACITY: usize, const HANDLES: usize, T> =
    OwnedMapIn<K, V, T, Fixed<CAPACITY, HANDLES>>;

/// A lock-free ordered map that owns its values: an [`OwnedMap`] or a [`StaticOwnedMap`].
///
/// Share it by reference, and work on it through an [`OwnedHandle`]. Its values need only be `Send`,
/// and `Sync` to be read in place. It has room for its capacity of them, and one more for each
/// handle. Its keys are as a [map's](crate::map::MapIn). Dropping it drops the values that are left.
pub struct OwnedMapIn<K, V, T: Tree, M: Storage>(Parts<K, V, T, M>);

/// A handle has one slot that the map lacks: it is on its way in or out, or is being read.
type Parts<K, V, T, M> = Indexed<K, V, T, M, 1>;

constructors!(OwnedMapIn<K, V, T: Tree> around Parts);
sized_debug!(OwnedMapIn<K, V, T, M> where K, V, T: Tree, M: Storage);

impl<K, V, T: Tree, M: Storage> OwnedMapIn<K, V, T, M> {
    /// Takes a handle, unless all are in use, as a [map's](crate::map::MapIn::handle) does.
    #[inline]
    pub fn handle(&self) -> Result<OwnedHandle<'_, K, V, T>, NoHandle> {
        Ok(OwnedHandle { slots: self.0.map.handle()?, values: self.0.slab() })
    }

    /// The most keys that the map can hold.
    pub fn capacity(&self) -> usize {
        self.0.map.capacity()
    }

    /// As a [map's](crate::map::MapIn::len).
    pub fn len(&self) -> usize {
        self.0.map.len()
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// One thread's, task's or interrupt level's access to an [owned map](self). Dropping it frees its
/// place.
///
/// As with a map's [`Handle`], no method waits for another handle, masks interrupts or allocates. All
/// are lock-free. Unless it says otherwise, each is atomic and O(log n); an insert may also read a word
/// for each 32 of the capacity. If a key's `Ord`, `Clone` or `Drop` panics, the change is made or not, a
/// value that is then outside the map is dropped, and the map keeps its capacity.
pub struct OwnedHandle<'a, K, V, T: Tree> {
    /// The index of each value's slot.
    slots: Handle<'a, K, u32, T>,
    values: Slab<'a, V>,
}

// With a lifetime that has a name, these come last on an alias's page.
impl<'m, K: Ord + Clone, V, T: Tree> OwnedHandle<'m, K, V, T> {
    /// As a map's [`defer_rebalancing`](Handle::defer_rebalancing).
    pub fn defer_rebalancing(&mut self, defer: bool) {
        self.slots.defer_rebalancing(defer);
    }

    /// As a map's [`rebalance`](Handle::rebalance).
    pub fn rebalance(&mut self, steps: usize) -> usize {
        self.slots.rebalance(steps)
    }

    /// As a map's [`set_back_off`](Handle::set_back_off).
    pub fn set_back_off(&mut self, pause: bool) {
        self.slots.set_back_off(pause);
    }
}

opaque_debug!(OwnedHandle<'_, K, V, T> where K, V, T: Tree);
