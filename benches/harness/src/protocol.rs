//! What the driver and a worker say to each other.
//!
//! A worker's arguments are a structure's name and a [`Setup`]. It answers each [`Request`] on its
//! input with a [`Sample`] on its output, all as lines of JSON. A wrong result ends it with a panic.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The entries that one range scan reads.
pub const SCAN_LENGTH: usize = 100;
/// A timer is armed for less than so many ticks.
pub const LONGEST_TIMER: u64 = 1 << 16;

/// The map that a worker holds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub spread: Spread,
    /// How many different keys there are. It is also the capacity of a map of fixed size.
    pub range: usize,
    /// How many of them the map starts with.
    pub len: usize,
    pub handles: usize,
}

/// How the numbers below [`Setup::range`] become keys.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Spread {
    /// They are the keys.
    Dense,
    /// A bijective hash scatters them over all 64 bits.
    Scattered,
    /// They become strings of 24 bytes, of which the first 8 are the same in all.
    Text,
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Dense => "dense",
            Self::Scattered => "scattered",
            Self::Text => "string",
        })
    }
}

/// The percentages of inserts and removals. The other operations read.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mix {
    pub inserts: u32,
    pub removals: u32,
}

impl Mix {
    pub const READS: Self = Self::new(0, 0);
    pub const MODERATE: Self = Self::new(20, 10);
    pub const UPDATES: Self = Self::new(50, 50);
    /// The paper's three mixes.
    pub const PAPER: [Self; 3] = [Self::READS, Self::MODERATE, Self::UPDATES];

    pub const fn new(inserts: u32, removals: u32) -> Self {
        Self { inserts, removals }
    }

    /// The size that a map settles at under this mix; half of the range if nothing changes it.
    pub fn steady_len(self, range: usize) -> usize {
        match self.inserts + self.removals {
            0 => range / 2,
            updates => range * self.inserts as usize / updates as usize,
        }
    }
}

impl fmt::Display for Mix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}i-{}d", self.inserts, self.removals)
    }
}

/// What a trial does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Job {
    /// Fills a new map in random order. Its memory figures hold for a worker's first trial only.
    Load,
    /// Fills a new map in ascending order.
    Ascend,
    /// Fills a new map, then times popping it empty.
    Drain,
    /// Runs a mix on uniformly random keys.
    Uniform(Mix),
    /// Runs a mix on Zipf-distributed keys.
    Zipf(Mix),
    /// Runs a mix whose reads are range scans.
    Scan(Mix),
    /// Runs a mix and times each operation.
    Latency(Mix),
    /// Pops the earliest timer and arms it again for a random later time.
    Timers,
    /// Runs updates while one more thread is stopped inside a read.
    Stall,
    /// Times one call on each thread, over all the keys of a new map.
    Bulk(Call),
}

/// A call that changes many keys.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Call {
    /// Each thread inserts its own stretch of the keys, from a sorted slice.
    Fill,
    /// Each thread removes its own stretch.
    RemoveRange,
    /// Every thread clears the whole map.
    Clear,
    /// Every thread removes the odd keys of the whole map.
    Retain,
}

impl Job {
    /// Whether it works on the map that an earlier [`Job::Load`] left.
    pub fn needs_prefill(self) -> bool {
        !matches!(self, Self::Load | Self::Ascend | Self::Drain | Self::Bulk(_))
    }
}

/// One trial.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Request {
    pub job: Job,
    pub threads: usize,
    /// How long a job without an end of its own runs before it is measured.
    pub warm_up: Duration,
    /// How long it is then measured.
    pub duration: Duration,
    pub seed: u64,
}

/// A quantity that a trial can report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Metric {
    /// Millions of operations a second, over all threads.
    Throughput,
    /// Seconds to fill the map.
    FillTime,
    /// Growth of the resident set while filling, in bytes a key.
    Resident,
    /// Size of a fixed arena, in bytes a key of capacity.
    Reserved,
    /// Growth of the resident set during a stall, in MiB.
    Growth,
    /// Median latency. All latencies are in microseconds.
    P50,
    P999,
    P9999,
    Worst,
}

/// What a trial measured.
pub type Sample = BTreeMap<Metric, f64>;
