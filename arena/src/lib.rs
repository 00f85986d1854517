#![doc = include_str!("../README.md")]
//!
//! An [`Arena`] is a view of one block of memory, in which all-zero bytes are an empty tree:
//!
//! ```text
//! | shared words | one seat per handle | inner nodes | leaves |
//! ```
//!
//! A thread works through a [`Seat`], which holds its hazard slots, its [`Descriptor`] and its
//! stock of slots. A slot goes round one cycle:
//!
//! ```text
//! free -> draft -> in the tree -> marked and retired -> unprotected -> free
//! ```
//!
//! Each module uses only those above it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `platform`, `unsupported` | Host, small chip, or neither |
//! | `buffer` | An iterator's buffer |
//! | `vector` | Searching and copying words without a branch |
//! | `sync` | Atomics, and hints to the processor |
//! | `node` | Links, the layout of a node, and a tree's budget of them |
//! | `store`, `quota`, `scx` | Slots and drafts; credits and the length; descriptors and tags |
//! | `reclaim` | The two policies |
//! | `memory` | The arena's layout and size, and its owners |
//! | `seat` | One handle's access to all of those |
//! | `slab` | Slots for items that cannot be cloned, beside the arena |
//! | `table` | The engine of the tables, which need no tree |
//!
//! The hidden items are the contract between this crate and `downtree`, and may change with any
//! version.

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "alloc")]
extern crate alloc;

/// Implements `Copy` for a bundle of pointers. A derive would ask it of the parameters too.
#[doc(hidden)]
#[macro_export]
macro_rules! always_copy {
    ($name:ident<$($argument:tt),*> where $($parameters:tt)*) => {
        impl<$($parameters)*> Copy for $name<$($argument),*> {}

        impl<$($parameters)*> Clone for $name<$($argument),*> {
            fn clone(&self) -> Self {
                *self
            }
        }
    };
}

#[doc(hidden)]
pub mod buffer;
mod memory;
mod node;
mod platform;
mod quota;
mod reclaim;
mod scx;
mod seat;
mod slab;
mod store;
#[doc(hidden)]
pub mod sync;
#[doc(hidden)]
pub mod table;
mod unsupported;

cfg_select! {
    // A sanitizer would not see these accesses.
    all(
        feature = "std",
        target_arch = "x86_64",
        target_pointer_width = "64",
        not(any(miri, downtree_sanitize)),
    ) => {
        extern crate std;
        #[doc(hidden)]
        pub mod vector;
    }
    _ => {
        #[doc(hidden)]
        #[path = "no_vector.rs"]
        pub mod vector;
    }
}

pub use memory::{NoHandle, NodeCounts, SizeError};
pub use node::{Node, Nodes, Shape, Summary};
pub use reclaim::{Hazard, Quiescence};

#[doc(hidden)]
pub use {
    memory::{Arena, Bytes, Census, Dimensions, Inline, PlanFor, Region, Scratch, SeatState},
    memory::{Roster, Source, Taken},
    node::{AtomicLink, Header, Inner, Kind, Leaf, Link, Slots},
    node::{Budget, BudgetOf, Needs, Ration, Row, Uses, Within},
    platform::{HOST, LOW_TURN_BITS, host_or_chip},
    quota::{Credit, Holder, Quota},
    reclaim::{Guards, Reclaim},
    scx::{Descriptor, Phase, Tag, Tags},
    seat::{CreditOf, Pinned, QuotaOf, Seat},
    slab::{InlineSlab, RegionSlab, Slab, Vacancy},
    store::{Draft, Finally, Gap, Retiring},
    sync::Probe,
};
