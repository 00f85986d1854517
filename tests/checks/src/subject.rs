//! The collections under test.

use downtree::avl::Avl;
use downtree::btree::BTree;
use downtree::chromatic::Chromatic;
use downtree::flat::Flat;
use downtree::map::Map;
use downtree::owned::OwnedMap;
use downtree::{Hazard, Policy, Quiescence, Tree};

use crate::canary::{Canary, Item, Parcel, Plain, Value};
use crate::op::Collection;
use crate::perform::{Specimen, Timers};
use crate::rig::{self, Bytes, Rig};
use crate::seating::Seating;
use crate::tally;
use crate::trial::{APART, LEFT, STALE};

/// A tree or a policy joins every check with a line here.
const SUBJECTS: &[Subject] = &[
    map::<Chromatic, Hazard, Canary>("chromatic-hazard"),
    map::<Chromatic, Quiescence, Canary>("chromatic-quiescence"),
    map::<Chromatic<0>, Hazard, Canary>("chromatic0-hazard").strict(&["W1", "W7"]),
    map::<Chromatic<0>, Quiescence<0>, Canary>("chromatic0-quiescence").strict(&["W1", "W7"]),
    map::<Avl, Hazard, Canary>("avl-hazard"),
    map::<Avl, Quiescence<0>, Canary>("avl-quiescence"),
    map::<Avl<0>, Hazard, Canary>("avl0-hazard").strict(&["lower both", "lower inner"]),
    map::<Avl<0>, Quiescence, Canary>("avl0-quiescence").strict(&["lower both", "lower inner"]),
    map::<BTree, Hazard, Canary>("btree-hazard").strict(&["split"]),
    map::<BTree, Quiescence, Canary>("btree-quiescence").strict(&["split"]),
    map::<BTree<4>, Hazard, Canary>("btree4-hazard").strict(&[]),
    map::<BTree<4>, Quiescence<0>, Canary>("btree4-quiescence").strict(&[]),
    map::<Chromatic, Hazard, Plain>("chromatic-hazard-plain"),
    map::<BTree, Hazard, Plain>("btree-hazard-plain").strict(&["split"]),
    map::<BTree<8>, Hazard, Plain>("btree8-hazard-plain").strict(&["split"]),
    map::<Flat<FLAT>, Hazard, Plain>("flat-hazard-plain").flat(),
    map::<Flat<FLAT>, Quiescence<0>, Canary>("flat-quiescence").flat(),
    of::<OwnedMap<Canary, Parcel, Chromatic>>("owned-chromatic"),
    of::<OwnedMap<Plain, Parcel, Flat<FLAT>>>("owned-flat").flat(),
    of::<Timers<Canary, BTree<4>>>("queue-btree4"),
    of::<Timers<Plain, Flat<FLAT>>>("queue-flat").flat(),
];

/// The room in a flat subject's leaf. Many of the checks' maps fill it.
const FLAT: usize = 24;

/// One collection on one tree under one policy, with one type of key.
#[derive(Clone, Copy)]
pub struct Subject {
    pub name: &'static str,
    pub collection: Collection,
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
    for name in SELECTION.split(',').filter(|name| !name.is_empty() && *name != crate::table::NAME)
    {
        assert!(SUBJECTS.iter().any(|subject| subject.name == name), "no subject is called {name}");
    }
    SUBJECTS.iter().copied().filter(|subject| subject.open.is_some())
}

const SELECTION: &str = match option_env!("SUBJECTS") {
    Some(names) => names,
    None => "",
};

/// Decided while compiling, which is where a subject costs most.
pub const fn is_selected(name: &str) -> bool {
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

const fn map<T: Tree, P: Policy, I: Item>(name: &'static str) -> Subject {
    Subject {
        may_stall: !P::HAZARDS,
        stalls_soon: !P::HAZARDS && P::HEADROOM == 0,
        ..of::<Map<I, Value<I>, T, P>>(name)
    }
}

const fn of<S: Specimen>(name: &'static str) -> Subject {
    let open = if is_selected(name) { Some(rig::open::<S> as Open) } else { None };
    Subject {
        name,
        collection: S::COLLECTION,
        may_stall: false,
        stalls_soon: false,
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

    /// Whether it is a map, whose structure and whose handles' events can be seen.
    pub fn is_map(&self) -> bool {
        self.collection == Collection::Map
    }

    /// Requires the replies that only its kind of collection gives, and only in rare cases.
    pub fn require_rare_replies(&self) {
        match self.collection {
            Collection::Map => tally::require(APART, if self.flat { 0 } else { 20 }),
            Collection::Owned => tally::require(LEFT, 10),
            Collection::Queue => tally::require(STALE, 20),
        }
    }

    pub fn seated(self, seating: Seating) -> Self {
        Self { seating: Some(seating), ..self }
    }

    /// Makes a collection with a handle for each actor, empty or from the bytes of another.
    pub fn open(&self, capacity: usize, actors: usize, saved: Option<&Bytes>) -> Box<dyn Rig> {
        self.open.expect("the subject is selected")(capacity, actors, self.seating, saved)
    }
}
