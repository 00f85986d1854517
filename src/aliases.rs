//! The short names in each tree's module.
//!
//! They are aliases because Rust does not apply a type parameter's default when it infers. Each names
//! a struct directly, as only then does its page list the methods.

/// Defines the names of the collections that have their memory inside them, and of their handles.
/// `$capacity` is the parameter that a handle needs if the tree has it.
macro_rules! static_aliases {
    ($module:literal, $tree:ty $(, $capacity:ident)?) => {
        /// A lock-free ordered map of up to `CAPACITY` keys, for up to `HANDLES` [handles](Handle) at
        /// once, with its memory inside it.
        ///
        /// ```
        #[doc = concat!("use downtree::", $module, "::StaticMap;")]
        ///
        /// static PORTS: StaticMap<u16, &str, 16, 2> = StaticMap::new();
        ///
        /// let mut ports = PORTS.handle().unwrap();
        /// ports.insert(443, "https").unwrap();
        /// assert_eq!(ports.get(&443), Some("https"));
        /// ```
        pub type StaticMap<K, V, const CAPACITY: usize, const HANDLES: usize> =
            crate::map::MapIn<K, V, $tree, crate::Hazard, crate::map::Fixed<CAPACITY, HANDLES>>;
        /// One task's or interrupt level's access to a [`StaticMap`], which has an example.
        pub type Handle<'a, K, V $(, const $capacity: usize)?> = crate::map::Handle<'a, K, V, $tree>;

        /// A lock-free ordered set of up to `CAPACITY` keys, for up to `HANDLES` [handles](SetHandle) at
        /// once, with its memory inside it. [`set`](crate::set) has an example.
        pub type StaticSet<K, const CAPACITY: usize, const HANDLES: usize> =
            crate::set::SetIn<K, $tree, crate::Hazard, crate::map::Fixed<CAPACITY, HANDLES>>;
        /// One task's or interrupt level's access to a set. [`set`](crate::set) has an example.
        pub type SetHandle<'a, K $(, const $capacity: usize)?> = crate::set::SetHandle<'a, K, $tree>;

        /// A lock-free priority queue of up to `CAPACITY` items, for up to `HANDLES`
        /// [handles](QueueHandle) at once, with its memory inside it. [`queue`](crate::queue) has an
        /// example.
        pub type StaticQueue<K, I, const CAPACITY: usize, const HANDLES: usize> =
            crate::queue::QueueIn<K, I, $tree, crate::map::Fixed<CAPACITY, HANDLES>>;
        /// One task's or interrupt level's access to a queue. [`queue`](crate::queue) has an example.
        pub type QueueHandle<'a, K, I $(, const $capacity: usize)?> =
            crate::queue::QueueHandle<'a, K, I, $tree>;

        /// A lock-free ordered map that owns up to `CAPACITY` values, for up to `HANDLES`
        /// [handles](OwnedHandle) at once, with its memory inside it. [`owned`](crate::owned) has an
        /// example.
        pub type StaticOwnedMap<K, V, const CAPACITY: usize, const HANDLES: usize> =
            crate::owned::OwnedMapIn<K, V, $tree, crate::map::Fixed<CAPACITY, HANDLES>>;
        /// One task's or interrupt level's access to an owned map. [`owned`](crate::owned) has an example.
        pub type OwnedHandle<'a, K, V $(, const $capacity: usize)?> =
            crate::owned::OwnedHandle<'a, K, V, $tree>;
    };
}

/// Defines all of a tree module's names, with the tree's default parameters and policy.
macro_rules! aliases {
    ($module:literal, $tree:ty) => {
        crate::aliases::static_aliases!($module, $tree);

        /// As [`StaticMap`], which has an example, with its memory sized at run time.
        pub type Map<'m, K, V> =
            crate::map::MapIn<K, V, $tree, crate::Hazard, crate::map::Dynamic<'m>>;
        /// As [`StaticSet`], with its memory sized at run time.
        pub type Set<'m, K> = crate::set::SetIn<K, $tree, crate::Hazard, crate::map::Dynamic<'m>>;
        /// As [`StaticQueue`], with its memory sized at run time.
        pub type Queue<'m, K, I> = crate::queue::QueueIn<K, I, $tree, crate::map::Dynamic<'m>>;
        /// As [`StaticOwnedMap`], with its memory sized at run time.
        pub type OwnedMap<'m, K, V> =
            crate::owned::OwnedMapIn<K, V, $tree, crate::map::Dynamic<'m>>;
    };
}

pub(crate) use {aliases, static_aliases};
