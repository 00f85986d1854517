//! The map, and the methods that leave it as it is.

mod iter;
mod replace;
mod write;

use core::borrow::Borrow;
use core::fmt;
use core::ops::Bound::{self, Excluded, Included, Unbounded};
use core::ops::RangeBounds;

use downtree_arena::table::{self as engine, Found, InlineTable, Stale};
pub use iter::{Iter, Range};
pub use replace::{Conflict, ReplaceError};

use crate::NoHandle;

/// A lock-free ordered map of up to `CAPACITY` keys, for up to `HANDLES` [handles](Handle) at once,
/// with its memory inside it.
///
/// It has room for `CAPACITY + 2 × HANDLES` entries, and takes 2 × (`HANDLES` + 1) more bytes for
/// each key and 28 for each handle. It is `Sync` if `K` and `V` are `Send` and `Sync`.
///
/// ```
/// use downtree::table::StaticMap;
///
/// static PORTS: StaticMap<u16, &str, 16, 2> = StaticMap::new();
///
/// let mut ports = PORTS.handle()?;
/// ports.insert(443, "https")?;
/// assert_eq!(ports.get(&443), Some("https"));
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
pub struct StaticMap<K, V, const CAPACITY: usize, const HANDLES: usize>(
    InlineTable<(K, V), 1, CAPACITY, HANDLES>,
);

collection!(StaticMap, K, V);

impl<K, V, const CAPACITY: usize, const HANDLES: usize> StaticMap<K, V, CAPACITY, HANDLES> {
    /// Takes a handle, unless all are in use. Lock-free, O(handles), and cheap enough for one call
    /// inside an interrupt handler.
    #[inline]
    pub fn handle(&self) -> Result<Handle<'_, K, V>, NoHandle> {
        engine::Handle::take(self.0.table()).map(Handle)
    }
}

/// Takes a handle to list the entries, and shows none if no handle is free.
impl<K, V, const CAPACITY: usize, const HANDLES: usize> fmt::Debug
    for StaticMap<K, V, CAPACITY, HANDLES>
where
    K: Ord + Clone + fmt::Debug,
    V: Clone + fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.handle() {
            Ok(mut handle) => f.debug_map().entries(handle.iter()).finish(),
            Err(NoHandle) => f.debug_map().finish_non_exhaustive(),
        }
    }
}

/// One task's or interrupt level's access to a [`StaticMap`]. Dropping it frees its place.
///
/// Its methods take and return what those of a tree's [`Handle`](crate::map::Handle) do. All are
/// lock-free, and each takes effect at one instant unless it says otherwise. With n keys, a read
/// makes O(log n) comparisons. An update also copies two bytes for each key of the capacity.
///
/// An update clones what it returns and no other entry. One that gives a present key a new value
/// also clones that key, since other handles may still be reading the old entry.
pub struct Handle<'a, K, V>(engine::Handle<'a, (K, V), 1>);

handle!(Handle, K, V);

type View<'h, K, V> = engine::View<'h, (K, V), 1>;

/// The one way in which a map is sorted.
const BY_KEY: usize = 0;

impl<'a, K: Ord + Clone, V: Clone> Handle<'a, K, V> {
    /// A clone of the key's value. [`StaticMap`] has an example.
    pub fn get<Q>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.get_with(key, V::clone)
    }

    /// What `read` makes of the key's value, which is not cloned. `read` runs at most once.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, [u8; 64], 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// map.insert(10, [7; 64]).unwrap();
    /// assert_eq!(map.get_with(&10, |packet| packet[0]), Some(7));
    /// ```
    pub fn get_with<Q, R>(&mut self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let mut read = Some(read);
        self.0.read(|view| {
            let (_, entry) = find(view, key)?;
            Ok(entry.zip(read.take()).map(|((_, value), read)| read(value)))
        })
    }

    /// Whether the key is in the map.
    pub fn contains_key<Q>(&mut self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.get_with(key, |_| ()).is_some()
    }

    /// The entry with the least key.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert_eq!((map.first(), map.last()), (Some((10, 'a')), Some((30, 'c'))));
    /// assert_eq!((map.floor(&25), map.ceiling(&25)), (Some((20, 'b')), Some((30, 'c'))));
    /// assert_eq!((map.predecessor(&10), map.successor(&10)), (None, Some((20, 'b'))));
    /// ```
    pub fn first(&mut self) -> Option<(K, V)> {
        self.first_from::<K>(Unbounded)
    }

    /// The entry with the greatest key. [`first`](Self::first) has an example of this and the next four.
    pub fn last(&mut self) -> Option<(K, V)> {
        self.last_up_to::<K>(Unbounded)
    }

    /// The entry with the least key at or above `key`.
    pub fn ceiling<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.first_from(Included(key))
    }

    /// The entry with the least key above `key`.
    pub fn successor<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.first_from(Excluded(key))
    }

    /// The entry with the greatest key at or below `key`.
    pub fn floor<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.last_up_to(Included(key))
    }

    /// The entry with the greatest key below `key`.
    pub fn predecessor<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.last_up_to(Excluded(key))
    }

    /// Iterates over the entries within `bounds`, in strict key order from either end. Reversed
    /// bounds yield nothing.
    ///
    /// Not atomic: it yields every key that is present throughout, and may or may not yield one that
    /// comes or goes meanwhile. A step is O(1), or O(log n) if the map has changed since the last. It
    /// can run on for as long as other handles insert ahead of it within `bounds`.
    ///
    /// ```
    /// # let map = downtree::table::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// # for (k, v) in [(10, 'a'), (20, 'b'), (30, 'c')] { map.insert(k, v).unwrap(); }
    /// // The map is {10: 'a', 20: 'b', 30: 'c'}.
    /// assert!(map.range(15..).eq([(20, 'b'), (30, 'c')]));
    /// assert_eq!(map.iter().next_back(), Some((30, 'c')));
    /// ```
    pub fn range<Q, R>(&mut self, bounds: R) -> Range<'_, 'a, K, V, Q, R>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        Range::new(self, bounds)
    }

    /// Iterates over all entries, as [`range`](Self::range) does.
    pub fn iter(&mut self) -> Iter<'_, 'a, K, V> {
        self.range(..)
    }

    fn first_from<Q: Ord + ?Sized>(&mut self, bound: Bound<&Q>) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        self.0.read(|view| {
            let at = start(view, bound)?;
            Ok(view.entry(BY_KEY, at)?.cloned())
        })
    }

    fn last_up_to<Q: Ord + ?Sized>(&mut self, bound: Bound<&Q>) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        self.0.read(|view| {
            let at = end(view, bound)?.wrapping_sub(1);
            Ok(view.entry(BY_KEY, at)?.cloned())
        })
    }
}

/// The position that `key` has or would have, and its entry.
#[inline]
fn find<'v, K: Borrow<Q>, V, Q: Ord + ?Sized>(
    view: &'v mut View<'_, K, V>,
    key: &Q,
) -> Result<Found<'v, (K, V)>, Stale> {
    view.find(BY_KEY, |(other, _)| other.borrow().cmp(key))
}

/// The first position of a range that starts at `bound`.
fn start<K: Borrow<Q>, V, Q: Ord + ?Sized>(
    view: &mut View<'_, K, V>,
    bound: Bound<&Q>,
) -> Result<usize, Stale> {
    match bound {
        Included(key) => view.count(BY_KEY, |(other, _)| other.borrow() < key),
        Excluded(key) => view.count(BY_KEY, |(other, _)| other.borrow() <= key),
        Unbounded => Ok(0),
    }
}

/// The position after a range that ends at `bound`.
fn end<K: Borrow<Q>, V, Q: Ord + ?Sized>(
    view: &mut View<'_, K, V>,
    bound: Bound<&Q>,
) -> Result<usize, Stale> {
    match bound {
        Included(key) => start(view, Excluded(key)),
        Excluded(key) => start(view, Included(key)),
        Unbounded => Ok(view.len()),
    }
}
