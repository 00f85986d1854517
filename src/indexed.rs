//! The memory of a collection whose items lie in a slab, under a map of their indices.

#![forbid(unsafe_code)]

use core::alloc::Layout;
use core::mem::MaybeUninit;

use downtree_arena::{InlineSlab, RegionSlab, Slab, aligned_part};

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

    pub fn new_in(
        buffer: &'m mut [MaybeUninit<u8>],
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        let bytes = aligned_part(buffer, Self::layout(capacity, handles)?)?;
        let (map, slab) = bytes.split_at_mut(Map::<K, u32, T>::layout(capacity, handles)?.size());
        let map = Map::new_in(map, capacity, handles)?;
        Ok(Self { map, slab: RegionSlab::new_in(slab, Self::slots(capacity, handles))? })
    }

    #[cfg(feature = "bumpalo")]
    pub fn new_in_bump(
        bump: &'m bumpalo::Bump,
        capacity: usize,
        handles: usize,
    ) -> Result<Self, SizeError> {
        let map = Map::new_in_bump(bump, capacity, handles)?;
        Ok(Self { map, slab: RegionSlab::new_in_bump(bump, Self::slots(capacity, handles))? })
    }

    #[cfg(feature = "alloc")]
    pub fn with_capacity(capacity: usize, handles: usize) -> Result<Self, SizeError> {
        let map = Map::with_capacity(capacity, handles)?;
        Ok(Self { map, slab: RegionSlab::on_heap(Self::slots(capacity, handles))? })
    }
}

/// Gives a wrapper of an [`Indexed`] the constructors that a map has, and a `Debug` of its size.
macro_rules! constructors {
    ($name:ident<K, $item:ident>) => {
        impl<K, $item, T: Tree, const CAPACITY: usize, const HANDLES: usize>
            $name<K, $item, T, Fixed<CAPACITY, HANDLES>>
        {
            /// An empty one. It is all zeros, so a `static` takes no flash and no start-up code.
            pub const fn new() -> Self {
                Self(Indexed::new())
            }
        }

        impl<K, $item, T: Tree, const CAPACITY: usize, const HANDLES: usize> Default
            for $name<K, $item, T, Fixed<CAPACITY, HANDLES>>
        {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<'m, K, $item, T: Tree> $name<K, $item, T, Dynamic<'m>> {
            /// The size and alignment of the memory for this capacity and so many handles.
            pub const fn layout(
                capacity: usize,
                handles: usize,
            ) -> Result<core::alloc::Layout, SizeError> {
                Parts::<K, $item, T, Dynamic<'m>>::layout(capacity, handles)
            }

            /// Makes an empty one in the caller's bytes, as a [map's](crate::map::MapIn::new_in) does.
            pub fn new_in(
                buffer: &'m mut [core::mem::MaybeUninit<u8>],
                capacity: usize,
                handles: usize,
            ) -> Result<Self, SizeError> {
                Indexed::new_in(buffer, capacity, handles).map(Self)
            }

            /// Makes an empty one with two allocations from `bump`.
            #[cfg(feature = "bumpalo")]
            pub fn new_in_bump(
                bump: &'m bumpalo::Bump,
                capacity: usize,
                handles: usize,
            ) -> Result<Self, SizeError> {
                Indexed::new_in_bump(bump, capacity, handles).map(Self)
            }

            /// Makes an empty one with two heap allocations. It borrows nothing, so `'m` may be
            /// `'static`.
            #[cfg(feature = "alloc")]
            pub fn with_capacity(capacity: usize, handles: usize) -> Result<Self, SizeError> {
                Indexed::with_capacity(capacity, handles).map(Self)
            }
        }

        /// Shows the length and the capacity.
        impl<K, $item, T: Tree, M: Storage> core::fmt::Debug for $name<K, $item, T, M> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let mut f = f.debug_struct(stringify!($name));
                f.field("len", &self.len()).field("capacity", &self.capacity()).finish()
            }
        }
    };
}

pub(crate) use constructors;
