//! Takes the figures of one row.

use std::collections::HashMap;
use std::process::Command;

use crate::Result;
use crate::image::{CORTEX_M3, Image, WITH_CAS, WITHOUT_CAS, output};
use crate::table::{Column, Row, Table};

const GETS: &[&str] = &["get"];
const UPDATES: &[&str] = &["fill", "insert", "remove", "overwrite", "pop"];
/// The updates of the two means. Overwrites are cheap, and would flatter them.
const WHOLE_RUN: &[&str] = &["fill", "insert", "remove", "pop"];
const CHURN: &[&str] = &["insert", "remove"];

/// The images that a row's ceilings call for.
pub struct Images {
    instructions: Image,
    sections: Option<Image>,
    footprint: Option<Image>,
}

pub struct Measured {
    pub row: Row,
    pub instructions: Counts,
    pub sections: Option<Counts>,
    pub footprint: Option<Footprint>,
}

impl Images {
    pub fn build(ceilings: &Row, quick: bool) -> Result<Self> {
        let wanted = |columns: &[Column]| !quick && columns.iter().any(|&c| ceilings[c].is_some());
        let sweep = wanted(&[Column::Interrupted, Column::Helped]).then_some(("COST_SWEEP", "1"));
        Ok(Self {
            instructions: Image::build(
                ceilings,
                ceilings.table.package(),
                WITH_CAS,
                sweep.as_slice(),
                &[],
            )?,
            sections: wanted(&[Column::GetSections, Column::UpdateSections])
                .then(|| Image::build(ceilings, "count", WITHOUT_CAS, &[], &[]))
                .transpose()?,
            footprint: wanted(&[Column::Code]).then(|| Footprint::image(ceilings)).transpose()?,
        })
    }

    /// `empty` is the footprint of an image without a map.
    pub fn measure(self, mut row: Row, empty: Footprint) -> Result<Measured> {
        let counts = Counts::boot(&self.instructions)?;
        row[Column::Ram] = counts.figure("ram");
        row[Column::Stack] = counts.figure("stack");
        let footprint = self.footprint.map(|image| Footprint::of(&image, empty)).transpose()?;
        row[Column::Code] = footprint.map(|footprint| footprint.code);
        if row.table == Table::Queues {
            row[Column::Masked] = counts.figure("masked");
            for (column, kind) in row.table.columns() {
                if row.table.kinds().contains(kind) {
                    let worst = greatest(row.table, |order| counts.worst(order, &[kind]));
                    // A queue may lack the call.
                    row[*column] = worst.filter(|&worst| worst > 0);
                }
            }
            return Ok(Measured { row, instructions: counts, sections: None, footprint });
        }
        let greatest = |figure: &dyn Fn(&str) -> u64| greatest(Table::Maps, figure);
        row[Column::Get] = greatest(&|order| counts.mean(order, GETS));
        row[Column::GetWorst] = greatest(&|order| counts.worst(order, GETS));
        row[Column::Mean] = greatest(&|order| counts.mean_update(order));
        row[Column::Random] = Some(counts.mean_update("random"));
        row[Column::Worst] = greatest(&|order| counts.worst(order, UPDATES));
        row[Column::Handle] = counts.figure("handle");
        row[Column::Interrupted] = counts.figure("interrupted");
        row[Column::Helped] = counts.figure("helped");
        let sections = self.sections.as_ref().map(Counts::boot).transpose()?;
        if let Some(sections) = &sections {
            row[Column::GetSections] = greatest(&|order| sections.mean(order, GETS));
            row[Column::UpdateSections] = greatest(&|order| sections.mean_update(order));
        }
        Ok(Measured { row, instructions: counts, sections, footprint })
    }
}

fn greatest(table: Table, figure: impl Fn(&str) -> u64) -> Option<u64> {
    table.orders().iter().copied().map(figure).max()
}

/// What an image that counts has printed: lines of a name and numbers.
pub struct Counts(HashMap<String, Vec<u64>>);

impl Counts {
    fn boot(image: &Image) -> Result<Self> {
        let text = output(image.emulator().args(["-icount", "shift=0,sleep=off"]))?;
        let record = |line: &str| {
            let (name, numbers) = line.split_once(' ')?;
            let numbers = numbers.split(' ').map(|number| number.parse().ok());
            Some((name.into(), numbers.collect::<Option<_>>()?))
        };
        Ok(Self(text.lines().filter_map(record).collect()))
    }

    pub fn figure(&self, name: &str) -> Option<u64> {
        Some(self.0.get(name)?[0])
    }

    /// Rounded up, so that rounding never gets a figure under its ceiling.
    pub fn mean(&self, order: &str, kinds: &[&str]) -> u64 {
        let sum = |field| kinds.iter().map(|kind| self.calls(order, kind)[field]).sum::<u64>();
        sum(1).div_ceil(sum(0).max(1))
    }

    pub fn worst(&self, order: &str, kinds: &[&str]) -> u64 {
        kinds.iter().map(|kind| self.calls(order, kind)[2]).fold(0, u64::max)
    }

    /// The mean update of the whole run, and of the churn alone.
    pub fn means(&self, order: &str) -> [u64; 2] {
        [WHOLE_RUN, CHURN].map(|kinds| self.mean(order, kinds))
    }

    fn mean_update(&self, order: &str) -> u64 {
        self.means(order).into_iter().fold(0, u64::max)
    }

    /// Their number, their total and their worst.
    fn calls(&self, order: &str, kind: &str) -> &[u64] {
        &self.0[&format!("{order}.{kind}")]
    }
}

/// What a map adds to a Cortex-M image.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    /// Bytes of code and constants.
    pub code: u64,
    /// Bytes of `.data`.
    pub data: u64,
    /// Instructions that mask interrupts.
    pub masks: usize,
}

impl Footprint {
    fn image(row: &Row) -> Result<Image> {
        match row.table {
            Table::Maps => Image::build(row, "footprint", CORTEX_M3, &[], &[]),
            // A handle's code is the same at any size.
            Table::Queues => {
                Image::build_as("timers", "footprint", CORTEX_M3, &[], &["--features=timers"])
            }
        }
    }

    /// That of an image without a map.
    pub fn empty() -> Result<Self> {
        let image = Image::build_as("empty", "footprint", CORTEX_M3, &[], &["--features=empty"])?;
        Self::of(&image, Self::default())
    }

    fn of(image: &Image, empty: Self) -> Result<Self> {
        let sizes = output(Command::new("llvm-size").arg(image.path()))?;
        let mut sizes = sizes.split_whitespace().filter_map(|word| word.parse::<u64>().ok());
        let (code, data) = sizes.next().zip(sizes.next()).ok_or("llvm-size printed no sizes")?;
        let listing = output(Command::new("llvm-objdump").arg("--disassemble").arg(image.path()))?;
        let masking = ["\tcpsid", "\tmsr\tprimask", "\tmsr\tbasepri", "\tmsr\tfaultmask"];
        let masks = masking.iter().map(|instruction| listing.matches(instruction).count()).sum();
        Ok(Self { code: code - empty.code, data: data - empty.data, masks })
    }
}
