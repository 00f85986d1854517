//! The map and the timers behind one interface. A timer's name is its key, and its deadline its value.

use downtree::table::{Handle, TimersHandle};

/// No method is inlined, so each can be measured.
pub trait Calls {
    const NAME: &'static str;

    /// The most RV32IMAC instructions in a read that loses no race.
    fn read_bound(capacity: u32) -> u32;
    /// The same for an update.
    fn update_bound(capacity: u32, handles: u32) -> u32;

    fn len(&self) -> u32;
    fn get(&mut self, key: u32) -> Option<u32>;
    /// Returns whether there was room.
    fn put(&mut self, key: u32, value: u32) -> bool;
    fn remove(&mut self, key: u32) -> Option<u32>;
    /// A map pops its last entry if there is a `next`, and timers re-arm the first for it.
    fn pop(&mut self, next: Option<u32>) -> Option<(u32, u32)>;
    /// Runs `meanwhile` while this handle reads the first entry, whose key and value are both `key`.
    /// That must remove the entry.
    fn while_reading(&mut self, key: u32, meanwhile: &mut dyn FnMut());
}

/// The most entries that a binary search compares.
fn probes(capacity: u32) -> u32 {
    capacity.ilog2() + 1
}

/// What the other handles can add: a look at their hazards and roots, two hand-overs for each, and a
/// pass over the roots for each tag that is taken.
fn crowd(handles: u32) -> u32 {
    64 * handles + 3 * handles * handles
}

impl Calls for Handle<'_, u32, u32> {
    const NAME: &'static str = "map";

    fn read_bound(capacity: u32) -> u32 {
        60 + 17 * probes(capacity)
    }

    fn update_bound(capacity: u32, handles: u32) -> u32 {
        250 + 17 * probes(capacity) + 24 * capacity / 10 + crowd(handles)
    }

    fn len(&self) -> u32 {
        Self::len(self) as u32
    }

    #[inline(never)]
    fn get(&mut self, key: u32) -> Option<u32> {
        Handle::get(self, &key)
    }

    #[inline(never)]
    fn put(&mut self, key: u32, value: u32) -> bool {
        self.insert(key, value).is_ok()
    }

    #[inline(never)]
    fn remove(&mut self, key: u32) -> Option<u32> {
        Handle::remove(self, &key)
    }

    #[inline(never)]
    fn pop(&mut self, next: Option<u32>) -> Option<(u32, u32)> {
        if next.is_some() { self.pop_last() } else { self.pop_first() }
    }

    fn while_reading(&mut self, key: u32, meanwhile: &mut dyn FnMut()) {
        self.get_with(&key, |_| meanwhile());
    }
}

impl Calls for TimersHandle<'_, u32, u32> {
    const NAME: &'static str = "timers";

    fn read_bound(capacity: u32) -> u32 {
        95 + 17 * probes(capacity)
    }

    fn update_bound(capacity: u32, handles: u32) -> u32 {
        440 + 34 * probes(capacity) + 72 * capacity / 10 + crowd(handles)
    }

    fn len(&self) -> u32 {
        Self::len(self) as u32
    }

    #[inline(never)]
    fn get(&mut self, name: u32) -> Option<u32> {
        self.deadline(&name)
    }

    #[inline(never)]
    fn put(&mut self, name: u32, deadline: u32) -> bool {
        self.set(name, deadline).is_ok()
    }

    #[inline(never)]
    fn remove(&mut self, name: u32) -> Option<u32> {
        self.stop(&name)
    }

    #[inline(never)]
    fn pop(&mut self, next: Option<u32>) -> Option<(u32, u32)> {
        self.expire(&u32::MAX, |_, _| next)
    }

    fn while_reading(&mut self, deadline: u32, meanwhile: &mut dyn FnMut()) {
        let fired = self.expire(&deadline, |_, _| {
            meanwhile();
            None
        });
        assert_eq!(fired, None, "the timer has been stopped");
    }
}
