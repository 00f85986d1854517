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
#[inline]
pub(super) fn splice(old: &[Place], new: &[Place], from: usize, to: usize, slot: Slot) {
    let (low, high) = (from.min(to), from.max(to));
    copy(&old[..low], new);
    if from < to {
        copy(&old[from + 1..=to], &new[from..]);
    } else {
        copy(&old[to..from], &new[to + 1..]);
    }
    copy(&old[high + 1..], &new[high + 1..]);
    new[to].set(slot);
}

/// Copies `from` to the start of `to`. This is most of an update, and a build for size unrolls no
/// loop, so it is written out for eight places.
pub(super) fn copy(from: &[Place], to: &[Place]) {
    let ((from, odd_from), (to, odd_to)) = (from.as_chunks(), to[..from.len()].as_chunks());
    for (from, to) in from.iter().zip(to) {
        macro_rules! each {
            ($($at:literal)*) => { $(to[$at].set(from[$at].get());)* };
        }
        let _: (&[Place; 8], &[Place; 8]) = (from, to);
        each!(0 1 2 3 4 5 6 7);
    }
    odd_from.iter().zip(odd_to).for_each(|(from, to)| to.set(from.get()));
}

/// Where an order has `slot`. It is written out as `copy` is.
pub(super) fn position(order: &[Place], slot: Slot) -> Option<usize> {
    let has = |eight: &[Place; 8]| {
        macro_rules! any {
            ($($at:literal)*) => { $(eight[$at].get() == slot)||* };
        }
        any!(0 1 2 3 4 5 6 7)
    };
    let passed = 8 * order.as_chunks().0.iter().take_while(|eight| !has(eight)).count();
    order[passed..].iter().position(|place| place.get() == slot).map(|at| passed + at)
}
