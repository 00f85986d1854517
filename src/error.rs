//! Why an update did not happen. Whatever the caller passed in comes back.
//!
//! The errors print no keys or values, so they are errors whatever those types are.

use core::error::Error;
use core::fmt;

/// Under [`Quiescence`](crate::Quiescence): another handle is holding up reclamation, and no spare
/// node is left. The update had no effect, and can be made again once that handle has moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Stalled;

impl fmt::Display for Stalled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(STALLED)
    }
}

impl Error for Stalled {}

/// Why an insert was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Refusal {
    /// The key is new and the map is at its capacity, counting inserts and removals in progress.
    Full,
    /// As [`Stalled`]; never under the default policy.
    Stalled,
}

/// An insert was refused.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertError<K, V> {
    /// The caller's key.
    pub key: K,
    /// The caller's value.
    pub value: V,
    /// Why.
    pub reason: Refusal,
}

/// [`try_extend_from_slice`](crate::map::Handle::try_extend_from_slice) stopped at an entry that was
/// refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ExtendError {
    /// How many entries went in, which is the index of that one.
    pub inserted: usize,
    /// Why.
    pub reason: Refusal,
}

impl fmt::Display for ExtendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let refused = InsertError { key: (), value: (), reason: self.reason };
        write!(f, "{refused}, after {} entries", self.inserted)
    }
}

impl Error for ExtendError {}

/// Why [`insert_if_absent`](crate::map::Handle::insert_if_absent) inserted nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InsertIfAbsentError<K, V> {
    /// The key is in the map.
    Present {
        /// The caller's key.
        key: K,
        /// The caller's value.
        value: V,
        /// The value in the map.
        current: V,
    },
    /// The key is not in the map, and was refused.
    Refused(InsertError<K, V>),
}

/// Why [`insert_if`](crate::map::Handle::insert_if) inserted nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InsertIfError<K, V> {
    /// The key is in the map.
    Present {
        /// The caller's key.
        key: K,
        /// The caller's value.
        value: V,
    },
    /// The condition does not hold for the key's neighbours.
    Declined {
        /// The caller's key.
        key: K,
        /// The caller's value.
        value: V,
    },
    /// The key is not in the map, and was refused after the condition had held.
    Refused(InsertError<K, V>),
}

/// Why [`insert_if_absent`](crate::owned::OwnedHandle::insert_if_absent) inserted nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InsertOwnedError<K, V> {
    /// The key is in the map.
    Present {
        /// The caller's key.
        key: K,
        /// The caller's value.
        value: V,
    },
    /// The key is not in the map, and was refused.
    Refused(InsertError<K, V>),
}

/// Why [`remove_if`](crate::map::Handle::remove_if) removed nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RemoveIfError<V = ()> {
    /// The key is not in the map.
    Absent,
    /// The condition does not hold for the value in the map. This is a clone of it, or `()` from an
    /// [owned map](crate::owned), which never clones one.
    Mismatch(V),
}

/// Why [`compare_exchange`](crate::map::Handle::compare_exchange) stored nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExchangeError<V> {
    /// The key is not in the map.
    Absent {
        /// The caller's value.
        new: V,
    },
    /// The value in the map is not the expected one.
    Mismatch {
        /// The value in the map.
        current: V,
        /// The caller's value.
        new: V,
    },
    /// As [`Stalled`]; never under the default policy.
    Stalled {
        /// The caller's value.
        new: V,
    },
}

const ABSENT: &str = "the key is not in the map";
const PRESENT: &str = "the key is in the map already";
const STALLED: &str = "a stalled handle is holding up reclamation";

/// Makes an error of a type, from each case's name and message.
macro_rules! described_error {
    ($name:ident<$($param:ident),*> { $($cases:tt)* }) => {
        impl<$($param),*> $name<$($param),*> {
            fn describe(&self) -> (&'static str, &'static str) {
                match self { $($cases)* }
            }
        }

        impl<$($param),*> fmt::Debug for $name<$($param),*> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}({})", stringify!($name), self.describe().0)
            }
        }

        impl<$($param),*> fmt::Display for $name<$($param),*> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.describe().1)
            }
        }

        impl<$($param),*> Error for $name<$($param),*> {}

        #[cfg(feature = "defmt")]
        impl<$($param),*> defmt::Format for $name<$($param),*> {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{=str}({=str})", stringify!($name), self.describe().0);
            }
        }
    };
}

described_error!(InsertError<K, V> {
    Self { reason: Refusal::Full, .. } => ("Full", "the map is full"),
    Self { reason: Refusal::Stalled, .. } => ("Stalled", STALLED),
});
described_error!(InsertIfAbsentError<K, V> {
    Self::Present { .. } => ("Present", PRESENT),
    Self::Refused(error) => error.describe(),
});
described_error!(InsertIfError<K, V> {
    Self::Present { .. } => ("Present", PRESENT),
    Self::Declined { .. } => ("Declined", "the neighbours do not meet the condition"),
    Self::Refused(error) => error.describe(),
});
described_error!(InsertOwnedError<K, V> {
    Self::Present { .. } => ("Present", PRESENT),
    Self::Refused(error) => error.describe(),
});
described_error!(RemoveIfError<V> {
    Self::Absent => ("Absent", ABSENT),
    Self::Mismatch(_) => ("Mismatch", "the value does not meet the condition"),
});
described_error!(ExchangeError<V> {
    Self::Absent { .. } => ("Absent", ABSENT),
    Self::Mismatch { .. } => ("Mismatch", "the value is not the expected one"),
    Self::Stalled { .. } => ("Stalled", STALLED),
});
