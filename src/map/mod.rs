//! The map, for any tree, reclamation policy and storage.
//!
//! Most programs need only the aliases in [`chromatic`](crate::chromatic), [`avl`](crate::avl) or
//! [`btree`](crate::btree). Use these names to set a parameter, or to write generic code:
//!
//! ```
//! use downtree::{Quiescence, chromatic::Chromatic, map::StaticMap};
//!
//! // Strictly balanced, with wait-free look-ups and 100 extra spare nodes of each kind.
//! static ROUTES: StaticMap<u32, u8, 64, 2, Chromatic<0>, Quiescence<100>> = StaticMap::new();
//!
//! let mut routes = ROUTES.handle()?;
//! routes.insert(0x0a00_0000, 3)?;
//! assert_eq!(routes.remove(&0x0a00_0000)?, Some(3));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

// The common methods come first in the documentation. `Handle`'s page lists them in the order of these
// modules, and an alias's page by the name of each `impl`'s lifetime, and then of its file.
mod read;
mod write;
mod write_if;

mod handle;

mod balance;

pub(crate) mod audit;
pub(crate) mod edit;
mod iter;
pub(crate) mod progress;
mod rank;
pub(crate) mod scan;
pub(crate) mod search;
mod storage;
mod sweep;

use core::alloc::Layout;
use core::fmt;
use core::mem::MaybeUninit;

use downtree_arena::{Inline, PlanFor, Region, Source};

pub use handle::Handle;
pub use iter::{Iter, Keys, Range};
pub use storage::{Dynamic, Fixed, Storage};

use crate::{CheckError, Hazard, NoHandle, Policy, SizeError, Stats, Tree};
use storage::plan;

/// A lock-free ordered map whose memory is sized at run time.
pub type Map<'m, K, V, T, P = Hazard> = MapIn<K, V, T, P, Dynamic<'m>>;

/// A lock-free ordered map of up to `CAPACITY` keys, for up to `HANDLES` handles at once, with its
/// memory inside it.
pub type StaticMap<K, V, const CAPACITY: usize, const HANDLES: usize, T, P = Hazard> =
    MapIn<K, V, T, P, Fixed<CAPACITY, HANDLES>>;

/// A lock-free ordered map in storage `M`: a [`Map`] or a [`StaticMap`].
///
/// Share it by reference, and work on it through a [`Handle`]. It is `Sync` if `K` and `V` are
/// `Send` and `Sync`. Its bytes are not a storage format.
///
/// A removed key can live on as a routing key, so `K`'s `Ord` must be a total order over removed
/// keys too. Ranges that compare `Equal` when they overlap give wrong answers: key a range by its
/// start, and find it with [`Handle::floor`]. Ticks that wrap do work, while the keys in use span
/// less than half the counter's range.
pub struct MapIn<K, V, T: Tree, P: Policy, M: Storage>(M::Memory<K, V, T, P>);

impl<K, V, T: Tree, P: Policy, const CAPACITY: usize, const HANDLES: usize>
    StaticMap<K, V, CAPACITY, HANDLES, T, P>
{
    /// An empty map. It is all zeros, so a `static` one takes no flash and no start-up code.
    ///
    /// ```
    /// use downtree::chromatic::StaticMap;
    ///
    /// static ROUTES: StaticMap<u32, u8, 256, 4> = StaticMap::new();
    /// assert_eq!(ROUTES.capacity(), 256);
    /// ```
    ///
    /// `HANDLES` must be 1 to 256, and an impossible size does not compile:
    ///
    /// ```compile_fail,E0080
    /// # use downtree::chromatic::StaticMap;
    /// static ROUTES: StaticMap<u32, u8, 256, 0> = StaticMap::new();
    /// ```
    pub const fn new() -> Self {
        Self(Inline::new())
    }
}

impl<K, V, T: Tree, P: Policy, const CAPACITY: usize, const HANDLES: usize> Default
    for MapIn<K, V, T, P, Fixed<CAPACITY, HANDLES>>
{
    fn default() -> Self {
        Self::new()
    }
}

impl<'m, K, V, T: Tree, P: Policy> Map<'m, K, V, T, P> {
    /// The size and alignment of the memory for `capacity` keys and `handles` handles.
    ///
    /// ```
    /// use downtree::chromatic::Map;
    ///
    /// let layout = Map::<u64, u64>::layout(100_000, 4).unwrap();
    /// assert!(layout.size() < 64 * 100_000);
    /// ```
    pub const fn layout(capacity: usize, handles: usize) -> Result<Layout, SizeError> {
        PlanFor::layout(plan::<K, V, T, P>(capacity, handles))
    }

    /// Makes an empty map in the caller's bytes, which may be dirty, and zeroes them.
    ///
    /// A misaligned buffer needs up to `layout.align() - 1` bytes more than [`layout`](Self::layout).
    ///
    /// ```
    /// use core::mem::MaybeUninit;
    /// use downtree::{SizeError, chromatic::Map};
    ///
    /// let mut buffer = [MaybeUninit::uninit(); 16_384];
    /// let too_many = Map::<u32, u32>::new_in(&mut buffer, 1000, 1).err();
    /// assert!(matches!(too_many, Some(SizeError::ShortBuffer { .. })));
    /// assert!(Map::<u32, u32>::new_in(&mut buffer, 100, 1).is_ok());
    /// ```
    pub fn new_in(
        buffer: &'m mut [MaybeUninit<u8>],
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        Self::new_from(&mut Source::Buffer(buffer), capacity, handles)
    }

    /// Makes an empty map with one allocation from `bump`.
    ///
    /// ```
    /// let bump = bumpalo::Bump::new();
    /// let map = downtree::chromatic::Map::<u32, u32>::new_in_bump(&bump, 100, 2).unwrap();
    /// assert_eq!(map.capacity(), 100);
    /// ```
    #[cfg(feature = "bumpalo")]
    pub fn new_in_bump(
        bump: &'m bumpalo::Bump,
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        Self::new_from(&mut Source::Bump(bump), capacity, handles)
    }

    /// Makes an empty map with one heap allocation. It borrows nothing, so `'m` may be `'static`.
    ///
    /// With feature `std` on Linux, a map of 2 MiB or more asks for huge pages.
    ///
    /// The memory is not touched, so its pages may fault in later, inside updates.
    /// [`new_in`](Self::new_in) writes all of its own.
    ///
    /// ```
    /// let map = downtree::chromatic::Map::with_capacity(8, 2).unwrap();
    /// map.handle().unwrap().insert("key", 1).unwrap();
    /// ```
    #[cfg(feature = "alloc")]
    pub fn with_capacity(capacity: usize, handles: usize) -> Result<Self, SizeError> {
        Self::new_from(&mut Source::Heap, capacity, handles)
    }

    #[inline]
    pub(crate) fn new_from(
        source: &mut Source<'m>,
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        Region::new(source, plan::<K, V, T, P>(capacity, handles)?).map(Self)
    }
}

impl<K, V, T: Tree, P: Policy, M: Storage> MapIn<K, V, T, P, M> {
    /// Takes a handle, unless all are in use.
    ///
    /// Lock-free, O(handles), and cheap enough for one call inside an interrupt handler.
    ///
    /// ```
    /// let map = downtree::chromatic::StaticMap::<u32, u32, 8, 1>::new();
    /// let only = map.handle().unwrap();
    /// assert!(map.handle().is_err());
    /// drop(only);
    /// assert!(map.handle().is_ok());
    /// ```
    #[inline]
    pub fn handle(&self) -> Result<Handle<'_, K, V, T, P>, NoHandle> {
        Handle::new(M::arena(&self.0))
    }

    /// The most keys that the map can hold.
    pub fn capacity(&self) -> usize {
        M::arena(&self.0).quota(0).total()
    }

    /// How many keys the map held at one instant of the call. Each update that was in progress then
    /// may add one, so the count is exact while none runs, and is never too low.
    ///
    /// O(handles) and lock-free. Updates never make it start again; only another call of `len` may,
    /// or a pass over more keys than the map can hold.
    ///
    /// ```
    /// let map = downtree::chromatic::StaticMap::<u32, u32, 8, 1>::new();
    /// map.handle().unwrap().insert(1, 10).unwrap();
    /// assert_eq!((map.len(), map.is_empty()), (1, false));
    /// ```
    pub fn len(&self) -> usize {
        M::arena(&self.0).quota(0).spent()
    }

    /// Whether [`len`](Self::len) is 0. If so, the map was empty at one instant of the call.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Takes a handle and runs [`Handle::check`], the structural check.
    pub fn check(&self) -> Result<Stats, CheckError>
    where
        K: Ord + Clone,
        V: Clone,
    {
        self.handle()?.check()
    }
}

/// Takes a handle to list the entries, and shows none if no handle is free.
impl<K, V, T: Tree, P: Policy, M: Storage> fmt::Debug for MapIn<K, V, T, P, M>
where
    K: Ord + Clone + fmt::Debug,
    V: Clone + fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.handle() {
            Ok(mut handle) => f.debug_map().entries(handle.iter()).finish(),
            Err(_) => f.debug_map().finish_non_exhaustive(),
        }
    }
}

/// Shows the length and the capacity.
#[cfg(feature = "defmt")]
impl<K, V, T: Tree, P: Policy, M: Storage> defmt::Format for MapIn<K, V, T, P, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{{ {=usize} of {=usize} keys }}", self.len(), self.capacity());
    }
}

/// Returns `result`. Rust would leak it if `argument` were dropped at the end of the caller, and its
/// destructor panicked.
#[inline]
pub(crate) fn after_dropping<A, R>(argument: A, result: R) -> R {
    drop(argument);
    result
}
