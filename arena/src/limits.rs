//! The numbers that the arena's size and the wraparound arguments rest on.

/// Whether this is a 64-bit host. `downtree_narrow` makes a host take the small chips' paths.
const WIDE: bool = cfg!(all(target_pointer_width = "64", not(downtree_narrow)));

/// The bits of a tag that name a seat.
pub const SEAT_BITS: u32 = 8;
pub const MAX_HANDLES: usize = 1 << SEAT_BITS;

/// The bytes that one step of a link stands for, in a pool of slots of this size. A slot is an even
/// number of steps, which leaves a link's lowest bit for its kind.
///
/// A search turns a link into an address at every level, and with a small unit that takes no
/// multiplication. Only large slots need a large one, so that a pool can still hold 2^24 of them.
pub const fn link_unit(slot_size: usize) -> usize {
    match slot_size {
        _ if !WIDE => 1,
        ..512 if slot_size.is_multiple_of(8) => 4,
        _ => slot_size / 2,
    }
}

/// Whether links can name this many slots of this size. A link must fit beside a node's mark.
pub const fn links_reach(slots: usize, slot_size: usize) -> bool {
    slots <= (1 << 31) / (slot_size / link_unit(slot_size))
}

/// Whether a descriptor's generation can come round again. With 56 bits it cannot: one handle
/// would have to run 10^8 SCXs a second for 22 years.
pub const TAGS_CAN_WRAP: bool = !WIDE;

/// Hazard slots for the last nodes of a search path. They come first in a seat.
pub const PATH_SLOTS: usize = 4;
/// Hazard slots for nodes off the path. They come second.
pub const SIDE_SLOTS: usize = 4;
/// The first of the two hazard slots for short errands, such as helping. They come last.
pub const HELPER_SLOT: usize = PATH_SLOTS + SIDE_SLOTS;
pub const HAZARD_SLOTS: usize = HELPER_SLOT + 2;

/// The most nodes that one SCX depends on.
pub const MAX_LINKED: usize = PATH_SLOTS + SIDE_SLOTS;
/// The most nodes that one SCX removes: all but the parent.
pub const MAX_REMOVED: usize = MAX_LINKED - 1;
/// The most nodes that one SCX adds.
pub const MAX_DRAFTS: usize = 8;

/// The most nodes that a seat holds retired.
pub const MAX_RETIRED: usize = if WIDE { 32 } else { 14 };
/// The most slots of one kind that a seat holds, cached or as drafts.
pub const MAX_CACHED: usize = if WIDE { 32 } else { MAX_DRAFTS };
/// The slots of each kind that one seat can keep from all the others.
pub const RESERVE: usize = HAZARD_SLOTS + MAX_RETIRED + MAX_CACHED;

/// The largest generation of a node. Any width is correct; a wider one restarts fewer snapshots.
pub const LAST_NODE_GENERATION: u32 = if cfg!(downtree_narrow) { 1 } else { u32::MAX >> 1 };

/// The largest generation of a descriptor. It must exceed the number of tags that can be
/// published at once, so that an owner always finds an unpublished one.
pub const fn last_tag_generation(handles: usize) -> usize {
    if cfg!(downtree_narrow) { handles * (MAX_LINKED + 2) + 1 } else { usize::MAX >> SEAT_BITS }
}
