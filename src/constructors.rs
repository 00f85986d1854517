//! The constructors of the collections that are built on a map.

/// Gives a wrapper the constructors that a map has. `$inner` takes its parameters and a storage.
macro_rules! constructors {
    ($name:ident<$($parameter:ident $(: $bound:ident)?),*> around $inner:ident) => {
        impl<$($parameter $(: $bound)?,)* const CAPACITY: usize, const HANDLES: usize>
            $name<$($parameter,)* Fixed<CAPACITY, HANDLES>>
        {
            /// An empty one. It is all zeros, so a `static` takes no flash and no start-up code.
            pub const fn new() -> Self {
                Self($inner::<$($parameter,)* Fixed<CAPACITY, HANDLES>>::new())
            }
        }

        impl<$($parameter $(: $bound)?,)* const CAPACITY: usize, const HANDLES: usize> Default
            for $name<$($parameter,)* Fixed<CAPACITY, HANDLES>>
        {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<'m, $($parameter $(: $bound)?),*> $name<$($parameter,)* Dynamic<'m>> {
            /// The size and alignment of the memory for this capacity and so many handles.
            pub const fn layout(
                capacity: usize,
                handles: usize,
            ) -> Result<core::alloc::Layout, SizeError> {
                $inner::<$($parameter,)* Dynamic<'m>>::layout(capacity, handles)
            }

            /// Makes an empty one in the caller's bytes, as a [map's](crate::map::MapIn::new_in) does.
            pub fn new_in(
                buffer: &'m mut [core::mem::MaybeUninit<u8>],
                capacity: usize,
                handles: usize,
            ) -> Result<Self, SizeError> {
                $inner::new_from(&mut Source::Buffer(buffer), capacity, handles).map(Self)
            }

            /// Makes an empty one in `bump`, as a [map's](crate::map::MapIn::new_in_bump) does.
            #[cfg(feature = "bumpalo")]
            pub fn new_in_bump(
                bump: &'m bumpalo::Bump,
                capacity: usize,
                handles: usize,
            ) -> Result<Self, SizeError> {
                $inner::new_from(&mut Source::Bump(bump), capacity, handles).map(Self)
            }

            /// Makes an empty one on the heap, as a [map's](crate::map::MapIn::with_capacity) does.
            #[cfg(feature = "alloc")]
            pub fn with_capacity(capacity: usize, handles: usize) -> Result<Self, SizeError> {
                $inner::new_from(&mut Source::Heap, capacity, handles).map(Self)
            }
        }
    };
}

pub(crate) use constructors;
