//! What the crate promises, checked through its public interface on every tree and policy.
//!
//! Random tests take their seed from `DOWNTREE_SEED`. `tests/sanitize` sets `downtree_sanitize`,
//! which thins the tests out, and leaves out those that a sanitizer would add little to.

#![allow(clippy::mutable_key_type, reason = "a probe's ledger has no part in its order")]
#![cfg_attr(downtree_sanitize, allow(unused))]

#[cfg(not(downtree_sanitize))]
mod balance;
mod bulk;
#[cfg(not(downtree_sanitize))]
mod capacity;
#[cfg(not(downtree_sanitize))]
mod costs;
#[cfg(not(downtree_sanitize))]
mod fills;
#[cfg(not(downtree_sanitize))]
mod interface;
mod iterators;
#[cfg(not(downtree_sanitize))]
mod keys;
#[cfg(not(downtree_sanitize))]
mod length;
mod model;
mod neighbours;
#[cfg(all(feature = "events", not(downtree_sanitize)))]
mod rebalancing;
#[cfg(not(downtree_sanitize))]
mod reclamation;
#[cfg(feature = "serde")]
mod serde;
#[cfg(all(target_arch = "x86_64", not(any(downtree_narrow, downtree_sanitize))))]
mod sizes;
mod soundness;
mod stalls;
#[cfg(not(downtree_sanitize))]
mod storage;
mod support;
#[cfg(not(downtree_sanitize))]
mod sweeps;
mod template;
mod threads;
mod types;
