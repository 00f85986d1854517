//! The arena as one block of memory: what lies where, how large it is, and who owns it.

mod arena;
#[cfg(feature = "alloc")]
mod heap;
mod parts;
mod plan;
mod roster;
mod solid;
mod source;
mod storage;

pub use arena::{Arena, Census};
pub(crate) use parts::Local;
pub use parts::{Scratch, SeatState};
pub use plan::{NodeCounts, PlanFor, SizeError};
pub use roster::{NoHandle, Roster, Taken};
pub use solid::Bytes;
pub(crate) use source::Block;
pub use source::Source;
pub use storage::{Dimensions, Inline, Region};
