//! Nodes: their names, their layout, and how many of them a tree needs at a time.

mod budget;
mod header;
mod link;
mod shape;
mod slots;
mod view;

pub use budget::{Budget, Needs, PerSlot, Ration, Row, Uses};
pub use header::Header;
pub use link::{AtomicLink, Kind, Link};
pub(crate) use shape::needs_drop;
pub use shape::{BudgetOf, Nodes, Shape, Within};
pub(crate) use slots::{DropInPlace, PoolLayout};
pub use slots::{Inner, Leaf, Slots};
pub use view::{Node, Summary};
