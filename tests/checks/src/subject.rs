//! The maps under test, behind one interface so that the checks are compiled only once.

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::Mutex;

use downtree::avl::Avl;
use downtree::btree::BTree;
use downtree::chromatic::Chromatic;
use downtree::flat::Flat;
use downtree::map::{Handle, Map};
use downtree::{CheckError, Events, Hazard, Policy, Quiescence, Stats, Tree};

use crate::canary::{Canary, Item, Plain, Value};
use crate::model::Model;
use crate::op::{Kind, Op, Reply};
use crate::perform::perform;
use crate::seating::Seating;

/// A tree or a policy joins every check with a line here.
const SUBJECTS: &[Subject] = &[
    subject::<Chromatic, Hazard, Canary>("chromatic-hazard"),
    subject::<Chromatic, Quiescence, Canary>("chromatic-quiescence"),
    subject::<Chromatic<0>, Hazard, Canary>("chromatic0-hazard").strict(&["W1", "W7"]),
    subject::<Chromatic<0>, Quiescence<0>, Canary>("chromatic0-quiescence").strict(&["W1", "W7"]),
    subject::<Avl, Hazard, Canary>("avl-hazard"),
    subject::<Avl, Quiescence<0>, Canary>("avl-quiescence"),
    subject::<Avl<0>, Hazard, Canary>("avl0-hazard").strict(&["lower both", "lower inner"]),
    subject::<Avl<0>, Quiescence, Canary>("avl0-quiescence").strict(&["lower both", "lower inner"]),
    subject::<BTree, Hazard, Canary>("btree-hazard").strict(&["split"]),
    subject::<BTree, Quiescence, Canary>("btree-quiescence").strict(&["split"]),
    subject::<BTree<4>, Hazard, Canary>("btree4-hazard").strict(&[]),
    subject::<BTree<4>, Quiescence<0>, Canary>("btree4-quiescence").strict(&[]),
    subject::<Chromatic, Hazard, Plain>("chromatic-hazard-plain"),
    subject::<BTree, Hazard, Plain>("btree-hazard-plain").strict(&["split"]),
    subject::<BTree<8>, Hazard, Plain>("btree8-hazard-plain").strict(&["split"]),
    subject::<Flat<FLAT>, Hazard, Plain>("flat-hazard-plain").flat(),
    subject::<Flat<FLAT>, Quiescence<0>, Canary>("flat-quiescence").flat(),
];

/// The room in a flat subject's leaf. Many of the checks' maps fill it.
const FLAT: usize = 24;

/// One tree under one policy, with one type of key.
#[derive(Clone, Copy)]
pub struct Subject {
    pub name: &'static str,
    /// Whether an update may report `Stalled`.
    pub may_stall: bool,
    /// Whether it does so after a few updates of a stall, as it has no headroom.
    pub stalls_soon: bool,
    /// Whether the tree has no slack, and so no violation while it is quiet.
    pub strict: bool,
    /// Whether the tree is one leaf. It then has no tags, credits or steps, and nobody helps.
    pub flat: bool,
    /// The largest capacity that its type allows.
    pub most_keys: usize,
    /// The rebalancing steps that one handle cannot cause, or only in a tree of thousands of keys.
    /// Another subject covers each.
    pub out_of_reach: &'static [&'static str],
    /// Where the actors sit, if the map is to have more handles than actors.
    pub seating: Option<Seating>,
    /// `None` if the subject is left out of this build.
    open: Option<Open>,
}

type Open = fn(usize, usize, Option<Seating>, Option<&Bytes>) -> Box<dyn Rig>;

/// The subjects that `SUBJECTS` named when the checks were compiled, or all if it was not set.
pub fn selected() -> impl Iterator<Item = Subject> {
    for name in SELECTION.split(',').filter(|name| !name.is_empty()) {
        assert!(SUBJECTS.iter().any(|subject| subject.name == name), "no subject is called {name}");
    }
    SUBJECTS.iter().copied().filter(|subject| subject.open.is_some())
}

const SELECTION: &str = match option_env!("SUBJECTS") {
    Some(names) => names,
    None => "",
};

/// Decided while compiling, which is where a subject costs most.
const fn is_selected(name: &str) -> bool {
    let (list, name) = (SELECTION.as_bytes(), name.as_bytes());
    let (mut start, mut end) = (0, 0);
    while end <= list.len() {
        if end == list.len() || list[end] == b',' {
            if list.split_at(end).0.split_at(start).1.eq_ignore_ascii_case(name) {
                return true;
            }
            start = end + 1;
        }
        end += 1;
    }
    list.is_empty()
}

const fn subject<T: Tree, P: Policy, I: Item>(name: &'static str) -> Subject {
    let open = if is_selected(name) { Some(Mounted::<T, P, I>::open as Open) } else { None };
    Subject {
        name,
        may_stall: !P::HAZARDS,
        stalls_soon: !P::HAZARDS && P::HEADROOM == 0,
        strict: false,
        flat: false,
        most_keys: usize::MAX,
        out_of_reach: &[],
        seating: None,
        open,
    }
}

impl Subject {
    const fn strict(self, out_of_reach: &'static [&'static str]) -> Self {
        Self { strict: true, out_of_reach, ..self }
    }

    const fn flat(self) -> Self {
        Self { flat: true, most_keys: FLAT, ..self.strict(&[]) }
    }

    pub fn seated(self, seating: Seating) -> Self {
        Self { seating: Some(seating), ..self }
    }

    /// Makes a map with a handle for each actor, empty or from the bytes of another.
    pub fn open(&self, capacity: usize, actors: usize, saved: Option<&Bytes>) -> Box<dyn Rig> {
        self.open.expect("the subject is selected")(capacity, actors, self.seating, saved)
    }
}

pub type Bytes = [MaybeUninit<u8>];

/// A map, and for each actor a place for a handle.
pub trait Rig: Send + Sync {
    fn perform(&self, actor: usize, op: &Op) -> Reply;
    fn len(&self) -> usize;
    /// What the actor's handle, if it has one, has done since it was taken.
    fn events(&self, actor: usize) -> Option<Events>;
    /// The structural check and the entries, through the actor's handle.
    fn audit(&self, actor: usize) -> (Result<Stats, CheckError>, Model);
    /// A copy of the arena. No actor may have a handle.
    fn save(&self) -> Box<Bytes>;
}

type Place<T, P, I> = Mutex<Option<Handle<'static, I, Value<I>, T, P>>>;

/// Each field borrows from the next, and so is dropped before it.
struct Mounted<T: Tree, P: Policy, I: Item> {
    /// Never contended: only its actor locks a place.
    places: Vec<Place<T, P, I>>,
    /// Idle handles, in every seat that is not for an actor.
    bystanders: Vec<Place<T, P, I>>,
    map: Map<'static, I, Value<I>, T, P>,
    memory: Memory,
}

impl<T: Tree, P: Policy, I: Item> Mounted<T, P, I> {
    fn open(
        capacity: usize,
        actors: usize,
        seating: Option<Seating>,
        saved: Option<&Bytes>,
    ) -> Box<dyn Rig> {
        let handles = seating.map_or(actors, |seating| seating.handles);
        let layout = Map::<I, Value<I>, T, P>::layout(capacity, handles).unwrap();
        let mut memory = Memory::new(layout.size());
        // SAFETY: the memory outlives the map.
        let map = Map::new_in(unsafe { memory.0.as_mut() }, capacity, handles).unwrap();
        if let Some(saved) = saved {
            // SAFETY: an arena links by index, so it can move, as a `StaticMap` does. The items own
            // nothing, so they can be duplicated. Nothing is using the map.
            unsafe { memory.0.as_mut() }.copy_from_slice(saved);
        }
        let places = (0..actors).map(|_| Mutex::default()).collect();
        let mut rig = Box::new(Self { places, bystanders: Vec::new(), map, memory });
        if let Some(seating) = seating {
            // Seats go in the order of taking.
            let mut all: Vec<_> = (0..handles).map(|_| Some(rig.take_handle())).collect();
            seating.seats[..actors].iter().for_each(|&seat| all[seat] = None);
            rig.bystanders = all.into_iter().map(Mutex::new).collect();
        }
        rig
    }

    fn take_handle(&self) -> Handle<'static, I, Value<I>, T, P> {
        // SAFETY: `self` is boxed, and drops its handles before its map.
        let map = unsafe { NonNull::from(&self.map).as_ref() };
        map.handle().expect("there is a handle for each actor")
    }

    fn with_handle<R>(
        &self,
        actor: usize,
        work: impl FnOnce(&mut Handle<'static, I, Value<I>, T, P>) -> R,
    ) -> R {
        work(self.places[actor].try_lock().unwrap().get_or_insert_with(|| self.take_handle()))
    }
}

impl<T: Tree, P: Policy, I: Item> Rig for Mounted<T, P, I> {
    fn perform(&self, actor: usize, op: &Op) -> Reply {
        let reply = self.with_handle(actor, |handle| perform(handle, op));
        if op.kind == Kind::DropHandle {
            self.places[actor].try_lock().unwrap().take();
        }
        reply
    }

    fn len(&self) -> usize {
        self.map.len()
    }

    fn events(&self, actor: usize) -> Option<Events> {
        self.places[actor].try_lock().unwrap().as_ref().map(Handle::events)
    }

    fn audit(&self, actor: usize) -> (Result<Stats, CheckError>, Model) {
        self.with_handle(actor, |handle| {
            let verdict = handle.check();
            (verdict, handle.iter().map(|(key, value)| (key.read(), value.0.read())).collect())
        })
    }

    fn save(&self) -> Box<Bytes> {
        let mut places = self.places.iter().chain(&self.bystanders);
        assert!(places.all(|place| place.try_lock().unwrap().is_none()));
        // SAFETY: without a handle, nothing writes to the arena.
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
