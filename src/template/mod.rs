//! The tree update template: write a lock-free tree as sequential steps, with no `unsafe` and no
//! atomics.
//!
//! Every update replaces one connected piece of the tree by new nodes, and so changes a single
//! child field:
//!
//! 1. [`Walk`] down to the place.
//! 2. Take the field's subtree with [`Walk::llx`], and take it apart with [`Update::llx`].
//! 3. Build the new nodes around the pieces, with [`Update::leaf`] and [`Update::inner`].
//! 4. Swap them in with [`Update::scx`].
//!
//! The update happens at one instant or not at all. A step that meets a concurrent change returns
//! [`Retry`]. The handle then helps that change to finish, and runs your closure again.
//!
//! ```
//! use downtree::template::{Nodes, StaticArena};
//!
//! // A stack: a chain of nodes with one child and one key each, and no leaves.
//! static STACK: StaticArena<Nodes<u32, (), 1, 1, 0>, 16, 0, 2> = StaticArena::new();
//!
//! let mut stack = STACK.handle()?;
//! for item in [1, 2] {
//!     stack.update(|walk| {
//!         let (mut update, rest) = walk.llx(0)?;
//!         let top = update.inner(0, [item], [rest])?;
//!         update.scx(top)
//!     })?;
//! }
//! assert_eq!(stack.query(|walk| Ok(walk.node().keys()[0])), 2);
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```
//!
//! # The postconditions
//!
//! Brown, Ellen and Ruppert ask nine things of an update. Here V is every node that it has linked,
//! R is those given to [`Update::llx`], and a [`Subtree`] is the one right to place a subtree.
//!
//! | Rule | What it asks | How it holds |
//! |---|---|---|
//! | PC1 to PC3 | V has been through LLX, and holds R and the parent | By construction; LLX of a new node panics |
//! | PC4 | The new nodes form one tree | A `Subtree` cannot be used twice; one left over panics |
//! | PC5, PC6 | If nothing is removed, the old subtree, if any, hangs below the new nodes | The same |
//! | PC7 | The field's new value is a new node | Checked by `scx` |
//! | PC8 | All updates freeze in a consistent order | By construction: from the top down |
//! | PC9 | R is connected, and its children all hang below the new nodes | As for PC4 |
//!
//! The checks cost two comparisons and stay on in release builds. Memory safety needs PC7, without
//! which a late helper could repeat a swap; the other check stops nodes from leaking. A panic
//! leaves the tree as it was.
//!
//! # Limits
//!
//! One update can reach up to the third ancestor of the walk's node, remove four nodes off that
//! path, and build eight.

mod arena;
mod bookmark;
mod build;
mod flank;
mod handle;
mod reader;
mod splice;
mod subtree;
mod update;
mod walk;

pub use arena::{Arena, StaticArena};
pub use bookmark::{Resumed, Stamp};
pub use build::LeafBuilder;
pub use downtree_arena::{Node, NodeCounts, Nodes, Shape, Summary};
pub(crate) use flank::Flank;
pub use handle::{Exhausted, Handle};
pub(crate) use subtree::Name;
pub use subtree::{Children, Subtree};
pub use update::Update;
pub use walk::Walk;

pub use crate::scx::Retry;

/// Ties a value to one attempt. It is invariant, and each attempt has a lifetime of its own, so
/// nothing can be carried from one attempt, or one tree, to another.
type Brand<'a> = core::marker::PhantomData<fn(&'a ()) -> &'a ()>;
