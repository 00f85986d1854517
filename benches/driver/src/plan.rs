//! The experiments: which maps are built, and what runs on them.

use clap::ValueEnum;
use harness::protocol::{Call, Job, Mix, Setup, Spread};
use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use crate::options::{Options, admits};
use crate::structures::{self, Kind, Structure};

/// The paper's key ranges.
pub const RANGES: [usize; 3] = [100, 10_000, 1_000_000];
pub const SPREADS: [Spread; 2] = [Spread::Dense, Spread::Scattered];

/// The thread counts that every geometric mean is taken over.
pub const HEADLINE_THREADS: [usize; 2] = [1, 2];
const MANY_THREADS: usize = 8;

/// From this key range up, mixes with the same steady size share a map. A smaller one is cheap to
/// build, and its size wanders too far under updates for the reads that follow to be comparable.
const SHARED_BY_MIXES: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
pub enum Experiment {
    /// The paper's nine workloads; also slack, width and policy
    Paper,
    /// Inserts in ascending order
    Ascending,
    /// A timer queue
    Timers,
    /// Popping a map empty
    Pops,
    /// Sweeps, and filling from a sorted slice
    Bulk,
    /// Zipf-skewed keys
    Zipf,
    /// String keys
    Strings,
    /// Range scans
    Scans,
    /// Tail latency with eight threads
    Latency,
    /// Memory while a thread is stalled
    Stall,
    /// Bytes a key
    Memory,
    /// Time and memory at ten million keys
    Scale,
}

/// One workload at one thread count.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub experiment: Experiment,
    pub setup: Setup,
    pub job: Job,
    pub threads: usize,
}

/// Cells that share one prefilled map of each structure, with the structures that run each.
pub type Group = Vec<(Cell, Vec<Structure>)>;

/// Everything that `options` asks for.
pub fn groups(options: &Options) -> Vec<Group> {
    let cells = Experiment::value_variants()
        .iter()
        .flat_map(|experiment| experiment.cells(options))
        .filter(|cell| cell.is_wanted(options));
    let mut groups: Vec<Group> = Vec::new();
    for cell in cells {
        let field = structures::ALL.into_iter();
        let field = field.filter(|&s| cell.suits(s, options)).collect_vec();
        if field.is_empty() {
            continue;
        }
        let shares_map = |group: &&mut Group| {
            let (other, _) = group[0];
            (other.experiment, other.setup) == (cell.experiment, cell.setup)
                && (other.job == cell.job || cell.setup.range >= SHARED_BY_MIXES)
        };
        match groups.iter_mut().find(shares_map) {
            Some(group) => group.push((cell, field)),
            None => groups.push(vec![(cell, field)]),
        }
    }
    groups
}

impl Experiment {
    fn cells(self, options: &Options) -> Vec<Cell> {
        use Spread::{Dense, Scattered, Text};

        let paper_threads = match &options.threads[..] {
            [] => vec![1, 2, MANY_THREADS],
            given => given.iter().map(|&n| n.into()).unique().collect(),
        };
        let handles = paper_threads.iter().copied().fold(MANY_THREADS, usize::max);
        // The map starts at its mix's steady size, or with every key if there is no mix.
        let cells = |spread, range, jobs: &[Job], threads: &[usize]| {
            let len = mix_of(jobs[0]).map_or(range, |mix| mix.steady_len(range));
            let setup = Setup { spread, range, len, handles };
            let cell = |(&job, &threads)| Cell { experiment: self, setup, job, threads };
            iproduct!(jobs, threads).map(cell).collect_vec()
        };
        let few = &HEADLINE_THREADS;
        let (reads, moderate) = (Job::Uniform(Mix::READS), Job::Uniform(Mix::MODERATE));
        let scans = [Job::Scan(Mix::READS), Job::Scan(Mix::new(5, 5))];
        let latency = Job::Latency(Mix::UPDATES);

        match self {
            Self::Paper => iproduct!(SPREADS, RANGES, Mix::PAPER.map(Job::Uniform))
                .flat_map(|(spread, range, job)| cells(spread, range, &[job], &paper_threads))
                .collect(),
            Self::Ascending => cells(Dense, 100_000, &[Job::Ascend], few),
            Self::Timers => cells(Dense, 10_000, &[Job::Timers], few),
            Self::Pops => cells(Dense, 100_000, &[Job::Drain], few),
            Self::Bulk => {
                let calls = [Call::Fill, Call::RemoveRange, Call::Clear, Call::Retain];
                cells(Dense, 100_000, &calls.map(Job::Bulk), few)
            }
            Self::Zipf => cells(Scattered, 1_000_000, &[Job::Zipf(Mix::MODERATE)], few),
            Self::Strings => cells(Text, 100_000, &[moderate], few),
            Self::Scans => cells(Dense, 1_000_000, &scans, few),
            Self::Latency => cells(Scattered, 10_000, &[latency], &[MANY_THREADS]),
            Self::Stall => cells(Dense, 10_000, &[Job::Stall], &[1]),
            Self::Memory => {
                SPREADS.map(|spread| cells(spread, 1_000_000, &[Job::Load], &[1])).concat()
            }
            Self::Scale => cells(Scattered, 10_000_000, &[Job::Load, reads], &[2]),
        }
    }
}

fn mix_of(job: Job) -> Option<Mix> {
    match job {
        Job::Uniform(mix) | Job::Zipf(mix) | Job::Scan(mix) | Job::Latency(mix) => Some(mix),
        Job::Stall => Some(Mix::UPDATES),
        Job::Load | Job::Ascend | Job::Drain | Job::Timers | Job::Bulk(_) => None,
    }
}

impl Cell {
    pub fn mix(&self) -> Option<Mix> {
        mix_of(self.job)
    }

    /// Whether it is one of the paper's 18 cells, for either kind of integer key.
    pub fn is_headline(&self) -> bool {
        self.experiment == Experiment::Paper && HEADLINE_THREADS.contains(&self.threads)
    }

    /// Memory is measured once, as only a fresh process shows it.
    pub fn trials(&self, options: &Options) -> u16 {
        match self.job {
            Job::Load | Job::Stall => 1,
            _ => options.trials(),
        }
    }

    /// How many times the usual length its trials are.
    pub fn stretch(&self) -> u32 {
        match self.job {
            Job::Latency(_) => 4,
            Job::Stall => 8,
            _ => 1,
        }
    }

    fn is_wanted(&self, options: &Options) -> bool {
        let too_slow = options.quick && self.experiment == Experiment::Scale;
        let mix = self.mix().map(|mix| mix.to_string()).unwrap_or_default();
        admits(&options.experiment, self.experiment)
            && !(too_slow && options.experiment.is_empty())
            && admits(&options.range, self.setup.range.ilog10())
            && admits(&options.threads, self.threads as u16)
            && admits(&options.keys, self.setup.spread.to_string())
            && admits(&options.mix, mix)
    }

    /// A variant runs where it has something to show, or wherever it is asked for by name.
    fn suits(&self, structure: Structure, options: &Options) -> bool {
        let telling = match self.experiment {
            Experiment::Bulk => structure.kind == Kind::Default,
            _ if !structure.is_variant() => true,
            _ if options.quick => false,
            Experiment::Paper => self.is_headline() && self.setup.spread == Spread::Dense,
            Experiment::Ascending => structure.kind == Kind::Shape,
            Experiment::Latency | Experiment::Stall => structure.kind == Kind::Quiescent,
            _ => false,
        };
        let wanted = match &options.structure[..] {
            [] => telling,
            names => names.iter().any(|name| name == structure.name),
        };
        let alone = self.threads == 1 && self.job != Job::Stall;
        wanted
            && (structure.is_map() || self.job == Job::Timers)
            && (structure.kind != Kind::Before || options.before.is_some())
            && (structure.is_ours() || self.experiment != Experiment::Bulk)
            && (alone || structure.is_concurrent())
            && (self.setup.spread != Spread::Text || structure.takes_strings())
    }
}
