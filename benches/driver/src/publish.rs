//! Puts a run's tables and plots into the manual.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::plots::Plot;
use crate::tables::Section;

/// Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->` for each section.
pub fn update_page(path: &Path, sections: &[Section]) -> Result<()> {
    let mut page = fs::read_to_string(path)?;
    for (name, text) in sections {
        let (begin, end) = (format!("<!-- begin {name} -->"), format!("<!-- end {name} -->"));
        let missing = |marker| format!("{} lacks {marker}", path.display());
        let (before, rest) = page.split_once(&begin).with_context(|| missing(&begin))?;
        let (_, after) = rest.split_once(&end).with_context(|| missing(&end))?;
        page = format!("{before}{begin}\n\n{text}{end}{after}");
    }
    Ok(fs::write(path, page)?)
}

pub fn write_plots(folder: &Path, plots: &[Plot]) -> Result<()> {
    fs::create_dir_all(folder)?;
    for (name, svg) in plots {
        fs::write(folder.join(name), svg)?;
    }
    Ok(())
}
