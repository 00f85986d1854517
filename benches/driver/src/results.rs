//! What a run measured, and the statistics over it.

use std::process::Command;
use std::{env, fs, thread};

use harness::protocol::{Metric, Sample};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::options::Options;
use crate::plan::Cell;
use crate::structures::Structure;

#[derive(Serialize, Deserialize)]
pub struct Results {
    /// The machine, compiler and trial lengths, in words.
    pub conditions: String,
    pub seconds: u64,
    pub failures: Vec<String>,
    series: Vec<Series>,
}

/// The trials of one structure in one cell.
#[derive(Serialize, Deserialize)]
struct Series {
    cell: Cell,
    structure: String,
    samples: Vec<Sample>,
}

/// A metric over the trials of a series.
#[derive(Clone, Copy)]
pub struct Figure {
    pub median: f64,
    /// The first and third quartiles, if there was more than one trial.
    pub quartiles: Option<(f64, f64)>,
}

/// One structure's throughput over another's.
pub struct Ratio {
    /// The geometric mean over the cells.
    pub mean: f64,
    /// The least of them.
    pub worst: f64,
    pub cells: usize,
    pub cells_won: usize,
}

impl Results {
    pub fn new(options: &Options) -> Self {
        let (trials, millis) = (options.trials(), options.duration().as_millis());
        Self {
            conditions: format!("{}; {trials} trials of {millis} ms a cell", machine()),
            seconds: 0,
            failures: Vec::new(),
            series: Vec::new(),
        }
    }

    pub fn add(&mut self, cell: Cell, structure: Structure, sample: Sample) {
        match self.position(&cell, structure.name) {
            Some(at) => self.series[at].samples.push(sample),
            None => self.series.push(Series {
                cell,
                structure: structure.name.into(),
                samples: vec![sample],
            }),
        }
    }

    /// Notes a failure, and forgets what the failed map had measured.
    pub fn discard<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a Cell>,
        structure: Structure,
        failure: String,
    ) {
        for cell in cells {
            if let Some(at) = self.position(cell, structure.name) {
                self.series.remove(at);
            }
        }
        self.failures.push(failure);
    }

    /// The measured cells that `wanted` picks, by key range, mix and threads.
    pub fn cells(&self, wanted: impl Fn(&Cell) -> bool) -> Vec<Cell> {
        let mut cells = Vec::new();
        for Series { cell, .. } in &self.series {
            if wanted(cell) && !cells.contains(cell) {
                cells.push(*cell);
            }
        }
        cells.sort_by_key(|c| (c.setup.range, c.mix().map(|mix| mix.inserts), c.threads));
        cells
    }

    pub fn figure(&self, cell: &Cell, structure: &str, metric: Metric) -> Option<Figure> {
        let samples = &self.series[self.position(cell, structure)?].samples;
        let values: Option<Vec<f64>> = samples.iter().map(|s| s.get(&metric).copied()).collect();
        let values = values?.into_iter().sorted_by(f64::total_cmp).collect_vec();
        let quantile = |q: f64| {
            let at = q * (values.len() - 1) as f64;
            let (below, above) = (values[at.floor() as usize], values[at.ceil() as usize]);
            below + (above - below) * at.fract()
        };
        Some(Figure {
            median: quantile(0.5),
            quartiles: (values.len() > 1).then(|| (quantile(0.25), quantile(0.75))),
        })
    }

    /// `None` unless both structures ran in all of `cells`.
    pub fn ratio(&self, cells: &[Cell], structure: &str, against: &str) -> Option<Ratio> {
        let rate = |cell, name| Some(self.figure(cell, name, Metric::Throughput)?.median);
        let ratio = |cell| Some(rate(cell, structure)? / rate(cell, against)?);
        let ratios: Vec<f64> = cells.iter().map(ratio).collect::<Option<_>>()?;
        let log_sum: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
        (!cells.is_empty()).then(|| Ratio {
            mean: (log_sum / cells.len() as f64).exp(),
            worst: ratios.iter().copied().fold(f64::INFINITY, f64::min),
            cells: cells.len(),
            cells_won: ratios.iter().filter(|&&ratio| ratio > 1.0).count(),
        })
    }

    fn position(&self, cell: &Cell, structure: &str) -> Option<usize> {
        let is_it = |series: &Series| series.cell == *cell && series.structure == structure;
        self.series.iter().position(is_it)
    }
}

/// Three significant digits, or three decimals if that is less.
pub fn rounded(value: f64) -> String {
    let decimals = [99.95, 9.995, 0.9995].iter().filter(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

fn machine() -> String {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpuinfo
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "))
        .map_or(env::consts::ARCH, |(_, model)| model);
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let version = Command::new("rustc").arg("--version").output();
    let version = version.map(|output| output.stdout).unwrap_or_default();
    let compiler = String::from_utf8_lossy(&version);
    let compiler = compiler.split_whitespace().take(2).join(" ");
    format!("{model}, {cores} cores, {}; {compiler}", env::consts::OS)
}
