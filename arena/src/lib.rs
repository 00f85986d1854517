#![doc = include_str!("../README.md")]
//!
//! An [`Arena`] is a view of one block of memory, in which all-zero bytes are an empty tree:
//!
//! ```text
//! | shared words | one seat per handle | inner nodes | leaves |
//! ```
//!
//! A thread works through a [`Seat`], which holds its hazard slots, its [`Descriptor`] and its
//! private lists. A slot goes round one cycle:
//!
//! ```text
//! free -> draft -> in the tree -> marked and retired -> unprotected -> free
//! ```
//!
//! The hidden items are the contract between this crate and `downtree`, and may change with any
//! version.

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "alloc")]
extern crate alloc;

mod arena;
#[doc(hidden)]
pub mod batches;
mod descriptor;
mod draft;
mod hazard;
#[cfg(feature = "alloc")]
mod heap;
mod limits;
mod link;
mod node;
mod plan;
mod pool;
#[cfg(downtree_hook)]
mod probe;
mod quiescence;
mod quota;
mod reclaim;
mod seat;
mod shape;
mod storage;
#[doc(hidden)]
pub mod sync;
mod unsupported;
mod watch;

pub use hazard::Hazard;
pub use node::{Node, Summary};
pub use plan::{NodeCounts, SizeError};
pub use quiescence::Quiescence;
pub use seat::NoHandle;
pub use shape::{Nodes, Shape};

#[cfg(downtree_hook)]
#[doc(hidden)]
pub use probe::Probe;
#[doc(hidden)]
pub use {
    arena::{Arena, Census},
    descriptor::{Descriptor, Phase, Tag},
    draft::Draft,
    limits::{HELPER_SLOT, MAX_LINKED, PATH_SLOTS, SIDE_SLOTS, TAGS_CAN_WRAP},
    link::{AtomicLink, Kind, Link},
    node::{Header, Inner, Leaf, Slots},
    plan::PlanFor,
    quota::{Credit, Quota},
    reclaim::Reclaim,
    seat::{Guards, Pinned, Seat},
    storage::{Bytes, Dimensions, Inline, Region},
};
