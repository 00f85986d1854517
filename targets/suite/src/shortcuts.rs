//! The calls that save a loop or a clone, on one context. They share the engine that the races test.

use core::mem::MaybeUninit;
use core::ops::ControlFlow::{Break, Continue};

use downtree::Refusal;
use downtree::flat::Flat;
use downtree::map::Map;

use crate::CAPACITY;

const LEN: u32 = CAPACITY as u32;

pub fn test(memory: &mut [MaybeUninit<u8>]) {
    let map = Map::<u32, u32, Flat<CAPACITY>>::new_in(memory, CAPACITY, 1)
        .expect("the board should lend enough memory");
    let mut map = map.handle().expect("the one handle is free");

    assert_eq!(map.insert_or_update(0, 5, |value| value + 1), Ok(None));
    let refused = map.try_extend((1..).map(|key| (key, 2 * key))).expect_err("the map fills up");
    assert_eq!((refused.key, refused.value, refused.reason), (LEN, 2 * LEN, Refusal::Full));
    assert_eq!(map.insert_or_update(0, 5, |value| value + 1), Ok(Some(5)));

    assert_eq!(map.first_with(|key, value| key + value), Some(6));
    assert_eq!(map.last_with(|key, value| key + value), Some(3 * (LEN - 1)));
    assert!(map.keys().eq(0..LEN));
    let found = map.visit(10.., |&key, &value| if value > 30 { Break(key) } else { Continue(()) });
    assert_eq!(found, Break(16));
    report::pass(format_args!("flat: shortcuts_give_the_right_entries"));
}
