//! A key that makes something happen in the middle of a call.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::rc::Rc;

thread_local! {
    /// Runs at each comparison and clone of a `Key`.
    static HOOK: RefCell<Option<Box<dyn FnMut()>>> = const { RefCell::new(None) };
}

#[derive(Debug, PartialEq, Eq)]
pub struct Key(pub u8);

fn hook() {
    HOOK.with(|hook| hook.try_borrow_mut().map(|mut hook| hook.as_mut().map(|hook| hook())).ok());
}

impl Clone for Key {
    fn clone(&self) -> Self {
        hook();
        Self(self.0)
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        hook();
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Runs `call` with `event` at the key's `nth` call, and returns whether there was one.
pub fn with_event_at(nth: usize, mut event: impl FnMut() + 'static, call: impl FnOnce()) -> bool {
    let calls = Rc::new(Cell::new(0));
    let count = calls.clone();
    HOOK.set(Some(Box::new(move || {
        if count.replace(count.get() + 1) == nth {
            event();
        }
    })));
    call();
    HOOK.set(None);
    calls.get() > nth
}
