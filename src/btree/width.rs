//! The widths that the tree comes in.

use core::mem::ManuallyDrop;

use downtree_arena::Bytes;

use super::BTree;
use crate::template::{Nodes, Shape};

/// What depends on the width and cannot be computed from it in stable Rust.
#[diagnostic::on_unimplemented(message = "the width of a `BTree` is 4, 8, 16 or 32")]
pub trait Width {
    type Shape<K, V>: Shape<Key = K, Value = V>;
    type Filler<K, V>;
    const FEWEST_ENTRIES: usize;
}

/// One key's share of the worst-case tree, rounded up to whole keys, values and bytes of headers
/// and links. Each node is counted with an extra key and value, which covers any padding. A
/// `StaticMap` asserts at compile time that the sum is enough.
type Share<K, V, const KEYS: usize, const VALUES: usize, const BYTES: usize> =
    ([Bytes<Sized<K>>; KEYS], [Bytes<Sized<V>>; VALUES], [u8; BYTES]);

/// As large as `T`, and at least as large as its alignment.
#[allow(missing_debug_implementations, reason = "only its size is used")]
pub union Sized<T> {
    _item: ManuallyDrop<T>,
    _byte: u8,
}

macro_rules! widths {
    ($($width:literal: fewest $fewest:literal, share ($k:literal, $v:literal, $bytes:literal);)*) => {$(
        impl Width for BTree<$width> {
            type Shape<K, V> = Nodes<K, V, { 2 * $width }, { 2 * $width - 1 }, $width>;
            type Filler<K, V> = Share<K, V, $k, $v, $bytes>;
            const FEWEST_ENTRIES: usize = $fewest;
        }
    )*};
}

// A leaf that may fall below half full does not join again straight after it has split. The narrow
// ones forgo that, to save memory.
widths! {
    4: fewest 2, share (5, 3, 21);
    8: fewest 4, share (3, 3, 8);
    16: fewest 7, share (3, 3, 4);
    32: fewest 13, share (3, 3, 3);
}
