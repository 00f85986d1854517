//! Turns a run's output into the manual's plot and tables.

use std::fs;

use crate::table::{self, Column, Row, Table};
use crate::{Result, plot};

const PLOT: &str = "../docs/plots/worst-call.svg";

const CALLS: &[(Column, &str)] = &[
    (Column::Get, "Mean get"),
    (Column::GetWorst, "Worst get"),
    (Column::Random, "Mean update, random keys"),
    (Column::Mean, "Mean update, any order"),
    (Column::Worst, "Worst update"),
    (Column::Interrupted, "Worst after interrupting"),
    (Column::Handle, "Handle"),
];
const BYTES: &[(Column, &str)] = &[
    (Column::Ram, "RAM, bytes"),
    (Column::Stack, "Stack, bytes"),
    (Column::Code, "Cortex-M3 code, bytes"),
];
const SECTIONS: &[(Column, &str)] =
    &[(Column::GetSections, "Mean get"), (Column::UpdateSections, "Mean update, any order")];
const TIMERS: &[(Column, &str)] = &[
    (Column::Ram, "RAM, bytes"),
    (Column::Stack, "Stack, bytes"),
    (Column::Push, "Push"),
    (Column::Pop, "Pop"),
    (Column::Cancel, "Cancel"),
    (Column::Reschedule, "Reschedule"),
    (Column::Repeat, "Repeat"),
    (Column::Peek, "Peek"),
    (Column::Masked, "Interrupts masked"),
];

/// `expected` is what a complete run measures. Anything less is refused.
pub fn run(output: &str, expected: &[Row]) -> Result<()> {
    let rows = table::parse(output)?;
    if let Some(missing) = expected.iter().find(|it| !rows.iter().any(|row| row.covers(it))) {
        return Err(format!("the run lacks figures for {}", missing.title()).into());
    }
    let (mut rows, mut queues): (Vec<_>, _) =
        rows.into_iter().partition(|it| it.table == Table::Maps);
    fs::write(PLOT, plot::draw(&rows))?;

    rows.sort_by_key(|row| row.keys);
    print_table("RV32IMAC instructions", &rows, CALLS);
    print_table("Bytes", &rows, BYTES);
    print_table("Critical sections without compare-and-swap", &rows, SECTIONS);
    queues.sort_by_key(|row| row.keys);
    let (words, wakers): (Vec<_>, _) =
        queues.into_iter().partition(|it| it.map.ends_with("-words"));
    print_table(
        "With `u64` and `Waker`, the longest call in RV32IMAC instructions",
        &wakers,
        TIMERS,
    );
    print_table(
        "With words",
        &words,
        &[TIMERS, &[(Column::Code, "Cortex-M3 code, bytes")]].concat(),
    );
    Ok(())
}

fn print_table(title: &str, rows: &[Row], columns: &[(Column, &str)]) {
    let headings: String = columns.iter().map(|(_, heading)| format!(" {heading} |")).collect();
    let subject = match rows[0].table {
        Table::Maps => "Keys, handles | Map",
        Table::Queues => "Timers, handles | Queue",
    };
    println!("{title}:\n\n| {subject} |{headings}");
    println!("|---|---|{}", "--:|".repeat(columns.len()));
    for row in rows.iter().filter(|row| columns.iter().any(|&(column, _)| row[column].is_some())) {
        let cell = |column| row[column].map_or(" |".into(), |it| format!(" {} |", grouped(it)));
        let cells: String = columns.iter().map(|&(column, _): &(Column, _)| cell(column)).collect();
        println!("| {}, {} | {} |{cells}", grouped(row.keys), row.handles, label(&row.map, "`"));
    }
    println!();
}

/// What the manual calls a map, with the library's names between `quotes`.
pub fn label(map: &str, quotes: &str) -> String {
    let map = map.trim_end_matches("-queue").trim_end_matches("-words");
    match (map, map.strip_prefix("btree")) {
        ("array", _) => "sorted array".into(),
        ("embassy", _) => "Embassy, integrated".into(),
        ("embassy-generic", _) => "Embassy, generic".into(),
        ("timers", _) => format!("{quotes}StaticTimers{quotes}"),
        ("wakers", _) => format!("{quotes}StaticWakers{quotes}"),
        ("rtic", _) => "RTIC".into(),
        (_, Some("") | None) => format!("{quotes}{map}{quotes}"),
        (_, Some(width)) => format!("{quotes}BTree<{width}>{quotes}"),
    }
}

/// With a comma between thousands.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
