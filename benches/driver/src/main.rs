//! Plans the experiments, interleaves the workers' trials and writes the report.

#![forbid(unsafe_code)]

mod measure;
mod options;
mod plan;
mod plots;
mod publish;
mod results;
mod structures;
mod svg;
mod tables;
mod worker;

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use crate::options::Options;
use crate::results::Results;

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let repository = repository.canonicalize()?;
    let output = repository.join("benches/target/results");
    let saved = output.join(match options.is_full() {
        true => "full.json",
        false => "partial.json",
    });

    let results: Results = if options.replay {
        let json = fs::read(&saved).context("there has been no full run to replay")?;
        serde_json::from_slice(&json)?
    } else {
        let results = measure::run(options)?;
        fs::create_dir_all(&output)?;
        fs::write(&saved, serde_json::to_vec(&results)?)?;
        results
    };

    let (sections, plots) = (tables::summaries(&results), plots::all(&results));
    let tables = tables::in_full(&results);
    // The summaries come last, where a terminal leaves them in view.
    let report =
        sections.iter().fold(tables.clone() + "## Summary\n\n", |all, (_, text)| all + text);
    print!("{report}");
    fs::write(output.join("report.md"), report)?;
    publish::write_plots(&output, &plots)?;
    eprintln!("Tables and plots are in {}", output.display());

    let failures = results.failures.join("\n");
    ensure!(failures.is_empty(), "these failed:\n{failures}");
    if options.publish {
        publish::update_page(&repository.join("docs/performance.md"), &sections)?;
        fs::write(
            repository.join("docs/performance-tables.md"),
            tables.trim_end().to_owned() + "\n",
        )?;
        publish::write_plots(&repository.join("docs/plots"), &plots)?;
    }
    Ok(())
}
