//! Bytes that are sized by a type, and have none of its padding.
//!
//! A move need not keep the bytes that are padding in a value's type, nor need a `static` have its
//! zeros there, even inside a `MaybeUninit`. An arena lays its bytes out afresh, so it may have no
//! such bytes. But stable Rust cannot size an array of bytes by a generic type.
//!
//! A byte of a union is padding only if it is so in every field. And padding only ever rounds an
//! offset up to an alignment, so no byte of a type is as far as its alignment past one that holds
//! data. Copies of the type at every offset below that alignment therefore leave no padding.

#![allow(missing_debug_implementations, reason = "never read as a value")]

use core::mem::{ManuallyDrop, MaybeUninit};

use crate::platform::WellApart;

/// As many bytes as a `T` has, with no alignment. Its padding is still padding.
#[repr(C, packed)]
pub struct Bytes<T>(T);

/// A `T`, and a `U` right after it.
#[repr(C, packed)]
struct Then<T, U>(ManuallyDrop<T>, ManuallyDrop<U>);

/// A `T` and a `U` in the same place.
#[repr(C, packed)]
union Both<T, U> {
    _one: ManuallyDrop<T>,
    _other: ManuallyDrop<U>,
}

/// The alignment that is allowed for whatever the keys and values are: that of a seat, and that of
/// any integer, which a packed type may hide.
const ALWAYS: usize =
    if align_of::<WellApart<()>>() > 16 { align_of::<WellApart<()>>() } else { 16 };

/// A `T`, and another one that starts as many bytes later as a `Step` has.
struct Twice<T, Step>(Both<T, Then<Step, T>>);

/// Defines `Spread<T, A>`: a `T` at each sum of some of these distances.
///
/// Only the distances below `A`'s alignment are needed, but a type cannot leave the others out. It can
/// cut them down to that alignment, which keeps the last copy close to the first.
macro_rules! spread {
    ($($step:ident $distance:literal)*) => {
        $(
            #[repr(C, packed($distance))]
            struct $step<A>([u8; if $distance < ALWAYS { $distance } else { 1 }], [MaybeUninit<A>; 0]);
        )*
        struct Spread<T, A>(spread!(@nest $($step)*));
    };
    (@nest $step:ident $($rest:ident)*) => { Twice<spread!(@nest $($rest)*), $step<A>> };
    (@nest) => { T };
}

// Each doubles the time that Miri takes to find the padding, once for each type. It is least with
// the short distances innermost.
spread! {
    By2K 2048 By1K 1024 By512 512 By256 256 By128 128 By64 64 By32 32 By16 16 By8 8 By4 4 By2 2 By1 1
}

/// As many bytes as a `T` has and `MORE` besides, none of them padding, if no part of `T` is more
/// aligned than a seat or than `A`, up to 4,096 bytes.
///
/// The later copies of `T` reach into the `MORE`, so they take room only if `A` is very aligned.
pub(super) struct Solid<T, A, const MORE: usize>(Both<Spread<T, A>, Then<T, [u8; MORE]>>);

impl<T, A, const MORE: usize> Solid<T, A, MORE> {
    /// How many bytes are solid.
    pub const LEN: usize = size_of::<T>() + MORE;
}
