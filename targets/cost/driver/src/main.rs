//! Builds and boots the images that measure cost, and reports on them. It runs in `targets/`, and
//! the scripts in `targets/cost` say how it is used.

mod bound;
mod check;
mod image;
mod measure;
mod plot;
mod profile;
mod publish;
mod table;

use std::process::ExitCode;
use std::{env, fs, io};

use table::Row;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const CEILINGS: &str = "cost/ceilings";
const USAGE: &str = "usage: targets/cost/run [--quick] [MAP [KEYS]]
       targets/cost/run bound
       targets/cost/profile MAP KEYS [random|ascending|descending|timer|equal|clustered]
       targets/run cost | targets/cost/publish";

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    command(&arguments).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn command(arguments: &[&str]) -> Result<()> {
    match *arguments {
        ["run"] => check::run(&rows(&[])?, false, true),
        ["run", "bound"] => check::run(&[], false, true),
        ["run", "--quick", ref choice @ ..] => check::run(&rows(choice)?, true, false),
        ["run", ref choice @ ..] => check::run(&rows(choice)?, false, false),
        ["profile", map, keys] => profile::run(&rows(&[map, keys])?[0], "random"),
        ["profile", map, keys, order] => profile::run(&rows(&[map, keys])?[0], order),
        ["publish"] => publish::run(&io::read_to_string(io::stdin())?, &rows(&[])?),
        _ => Err(USAGE.into()),
    }
}

/// The rows of the ceilings that start with the chosen map and keys. There is at least one.
fn rows(choice: &[&str]) -> Result<Vec<Row>> {
    let mut rows = table::parse(&fs::read_to_string(CEILINGS)?)?;
    rows.retain(|row| [&*row.map, &row.keys.to_string()].starts_with(choice));
    if rows.is_empty() {
        return Err(format!("targets/{CEILINGS} has no `{}`\n{USAGE}", choice.join(" ")).into());
    }
    Ok(rows)
}
