//! The workloads, and the worker process that runs them on one map.
//!
//! Every map lives in a process of its own, so that none inherits another's heap or garbage, and
//! its memory can be read from the operating system. The driver speaks [`protocol`] to it.

#![forbid(unsafe_code)]

mod adapter;
mod keys;
mod mixed;
mod model;
mod ordered;
pub mod protocol;
mod serve;
mod threads;
mod timers;
mod trial;

pub use adapter::{Bulk, Ordered, Queue, Session, Subject, TimerSession};
pub use serve::{Worker, serve};
