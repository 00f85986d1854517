//! Lock-free ordered maps and timers in fixed memory, for code that has no heap and may not block:
//! firmware, RTOS tasks, interrupt handlers and kernel modules.
//!
//! ```
//! use downtree::table::StaticMap;
//!
//! // 64 keys and 2 handles, in `.bss`.
//! static ROUTES: StaticMap<u32, &str, 64, 2> = StaticMap::new();
//!
//! // One handle for each task, core or interrupt level.
//! let mut routes = ROUTES.handle()?;
//! routes.insert(0x100, "engine")?;
//! routes.insert(0x200, "brakes")?;
//!
//! assert_eq!(routes.get(&0x200), Some("brakes"));
//! assert_eq!(routes.floor(&0x1ff), Some((0x100, "engine")));
//! assert_eq!(routes.remove(&0x100), Some("engine"));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```
//!
//! # Where to look
//!
//! - [`table`] is for small chips. It has a map, timers that are restarted and stopped by name, and
//!   the queue of an async time driver, in little more RAM than their entries.
//! - The trees are for many keys and many cores. [`btree`], [`chromatic`] and [`avl`] each offer a map,
//!   a set, a queue and an owned map, static or sized at run time, and [`flat`] offers small static
//!   ones. Take `btree`, or `chromatic` if entries are large or costly to clone.
//! - [`map::Handle`] has a tree's operations, and [`map::MapIn`] its constructors.
//! - [`queue`] is a priority queue with cancellation.
//! - [`owned`] is a map for values that cannot be cloned.
//! - [`template`] is for writing a lock-free tree of your own.
//!
//! # Guarantees
//!
//! For the tables, and for the trees under their default policy, [`Hazard`]:
//!
//! - Each single-key and nearest-key operation, pop and snapshot takes effect at one instant.
//! - A handle that stops for ever, at any instruction, holds up no other.
//! - Only a new key can be refused, and only if the map holds `capacity` keys. A tree also counts
//!   the inserts and removals in progress, at most one for each handle.
//! - Nothing is allocated after construction, and nothing recurses.
//! - A panic or a lie in `Ord`, `Clone`, `Drop` or a closure is never undefined behaviour, and
//!   after a panic the map still works at full capacity.
//!
//! # Features
//!
//! None is on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `alloc` | `with_capacity` |
//! | `std` | `alloc`, huge pages for large maps on Linux, AVX-512 where the processor has it, and a pause after a lost race |
//! | `bumpalo` | `new_in_bump` |
//! | `critical-section` | Atomics for cores without compare-and-swap, unless the HAL sets up `portable-atomic`; the program supplies the section |
//! | `defmt` | `Format` for errors, statistics and maps |
//! | `serde` | `Serialize`, `Deserialize`, and `DeserializeSeed` for handles |
//! | `events` | Each handle's counts of helping and rebalancing |

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

/// Implements `Debug` by the name alone, for a type whose fields would tell a reader nothing.
macro_rules! opaque_debug {
    ($name:ident<$($argument:tt),*> where $($parameters:tt)*) => {
        impl<$($parameters)*> core::fmt::Debug for $name<$($argument),*> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// Implements `Debug` by the length and the capacity.
macro_rules! sized_debug {
    ($name:ident<$($argument:tt),*> where $($parameters:tt)*) => {
        impl<$($parameters)*> core::fmt::Debug for $name<$($argument),*> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let mut f = f.debug_struct(stringify!($name));
                f.field("len", &self.len()).field("capacity", &self.capacity()).finish()
            }
        }
    };
}

pub mod avl;
pub mod btree;
pub mod chromatic;
pub mod flat;
pub mod map;
pub mod owned;
pub mod queue;
pub mod set;
pub mod table;
pub mod template;

mod aliases;
mod constructors;
mod error;
#[cfg(feature = "events")]
mod events;
mod indexed;
mod policy;
mod scx;
#[cfg(feature = "serde")]
mod serde;
mod tree;

pub use downtree_arena::{Hazard, NoHandle, Quiescence, SizeError};
pub use error::{
    ExchangeError, ExtendError, InsertError, InsertIfAbsentError, InsertIfError, Refusal,
    RemoveIfError, Stalled,
};
#[cfg(feature = "events")]
pub use events::Events;
/// The version of `heapless` that snapshots are returned in.
#[doc(no_inline)]
pub use heapless;
pub use map::audit::{CheckError, Stats};
pub use policy::Policy;
pub use tree::Tree;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/guide.md")]
#[doc = include_str!("../docs/table.md")]
#[doc = include_str!("../docs/trees.md")]
struct Manual;
