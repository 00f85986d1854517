//! The widths that the tree comes in, and the memory that each takes.

use core::mem::ManuallyDrop;

use downtree_arena::{Budget, Bytes, Row, Uses, Within, host_or_chip};

use super::BTree;
use crate::template::{Nodes, Shape};

/// What the tree asks of a seat.
///
/// | | Leaves | Inner nodes |
/// |---|---|---|
/// | Protects | The walk's, and its sibling | Three on the path, and a bookmark or a sibling; or two, a fork and a flank's parent |
/// | Builds | Two, in a split | Three, when a parent splits |
/// | Sheds | One, in a join | Two, when the root's last two children join |
///
/// Its nodes are large, so a chip gathers no batch of them.
#[derive(Debug, Default)]
pub struct WideBudget;

impl Budget for WideBudget {
    type Leaves = Uses<2, 2, 1, { host_or_chip(20, 0) }>;
    type Inner = Uses<4, 3, 2, { host_or_chip(4, 0) }>;
    type PerBookmark<T: Default> = Row<T, 1>;
    const PATH: usize = 3;
}

/// What depends on the width and cannot be computed from it in stable Rust.
#[diagnostic::on_unimplemented(message = "the width of a `BTree` is 4, 8, 16 or 32")]
pub trait Width {
    type Shape<K, V>: Shape<Key = K, Value = V>;
    type Filler<K, V>;
    const FEWEST_ENTRIES: usize;
}

/// One key's share of the worst-case tree, rounded up to whole keys and values, and the `Rest` for
/// headers and links. What is rounded up covers any padding. A `StaticMap` asserts at compile time
/// that the sum is enough.
type Share<K, V, const KEYS: usize, const VALUES: usize, Rest> =
    ([Bytes<AtLeast<K, 1>>; KEYS], [Bytes<AtLeast<V, 1>>; VALUES], Bytes<Rest>);

/// As large as `T`, as its alignment and as `BYTES`.
#[allow(missing_debug_implementations, reason = "only its size is used")]
pub union AtLeast<T, const BYTES: usize> {
    _item: ManuallyDrop<T>,
    _bytes: [u8; BYTES],
}

/// As many bytes as `T`'s alignment, and at least six.
type SixOrPadding<T> = AtLeast<Bytes<(u8, [T; 0])>, 6>;

macro_rules! widths {
    ($($width:literal: fewest $fewest:literal, share ($k:literal, $v:literal, $rest:ty);)*) => {$(
        impl Width for BTree<$width> {
            type Shape<K, V> =
                Within<Nodes<K, V, { 2 * $width }, { 2 * $width - 1 }, $width>, WideBudget>;
            type Filler<K, V> = Share<K, V, $k, $v, $rest>;
            const FEWEST_ENTRIES: usize = $fewest;
        }
    )*};
}

// A leaf that may fall below half full does not join again straight after it has split. The narrow
// ones forgo that, to save memory.
widths! {
    4: fewest 2, share (5, 3, [u8; 21]);
    8: fewest 4, share (3, 2, SixOrPadding<V>);
    16: fewest 7, share (3, 3, [u8; 4]);
    32: fewest 13, share (3, 3, [u8; 3]);
}
