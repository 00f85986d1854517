//! The maps whose cost is measured, behind one interface.
//!
//! An image holds one of them at one size, as a firmware would. The variables `COST_MAP`,
//! `COST_KEYS` and `COST_HANDLES` choose it at compile time.

#![no_std]

mod masked;
mod ours;

use downtree::btree::BTree;
use downtree::{avl, btree, chromatic, flat, map, table};
use masked::{Private, Scapegoat, SortedArray};

/// Makes `$chosen` an alias of the type whose name is in `COST_MAP`, or else of the first.
#[macro_export]
macro_rules! choose {
    ($(#[$docs:meta])* $chosen:ident: $($name:literal => $type:ty,)*) => {
        $(#[$docs])*
        pub type $chosen = <Named<{ $crate::chosen([$($name),*][0]) }> as Choice>::Type;

        pub struct Named<const NAME: u128>;

        #[diagnostic::on_unimplemented(message = "`COST_MAP` names no contender")]
        pub trait Choice {
            type Type;
        }

        $(impl Choice for Named<{ $crate::packed($name) }> {
            type Type = $type;
        })*
    };
}

// `../ceilings` says at which sizes each is measured.
choose! {
    /// The map of this image.
    Map:
    "chromatic" => chromatic::StaticMap<u32, u32, KEYS, HANDLES>,
    "avl" => avl::StaticMap<u32, u32, KEYS, HANDLES>,
    "btree4" => map::StaticMap<u32, u32, KEYS, HANDLES, BTree<4>>,
    "btree8" => map::StaticMap<u32, u32, KEYS, HANDLES, BTree<8>>,
    "btree" => btree::StaticMap<u32, u32, KEYS, HANDLES>,
    "flat" => flat::StaticMap<u32, u32, KEYS, HANDLES>,
    "table" => table::StaticMap<u32, u32, KEYS, HANDLES>,
    "array" => Private<SortedArray>,
    "scapegoat" => Private<Scapegoat>,
}

/// The map's capacity.
pub const KEYS: usize = number(or(option_env!("COST_KEYS"), "1024"));
pub const HANDLES: usize = number(or(option_env!("COST_HANDLES"), "4"));

pub type Handle = <Map as Contender>::Handle;

/// A map that interrupt handlers may share.
pub trait Contender: Sized {
    const EMPTY: Self;
    const BYTES: usize;
    /// Whether each operation runs with interrupts masked.
    const MASKS: bool;
    type Handle: Operations;

    fn take(&'static self) -> Option<Self::Handle>;
}

/// No method is inlined, so each can be measured.
pub trait Operations {
    fn get(&mut self, key: u32) -> Option<u32>;
    fn insert(&mut self, key: u32, value: u32) -> Result<Option<u32>, Full>;
    fn remove(&mut self, key: u32) -> Option<u32>;
    fn pop_first(&mut self) -> Option<(u32, u32)>;
    fn pop_last(&mut self) -> Option<(u32, u32)>;
}

/// An insert found no room.
#[derive(Debug, PartialEq)]
pub struct Full;

/// The name in `COST_MAP`, or else `default`, packed.
pub const fn chosen(default: &'static str) -> u128 {
    packed(or(option_env!("COST_MAP"), default))
}

/// A name as a number, since a string cannot be a type's parameter.
pub const fn packed(name: &str) -> u128 {
    let mut bytes = [0; 16];
    bytes.split_at_mut(name.len()).0.copy_from_slice(name.as_bytes());
    u128::from_le_bytes(bytes)
}

const fn number(digits: &str) -> usize {
    match usize::from_str_radix(digits, 10) {
        Ok(number) => number,
        Err(_) => panic!("`COST_KEYS` and `COST_HANDLES` are numbers"),
    }
}

const fn or(variable: Option<&'static str>, default: &'static str) -> &'static str {
    if let Some(value) = variable { value } else { default }
}
