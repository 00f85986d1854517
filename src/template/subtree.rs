//! The tokens that an update passes around.

use core::cell::Cell;
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::num::NonZeroUsize;

use downtree_arena::sync::Acquire;
use downtree_arena::{AtomicLink, Budget, Link};

use super::{Brand, Shape};

/// The right to place one subtree. Unless it is nil, an update must use it exactly once: take it
/// apart, hang it below a new node, or commit it.
#[derive(Debug)]
#[must_use = "every subtree must be placed"]
pub struct Subtree<'a> {
    pub(super) link: Link,
    pub(super) origin: Origin,
    brand: Brand<'a>,
}

/// Where a subtree came from: one more than the position in V of the node that it hung from, or
/// `NEW`. Leaving zero free lets a `Result` of a subtree come back in two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Origin(NonZeroUsize);

pub(super) const NEW: Origin = Origin(NonZeroUsize::MAX);

impl Origin {
    #[inline]
    pub fn below(position: usize) -> Self {
        // SAFETY: V is short.
        Self(unsafe { NonZeroUsize::new_unchecked(position + 1) })
    }

    #[inline]
    pub fn parent(self) -> usize {
        self.0.get() - 1
    }
}

/// Tells a node from all others for as long as it is in the tree, and grants nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name(pub(super) Link);

impl Subtree<'_> {
    /// An absent child.
    pub const fn nil() -> Self {
        Self::new(Link::NIL, NEW)
    }

    /// The top node's name.
    #[inline]
    pub(crate) const fn name(&self) -> Name {
        Name(self.link)
    }

    /// Whether the top node is an inner one, if the subtree's parent turns out to be unchanged.
    #[inline]
    pub(crate) const fn is_inner(&self) -> bool {
        self.link.is_inner()
    }

    #[inline]
    pub(super) const fn new(link: Link, origin: Origin) -> Self {
        Self { link, origin, brand: PhantomData }
    }
}

/// How many subtrees other than nil have been handed out and not placed. Only leaks depend on it,
/// so the crate's own trees leave it to debug builds.
pub(super) struct Loose<'a, S>(pub &'a Cell<u16>, pub PhantomData<S>);

impl<S: Shape> Loose<'_, S> {
    pub const COUNTED: bool = S::Budget::CHECKED || cfg!(debug_assertions);

    /// Counts `link` as handed out, or as placed.
    #[inline]
    pub fn count(&self, change: i16, link: impl FnOnce() -> Link) {
        if Self::COUNTED && !link().is_nil() {
            self.0.update(|loose| loose.wrapping_add_signed(change));
        }
    }
}

/// The subtrees below a removed node, in order: one for each child field, nil ones included.
#[derive(Debug)]
pub struct Children<'a> {
    pub(super) fields: &'a [AtomicLink],
    origin: Origin,
    brand: Brand<'a>,
}

impl<'a> Children<'a> {
    pub(crate) const NONE: Self = Self::new(&[], NEW);

    #[inline]
    pub(super) const fn new(fields: &'a [AtomicLink], origin: Origin) -> Self {
        Self { fields, origin, brand: PhantomData }
    }

    /// The two subtrees that are left, starting with number `first`.
    ///
    /// # Panics
    ///
    /// If there are not two.
    #[inline]
    pub(crate) fn pair(self, first: usize) -> [Subtree<'a>; 2] {
        let fields: &[_; 2] =
            self.fields.try_into().unwrap_or_else(|_| panic!("there are not two children"));
        // Acquire: as in `next`.
        let child = |index: usize| Subtree::new(fields[index & 1].load(Acquire), self.origin);
        [child(first), child(first ^ 1)]
    }

    /// Splits off the next `count` subtrees.
    ///
    /// # Panics
    ///
    /// If fewer are left.
    #[inline]
    pub fn split_front(&mut self, count: usize) -> Self {
        let (front, rest) = self.fields.split_at(count);
        self.fields = rest;
        Self { fields: front, ..*self }
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = Subtree<'a>;

    #[inline]
    fn next(&mut self) -> Option<Subtree<'a>> {
        // Acquire: pairs with the swing, for the child's contents and for the freeze before it.
        Some(Subtree::new(self.fields.split_off_first()?.load(Acquire), self.origin))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.fields.len(), Some(self.fields.len()))
    }
}

impl ExactSizeIterator for Children<'_> {}
impl FusedIterator for Children<'_> {}
