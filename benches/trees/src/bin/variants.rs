//! The worker for the trees with another slack, width or reclamation policy.

use downtree::{Quiescence, avl::Avl, btree::BTree, chromatic::Chromatic};
use trees::Ours;

/// More headroom than the default, as befits a host whose threads get preempted.
type Roomy = Quiescence<4096>;

fn main() {
    harness::serve(|structure, worker| match structure {
        "chromatic-slack0" => worker.integers::<Ours<_, Chromatic<0>>>(),
        "avl-slack0" => worker.integers::<Ours<_, Avl<0>>>(),
        "btree-width4" => worker.integers::<Ours<_, BTree<4>>>(),
        "btree-width8" => worker.integers::<Ours<_, BTree<8>>>(),
        "btree-width32" => worker.integers::<Ours<_, BTree<32>>>(),
        "chromatic-quiescence" => worker.integers::<Ours<_, Chromatic, Roomy>>(),
        "avl-quiescence" => worker.integers::<Ours<_, Avl, Roomy>>(),
        "btree-quiescence" => worker.integers::<Ours<_, BTree, Roomy>>(),
        _ => panic!("no variant is called {structure}"),
    });
}
