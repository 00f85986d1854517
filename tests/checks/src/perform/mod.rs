//! Turns an [`Op`] into a call of a real handle, and its result into a [`Reply`].

mod map;
mod owned;
mod queue;

use std::convert::Infallible;
use std::ops::ControlFlow;

use downtree::{Events, NoHandle, Refusal, Stats};
pub use queue::Timers;

use crate::model::Model;
use crate::op::{Collection, Entries, Entry, Op, Reply};
use crate::rig::Bytes;

/// A collection whose whole state is in the memory that it is given.
pub trait Specimen: Send + Sync + 'static {
    const COLLECTION: Collection;
    type Handle: Send;

    fn size(capacity: usize, handles: usize) -> usize;
    fn make(memory: &'static mut Bytes, capacity: usize, handles: usize) -> Self;
    fn handle(&'static self) -> Result<Self::Handle, NoHandle>;
    fn len(&self) -> usize;
    /// Any call but `Len` and `DropHandle`.
    fn perform(&self, handle: &mut Self::Handle, op: &Op) -> Reply;
    /// Checks what it can while no call is in progress. Returns a map's shape, and the contents.
    fn audit(&self, handle: &mut Self::Handle) -> (Option<Stats>, Model);

    fn events(_: &Self::Handle) -> Option<Events> {
        None
    }
}

fn refusal(reason: Refusal) -> Reply {
    if reason == Refusal::Full { Reply::Full } else { Reply::Stalled }
}

/// One step of a visit that never breaks.
fn note(seen: &mut Entries, entry: Entry) -> ControlFlow<Infallible> {
    seen.push(entry).expect("a visit sees no more keys than its range has");
    ControlFlow::Continue(())
}
