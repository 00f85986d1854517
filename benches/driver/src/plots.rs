//! What the plots show.

use harness::protocol::{Metric, Spread};

use crate::plan::{Cell, Experiment, SPREADS};
use crate::results::{Figure, Results};
use crate::structures::{self, SKIP_LIST, Structure};
use crate::svg::{Chart, Panel};
use crate::tables::{headline, workload};

/// A file's name and contents.
pub type Plot = (&'static str, String);

/// The plots for which something was measured.
pub fn all(results: &Results) -> Vec<Plot> {
    let charts = [
        ("summary.svg", summary(results)),
        ("paper.svg", paper(results)),
        ("workloads.svg", workloads(results)),
        ("memory.svg", memory(results)),
    ];
    let draw = |(name, chart): (_, Chart)| Some((name, chart.draw()?));
    charts.into_iter().filter_map(draw).collect()
}

fn summary(results: &Results) -> Chart {
    let panels = SPREADS.map(|spread| {
        let cells = headline(results, spread);
        panel(format!("{spread} keys"), |structure| {
            Some(Figure {
                median: results.ratio(&cells, structure.name, SKIP_LIST)?.mean,
                quartiles: None,
            })
        })
    });
    Chart {
        title: "Throughput as a multiple of crossbeam-skiplist",
        note: "Geometric mean of the paper's nine workloads at 1 and 2 threads. Longer is better.",
        panels: panels.into(),
        shared_scale: true,
    }
}

fn paper(results: &Results) -> Chart {
    let mut cells = headline(results, Spread::Scattered);
    cells.retain(|cell| cell.threads == 2);
    rates(results, "The paper's workloads, scattered keys", &cells)
}

fn workloads(results: &Results) -> Chart {
    use Experiment::{Ascending, Pops, Scans, Strings, Timers, Zipf};
    let last = |e| results.cells(|c| (c.experiment, c.threads) == (e, 2)).pop();
    let cells = [Ascending, Timers, Pops, Zipf, Strings, Scans].map(last);
    let cells: Vec<Cell> = cells.into_iter().flatten().collect();
    rates(results, "Other workloads", &cells)
}

fn rates(results: &Results, title: &'static str, cells: &[Cell]) -> Chart {
    let panel = |cell| of_cell(results, workload(cell), cell, Metric::Throughput);
    Chart {
        title,
        note: "Millions of operations a second on 2 threads: medians and quartiles. \
               Longer is better; each panel has its own scale.",
        panels: cells.iter().map(panel).collect(),
        shared_scale: false,
    }
}

fn memory(results: &Results) -> Chart {
    let cells = |experiment| results.cells(|cell| cell.experiment == experiment);
    let sizes = cells(Experiment::Memory).into_iter().map(|cell| {
        let title = format!("Bytes a key, {} keys", cell.setup.spread);
        of_cell(results, title, &cell, Metric::Resident)
    });
    let stalls = cells(Experiment::Stall).into_iter().map(|cell| {
        let title = "MiB gained in a stall".into();
        of_cell(results, title, &cell, Metric::Growth)
    });
    Chart {
        title: "Resident memory",
        note: "Shorter is better; each panel has its own scale. \
               Under a lock, a stalled reader stops all updates instead.",
        panels: sizes.chain(stalls).collect(),
        shared_scale: false,
    }
}

fn of_cell(results: &Results, title: String, cell: &Cell, metric: Metric) -> Panel {
    panel(title, |structure| results.figure(cell, structure.name, metric))
}

fn panel(title: String, figure: impl Fn(Structure) -> Option<Figure>) -> Panel {
    let field = structures::ALL.into_iter().filter(|s| !s.is_variant());
    let bars = field.filter_map(|s| Some((s, figure(s)?))).collect();
    Panel { title, bars }
}
