//! The maps that are measured.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// One of downtree's trees with its default parameters.
    Default,
    /// One of them with another slack or width.
    Shape,
    /// One of them under the quiescence policy.
    Quiescent,
    /// One of them as it is in the checkout that `--before` names.
    Before,
    /// Another crate's concurrent map.
    Peer,
    /// The standard library's map.
    Baseline,
    /// downtree's priority queue.
    Queue,
    /// The standard library's.
    Heap,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Structure {
    pub name: &'static str,
    pub kind: Kind,
}

pub const SKIP_LIST: &str = "crossbeam-skiplist";

pub const ALL: [Structure; 25] = [
    Structure::new("chromatic", Kind::Default),
    Structure::new("avl", Kind::Default),
    Structure::new("btree", Kind::Default),
    Structure::new("btree-queue", Kind::Queue),
    Structure::new("chromatic-before", Kind::Before),
    Structure::new("avl-before", Kind::Before),
    Structure::new("btree-before", Kind::Before),
    Structure::new(SKIP_LIST, Kind::Peer),
    Structure::new("scc", Kind::Peer),
    Structure::new("concurrent-map", Kind::Peer),
    Structure::new("ferntree", Kind::Peer),
    Structure::new("arctic-map", Kind::Peer),
    Structure::new("congee", Kind::Peer),
    Structure::new("spin-btreemap", Kind::Baseline),
    Structure::new("rwlock-btreemap", Kind::Baseline),
    Structure::new("btreemap", Kind::Baseline),
    Structure::new("spin-binaryheap", Kind::Heap),
    Structure::new("chromatic-slack0", Kind::Shape),
    Structure::new("avl-slack0", Kind::Shape),
    Structure::new("btree-width4", Kind::Shape),
    Structure::new("btree-width8", Kind::Shape),
    Structure::new("btree-width32", Kind::Shape),
    Structure::new("chromatic-quiescence", Kind::Quiescent),
    Structure::new("avl-quiescence", Kind::Quiescent),
    Structure::new("btree-quiescence", Kind::Quiescent),
];

impl Structure {
    const fn new(name: &'static str, kind: Kind) -> Self {
        Self { name, kind }
    }

    pub fn is_variant(self) -> bool {
        matches!(self.kind, Kind::Shape | Kind::Quiescent)
    }

    pub fn is_ours(self) -> bool {
        self.program() != "peers"
    }

    pub fn is_map(self) -> bool {
        !matches!(self.kind, Kind::Queue | Kind::Heap)
    }

    pub fn is_concurrent(self) -> bool {
        self.name != "btreemap"
    }

    pub fn takes_strings(self) -> bool {
        self.name != "congee" && !self.is_variant()
    }

    /// The worker program that holds it.
    pub fn program(self) -> &'static str {
        match self.kind {
            Kind::Default | Kind::Queue | Kind::Before => "defaults",
            Kind::Shape | Kind::Quiescent => "variants",
            Kind::Peer | Kind::Baseline | Kind::Heap => "peers",
        }
    }
}
