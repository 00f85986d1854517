//! The one decision between a host and a small chip, and every number that follows from it.

/// Whether memory is plentiful and cache misses are what costs. `downtree_narrow` makes a host take
/// the small chips' paths.
pub const HOST: bool = cfg!(all(target_pointer_width = "64", not(downtree_narrow)));

/// Keeps `T` off its neighbours' cache lines, where that is worth the space.
#[derive(Debug, Default)]
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
pub struct Apart<T>(pub T);

/// As [`Apart`], for the pairs of lines that x86 fetches together.
#[derive(Debug, Default)]
#[cfg_attr(target_pointer_width = "64", repr(align(128)))]
pub struct WellApart<T>(pub T);

/// Room for a `T` on a host, and none on a chip.
pub(crate) type OnHosts<T> = [T; HOST as usize];

/// The first on a host, and the second on a chip.
pub const fn host_or_chip(host: usize, chip: usize) -> usize {
    if HOST { host } else { chip }
}

/// The bits of a tag that name a seat.
pub const SEAT_BITS: u32 = 8;
/// The most seats in an arena.
pub const MAX_HANDLES: usize = 1 << SEAT_BITS;

/// The bytes that one step of a link stands for, in a pool of slots of this size. A slot is an even
/// number of steps, which leaves a link's lowest bit for its kind.
///
/// A search turns a link into an address at every level, and with a small unit that takes no
/// multiplication. Only large slots need a large one, so that a pool can still hold 2^24 of them.
pub const fn link_unit(slot_size: usize) -> usize {
    match slot_size {
        _ if !HOST => 1,
        ..512 if slot_size.is_multiple_of(8) => 4,
        _ => slot_size / 2,
    }
}

/// Whether a descriptor's generation can come round again. With 56 bits it cannot: one handle
/// would have to run 10^8 SCXs a second for 22 years.
pub const TAGS_CAN_WRAP: bool = !HOST;

/// How many generations of a descriptor one look at the published tags clears for use.
pub const TAG_BLOCK: usize = if cfg!(downtree_narrow) { 4 } else { 1 << 10 };

/// How many blocks of generations a descriptor has. There must be one to spare when `published`
/// tags are each in a block of their own.
pub const fn tag_blocks(published: usize) -> usize {
    if cfg!(downtree_narrow) { published + 1 } else { (usize::MAX >> SEAT_BITS) / TAG_BLOCK + 1 }
}

/// The bits of a node's state that are in use: a generation above a mark. Any width is correct; a
/// wider one restarts fewer snapshots.
pub const STATE_BITS: u32 = if cfg!(downtree_narrow) { 0b11 } else { u32::MAX };

/// The bits of the low word of a queue's turn that are in use.
pub const LOW_TURN_BITS: u32 = if cfg!(downtree_narrow) { 0b11 } else { u32::MAX };
