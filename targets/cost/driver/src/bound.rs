//! Runs the image that holds the tables to their formulas, with compare-and-swap and without.

use crate::Result;
use crate::image::{Image, WITH_CAS, WITHOUT_CAS};

/// Prints its findings, and returns how many checks passed and how many failed.
pub fn run() -> Result<(usize, usize)> {
    let (mut passed, mut failed) = (0, 0);
    println!("The tables, beside their formulas:");
    for target in [WITH_CAS, WITHOUT_CAS] {
        let image = Image::build_as("all", "bound", target, &[], &[])?;
        let output = image.emulator().args(["-icount", "shift=0,sleep=off"]).output()?;
        let text = String::from_utf8(output.stdout)?;
        let show = |verdict| text.lines().filter(move |line| line.starts_with(verdict));
        passed += show("ok").inspect(|line| println!("{line}")).count();
        let failures = show("FAIL").inspect(|line| println!("{line}")).count();
        failed += failures.max(usize::from(!output.status.success()));
    }
    Ok((passed, failed))
}
