//! The critical section of the `sectioned` build, in which each actor is a core of its own.
//!
//! An actor can be stopped inside it, and the others' loads and stores go on meanwhile. To enter it
//! they have to wait, which here means that the stopped one runs until it has left.

use std::cell::Cell;

use crate::{steps, tally};

thread_local! {
    static IS_HELD: Cell<bool> = const { Cell::new(false) };
}

pub fn is_held() -> bool {
    IS_HELD.get()
}

struct Section;

critical_section::set_impl!(Section);

// SAFETY: these checks have one thread, on which no two actors are ever inside at once.
unsafe impl critical_section::Impl for Section {
    unsafe fn acquire() {
        steps::step();
        while is_held() {
            tally::add("waits for the critical section", 1);
            steps::wait_for_the_section();
        }
        IS_HELD.set(true);
    }

    unsafe fn release((): ()) {
        IS_HELD.set(false);
    }
}
