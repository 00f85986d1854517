//! Measures rows, prints their figures, and holds them to their ceilings.

use std::sync::mpsc;
use std::thread;

use crate::measure::{Counts, Footprint, Images, Measured};
use crate::table::{Column, Row, Table};
use crate::{Result, bound};

/// It also holds the tables to their formulas if `bounds` are wanted.
pub fn run(ceilings: &[Row], quick: bool, bounds: bool) -> Result<()> {
    let sized = ceilings.iter().find(|row| !quick && row[Column::Code].is_some());
    let empty = sized.map(|_| Footprint::empty()).transpose()?.unwrap_or_default();

    let mut table = None;
    let mut print = |it: &Measured| {
        if table.replace(it.row.table) != Some(it.row.table) {
            print_heading(it.row.table, "RV32IMAC instructions");
        }
        print_counts(&it.row, &it.instructions);
    };
    // One thread builds while this one boots.
    let results: Vec<Result<Measured>> = thread::scope(|scope| {
        let (built, images) = mpsc::channel();
        scope
            .spawn(move || ceilings.iter().try_for_each(|it| built.send(Images::build(it, quick))));
        let results = ceilings.iter().zip(images);
        results
            .map(|(row, images)| images?.measure(row.blank(), empty).inspect(&mut print))
            .collect()
    });

    let sections = results.iter().flatten().filter_map(|it| Some((&it.row, it.sections.as_ref()?)));
    for (index, (row, sections)) in sections.enumerate() {
        if index == 0 {
            print_heading(row.table, "RV32IMC critical sections");
        }
        print_counts(row, sections);
    }

    println!("\nThe greatest in any key order. targets/cost/ceilings explains the columns.");
    for table in Table::ALL {
        println!("{}", table.heading());
        let rows = results.iter().flatten().map(|measured| &measured.row);
        rows.filter(|row| row.table == table).for_each(|row| println!("{row}"));
        println!();
    }

    let (mut passed, mut failed) = if bounds { bound::run()? } else { (0, 0) };
    for (ceilings, result) in ceilings.iter().zip(results) {
        let faults = match result {
            Ok(measured) => faults(ceilings, &measured, quick),
            Err(error) => vec![error.to_string()],
        };
        faults.iter().for_each(|fault| println!("FAIL  {}: {fault}", ceilings.title()));
        *(if faults.is_empty() { &mut passed } else { &mut failed }) += 1;
    }
    println!("{passed} passed, {failed} failed");
    if failed > 0 {
        std::process::exit(1);
    }
    Ok(())
}

fn print_heading(table: Table, what: &str) {
    let kinds: String = table.kinds().iter().map(|kind| format!("{kind:>13}")).collect();
    let (then, means) = match table {
        Table::Maps => (", then the mean update", "    run  churn"),
        Table::Queues => ("", ""),
    };
    println!("\n{what}: mean/worst of each kind of call{then}\n{:<33}{kinds}{means}", "");
}

fn print_counts(row: &Row, counts: &Counts) {
    for order in row.table.orders() {
        print!("{:<23}{order:<10}", row.title());
        for &kind in row.table.kinds() {
            let (mean, worst) = (counts.mean(order, &[kind]), counts.worst(order, &[kind]));
            print!(" {:>12}", format!("{mean}/{worst}"));
        }
        if row.table == Table::Maps {
            counts.means(order).iter().for_each(|mean| print!("{mean:>7}"));
        }
        println!();
    }
}

fn faults(ceilings: &Row, measured: &Measured, quick: bool) -> Vec<String> {
    let fault = |(column, name): (Column, &str)| match (measured.row[column], ceilings[column]) {
        (Some(figure), Some(floor)) if column == Column::Helped => {
            (figure < floor).then(|| format!("{name} is {figure}, below its floor of {floor}"))
        }
        (Some(figure), Some(ceiling)) => (figure > ceiling)
            .then(|| format!("{name} is {figure}, above its ceiling of {ceiling}")),
        (Some(figure), None) => Some(format!("{name} is {figure}, and has no ceiling")),
        (None, Some(_)) => (!quick).then(|| format!("{name} was not measured")),
        (None, None) => None,
    };
    let mut faults: Vec<String> =
        ceilings.table.columns().iter().copied().filter_map(fault).collect();
    if let Some(Footprint { data, masks, .. }) = measured.footprint {
        if data > 0 {
            faults.push(format!("the map adds {data} bytes to .data"));
        }
        // The maps that do mask show that the search can find it.
        if (masks > 0) != (measured.instructions.figure("masks") == Some(1)) {
            faults.push(format!("{masks} Cortex-M instructions mask interrupts"));
        }
    }
    faults
}
