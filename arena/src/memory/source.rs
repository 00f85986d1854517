//! Where memory that is sized at run time comes from.

use core::alloc::Layout;
use core::mem::{self, MaybeUninit};
use core::ptr::NonNull;

use super::plan::SizeError;

/// Memory that can be had for `'m`.
#[derive(Debug)]
pub enum Source<'m> {
    /// The caller's bytes, which may be dirty and misaligned.
    Buffer(&'m mut [MaybeUninit<u8>]),
    /// A bump allocator.
    #[cfg(feature = "bumpalo")]
    Bump(&'m bumpalo::Bump),
    /// The global allocator.
    #[cfg(feature = "alloc")]
    Heap,
}

/// Bytes that started out zeroed, and are their holder's alone for as long as their source lasts.
pub(crate) struct Block {
    pub base: NonNull<u8>,
    #[cfg(feature = "alloc")]
    _heap: Option<super::heap::Allocation>,
}

impl Source<'_> {
    /// Fails if this is a buffer with no room for `layout`. Returns the padding that it needs.
    #[inline]
    pub fn check(&self, layout: Layout) -> Result<usize, SizeError> {
        #[allow(irrefutable_let_patterns, reason = "features add the others")]
        let Self::Buffer(bytes) = self else { return Ok(0) };
        let padding = bytes.as_ptr().addr().wrapping_neg() % layout.align();
        let needed = padding + layout.size();
        if needed <= bytes.len() { Ok(padding) } else { Err(SizeError::ShortBuffer { needed }) }
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, layout: Layout) -> Result<Block, SizeError> {
        let padding = self.check(layout)?;
        let base: NonNull<u8> = match self {
            Self::Buffer(bytes) => {
                let taken;
                (taken, *bytes) = mem::take(bytes)[padding..].split_at_mut(layout.size());
                NonNull::from(taken).cast()
            }
            #[cfg(feature = "bumpalo")]
            Self::Bump(bump) => bump.try_alloc_layout(layout).or(Err(SizeError::OutOfMemory))?,
            #[cfg(feature = "alloc")]
            Self::Heap => {
                let (heap, base) = super::heap::zeroed(layout).ok_or(SizeError::OutOfMemory)?;
                return Ok(Block { base, _heap: Some(heap) });
            }
        };
        // SAFETY: these bytes have just become ours.
        unsafe { base.write_bytes(0, layout.size()) };
        Ok(Block {
            base,
            #[cfg(feature = "alloc")]
            _heap: None,
        })
    }
}
