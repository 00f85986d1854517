//! Where a map's memory is.

use core::marker::PhantomData;

use downtree_arena::{Arena, Dimensions, Inline, InlineSlab, PlanFor, Region, RegionSlab, Slab};

use crate::tree::worst_case;
use crate::{Policy, SizeError, Tree};

/// Where a map's memory is: [`Fixed`] or [`Dynamic`]. This trait is sealed.
pub trait Storage: Sealed {}

/// Memory inside the map, sized at compile time.
#[derive(Debug)]
#[non_exhaustive]
pub struct Fixed<const CAPACITY: usize, const HANDLES: usize>;

/// Memory that is sized at run time: borrowed for `'m`, or on the heap.
#[derive(Debug)]
pub struct Dynamic<'m>(PhantomData<&'m ()>);

pub trait Sealed {
    type Memory<K, V, T: Tree, P: Policy>;

    fn arena<K, V, T: Tree, P: Policy>(
        memory: &Self::Memory<K, V, T, P>,
    ) -> Arena<'_, T::Shape<K, V>, P>;

    type Slab<X, const SPARE: usize>;

    fn slab<X, const SPARE: usize>(memory: &Self::Slab<X, SPARE>) -> Slab<'_, X>;
}

pub(super) const fn plan<K, V, T: Tree, P: Policy>(
    capacity: usize,
    handles: usize,
) -> Result<PlanFor<T::Shape<K, V>, P>, SizeError> {
    if capacity > T::MOST_KEYS {
        return Err(SizeError::TooLarge);
    }
    PlanFor::new(worst_case::<T>(capacity), capacity, handles)
}

impl Storage for Dynamic<'_> {}

impl<'m> Sealed for Dynamic<'m> {
    type Memory<K, V, T: Tree, P: Policy> = Region<'m, T::Shape<K, V>, P>;

    #[inline]
    fn arena<K, V, T: Tree, P: Policy>(
        memory: &Self::Memory<K, V, T, P>,
    ) -> Arena<'_, T::Shape<K, V>, P> {
        memory.arena()
    }

    type Slab<X, const SPARE: usize> = RegionSlab<'m, X>;

    #[inline]
    fn slab<X, const SPARE: usize>(memory: &Self::Slab<X, SPARE>) -> Slab<'_, X> {
        memory.slab()
    }
}

impl<const CAPACITY: usize, const HANDLES: usize> Storage for Fixed<CAPACITY, HANDLES> {}

impl<const CAPACITY: usize, const HANDLES: usize> Sealed for Fixed<CAPACITY, HANDLES> {
    type Memory<K, V, T: Tree, P: Policy> =
        Inline<T::Shape<K, V>, P, SizedFor<K, V, T, CAPACITY, HANDLES>>;

    #[inline]
    fn arena<K, V, T: Tree, P: Policy>(
        memory: &Self::Memory<K, V, T, P>,
    ) -> Arena<'_, T::Shape<K, V>, P> {
        memory.arena()
    }

    type Slab<X, const SPARE: usize> = InlineSlab<X, CAPACITY, HANDLES, SPARE>;

    #[inline]
    fn slab<X, const SPARE: usize>(memory: &Self::Slab<X, SPARE>) -> Slab<'_, X> {
        memory.slab()
    }
}

#[derive(Debug)]
pub struct SizedFor<K, V, T, const CAPACITY: usize, const HANDLES: usize>(PhantomData<(K, V, T)>);

impl<K, V, T: Tree, P: Policy, const CAPACITY: usize, const HANDLES: usize>
    Dimensions<T::Shape<K, V>, P> for SizedFor<K, V, T, CAPACITY, HANDLES>
{
    const PLAN: Result<PlanFor<T::Shape<K, V>, P>, SizeError> =
        plan::<K, V, T, P>(CAPACITY, HANDLES);
    type Tree = T::Room<K, V, CAPACITY>;
    type PerHandle<X> = [X; HANDLES];
}
