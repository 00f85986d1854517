//! The tables of figures. The ceilings and a run's summary are both written in them.

use std::fmt;
use std::ops::{Index, IndexMut};

use crate::Result;

/// `targets/cost/ceilings` says what each column means.
#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    Ram,
    Stack,
    Get,
    GetWorst,
    Mean,
    Random,
    Worst,
    Handle,
    Interrupted,
    Helped,
    GetSections,
    UpdateSections,
    Code,
    Push,
    Pop,
    Cancel,
    Reschedule,
    Repeat,
    Peek,
    Masked,
}

const MAP_COLUMNS: &[(Column, &str)] = &[
    (Column::Ram, "RAM"),
    (Column::Stack, "stack"),
    (Column::Get, "get"),
    (Column::GetWorst, "get-worst"),
    (Column::Mean, "mean"),
    (Column::Random, "random"),
    (Column::Worst, "worst"),
    (Column::Handle, "handle"),
    (Column::Interrupted, "interrupted"),
    (Column::Helped, "helped"),
    (Column::GetSections, "cs-get"),
    (Column::UpdateSections, "cs-update"),
    (Column::Code, "code"),
];

const QUEUE_COLUMNS: &[(Column, &str)] = &[
    (Column::Ram, "RAM"),
    (Column::Stack, "stack"),
    (Column::Push, "push"),
    (Column::Pop, "pop"),
    (Column::Cancel, "cancel"),
    (Column::Reschedule, "reschedule"),
    (Column::Repeat, "repeat"),
    (Column::Peek, "peek"),
    (Column::Masked, "masked"),
    (Column::Code, "code"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Table {
    Maps,
    Queues,
}

impl Table {
    pub const ALL: [Self; 2] = [Self::Maps, Self::Queues];

    pub fn columns(self) -> &'static [(Column, &'static str)] {
        [MAP_COLUMNS, QUEUE_COLUMNS][self as usize]
    }

    /// The package whose image counts instructions.
    pub fn package(self) -> &'static str {
        ["count", "timers"][self as usize]
    }

    /// The key orders that its image runs.
    pub fn orders(self) -> &'static [&'static str] {
        const ORDERS: &[&str] =
            &["random", "ascending", "descending", "timer", "equal", "clustered"];
        [&ORDERS[..4], ORDERS][self as usize]
    }

    /// The kinds of call that its image counts apart.
    pub fn kinds(self) -> &'static [&'static str] {
        match self {
            Self::Maps => &["get", "fill", "insert", "remove", "overwrite", "pop"],
            Self::Queues => &["push", "pop", "cancel", "reschedule", "repeat", "peek"],
        }
    }

    pub fn heading(self) -> String {
        let subject = ["map", "queue"][self as usize];
        self.line([subject, "keys", "handles"], |_, name| name.into())
    }

    fn line(
        self,
        [map, keys, handles]: [&str; 3],
        cell: impl Fn(Column, &str) -> String,
    ) -> String {
        let cell =
            |&(column, name): &(_, &str)| format!(" {:>1$}", cell(column, name), name.len().max(6));
        let cells: String = self.columns().iter().map(cell).collect();
        format!("{map:<0$} {keys:>4} {handles:>7}{cells}", [9, 15][self as usize])
    }
}

/// One map or queue at one size. A figure that is not measured is `None`, and is written `-`.
#[derive(Clone)]
pub struct Row {
    pub table: Table,
    pub map: String,
    pub keys: u64,
    pub handles: u64,
    figures: [Option<u64>; Column::Masked as usize + 1],
}

impl Row {
    /// The same map and size, with no figures.
    pub fn blank(&self) -> Self {
        Self { figures: Default::default(), ..self.clone() }
    }

    pub fn title(&self) -> String {
        format!("{} {}/{}", self.map, self.keys, self.handles)
    }

    /// Whether it is the same map and size as `other`, and has every figure that `other` has.
    pub fn covers(&self, other: &Self) -> bool {
        let mut figures = self.figures.iter().zip(other.figures);
        self.title() == other.title() && figures.all(|(ours, its)| ours.is_some() || its.is_none())
    }

    fn parse(table: Table, line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        let map = words.next()?.into();
        let (keys, handles) = (number(words.next()?)?, number(words.next()?)?);
        let mut row = Self { table, map, keys, handles, figures: Default::default() };
        for &(column, _) in table.columns() {
            row[column] = match words.next()? {
                "-" => None,
                word => Some(number(word)?),
            };
        }
        words.next().is_none().then_some(row)
    }
}

impl Index<Column> for Row {
    type Output = Option<u64>;

    fn index(&self, column: Column) -> &Option<u64> {
        &self.figures[column as usize]
    }
}

impl IndexMut<Column> for Row {
    fn index_mut(&mut self, column: Column) -> &mut Option<u64> {
        &mut self.figures[column as usize]
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let cell = |column, _: &str| self[column].map_or("-".into(), |it| it.to_string());
        let (keys, handles) = (self.keys.to_string(), self.handles.to_string());
        f.write_str(&self.table.line([&self.map, &keys, &handles], cell))
    }
}

/// The rows of both tables, each from its heading to the next empty line.
pub fn parse(text: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for table in Table::ALL {
        let heading = table.heading();
        let mut lines = text.lines();
        lines
            .find(|line| line.split_whitespace().eq(heading.split_whitespace()))
            .ok_or(format!("found no table with the heading\n{heading}"))?;
        for line in lines.take_while(|line| !line.is_empty()) {
            rows.push(Row::parse(table, line).ok_or(format!("not a row of figures: {line}"))?);
        }
    }
    Ok(rows)
}

/// A whole number, or a number of KiB such as `1.25K`.
fn number(word: &str) -> Option<u64> {
    match word.strip_suffix('K') {
        Some(kib) => kib.parse().ok().map(|kib: f64| (kib * 1024.0) as u64),
        None => word.parse().ok(),
    }
}
