//! What an SCX is made of: a descriptor that others can finish it from, and a tag that names it.

mod descriptor;
mod tags;

pub use descriptor::{Descriptor, Phase, Tag};
pub(crate) use tags::Finished;
pub use tags::{Owner, Tags};
