//! A handle can turn off the pause after a lost race. Only a checker's build reports pauses:
//!
//!     RUSTFLAGS="--cfg downtree_hook" cargo test --test back_off

#![cfg(downtree_hook)]

use std::cell::Cell;

use downtree::{Tree, chromatic::Chromatic, flat::Flat, map::StaticMap};
use downtree_arena::Probe;

thread_local! {
    static PAUSES: Cell<usize> = const { Cell::new(0) };
    static RIVAL: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
}

/// A value whose clone lets the rival run.
struct Yielding;

impl Clone for Yielding {
    fn clone(&self) -> Self {
        RIVAL.take().into_iter().for_each(|rival| rival());
        Self
    }
}

fn assert_pauses_only_if_allowed<T: Tree>() {
    let map = &*Box::leak(Box::new(StaticMap::<u8, Yielding, 8, 2, T>::new()));
    let mut loser = map.handle().unwrap();
    assert!(loser.insert(0, Yielding).is_ok());
    for (key, setting, pauses) in [(1, None, 1), (2, Some(false), 0), (3, Some(true), 1)] {
        setting.into_iter().for_each(|pause| loser.set_back_off(pause));
        // The rival replaces the leaf while the loser is copying it.
        let overwrite = move || assert!(map.handle().unwrap().insert(key - 1, Yielding).is_ok());
        RIVAL.set(Some(Box::new(overwrite)));
        assert!(loser.insert(key, Yielding).is_ok() && RIVAL.take().is_none());
        assert_eq!(PAUSES.take(), pauses, "with {setting:?}");
    }
}

#[test]
fn an_update_that_loses_a_race_pauses_unless_its_handle_is_told_not_to() {
    Probe::observe(|probe| PAUSES.set(PAUSES.get() + usize::from(probe == Probe::BackedOff)));
    assert_pauses_only_if_allowed::<Flat<8>>();
    assert_pauses_only_if_allowed::<Chromatic>();
}
