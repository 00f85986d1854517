//! A collection and its handles, behind one interface so that the checks are compiled only once.

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::Mutex;

use downtree::{Events, Stats};

use crate::model::Model;
use crate::op::{Kind, Op, Reply};
use crate::perform::Specimen;
use crate::seating::Seating;

pub type Bytes = [MaybeUninit<u8>];

/// A collection, and for each actor a place for a handle.
pub trait Rig: Send + Sync {
    fn perform(&self, actor: usize, op: &Op) -> Reply;
    fn len(&self) -> usize;
    /// What the actor's handle, if it has one of a map, has done since it was taken.
    fn events(&self, actor: usize) -> Option<Events>;
    /// As [`Specimen::audit`], through the actor's handle.
    fn audit(&self, actor: usize) -> (Option<Stats>, Model);
    /// A copy of the memory. No actor may have a handle.
    fn save(&self) -> Box<Bytes>;
}

/// Each field borrows from the next, and so is dropped before it.
struct Mounted<S: Specimen> {
    /// Never contended: only its actor locks a place.
    places: Vec<Mutex<Option<S::Handle>>>,
    /// Idle handles, in every seat that is not for an actor.
    bystanders: Vec<Mutex<Option<S::Handle>>>,
    specimen: S,
    memory: Memory,
}

pub fn open<S: Specimen>(
    capacity: usize,
    actors: usize,
    seating: Option<Seating>,
    saved: Option<&Bytes>,
) -> Box<dyn Rig> {
    let handles = seating.map_or(actors, |seating| seating.handles);
    let mut memory = Memory::new(S::size(capacity, handles));
    // SAFETY: the memory outlives the collection.
    let specimen = S::make(unsafe { memory.0.as_mut() }, capacity, handles);
    if let Some(saved) = saved {
        // SAFETY: a collection links by index, so it can move, as a static one does. The items own
        // nothing, so they can be duplicated. Nothing is using it.
        unsafe { memory.0.as_mut() }.copy_from_slice(saved);
    }
    let places = (0..actors).map(|_| Mutex::default()).collect();
    let mut rig = Box::new(Mounted { places, bystanders: Vec::new(), specimen, memory });
    if let Some(seating) = seating {
        // Seats go in the order of taking.
        let mut all: Vec<_> = (0..handles).map(|_| Some(rig.take_handle())).collect();
        seating.seats[..actors].iter().for_each(|&seat| all[seat] = None);
        rig.bystanders = all.into_iter().map(Mutex::new).collect();
    }
    rig
}

impl<S: Specimen> Mounted<S> {
    fn take_handle(&self) -> S::Handle {
        // SAFETY: `self` is boxed, and drops its handles before its collection.
        let specimen = unsafe { NonNull::from(&self.specimen).as_ref() };
        specimen.handle().expect("there is a handle for each actor")
    }

    fn with_handle<R>(&self, actor: usize, work: impl FnOnce(&mut S::Handle) -> R) -> R {
        work(self.places[actor].try_lock().unwrap().get_or_insert_with(|| self.take_handle()))
    }
}

impl<S: Specimen> Rig for Mounted<S> {
    fn perform(&self, actor: usize, op: &Op) -> Reply {
        let reply = self.with_handle(actor, |handle| match op.kind {
            Kind::Len => Reply::Count(self.len()),
            Kind::DropHandle => Reply::Nothing,
            _ => self.specimen.perform(handle, op),
        });
        if op.kind == Kind::DropHandle {
            self.places[actor].try_lock().unwrap().take();
        }
        reply
    }

    fn len(&self) -> usize {
        self.specimen.len()
    }

    fn events(&self, actor: usize) -> Option<Events> {
        self.places[actor].try_lock().unwrap().as_ref().and_then(S::events)
    }

    fn audit(&self, actor: usize) -> (Option<Stats>, Model) {
        self.with_handle(actor, |handle| self.specimen.audit(handle))
    }

    fn save(&self) -> Box<Bytes> {
        let mut places = self.places.iter().chain(&self.bystanders);
        assert!(places.all(|place| place.try_lock().unwrap().is_none()));
        // SAFETY: without a handle, nothing writes to the memory.
        unsafe { self.memory.0.as_ref() }.into()
    }
}

/// Heap bytes that start on a [`Line`], so that every arena has the same offset in them.
struct Memory(NonNull<Bytes>);

#[repr(align(128))]
struct Line(#[allow(dead_code, reason = "only its size is used")] [u8; 128]);

// SAFETY: these are plain bytes, and the map orders the accesses to them.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

impl Memory {
    fn new(size: usize) -> Self {
        let lines = Box::leak(Box::<[Line]>::new_uninit_slice(size.div_ceil(size_of::<Line>())));
        let size = size_of_val(lines);
        Self(NonNull::slice_from_raw_parts(NonNull::from(lines).cast(), size))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let start = self.0.cast::<MaybeUninit<Line>>().as_ptr();
        let lines = std::ptr::slice_from_raw_parts_mut(start, self.0.len() / size_of::<Line>());
        // SAFETY: this is the box that `new` leaked.
        drop(unsafe { Box::from_raw(lines) });
    }
}
