//! downtree's static maps.

use downtree::Tree;
use downtree::map::{Handle, StaticMap};

use crate::{Contender, Full, HANDLES, KEYS, Operations};

impl<T: Tree + 'static> Contender for StaticMap<u32, u32, KEYS, HANDLES, T> {
    const EMPTY: Self = Self::new();
    const BYTES: usize = size_of::<Self>();
    const MASKS: bool = false;
    type Handle = Handle<'static, u32, u32, T>;

    #[inline]
    fn take(&'static self) -> Option<Self::Handle> {
        self.handle().ok()
    }
}

impl<T: Tree> Operations for Handle<'_, u32, u32, T> {
    #[inline(never)]
    fn get(&mut self, key: u32) -> Option<u32> {
        Handle::get(self, &key)
    }

    #[inline(never)]
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full> {
        Handle::insert(self, key, value).map_err(|_| Full)
    }

    #[inline(never)]
    fn remove(&mut self, key: u32) -> Option<u32> {
        Handle::remove(self, &key)
    }

    #[inline(never)]
    fn pop_first(&mut self) -> Option<(u32, u32)> {
        Handle::pop_first(self)
    }

    #[inline(never)]
    fn pop_last(&mut self) -> Option<(u32, u32)> {
        Handle::pop_last(self)
    }
}
