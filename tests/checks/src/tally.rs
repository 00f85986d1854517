//! Counts of what a check has covered, which it prints when it has passed.

use std::collections::BTreeMap;
use std::sync::Mutex;

static COUNTS: Mutex<BTreeMap<&str, u64>> = Mutex::new(BTreeMap::new());

pub fn add(name: &'static str, count: usize) {
    *COUNTS.lock().unwrap().entry(name).or_default() += count as u64;
}

pub fn get(name: &str) -> u64 {
    COUNTS.lock().unwrap().get(name).copied().unwrap_or(0)
}

/// Fails a check that has not covered what it is there for.
pub fn require(name: &str, least: u64) {
    assert!(get(name) >= least, "only {} {name}, and {least} are required", get(name));
}

pub fn print() {
    COUNTS.lock().unwrap().iter().for_each(|(name, count)| println!("{count} {name}"));
}
