//! A user of downtree, for `targets/compile/run` to build for several targets.

#![no_std]

use downtree::chromatic::StaticMap;

static MAP: StaticMap<u32, u32, 8, 1> = StaticMap::new();

/// Needs compare-and-swap.
pub fn insert(key: u32) -> bool {
    MAP.handle().is_ok_and(|mut map| map.insert(key, key).is_ok())
}

#[cfg(feature = "sizes")]
#[path = "../../../tests/behaviour/sizes/table.rs"]
mod sizes;

#[cfg(feature = "sizes")]
const _: () = if let Some(row) = sizes::first_grown() {
    panic!("{}", sizes::NOW[row].0)
};
