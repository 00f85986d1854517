//! The buffer of an iterator, which is sized in bytes and not in items.

use core::mem::{ManuallyDrop, MaybeUninit};
use core::{fmt, ptr};

/// One of the two stacks of a [`Buffer`].
#[derive(Clone, Copy, Debug)]
pub enum End {
    /// Grows up from the first slot.
    Front,
    /// Grows down from the last slot.
    Back,
}

/// Two stacks that share `BYTES` bytes, or the room for two items if that is more.
pub struct Buffer<T, const BYTES: usize> {
    /// The first `lens[0]` slots and the last `lens[1]` hold items, and they never overlap.
    room: MaybeUninit<Room<T, BYTES>>,
    lens: [usize; 2],
}

#[repr(C)]
union Room<T, const BYTES: usize> {
    _items: ManuallyDrop<[T; 2]>,
    _bytes: [MaybeUninit<u8>; BYTES],
}

impl<T, const BYTES: usize> Buffer<T, BYTES> {
    const SLOTS: usize = match BYTES.checked_div(size_of::<T>()) {
        Some(0 | 1) => 2,
        Some(slots) => slots,
        None => usize::MAX,
    };

    /// Two empty stacks.
    #[inline]
    pub fn empty() -> Self {
        Self { room: MaybeUninit::uninit(), lens: [0; 2] }
    }

    /// The items in one stack.
    #[inline]
    pub fn len(&self, end: End) -> usize {
        self.lens[end as usize]
    }

    /// How many more items a stack can take. It leaves the other a slot, so an empty one has room.
    #[inline]
    pub fn spare(&self, end: End) -> usize {
        Self::SLOTS - self.len(end) - self.lens[1 - end as usize].max(1)
    }

    /// Makes an item of each source, in place, and pushes it, for as long as there is room.
    #[inline]
    pub fn extend<X>(&mut self, end: End, sources: impl Iterator<Item = X>, make: impl Fn(X) -> T) {
        let first = self.len(end);
        for (height, source) in (first..first + self.spare(end)).zip(sources) {
            // SAFETY: there is room, so the slot above the top exists and is in neither stack.
            unsafe { self.slot(end, height).write(make(source)) };
            self.lens[end as usize] = height + 1;
        }
    }

    /// Takes the top of a stack.
    #[inline]
    pub fn pop(&mut self, end: End) -> Option<T> {
        let top = self.len(end).checked_sub(1)?;
        self.lens[end as usize] = top;
        // SAFETY: the slot holds an item, which the stack has just given up.
        Some(unsafe { self.slot(end, top).read() })
    }

    /// The top of a stack.
    #[inline]
    pub fn top(&mut self, end: End) -> Option<&T> {
        let top = self.len(end).checked_sub(1)?;
        // SAFETY: the slot holds an item, and `self` stays borrowed.
        Some(unsafe { &*self.slot(end, top) })
    }

    /// Turns a stack upside down.
    #[inline]
    pub fn reverse(&mut self, end: End) {
        // SAFETY: these slots hold items, and `self` is borrowed.
        unsafe { &mut *self.items(end) }.reverse();
    }

    /// Empties a stack, even if a destructor panics.
    #[inline]
    pub fn clear(&mut self, end: End) {
        let items = self.items(end);
        self.lens[end as usize] = 0;
        // SAFETY: these slots hold items, which the stack has just given up.
        unsafe { items.drop_in_place() };
    }

    /// The slot at `height` above the bottom of a stack.
    #[inline]
    fn slot(&mut self, end: End, height: usize) -> *mut T {
        self.room.as_mut_ptr().cast::<T>().wrapping_add(match end {
            End::Front => height,
            End::Back => Self::SLOTS - 1 - height,
        })
    }

    #[inline]
    fn items(&mut self, end: End) -> *mut [T] {
        let len = self.len(end);
        let first = match end {
            End::Front => 0,
            End::Back => Self::SLOTS - len,
        };
        ptr::slice_from_raw_parts_mut(self.room.as_mut_ptr().cast::<T>().wrapping_add(first), len)
    }
}

impl<T, const BYTES: usize> Drop for Buffer<T, BYTES> {
    #[inline]
    fn drop(&mut self) {
        let back = Discard(self, End::Back);
        back.0.clear(End::Front);
    }
}

impl<T, const BYTES: usize> fmt::Debug for Buffer<T, BYTES> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer").field("lens", &self.lens).finish_non_exhaustive()
    }
}

/// Empties a stack if it is dropped.
#[derive(Debug)]
pub struct Discard<'b, T, const BYTES: usize>(pub &'b mut Buffer<T, BYTES>, pub End);

impl<T, const BYTES: usize> Drop for Discard<'_, T, BYTES> {
    #[inline]
    fn drop(&mut self) {
        self.0.clear(self.1);
    }
}
