//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, Parser, value_parser};

use crate::plan::Experiment;
use crate::structures;

/// Compares downtree with its peers. Filters take lists with commas, and combine.
#[derive(Parser)]
#[command(name = "benches/run", bin_name = "benches/run")]
#[command(group = ArgGroup::new("partial").multiple(true).conflicts_with_all(["publish", "replay"]))]
pub struct Options {
    /// Fewer and shorter trials; `scale` and the variants of the trees only if they are named
    #[arg(short, long, group = "partial")]
    pub quick: bool,

    /// Only these experiments
    #[arg(short, long, value_delimiter = ',', group = "partial")]
    pub experiment: Vec<Experiment>,

    /// Only these structures
    #[arg(short, long, value_delimiter = ',', group = "partial")]
    #[arg(value_parser = PossibleValuesParser::new(structures::ALL.map(|s| s.name)))]
    pub structure: Vec<String>,

    /// Only these key ranges, as powers of ten
    #[arg(short, long, value_delimiter = ',', group = "partial")]
    pub range: Vec<u32>,

    /// Only these thread counts; `paper` runs at any that are given
    #[arg(short, long, value_delimiter = ',', group = "partial")]
    #[arg(value_parser = value_parser!(u16).range(1..=256))]
    pub threads: Vec<u16>,

    /// Only these kinds of key
    #[arg(short, long, value_delimiter = ',', group = "partial")]
    #[arg(value_parser = ["dense", "scattered", "string"])]
    pub keys: Vec<String>,

    /// Only these mixes
    #[arg(short, long, value_delimiter = ',', group = "partial")]
    #[arg(value_parser = ["0i-0d", "20i-10d", "50i-50d", "5i-5d"])]
    pub mix: Vec<String>,

    /// Trials of each cell [default: 5, or 3 if quick]
    #[arg(long, group = "partial", value_parser = value_parser!(u16).range(1..))]
    trials: Option<u16>,

    /// Milliseconds measured in each trial [default: 50, or 16 if quick]
    #[arg(long, group = "partial", value_parser = value_parser!(u64).range(1..))]
    millis: Option<u64>,

    /// Also measure the trees of another checkout, as `btree-before` and so on
    #[arg(long, value_name = "CHECKOUT", group = "partial")]
    pub before: Option<PathBuf>,

    /// After a full run, rewrite the tables and the plots of docs/performance.md
    #[arg(long)]
    pub publish: bool,

    /// Report on the last full run instead of measuring
    #[arg(long)]
    pub replay: bool,
}

impl Options {
    pub fn trials(&self) -> u16 {
        self.trials.unwrap_or(if self.quick { 3 } else { 5 })
    }

    pub fn duration(&self) -> Duration {
        Duration::from_millis(self.millis.unwrap_or(if self.quick { 16 } else { 50 }))
    }

    /// Whether nothing is left out or shortened.
    pub fn is_full(&self) -> bool {
        !self.quick
            && self.experiment.is_empty()
            && self.structure.is_empty()
            && self.range.is_empty()
            && self.threads.is_empty()
            && self.keys.is_empty()
            && self.mix.is_empty()
            && self.trials.is_none()
            && self.millis.is_none()
            && self.before.is_none()
    }
}

/// Whether `filter` lets `value` through. An empty one lets everything.
pub fn admits<T: PartialEq>(filter: &[T], value: T) -> bool {
    filter.is_empty() || filter.contains(&value)
}
