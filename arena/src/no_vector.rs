//! What stands in for the vector code where there is none. It leaves everything to its caller.

use core::mem::MaybeUninit;

#[inline]
pub(crate) fn detect() {}

/// Counts nothing.
#[inline]
pub fn count<K, Q: ?Sized, const OR_EQUAL: bool>(_: &[K], _: usize, _: &Q) -> Option<usize> {
    None
}

#[inline]
pub(crate) fn copy<T>(_: &[T], _: usize, _: &mut [MaybeUninit<T>]) -> bool {
    false
}
