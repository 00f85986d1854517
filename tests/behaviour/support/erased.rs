//! Maps and handles with the tree and the policy erased.
//!
//! A test written against these runs on every kind of map, and is compiled only once.

use std::fmt::{self, Debug};
use std::mem::MaybeUninit;
use std::ops::Bound;

use downtree::map::{Handle, Map};
use downtree::{CheckError, ExchangeError, ExtendError, InsertError, InsertIfAbsentError};
use downtree::{Hazard, InsertIfError, NoHandle, Policy, Quiescence, RemoveIfError};
use downtree::{Stalled, Stats, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic, flat::Flat};

use super::{Probe, SNAPSHOT};

/// A key or a value.
pub trait Item: Ord + Clone + Debug + Send + Sync + 'static {}

impl<X: Ord + Clone + Debug + Send + Sync + 'static> Item for X {}

type Bounds<'b, K> = (Bound<&'b K>, Bound<&'b K>);
type Entries<'h, K, V> = Box<dyn DoubleEndedIterator<Item = (K, V)> + 'h>;
type Condition<'c, K, V> = &'c mut dyn FnMut(&K, &V) -> bool;
type Approval<'c, K, V> = &'c mut dyn FnMut(Option<(&K, &V)>, Option<(&K, &V)>) -> bool;

/// Declares `AnyHandle` and implements it by forwarding.
macro_rules! erase {
    (
        plain { $(fn $plain:ident($($a:ident: $A:ty),*) -> $Plain:ty;)* }
        outcomes { $(fn $update:ident($($b:ident: $B:ty),*) -> $Outcome:ty;)* }
    ) => {
        /// A [`Handle`], whose outcomes are `Result`s under either policy.
        pub trait AnyHandle<K, V>: Send {
            $(fn $plain(&mut self, $($a: $A),*) -> $Plain;)*
            $(fn $update(&mut self, $($b: $B),*) -> Result<$Outcome, Stalled>;)*
            fn range<'h>(&'h mut self, bounds: Bounds<'h, K>) -> Entries<'h, K, V>;
            fn snapshot(&mut self, bounds: Bounds<K>) -> heapless::Vec<(K, V), SNAPSHOT>;
            fn dot(&mut self) -> String;
            /// Forgets the handle, but not its box.
            fn forget(self: Box<Self>);
            /// Takes an entry from each end of an iterator, and forgets it.
            fn forget_an_iterator(&mut self);

            fn iter(&mut self) -> Entries<'_, K, V> where K: 'static {
                self.range((Bound::Unbounded, Bound::Unbounded))
            }

            #[cfg(feature = "events")]
            fn events(&self) -> downtree::Events;
        }

        impl<K: Item, V: Item, T: Tree, P: Policy> AnyHandle<K, V> for Handle<'_, K, V, T, P> {
            $(fn $plain(&mut self, $($a: $A),*) -> $Plain {
                Handle::$plain(self, $($a),*)
            })*

            $(fn $update(&mut self, $($b: $B),*) -> Result<$Outcome, Stalled> {
                P::into_result(Handle::$update(self, $($b),*))
            })*

            fn range<'h>(&'h mut self, bounds: Bounds<'h, K>) -> Entries<'h, K, V> {
                Box::new(Handle::range::<K, _>(self, bounds))
            }

            fn snapshot(&mut self, bounds: Bounds<K>) -> heapless::Vec<(K, V), SNAPSHOT> {
                Handle::snapshot(self, bounds)
            }

            fn dot(&mut self) -> String {
                let mut dot = String::new();
                self.write_dot(&mut dot).unwrap();
                dot
            }

            fn forget(self: Box<Self>) {
                std::mem::forget(*self);
            }

            fn forget_an_iterator(&mut self) {
                let everything: Bounds<K> = (Bound::Unbounded, Bound::Unbounded);
                let mut entries = Handle::range::<K, _>(self, everything);
                assert!(entries.next().and(entries.next_back()).is_some());
                std::mem::forget(entries);
            }

            #[cfg(feature = "events")]
            fn events(&self) -> downtree::Events {
                Handle::events(self)
            }
        }
    };
}

erase! {
    plain {
        fn insert(key: K, value: V) -> Result<Option<V>, InsertError<K, V>>;
        fn insert_if_absent(key: K, value: V) -> Result<(), InsertIfAbsentError<K, V>>;
        fn insert_if(key: K, value: V, condition: Approval<K, V>) -> Result<(), InsertIfError<K, V>>;
        fn try_extend_from_slice(entries: &[(K, V)]) -> Result<(), ExtendError>;
        fn compare_exchange(key: &K, expected: &V, new: V) -> Result<V, ExchangeError<V>>;
        fn get(key: &K) -> Option<V>;
        fn get_with(key: &K, read: &mut dyn FnMut(&V)) -> Option<()>;
        fn contains_key(key: &K) -> bool;
        fn successor(key: &K) -> Option<(K, V)>;
        fn predecessor(key: &K) -> Option<(K, V)>;
        fn floor(key: &K) -> Option<(K, V)>;
        fn ceiling(key: &K) -> Option<(K, V)>;
        fn first() -> Option<(K, V)>;
        fn last() -> Option<(K, V)>;
        fn reclaim() -> ();
        fn defer_rebalancing(defer: bool) -> ();
        fn len() -> usize;
        fn is_empty() -> bool;
        fn capacity() -> usize;
        fn stats() -> Stats;
        fn check() -> Result<Stats, CheckError>;
    }
    outcomes {
        fn update(key: &K, change: &mut dyn FnMut(&V) -> V) -> Option<V>;
        fn remove(key: &K) -> Option<V>;
        fn remove_if(key: &K, condition: &mut dyn FnMut(&V) -> bool) -> Result<V, RemoveIfError<V>>;
        fn pop_first() -> Option<(K, V)>;
        fn pop_last() -> Option<(K, V)>;
        fn pop_first_if(condition: Condition<K, V>) -> Option<(K, V)>;
        fn pop_last_if(condition: Condition<K, V>) -> Option<(K, V)>;
        fn retain(keep: Condition<K, V>) -> ();
        fn remove_range(bounds: Bounds<K>) -> usize;
        fn clear() -> ();
        fn rebalance(steps: usize) -> usize;
    }
}

/// A [`Map`].
pub trait AnyMap<K, V>: Sync {
    fn try_handle(&self) -> Result<Box<dyn AnyHandle<K, V> + '_>, NoHandle>;
    fn check(&self) -> Result<Stats, CheckError>;

    #[track_caller]
    fn handle(&self) -> Box<dyn AnyHandle<K, V> + '_> {
        self.try_handle().unwrap()
    }
}

impl<K: Item, V: Item, T: Tree, P: Policy> AnyMap<K, V> for Map<'_, K, V, T, P> {
    fn try_handle(&self) -> Result<Box<dyn AnyHandle<K, V> + '_>, NoHandle> {
        Ok(Box::new(Map::handle(self)?))
    }

    fn check(&self) -> Result<Stats, CheckError> {
        Map::check(self)
    }
}

type Test<'t, K, V> = &'t mut dyn FnMut(&dyn AnyMap<K, V>);

/// A tree with a policy.
pub struct Kind<K, V> {
    name: &'static str,
    /// The largest capacity that it can have.
    pub most_keys: usize,
    with_map: fn(usize, usize, Test<K, V>),
}

impl<K: Item, V: Item> Kind<K, V> {
    pub fn of<T: Tree, P: Policy>() -> Self {
        Self {
            name: std::any::type_name::<(T, P)>(),
            most_keys: T::MOST_KEYS,
            with_map: |capacity, handles, test| {
                let layout = Map::<K, V, T, P>::layout(capacity, handles).unwrap();
                let mut bytes = dirty_bytes(layout.size() + layout.align());
                test(&Map::<K, V, T, P>::new_in(&mut bytes, capacity, handles).unwrap());
            },
        }
    }

    /// The tree under each policy.
    pub fn both<T: Tree>() -> [Self; 2] {
        [Self::of::<T, Hazard>(), Self::of::<T, Quiescence>()]
    }

    pub fn is_btree(&self) -> bool {
        self.name.contains("BTree")
    }

    /// Prints the kind, so that a failure's output ends with the one that failed.
    pub fn announced(self) -> Self {
        println!("{self}");
        self
    }

    /// Makes an empty map, runs `test` on it, and drops it.
    pub fn with_map(
        &self,
        capacity: usize,
        handles: usize,
        mut test: impl FnMut(&dyn AnyMap<K, V>),
    ) {
        (self.with_map)(capacity, handles, &mut test);
    }
}

impl<K, V> fmt::Display for Kind<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// The flat map of every list of kinds.
pub type OneLeaf = Flat<256>;

// Each kind takes seconds to compile, so each key type has only those that it needs.

/// Each tree with the parameters that make it rebalance most, under each policy.
pub fn probe_kinds() -> impl Iterator<Item = Kind<Probe, Probe>> {
    let kinds = [Kind::both::<Chromatic<0>>(), Kind::both::<Avl<0>>(), Kind::both::<BTree<4>>()];
    kinds.into_iter().flatten().chain(Kind::both::<OneLeaf>()).map(Kind::announced)
}

/// Each tree with its default parameters, under each policy.
pub fn default_kinds() -> impl Iterator<Item = Kind<u64, u64>> {
    let kinds = [Kind::both::<Chromatic>(), Kind::both::<Avl>(), Kind::both::<BTree>()];
    kinds.into_iter().flatten().chain(Kind::both::<OneLeaf>()).map(Kind::announced)
}

/// Those, and each tree with other parameters.
pub fn integer_kinds() -> impl Iterator<Item = Kind<u64, u64>> {
    #[cfg(downtree_sanitize)]
    let others = [];
    #[cfg(not(downtree_sanitize))]
    let others = [
        Kind::of::<Chromatic<0>, Hazard>(),
        Kind::of::<Avl<0>, Hazard>(),
        Kind::of::<BTree<4>, Hazard>(),
        Kind::of::<BTree<8>, Hazard>(),
        Kind::of::<BTree<32>, Hazard>(),
    ];
    default_kinds().chain(others.into_iter().map(Kind::announced))
}

/// Each tree, and each policy.
pub fn string_kinds() -> impl Iterator<Item = Kind<String, String>> {
    let binary = [Kind::of::<Chromatic, Hazard>(), Kind::of::<Avl, Quiescence>()];
    let wide = [Kind::of::<BTree, Hazard>(), Kind::of::<OneLeaf, Hazard>()];
    binary.into_iter().chain(wide).map(Kind::announced)
}

/// Runs `test` on an empty map of each kind that can have the capacity.
pub fn each<K: Item, V: Item>(
    kinds: impl IntoIterator<Item = Kind<K, V>>,
    capacity: usize,
    handles: usize,
    mut test: impl FnMut(&dyn AnyMap<K, V>),
) {
    let kinds = kinds.into_iter().filter(|kind| capacity <= kind.most_keys);
    let tested = kinds.map(|kind| kind.with_map(capacity, handles, &mut test)).count();
    assert_ne!(tested, 0, "no kind can have the capacity");
}

/// Bytes that are anything but an empty map.
pub fn dirty_bytes(len: usize) -> Vec<MaybeUninit<u8>> {
    vec![MaybeUninit::new(0xa5); len]
}
