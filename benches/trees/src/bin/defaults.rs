//! The worker for the three trees as most users get them.

use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic};
use trees::{OurQueue, Ours};

fn main() {
    harness::serve(|structure, worker| match structure {
        "chromatic" => worker.either::<Ours<_, Chromatic>, Ours<_, Chromatic>>(),
        "avl" => worker.either::<Ours<_, Avl>, Ours<_, Avl>>(),
        "btree" => worker.either::<Ours<_, BTree>, Ours<_, BTree>>(),
        "btree-queue" => worker.queue::<OurQueue<BTree>>(),
        _ => panic!("no tree is called {structure}"),
    });
}
