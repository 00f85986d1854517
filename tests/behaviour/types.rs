//! Zero-sized, over-aligned and padded types, in every storage, tree and width.

use std::fmt::Debug;
use std::hint::black_box;
use std::thread;

use downtree::map::{Handle, Map, StaticMap};
use downtree::{Hazard, Policy, Quiescence, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic, flat::Flat};

use crate::support::*;

/// A key or value that is awkward to lay out.
trait Awkward: Ord + Clone + Debug {
    fn of(number: u8) -> Self;
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Nothing;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(256))]
struct AlignedNothing;

/// Aligned more strictly than anything of the arena's own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(256))]
struct Aligned(u8);

/// Mostly padding, at both ends of a value that owns memory.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
struct Padded(u8, Box<u8>, u8);

impl Awkward for Nothing {
    fn of(_: u8) -> Self {
        Self
    }
}

impl Awkward for AlignedNothing {
    fn of(_: u8) -> Self {
        Self
    }
}

impl Awkward for Aligned {
    fn of(number: u8) -> Self {
        Self(number)
    }
}

impl Awkward for Padded {
    fn of(number: u8) -> Self {
        Self(number, Box::new(number), !number)
    }
}

impl Awkward for u8 {
    fn of(number: u8) -> Self {
        number
    }
}

const CAPACITY: usize = 100;

fn fill<K: Awkward, V: Awkward, T: Tree, P: Policy>(map: &mut Handle<K, V, T, P>) {
    (0..CAPACITY as u8).for_each(|number| _ = map.insert(K::of(number), V::of(number)).unwrap());
}

/// Empties a map that has been [filled](fill), and looks at each entry where it lies.
fn drain<K: Awkward, V: Awkward, T: Tree, P: Policy>(map: &mut Handle<K, V, T, P>) {
    let len = if size_of::<K>() == 0 { 1 } else { CAPACITY };
    assert_eq!(map.len(), len);
    for number in 0..len as u8 {
        let popped = map.pop_first_if(|key, value| {
            black_box(&raw const *key).is_aligned() && black_box(&raw const *value).is_aligned()
        });
        let value = V::of(number + (CAPACITY - len) as u8);
        assert_eq!(P::into_result(popped), Ok(Some((K::of(number), value))));
    }
    assert!(map.is_empty());
}

/// The handles of all storages have one type, so they can share a list.
fn in_every_storage<K: Awkward, V: Awkward, T: Tree, P: Policy>() {
    println!("{}", std::any::type_name::<(K, V, T, P)>());
    let layout = Map::<K, V, T, P>::layout(CAPACITY, 1).unwrap();
    let mut bytes = dirty_bytes(layout.size() + 2 * layout.align());
    #[cfg(feature = "bumpalo")]
    let bump = bumpalo::Bump::new();

    let inline = StaticMap::<K, V, CAPACITY, 1, T, P>::new();
    let dynamic = [
        Map::new_in(misaligned(&mut bytes, layout.align(), 1), CAPACITY, 1).unwrap(),
        #[cfg(feature = "alloc")]
        Map::with_capacity(CAPACITY, 1).unwrap(),
        #[cfg(feature = "bumpalo")]
        Map::new_in_bump(&bump, CAPACITY, 1).unwrap(),
    ];
    for handle in dynamic.iter().map(Map::handle).chain([inline.handle()]) {
        let mut handle = handle.unwrap();
        fill(&mut handle);
        drain(&mut handle);
        fill(&mut handle);
    }
}

/// Calls a function that is generic over key, value, tree and policy, for each tree and width.
macro_rules! for_each_tree {
    ($check:ident::<$key:ty, $value:ty>) => {{
        $check::<$key, $value, Chromatic, Hazard>();
        $check::<$key, $value, Avl, Quiescence>();
        $check::<$key, $value, BTree<4>, Quiescence>();
        $check::<$key, $value, BTree<8>, Hazard>();
        $check::<$key, $value, BTree<16>, Hazard>();
        $check::<$key, $value, BTree<32>, Hazard>();
        $check::<$key, $value, Flat<CAPACITY>, Hazard>();
    }};
}

/// A `StaticMap` of wide nodes of large items is megabytes long.
fn on_a_large_stack(test: fn()) {
    thread::Builder::new().stack_size(64 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn zero_sized_types_work_in_every_storage() {
    on_a_large_stack(|| for_each_tree!(in_every_storage::<Nothing, AlignedNothing>));
}

#[test]
fn over_aligned_types_work_in_every_storage() {
    on_a_large_stack(|| for_each_tree!(in_every_storage::<Aligned, Aligned>));
}

#[test]
#[cfg(not(downtree_sanitize))] // A move would read the poisoned slots.
fn a_static_map_of_padded_types_can_be_moved() {
    fn moves<K: Awkward, V: Awkward, T: Tree, P: Policy>() {
        let map = black_box(StaticMap::<K, V, CAPACITY, 2, T, P>::default());
        fill(&mut map.handle().unwrap());
        let mut boxed = black_box(Box::new(map));
        drain(&mut boxed.handle().unwrap());
        fill(&mut boxed.handle().unwrap());
        let map = black_box(std::mem::take(&mut *boxed));
        assert_eq!((map.check().unwrap().len, boxed.check().unwrap().len), (CAPACITY, 0));
        drain(&mut map.handle().unwrap());
    }
    on_a_large_stack(|| {
        moves::<Padded, Padded, Chromatic, Hazard>();
        moves::<u8, Padded, BTree, Quiescence>();
    });
}

#[test]
fn a_static_map_has_room_for_its_layout_whatever_the_types() {
    fn fits<K, V, T: Tree, P: Policy>() {
        match T::MOST_KEYS {
            CAPACITY => fits_with::<K, V, T, P, CAPACITY>(),
            _ => fits_with::<K, V, T, P, 1_000_000>(),
        }
    }
    fn fits_with<K, V, T: Tree, P: Policy, const KEYS: usize>() {
        let needed = Map::<K, V, T, P>::layout(KEYS, 1).unwrap();
        let room = std::alloc::Layout::new::<StaticMap<K, V, KEYS, 1, T, P>>();
        let name = std::any::type_name::<(K, V, T)>();
        assert!(needed.size() <= room.size() && needed.align() <= room.align(), "{name}");
    }
    fn with_each_value<K>() {
        for_each_tree!(fits::<K, Nothing>);
        for_each_tree!(fits::<K, AlignedNothing>);
        for_each_tree!(fits::<K, u8>);
        for_each_tree!(fits::<K, u128>);
        for_each_tree!(fits::<K, [u8; 1001]>);
        for_each_tree!(fits::<K, Aligned>);
    }
    with_each_value::<Nothing>();
    with_each_value::<AlignedNothing>();
    with_each_value::<u8>();
    with_each_value::<u128>();
    with_each_value::<[u8; 1001]>();
    with_each_value::<Aligned>();
}
