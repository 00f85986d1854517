//! The memory of a collection whose items lie in a slab, under a map of their indices.

#![forbid(unsafe_code)]

use core::alloc::Layout;

use downtree_arena::{InlineSlab, RegionSlab, Slab, Source};

use crate::map::{Dynamic, Fixed, Map, MapIn, StaticMap, Storage};
use crate::{Hazard, SizeError, Tree};

/// The slab has a slot for each key that the map can hold, and `SPARE` for each handle.
pub(crate) struct Indexed<K, X, T: Tree, M: Storage, const SPARE: usize> {
    pub map: MapIn<K, u32, T, Hazard, M>,
    slab: M::Slab<X, SPARE>,
}

impl<K, X, T: Tree, M: Storage, const SPARE: usize> Indexed<K, X, T, M, SPARE> {
    #[inline]
    pub fn slab(&self) -> Slab<'_, X> {
        M::slab(&self.slab)
    }
}

impl<K, X, T: Tree, const CAPACITY: usize, const HANDLES: usize, const SPARE: usize>
    Indexed<K, X, T, Fixed<CAPACITY, HANDLES>, SPARE>
{
    pub const fn new() -> Self {
        Self { map: StaticMap::new(), slab: InlineSlab::new() }
    }
}

impl<'m, K, X, T: Tree, const SPARE: usize> Indexed<K, X, T, Dynamic<'m>, SPARE> {
    const fn slots(capacity: usize, handles: usize) -> usize {
        capacity.saturating_add(handles.saturating_mul(SPARE))
    }

    pub const fn layout(capacity: usize, handles: usize) -> Result<Layout, SizeError> {
        let slab = RegionSlab::<X>::layout(Self::slots(capacity, handles));
        match (Map::<K, u32, T>::layout(capacity, handles), slab) {
            (Err(error), _) | (_, Err(error)) => Err(error),
            (Ok(map), Ok(slab)) => match map.extend(slab) {
                Ok((layout, _)) => Ok(layout.pad_to_align()),
                Err(_) => Err(SizeError::TooLarge),
            },
        }
    }

    #[inline]
    pub fn new_from(
        source: &mut Source<'m>,
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        // An error must give the length for both parts.
        source.check(Self::layout(capacity, handles)?)?;
        let map = Map::new_from(source, capacity, handles)?;
        Ok(Self { map, slab: RegionSlab::new(source, Self::slots(capacity, handles))? })
    }
}
