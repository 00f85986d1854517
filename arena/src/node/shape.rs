//! What a tree's nodes hold.

use core::marker::PhantomData;

use super::budget::{Budget, Roomy};

/// Describes the nodes of a tree.
///
/// An inner node has up to `KEYS` keys and `ARITY` children. A leaf has up to `ENTRIES` keys, each
/// with a value. Both carry a 16-bit label, such as a weight. Only the children ever change.
///
/// `ARITY` is 1 to 256, and `KEYS` and `ENTRIES` are at most 65,535; anything else fails to
/// compile.
#[derive(Debug)]
pub struct Nodes<K, V, const ARITY: usize, const KEYS: usize, const ENTRIES: usize>(
    PhantomData<fn(&mut K, &mut V)>,
);

/// The parameters of a [`Nodes`], for generic code. This trait is sealed.
pub trait Shape: Sealed {
    /// The keys, in inner nodes and leaves.
    type Key;
    /// The values, in leaves.
    type Value;
    /// The children of an inner node.
    const ARITY: usize;
    /// The most keys in an inner node.
    const KEYS: usize;
    /// The most entries in a leaf.
    const ENTRIES: usize;
}

/// The arrays of a [`Shape`]: stable Rust cannot take a length from an associated constant.
pub trait Sealed {
    /// Whether this is a [`Nodes`], whose budget is checked.
    const IS_PLAIN: bool;
    type Budget: Budget;
    type PerChild<T>;
    type PerKey<T>;
    type PerEntry<T>;
}

impl<K, V, const ARITY: usize, const KEYS: usize, const ENTRIES: usize> Sealed
    for Nodes<K, V, ARITY, KEYS, ENTRIES>
{
    const IS_PLAIN: bool = true;
    type Budget = Roomy;
    type PerChild<T> = [T; ARITY];
    type PerKey<T> = [T; KEYS];
    type PerEntry<T> = [T; ENTRIES];
}

impl<K, V, const ARITY: usize, const KEYS: usize, const ENTRIES: usize> Shape
    for Nodes<K, V, ARITY, KEYS, ENTRIES>
{
    type Key = K;
    type Value = V;
    const ARITY: usize = ARITY;
    const KEYS: usize = KEYS;
    const ENTRIES: usize = ENTRIES;
}

/// The budget of a shape.
pub type BudgetOf<S> = <S as Sealed>::Budget;

/// The nodes `S` of a tree that keeps within a [`Budget`] of its own.
#[derive(Debug)]
pub struct Within<S, B>(PhantomData<(S, B)>);

impl<S: Shape, B: Budget> Sealed for Within<S, B> {
    const IS_PLAIN: bool = false;
    type Budget = B;
    type PerChild<T> = S::PerChild<T>;
    type PerKey<T> = S::PerKey<T>;
    type PerEntry<T> = S::PerEntry<T>;
}

impl<S: Shape, B: Budget> Shape for Within<S, B> {
    type Key = S::Key;
    type Value = S::Value;
    const ARITY: usize = S::ARITY;
    const KEYS: usize = S::KEYS;
    const ENTRIES: usize = S::ENTRIES;
}

/// Whether anyone can tell when a node of this shape is freed.
pub(crate) const fn needs_drop<S: Shape>() -> bool {
    core::mem::needs_drop::<S::Key>() || core::mem::needs_drop::<S::Value>()
}
