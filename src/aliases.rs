//! The short names in each tree's module.

/// Defines a tree module's names, with the tree's default parameters and policy.
///
/// They are aliases because Rust does not apply a type parameter's default when it infers.
macro_rules! aliases {
    ($tree:ident) => {
        #[doc = concat!("A [`Map`](crate::map::Map) on the default [`", stringify!($tree), "`].")]
        pub type Map<'m, K, V> = crate::map::Map<'m, K, V, $tree>;
        #[doc = concat!("A [`StaticMap`](crate::map::StaticMap) on the default [`", stringify!($tree), "`].")]
        pub type StaticMap<K, V, const CAPACITY: usize, const HANDLES: usize> =
            crate::map::StaticMap<K, V, CAPACITY, HANDLES, $tree>;
        /// The [`Handle`](crate::map::Handle) of a [`Map`] or a [`StaticMap`].
        pub type Handle<'a, K, V> = crate::map::Handle<'a, K, V, $tree>;
        #[doc = concat!("A [`Set`](crate::set::Set) on the default [`", stringify!($tree), "`].")]
        pub type Set<'m, K> = crate::set::Set<'m, K, $tree>;
        #[doc = concat!("A [`StaticSet`](crate::set::StaticSet) on the default [`", stringify!($tree), "`].")]
        pub type StaticSet<K, const CAPACITY: usize, const HANDLES: usize> =
            crate::set::StaticSet<K, CAPACITY, HANDLES, $tree>;
        /// The [`SetHandle`](crate::set::SetHandle) of a [`Set`] or a [`StaticSet`].
        pub type SetHandle<'a, K> = crate::set::SetHandle<'a, K, $tree>;
        #[doc = concat!("A [priority queue](crate::queue) on the default [`", stringify!($tree), "`], sized at run time.")]
        pub type Queue<'m, K, I> = crate::queue::Queue<'m, K, I, $tree>;
        #[doc = concat!("A [priority queue](crate::queue) on the default [`", stringify!($tree), "`], with its memory inside it.")]
        pub type StaticQueue<K, I, const CAPACITY: usize, const HANDLES: usize> =
            crate::queue::StaticQueue<K, I, CAPACITY, HANDLES, $tree>;
        /// The [`QueueHandle`](crate::queue::QueueHandle) of a [`Queue`] or a [`StaticQueue`].
        pub type QueueHandle<'a, K, I> = crate::queue::QueueHandle<'a, K, I, $tree>;
        #[doc = concat!("An [owned map](crate::owned) on the default [`", stringify!($tree), "`], sized at run time.")]
        pub type OwnedMap<'m, K, V> = crate::owned::OwnedMap<'m, K, V, $tree>;
        #[doc = concat!("An [owned map](crate::owned) on the default [`", stringify!($tree), "`], with its memory inside it.")]
        pub type StaticOwnedMap<K, V, const CAPACITY: usize, const HANDLES: usize> =
            crate::owned::StaticOwnedMap<K, V, CAPACITY, HANDLES, $tree>;
        /// The [`OwnedHandle`](crate::owned::OwnedHandle) of an [`OwnedMap`] or a [`StaticOwnedMap`].
        pub type OwnedHandle<'a, K, V> = crate::owned::OwnedHandle<'a, K, V, $tree>;
    };
}

pub(crate) use aliases;
