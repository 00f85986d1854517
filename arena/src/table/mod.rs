//! The engine of the tables: entries stay in their slots, and only their order is copied.
//!
//! An *order* lists slots: first those of the entries, sorted, and then the free ones. One word, the
//! *root*, names the order in force and holds its length. Each handle owns one more order and one
//! more slot. To update, it writes the entry into its slot, copies the order in force into its own
//! with that slot in and another out, and swaps the root. It then owns the old order and the slot
//! that came out. So allocation, capacity and length are all decided by one compare-and-swap.
//!
//! Three rules make that safe:
//!
//! 1. An order is read without protection, and what was read counts only once the root has been seen
//!    again ([`View::entry`], and the swap itself).
//! 2. A handle publishes the root that it relies on, and nobody installs a published root. So a root
//!    that is seen again has been in force all the while (`Handle::view`, `Handle::install`).
//! 3. An entry is read under a hazard. Whoever comes to own its slot meanwhile leaves it with the
//!    reader, and takes another in exchange (`Handle::empty`).
//!
//! An order keeps its entries sorted in `SORTS` ways at once, each in an array of its own. The engine
//! goes by positions alone, so no lie in a comparison can harm it.
//!
//! A user may keep more of each entry in an array of its own, at the index of the entry's slot
//! ([`Table::index_of`]). That element is protected whenever the entry is, and may be written when the
//! slot is about to be filled ([`Handle::next_index`], [`Draft::commit_with`]).

// Loom's atomics are more than their bytes.
#[cfg(not(downtree_loom))]
mod buffer;
mod draft;
mod order;
mod seat;
mod storage;
mod view;

pub use draft::Draft;
pub use order::Stale;
pub use seat::Handle;
pub use storage::{InlineTable, Table};
pub use view::{Found, View};
