//! Interrupts an update all along its length, with a handler that updates the same key.
//!
//! The handler has the handle that ran the workload, so it also meets whatever reclamation made
//! that update long. The interrupted update has a new handle.

use contenders::Handle;

use crate::call::{Call, REFUSED, Reply};
use crate::rewind::Saved;
use crate::workload::Kind;
use crate::{MAP, timer};

/// The interrupt lands on one instruction in so many, and then closes in on every instruction at
/// which the handler's count or reply changes.
const STRIDE: u32 = 32;
/// What the handler inserts. The workload never does.
const VALUE: u32 = 0x8000_0000;

/// The longest insert and the longest removal of a run.
#[derive(Default)]
pub struct Longest {
    calls: u32,
    /// Each one's count, and its index among the calls.
    updates: [(u32, u32); 2],
}

impl Longest {
    pub fn note(&mut self, kind: Kind, count: u32) {
        let longest = &mut self.updates[usize::from(matches!(kind, Kind::Remove | Kind::Pop))];
        if count > longest.0 && !matches!(kind, Kind::Get) {
            *longest = (count, self.calls);
        }
        self.calls += 1;
    }

    /// The count of the call at `index`, if it is one of them.
    pub fn count_at(&self, index: u32) -> Option<u32> {
        self.updates.iter().find(|update| update.1 == index).map(|update| update.0)
    }
}

#[derive(Default)]
pub struct Findings {
    /// The handler's longest call.
    pub worst: u32,
    /// At how many instructions the handler is proved to have finished the interrupted update: its
    /// insert finds that update done, where a `get` in its place finds it not done.
    pub helped: u32,
}

impl Findings {
    /// Leaves the map and its only handle as they were.
    #[inline(never)]
    pub fn sweep(&mut self, handle: &mut Handle, update: Call) {
        let key = update.key();
        let saved = MAP.save(handle);
        let before = Call::Get(key).perform(handle);
        let mut scene = Scene { saved: &saved, handle, update, before };
        scene.rewind();

        let insert = Call::Insert(key, VALUE);
        let removal = if let Call::Insert(..) = update { Call::Remove(key) } else { update };
        let (inserting, length) = scene.worst(insert);
        self.worst = self.worst.max(inserting).max(scene.worst(removal).0);
        let seen = scene.first_to_find_it_done(Call::Get(key), length);
        self.helped += seen.saturating_sub(scene.first_to_find_it_done(insert, length));
    }
}

/// An update that is about to start.
struct Scene<'a> {
    saved: &'a Saved,
    handle: &'a mut Handle,
    update: Call,
    /// What is under its key.
    before: Reply,
}

/// How the handler fared.
#[derive(Clone, Copy, PartialEq)]
struct Outcome {
    count: u32,
    reply: Reply,
    /// Whether the update had returned.
    late: bool,
}

impl Scene<'_> {
    /// The longest that `call` takes in the handler, and a delay that outlasts the update.
    fn worst(&mut self, call: Call) -> (u32, u32) {
        let mut from = (0, self.play(call, 0));
        let mut worst = 0;
        while !from.1.late {
            let to = (from.0 + STRIDE, self.play(call, from.0 + STRIDE));
            worst = worst.max(self.worst_between(call, from, to));
            from = to;
        }
        (worst, from.0)
    }

    fn worst_between(&mut self, call: Call, from: (u32, Outcome), to: (u32, Outcome)) -> u32 {
        if from.1 == to.1 || from.0 + 1 == to.0 {
            return from.1.count.max(to.1.count);
        }
        let delay = from.0.midpoint(to.0);
        let middle = (delay, self.play(call, delay));
        self.worst_between(call, from, middle).max(self.worst_between(call, middle, to))
    }

    /// The least delay at which `call` finds that the update has taken effect.
    fn first_to_find_it_done(&mut self, call: Call, length: u32) -> u32 {
        let (mut not_done, mut done) = (0, length);
        while not_done + 1 < done {
            let delay = not_done.midpoint(done);
            match self.play(call, delay).reply == self.before {
                true => not_done = delay,
                false => done = delay,
            }
        }
        done
    }

    /// Runs the update with `call` in the handler, checks both, and rewinds.
    fn play(&mut self, call: Call, delay: u32) -> Outcome {
        let Self { update, before, .. } = *self;
        let mut other = MAP.take().expect("a second handle is free");
        let (mut interrupted, mut handled) = (None, (None, 0));
        let late =
            timer::interrupt(delay, &mut || interrupted = update.perform(&mut other), &mut || {
                handled = call.measure(self.handle)
            });
        drop(other);

        // The interrupted update may hold the last room. A refusal has then found no key.
        let (call, reply, count) = match handled {
            (REFUSED, count) => (Call::Get(call.key()), None, count),
            (reply, count) => (call, reply, count),
        };
        let seen = (interrupted, reply, Call::Get(call.key()).perform(self.handle));
        let update_first = (before, update.leaves(before), call.leaves(update.leaves(before)));
        let call_first = (call.leaves(before), before, update.leaves(call.leaves(before)));
        assert!(seen == update_first || seen == call_first, "{call:?} in {update:?}: {seen:?}");
        self.rewind();
        Outcome { count, reply, late }
    }

    fn rewind(&mut self) {
        // SAFETY: `play` drops the only other handle.
        unsafe { self.saved.restore(self.handle) }
    }
}
