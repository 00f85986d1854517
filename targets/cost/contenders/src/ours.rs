//! downtree's static maps.

use downtree::{Tree, map, table};

use crate::{Contender, Full, HANDLES, KEYS, Operations};

/// The trees and the table have the same methods, but no trait that says so.
macro_rules! contender {
    ([$($tree:tt)*] $map:ty, $handle:ty) => {
        impl<$($tree)*> Contender for $map {
            const EMPTY: Self = Self::new();
            const BYTES: usize = size_of::<Self>();
            const MASKS: bool = false;
            type Handle = $handle;

            #[inline]
            fn take(&'static self) -> Option<Self::Handle> {
                self.handle().ok()
            }
        }

        impl<$($tree)*> Operations for $handle {
            #[inline(never)]
            fn get(&mut self, key: u32) -> Option<u32> {
                Self::get(self, &key)
            }

            #[inline(never)]
            fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full> {
                Self::insert(self, key, value).map_err(|_| Full)
            }

            #[inline(never)]
            fn remove(&mut self, key: u32) -> Option<u32> {
                Self::remove(self, &key)
            }

            #[inline(never)]
            fn pop_first(&mut self) -> Option<(u32, u32)> {
                Self::pop_first(self)
            }

            #[inline(never)]
            fn pop_last(&mut self) -> Option<(u32, u32)> {
                Self::pop_last(self)
            }
        }
    };
}

contender!([T: Tree] map::StaticMap<u32, u32, KEYS, HANDLES, T>, map::Handle<'static, u32, u32, T>);
contender!([] table::StaticMap<u32, u32, KEYS, HANDLES>, table::Handle<'static, u32, u32>);
