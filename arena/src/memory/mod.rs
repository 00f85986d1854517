//! The arena as one block of memory: what lies where, how large it is, and who owns it.

mod arena;
#[cfg(feature = "alloc")]
mod heap;
mod parts;
mod plan;
mod roster;
mod storage;

pub use arena::{Arena, Census};
#[cfg(feature = "alloc")]
pub(crate) use heap::Block;
pub(crate) use parts::Local;
pub use parts::{Scratch, SeatState};
pub use plan::{NodeCounts, PlanFor, SizeError};
pub use roster::NoHandle;
pub use storage::{Bytes, Dimensions, Inline, Region, aligned_part};
