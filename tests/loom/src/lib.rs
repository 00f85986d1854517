//! Weak-memory models of the shipped code. `./run` builds and runs them; see the README.

#![cfg(all(test, downtree_loom))]
#![cfg_attr(not(downtree_narrow), allow(dead_code, reason = "fixtures of the models left out"))]

mod explore;
mod fixture;
mod tracked;

mod hazards;
mod scx;
mod stamps;

// The 64-bit path has no tag hazards, and differs in the rest of these only by its batch sizes and
// by what the models above cover. Its arenas take twice as long to set up.
#[cfg(downtree_narrow)]
mod credits;
#[cfg(downtree_narrow)]
mod epochs;
#[cfg(downtree_narrow)]
mod maps;
#[cfg(downtree_narrow)]
mod pool;
#[cfg(downtree_narrow)]
mod seats;
#[cfg(downtree_narrow)]
mod slab;
#[cfg(downtree_narrow)]
mod table;
#[cfg(downtree_narrow)]
mod tags;
#[cfg(downtree_narrow)]
mod tally;

/// Turns functions that are generic over the policy into a test for each policy.
macro_rules! for_both_policies {
    ($($model:ident),* $(,)?) => {$(
        mod $model {
            #[test]
            fn hazard() {
                super::$model::<downtree::Hazard>();
            }

            #[test]
            fn quiescence() {
                super::$model::<downtree::Quiescence<4>>();
            }
        }
    )*};
}

use for_both_policies;
