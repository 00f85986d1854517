//! The root, the names of slots, and copying an order.

use crate::sync::{AtomicU16, Relaxed};

/// One state of a table. From the lowest bit up: the length in 16 bits, and in a byte each the order
/// in force and a tag, which only tells this root from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Root(pub u32);

impl Root {
    #[inline]
    pub fn new(order: u8, len: usize) -> Self {
        Self(u32::from(order) << 16 | len as u32)
    }

    #[inline]
    pub fn len(self) -> usize {
        usize::from(self.0 as u16)
    }

    #[inline]
    pub fn order(self) -> u8 {
        (self.0 >> 16) as u8
    }

    #[inline]
    pub fn with_next_tag(self) -> Self {
        Self(self.0.wrapping_add(1 << 24))
    }
}

/// Another handle has replaced the root, so the attempt must start again.
#[derive(Clone, Copy, Debug)]
pub struct Stale;

/// A slot's number, from 1, and whether it is vacant. Each slot's name is in just one place: the order
/// in force, or a seat. A vacant slot holds no entry, and nobody is reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Slot(pub u16);

impl Slot {
    pub const NONE: Self = Self(0);
    const VACANT: u16 = 1 << 15;
    /// How many slots can be named.
    pub const MOST: usize = Self::VACANT as usize - 1;

    /// The slot at `index`, before its first use.
    #[inline]
    pub fn unused(index: usize) -> Self {
        Self(index as u16 + 1).vacated()
    }

    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.filled().0) - 1
    }

    #[inline]
    pub fn is_full(self) -> bool {
        self.0.cast_signed() > 0
    }

    #[inline]
    pub fn filled(self) -> Self {
        Self(self.0 & !Self::VACANT)
    }

    #[inline]
    pub fn vacated(self) -> Self {
        Self(self.0 | Self::VACANT)
    }
}

/// One place in an order. Relaxed, throughout: only the order's owner writes it, after a fence, and
/// a reader trusts it only after a fence and another look at the root.
#[derive(Debug, Default)]
#[repr(transparent)]
pub(super) struct Place(AtomicU16);

impl Place {
    #[inline]
    pub fn get(&self) -> Slot {
        Slot(self.0.load(Relaxed))
    }

    #[inline]
    pub fn set(&self, slot: Slot) {
        self.0.store(slot.0, Relaxed);
    }
}

/// The slot at a position, which may be a free one. A table starts as all zeros, so a place that no
/// update has reached stands for the slot of its own index. Such a place is never moved.
#[inline]
pub(super) fn slot_at(order: &[Place], at: usize) -> Slot {
    match order[at].get() {
        Slot::NONE => Slot::unused(at),
        slot => slot,
    }
}

/// Copies an order without the slot at `from`, and with `slot` at `to`.
///
/// # Safety
///
/// The orders are equally long, and have both positions.
#[inline]
pub(super) unsafe fn splice(old: &[Place], new: &[Place], from: usize, to: usize, slot: Slot) {
    let (low, high, up) = (from.min(to), from.max(to), usize::from(to < from));
    // SAFETY: each order is gone through once. If anything moves, one place of each is passed over.
    unsafe {
        let (mut ends, mut left) = ((old.as_ptr(), new.as_ptr()), old.len());
        if from != to {
            ends = copy(ends.0, ends.1, low);
            ends = copy(ends.0.add(1 - up), ends.1.add(up), high - low);
            (ends, left) = ((ends.0.add(up), ends.1.add(1 - up)), left - high - 1);
        }
        copy(ends.0, ends.1, left);
        new.get_unchecked(to).set(slot);
    }
}

/// Copies `count` places, and returns where they end. This is most of an update, and a build for size
/// unrolls no loop, so it is written out.
///
/// # Safety
///
/// Both pointers have that many places.
#[inline(never)]
unsafe fn copy(
    mut from: *const Place,
    mut to: *const Place,
    count: usize,
) -> (*const Place, *const Place) {
    macro_rules! step {
        ($places:literal: $($at:literal)*) => {
            // SAFETY: the steps add up to `count`.
            unsafe {
                $((*to.add($at)).set((*from.add($at)).get());)*
                (from, to) = (from.add($places), to.add($places));
            }
        };
    }
    let eights = from.wrapping_add(count & !7);
    while from != eights {
        step!(8: 0 1 2 3 4 5 6 7);
    }
    if count & 4 != 0 {
        step!(4: 0 1 2 3);
    }
    if count & 2 != 0 {
        step!(2: 0 1);
    }
    if count & 1 != 0 {
        step!(1: 0);
    }
    (from, to)
}

/// Where an order has `slot`, or else its length. It is written out as `copy` is.
#[inline(never)]
pub(super) fn position(order: &[Place], slot: Slot) -> usize {
    let mut rest = order;
    while let Some((eight, later)) = rest.split_first_chunk::<8>() {
        macro_rules! look {
            ($($at:literal)*) => {$(
                if eight[$at].get() == slot {
                    return order.len() - rest.len() + $at;
                }
            )*};
        }
        look!(0 1 2 3 4 5 6 7);
        rest = later;
    }
    order.len() - rest.len() + rest.iter().take_while(|place| place.get() != slot).count()
}
