//! The report's Markdown tables. A table with nothing measured in it is left out.

use std::iter::once;

use harness::protocol::Spread::{Dense, Scattered, Text};
use harness::protocol::{Job, Metric, Mix, Spread};
use itertools::{Itertools, iproduct};

use crate::plan::Experiment::{Ascending, Bulk, Paper, Pops, Scans, Strings, Timers, Zipf};
use crate::plan::{Cell, Experiment, HEADLINE_THREADS, SPREADS};
use crate::results::{Figure, Results, rounded};
use crate::structures::{self, SKIP_LIST};

/// The name of a pair of markers in the manual, and the text that goes between them.
pub type Section = (&'static str, String);

/// A heading, and what stands under it.
type Column = (String, Cell, Metric);

/// One of ours, its nearest rival, and where they meet.
const RIVALS: [(&str, &str, Experiment, Spread); 17] = [
    ("btree", "ferntree", Paper, Dense),
    ("btree", "ferntree", Paper, Scattered),
    ("btree", "arctic-map", Paper, Scattered),
    ("btree", "congee", Paper, Scattered),
    ("btree", "ferntree", Scans, Dense),
    ("btree", "ferntree", Strings, Text),
    ("btree", "ferntree", Ascending, Dense),
    ("btree", "scc", Ascending, Dense),
    ("chromatic", SKIP_LIST, Paper, Scattered),
    ("chromatic", SKIP_LIST, Ascending, Dense),
    ("avl", SKIP_LIST, Paper, Scattered),
    ("btree", SKIP_LIST, Timers, Dense),
    ("btree-queue", SKIP_LIST, Timers, Dense),
    ("btree-queue", "spin-binaryheap", Timers, Dense),
    ("chromatic", "chromatic-before", Paper, Scattered),
    ("avl", "avl-before", Paper, Scattered),
    ("btree", "btree-before", Paper, Scattered),
];

const CLAIMS: [(&str, &str); 5] = [
    ("chromatic", "chromatic-slack0"),
    ("avl", "avl-slack0"),
    ("avl", "chromatic"),
    ("chromatic", SKIP_LIST),
    ("avl", SKIP_LIST),
];

const WIDTHS: [(&str, &str); 3] =
    [("btree-width4", "btree"), ("btree-width8", "btree"), ("btree-width32", "btree")];

const POLICIES: [(&str, &str); 3] = [
    ("chromatic-quiescence", "chromatic"),
    ("avl-quiescence", "avl"),
    ("btree-quiescence", "btree"),
];

/// Every figure that was measured, as a page of its own.
pub fn in_full(results: &Results) -> String {
    let other = [&[Ascending, Timers, Pops][..], &[Zipf, Strings], &[Scans], &[Bulk]];
    let parts = [
        ("The paper's workloads", paper(results)),
        (
            "Node width and reclamation policy",
            by_mix(results, &WIDTHS) + &by_mix(results, &POLICIES),
        ),
        ("Other workloads", other.map(|experiments| rates(results, experiments)).concat()),
        ("Tail latency", latency(results)),
        ("Memory", memory(results) + &stall(results) + &scale(results)),
    ];
    let parts = parts.into_iter().filter(|(_, tables)| !tables.is_empty());
    let parts: String = parts.map(|(title, tables)| format!("## {title}\n\n{tables}")).collect();
    let origin = "`benches/run --publish` writes this page. [performance.md](performance.md) has the method.";
    format!("# Benchmark tables\n\n{origin}\n\n{parts}")
}

/// What the manual's own page shows.
pub fn summaries(results: &Results) -> Vec<Section> {
    let (conditions, seconds) = (&results.conditions, results.seconds);
    vec![
        ("claims", by_mix(results, &CLAIMS)),
        ("summary", summary(results)),
        ("rivals", rivals(results)),
        ("conditions", format!("{conditions}; {seconds} s in all.\n\n")),
    ]
}

pub fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

/// Names a cell's workload among those that it is shown with.
pub fn workload(cell: &Cell) -> String {
    match (cell.experiment, cell.job) {
        (Paper, Job::Uniform(mix)) => {
            let digits: Vec<char> = "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().collect();
            format!("10{} {mix}", digits[cell.setup.range.ilog10() as usize])
        }
        (_, Job::Scan(mix)) => format!("Scans {mix}"),
        (_, Job::Bulk(call)) => format!("{call:?}"),
        (experiment, _) => format!("{experiment:?}"),
    }
}

fn paper(results: &Results) -> String {
    let cells = results.cells(|cell| cell.experiment == Paper);
    let counts = cells.iter().map(|cell| cell.threads).sorted().dedup();
    let table = |(spread, count)| {
        let columns = cells
            .iter()
            .filter(|cell| (cell.setup.spread, cell.threads) == (spread, count))
            .map(|cell| (workload(cell), *cell, Metric::Throughput));
        let caption = format!("Mops/s by key range and mix: {spread} keys, {}", threads(count));
        figures(results, &caption, columns)
    };
    iproduct!(SPREADS, counts.collect_vec()).map(table).collect()
}

fn rates(results: &Results, experiments: &[Experiment]) -> String {
    let cells = experiments
        .iter()
        .flat_map(|&experiment| results.cells(|cell| cell.experiment == experiment));
    let heading = |cell: &Cell| format!("{}, {}", workload(cell), threads(cell.threads));
    let columns = cells.map(|cell| (heading(&cell), cell, Metric::Throughput));
    figures(results, "Mops/s", columns)
}

fn latency(results: &Results) -> String {
    let metrics = [
        ("p50", Metric::P50),
        ("p99.9", Metric::P999),
        ("p99.99", Metric::P9999),
        ("Worst", Metric::Worst),
    ];
    let cells = results.cells(|cell| cell.experiment == Experiment::Latency);
    figures(results, "Latency in µs", columns(cells, &metrics))
}

fn stall(results: &Results) -> String {
    let metrics = [("Updates, Mops/s", Metric::Throughput), ("Memory growth, MiB", Metric::Growth)];
    let cells = results.cells(|cell| cell.experiment == Experiment::Stall);
    figures(results, "While a reader is stalled", columns(cells, &metrics))
}

fn memory(results: &Results) -> String {
    let cells = results.cells(|cell| cell.experiment == Experiment::Memory);
    let heading = |cell: &Cell| format!("Resident, {} keys", cell.setup.spread);
    let resident = cells.iter().map(|c| (heading(c), *c, Metric::Resident));
    let reserved = columns(cells.first().copied(), &[("Reserved", Metric::Reserved)]);
    figures(results, "Bytes a key", resident.chain(reserved))
}

fn scale(results: &Results) -> String {
    let cells = results.cells(|cell| cell.experiment == Experiment::Scale);
    let (loads, reads): (Vec<_>, Vec<_>) = cells.iter().partition(|cell| cell.job == Job::Load);
    let of_loads = [("Fill, s", Metric::FillTime), ("Resident bytes a key", Metric::Resident)];
    let of_reads = [("Reads, Mops/s", Metric::Throughput)];
    let columns = [columns(loads, &of_loads), columns(reads, &of_reads)].concat();
    figures(results, "Ten million keys", columns)
}

/// The paper's 18 cells, or as many of them as were run.
pub fn headline(results: &Results, spread: Spread) -> Vec<Cell> {
    results.cells(|cell| cell.is_headline() && cell.setup.spread == spread)
}

fn by_mix(results: &Results, pairs: &[(&str, &str)]) -> String {
    let all = headline(results, Dense);
    let of_mix = |mix| all.iter().copied().filter(move |c| c.mix() == Some(mix));
    let sets = Mix::PAPER.map(|mix| (mix.to_string(), of_mix(mix).collect_vec()));
    let sets = sets.into_iter().chain([("All".into(), all.clone())]);
    let rows = pairs.iter().map(|&(a, b)| (format!("`{a}` / `{b}`"), a, b));
    ratios(results, "Throughput ratio, dense keys", rows, sets.collect())
}

fn summary(results: &Results) -> String {
    let sets = iproduct!(SPREADS, [&[1, 2][..], &[1], &[8]]).map(|(spread, counts)| {
        let cells = results.cells(|cell| {
            (cell.experiment, cell.setup.spread) == (Paper, spread)
                && counts.contains(&cell.threads)
        });
        let heading = match counts {
            [count] => format!("{spread}, {}", threads(*count)),
            _ => format!("{spread}, {} cells", cells.len()),
        };
        (heading, cells)
    });
    let field = structures::ALL.into_iter().filter(|s| !s.is_variant());
    let rows = field.map(|s| (format!("`{}`", s.name), s.name, SKIP_LIST));
    let caption = format!("Throughput as a multiple of `{SKIP_LIST}`");
    ratios(results, &caption, rows, sets.collect())
}

fn rivals(results: &Results) -> String {
    let rows = RIVALS.iter().filter_map(|&(ours, rival, experiment, spread)| {
        let cells = results.cells(|cell| {
            (cell.experiment, cell.setup.spread) == (experiment, spread)
                && HEADLINE_THREADS.contains(&cell.threads)
        });
        let ratio = results.ratio(&cells, ours, rival)?;
        let work = match experiment {
            Paper => format!("{spread} keys"),
            _ => format!("{experiment:?}").to_lowercase(),
        };
        Some(vec![
            format!("`{ours}` / `{rival}`, {work}"),
            format!("{:.2}", ratio.mean),
            format!("{:.2}", ratio.worst),
            format!("{} of {}", ratio.cells_won, ratio.cells),
        ])
    });
    let headings = ["Ratio", "Worst cell", "Cells won"].map(String::from);
    markdown("Against the nearest rivals", &headings, rows.collect())
}

fn columns(cells: impl IntoIterator<Item = Cell>, metrics: &[(&str, Metric)]) -> Vec<Column> {
    let column = |(cell, &(heading, metric)): (Cell, &(&str, _))| (heading.into(), cell, metric);
    iproduct!(cells, metrics).map(column).collect()
}

/// A row for each structure, with medians and their spread.
fn figures(results: &Results, caption: &str, columns: impl IntoIterator<Item = Column>) -> String {
    let columns = columns.into_iter().collect_vec();
    let rows = structures::ALL.iter().map(|structure| {
        let figure = |(_, cell, metric): &Column| results.figure(cell, structure.name, *metric);
        let entries = columns.iter().map(|c| figure(c).map(with_spread));
        row(format!("`{}`", structure.name), entries)
    });
    let headings = columns.iter().map(|(heading, ..)| heading.clone());
    markdown(caption, &headings.collect_vec(), rows.flatten().collect())
}

/// A row for each pair of structures, with the geometric mean over each set of cells.
fn ratios<'a>(
    results: &Results,
    caption: &str,
    pairs: impl Iterator<Item = (String, &'a str, &'a str)>,
    sets: Vec<(String, Vec<Cell>)>,
) -> String {
    let (headings, sets): (Vec<_>, Vec<_>) = sets.into_iter().filter(|s| !s.1.is_empty()).unzip();
    let rows = pairs.filter_map(|(label, structure, against)| {
        let ratios = sets.iter().map(|set| results.ratio(set, structure, against));
        row(label, ratios.map(|ratio| Some(format!("{:.2}", ratio?.mean))))
    });
    markdown(caption, &headings, rows.collect())
}

fn with_spread(Figure { median, quartiles }: Figure) -> String {
    match quartiles {
        Some((low, high)) if median > 0.0 => {
            format!("{} ±{:.0}%", rounded(median), 50.0 * (high - low) / median)
        }
        _ => rounded(median),
    }
}

/// `None` if every entry is.
fn row(label: String, entries: impl Iterator<Item = Option<String>>) -> Option<Vec<String>> {
    let entries = entries.collect_vec();
    entries.iter().flatten().next()?;
    let entries = entries.into_iter().map(|e| e.unwrap_or_else(|| "–".into()));
    Some(once(label).chain(entries).collect())
}

/// Pads the columns, so that the table also reads well as plain text.
fn markdown(caption: &str, headings: &[String], rows: Vec<Vec<String>>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header = once(String::new()).chain(headings.to_vec()).collect_vec();
    let width = |at: usize| {
        let lengths = rows.iter().chain([&header]).map(|r| r[at].chars().count());
        lengths.fold(3, usize::max)
    };
    let widths = (0..header.len()).map(width).collect_vec();
    let rule = widths.iter().enumerate().map(|(at, &width)| match at {
        0 => "-".repeat(width),
        _ => format!("{:->width$}", ":"),
    });
    let line = |entries: &Vec<String>| {
        let padded = entries.iter().zip(&widths).enumerate();
        let mut padded = padded.map(|(at, (entry, &width))| match at {
            0 => format!("{entry:<width$}"),
            _ => format!("{entry:>width$}"),
        });
        format!("| {} |\n", padded.join(" | "))
    };
    let rule = rule.collect_vec();
    let lines: String = [&header, &rule].into_iter().chain(&rows).map(line).collect();
    format!("**{caption}**\n\n{lines}\n")
}
