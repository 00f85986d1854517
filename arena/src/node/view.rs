//! What a reader sees of a node.

use core::fmt;

use super::link::Link;
use super::shape::Shape;

/// What can be known of a node without reading its keys.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub(super) meta: u32,
    pub(super) link: Link,
}

impl Summary {
    /// The label that the node was built with; 0 for nil and for the entry node.
    #[inline]
    pub const fn label(self) -> u16 {
        (self.meta >> 16) as u16
    }

    /// How many keys the node has.
    #[inline]
    pub const fn key_count(self) -> usize {
        self.meta as u16 as usize
    }

    /// Whether this is an inner node, as opposed to a leaf or nil.
    #[inline]
    pub const fn is_inner(self) -> bool {
        self.link.is_inner()
    }

    /// Whether there is no node here. Nil otherwise reads as an empty leaf.
    #[inline]
    pub const fn is_nil(self) -> bool {
        self.link.is_nil()
    }
}

/// The immutable fields of a node that is protected for `'a`.
pub struct Node<'a, S: Shape> {
    pub(super) summary: Summary,
    pub(super) keys: &'a [S::Key],
    pub(super) values: &'a [S::Value],
}

impl<'a, S: Shape> Node<'a, S> {
    /// The node's label, size and kind.
    #[inline]
    pub const fn summary(&self) -> Summary {
        self.summary
    }

    /// The node's keys.
    #[inline]
    pub const fn keys(&self) -> &'a [S::Key] {
        self.keys
    }

    /// A leaf's values, one for each key. An inner node has none.
    #[inline]
    pub const fn values(&self) -> &'a [S::Value] {
        self.values
    }
}

always_copy!(Node<'_, S> where S: Shape);

impl<S: Shape> fmt::Debug for Node<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.summary).finish()
    }
}
