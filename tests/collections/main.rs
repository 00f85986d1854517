//! What is built on the map: the queue, the owned map, and the map's own shortcuts.

const CAPACITY: usize = 100;

macro_rules! on_each_tree {
    ($test:ident) => {{
        $test::<downtree::flat::Flat<{ $crate::CAPACITY }>>();
        $test::<downtree::btree::BTree<4>>();
        $test::<downtree::chromatic::Chromatic<0>>();
    }};
}

mod hooked;
mod owned;
mod panics;
#[path = "../behaviour/support/probe.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod probe;
mod queue;
mod shortcuts;
mod slots;

fn random(seed: u64) -> fastrand::Rng {
    println!("seed {seed}");
    fastrand::Rng::with_seed(seed)
}
