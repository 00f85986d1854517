//! Compiled into each swept file. `MUTANT=N` turns one bug on. Without it, each bug is named on
//! the standard error once it could have made a difference.

#![allow(dead_code)]

extern crate std;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static MUTANT: LazyLock<Option<usize>> =
    LazyLock::new(|| std::env::var("MUTANT").ok().map(|id| id.parse().unwrap()));
/// The bugs that have been found to be off.
static OFF: [AtomicBool; 1 << 14] = [const { AtomicBool::new(false) }; _];

#[inline]
pub fn is_on(id: usize) -> bool {
    !OFF[id].load(Relaxed) && look_up(id)
}

#[cold]
fn look_up(id: usize) -> bool {
    if MUTANT.is_none() {
        std::eprintln!("reached {id}");
    }
    let is_on = *MUTANT == Some(id);
    OFF[id].store(!is_on, Relaxed);
    is_on
}

/// Bug `id` makes the condition true, and the next one makes it false.
#[inline]
pub fn force(id: usize, condition: bool) -> bool {
    condition != is_on(id + usize::from(condition))
}

#[inline]
pub fn apply<T, R>(id: usize, a: T, b: T, right: fn(T, T) -> R, wrong: fn(T, T) -> R) -> R {
    if is_on(id) { wrong(a, b) } else { right(a, b) }
}
