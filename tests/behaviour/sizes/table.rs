//! The memory that many kinds of map and arena need, beside what they needed in version 0.1.0.
//!
//! It is all `const` and `no_std`, so that `targets/compile` can check a 32-bit target too.

use core::alloc::Layout;

use downtree::map::{Map, StaticMap};
use downtree::template::{Arena, NodeCounts, Nodes, Shape, StaticArena};
use downtree::{Hazard, Policy, Quiescence, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic};

/// The alignment, and then the size for each capacity and number of handles in `sized!`.
pub type Sizes = [usize; 11];

/// Sized at run time, and static.
pub type Row = [Sizes; 2];

/// Seven pairs of types, in 17 kinds of map and arena.
const ROWS: usize = 7 * 17;

/// Programs have buffers of these sizes: never change the files.
pub static RELEASED: [Row; ROWS] = cfg_select! {
    target_pointer_width = "64" => include!("x86_64.in"),
    _ => include!("thumbv7m.in"),
};

macro_rules! sized {
    ($layout:ident) => {
        sizes([
            $layout!(0, 1),
            $layout!(1, 1),
            $layout!(7, 2),
            $layout!(64, 2),
            $layout!(0, 256),
            $layout!(255, 33),
            $layout!(1000, 4),
            $layout!(1000, 256),
            $layout!(65_537, 3),
            $layout!(500_000, 1),
        ])
    };
}

const fn sizes(layouts: [Layout; 10]) -> Sizes {
    let (mut sizes, mut index) = ([0; _], 0);
    while index < layouts.len() {
        if layouts[index].align() > sizes[0] {
            sizes[0] = layouts[index].align();
        }
        sizes[index + 1] = layouts[index].size();
        index += 1;
    }
    sizes
}

const fn accepted(layout: Result<Layout, downtree::SizeError>) -> Layout {
    let Ok(layout) = layout else { panic!("a size that version 0.1.0 accepts is refused") };
    layout
}

const fn map<K, V, T: Tree, P: Policy>() -> Row {
    macro_rules! dynamic {
        ($keys:literal, $handles:literal) => {
            accepted(Map::<K, V, T, P>::layout($keys, $handles))
        };
    }
    macro_rules! fixed {
        ($keys:literal, $handles:literal) => {
            Layout::new::<StaticMap<K, V, $keys, $handles, T, P>>()
        };
    }
    [sized!(dynamic), sized!(fixed)]
}

const fn arena<S: Shape, P: Policy>() -> Row {
    macro_rules! dynamic {
        ($nodes:literal, $handles:literal) => {{
            let nodes = NodeCounts { inner: $nodes / 2, leaves: $nodes };
            accepted(Arena::<S, P>::layout(nodes, $handles))
        }};
    }
    macro_rules! fixed {
        ($nodes:literal, $handles:literal) => {
            Layout::new::<StaticArena<S, { $nodes / 2 }, $nodes, $handles, P>>()
        };
    }
    [sized!(dynamic), sized!(fixed)]
}

#[repr(align(256))]
struct Aligned(#[expect(dead_code, reason = "only its layout matters")] u8);

macro_rules! table {
    ($(($k:ty, $v:ty)),*) => {
        table!(@named $(
            map::<$k, $v, Chromatic, Hazard>(),
            map::<$k, $v, Chromatic, Quiescence>(),
            map::<$k, $v, Chromatic<0>, Quiescence<100>>(),
            map::<$k, $v, Avl, Hazard>(),
            map::<$k, $v, Avl, Quiescence>(),
            map::<$k, $v, BTree<4>, Hazard>(),
            map::<$k, $v, BTree<4>, Quiescence>(),
            map::<$k, $v, BTree<8>, Hazard>(),
            map::<$k, $v, BTree<8>, Quiescence>(),
            map::<$k, $v, BTree<16>, Hazard>(),
            map::<$k, $v, BTree<16>, Quiescence>(),
            map::<$k, $v, BTree<32>, Hazard>(),
            map::<$k, $v, BTree<32>, Quiescence>(),
            arena::<Nodes<$k, $v, 1, 1, 0>, Hazard>(),
            arena::<Nodes<$k, $v, 2, 1, 1>, Hazard>(),
            arena::<Nodes<$k, $v, 2, 1, 1>, Quiescence>(),
            arena::<Nodes<$k, $v, 16, 0, 3>, Hazard>(),
        )*)
    };
    (@named $($row:expr,)*) => {
        [$((stringify!($row), $row)),*]
    };
}

pub static NOW: [(&str, Row); ROWS] = table![
    ((), ()),
    (u8, ()),
    (u32, u32),
    (u64, u64),
    ((u64, u16), u8),
    ([u8; 17], [u8; 1001]),
    (u16, Aligned)
];

/// The first row in which a size or an alignment is larger than it was.
pub const fn first_grown() -> Option<usize> {
    let (now, released, mut row) = (&NOW, &RELEASED, 0);
    while row < now.len() {
        let (now, released) = (now[row].1.as_flattened(), released[row].as_flattened());
        let mut index = 0;
        while index < now.len() {
            if now[index] > released[index] {
                return Some(row);
            }
            index += 1;
        }
        row += 1;
    }
    None
}
