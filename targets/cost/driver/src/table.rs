//! The table of figures. The ceilings and a run's summary are both written in it.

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
}

pub const COLUMNS: [(Column, &str); 13] = [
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

/// One map at one size. A figure that is not measured is `None`, and is written `-`.
#[derive(Clone)]
pub struct Row {
    pub map: String,
    pub keys: u64,
    pub handles: u64,
    figures: [Option<u64>; COLUMNS.len()],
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
        self.title() == other.title()
            && COLUMNS.iter().all(|&(column, _)| self[column].is_some() || other[column].is_none())
    }

    fn parse(line: &str) -> Option<Self> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [map, keys, handles, figures @ ..] = &words[..] else { return None };
        let figure = |&word: &&str| if word == "-" { Some(None) } else { number(word).map(Some) };
        let figures: Vec<_> = figures.iter().map(figure).collect::<Option<_>>()?;
        let (keys, handles, figures) = (number(keys)?, number(handles)?, figures.try_into().ok()?);
        Some(Self { map: map.to_string(), keys, handles, figures })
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
        let figures = self.figures.map(|figure| figure.map_or("-".into(), |it| it.to_string()));
        f.write_str(&line(&self.map, &self.keys, &self.handles, figures))
    }
}

pub fn heading() -> String {
    line("map", &"keys", &"handles", COLUMNS.map(|(_, name)| name.into()))
}

/// The rows from the heading to the next empty line.
pub fn parse(text: &str) -> Result<Vec<Row>> {
    let heading = heading();
    let mut lines = text.lines();
    lines
        .find(|line| line.split_whitespace().eq(heading.split_whitespace()))
        .ok_or(format!("found no table with the heading\n{heading}"))?;
    let rows = lines.take_while(|line| !line.is_empty());
    rows.map(|line| Row::parse(line).ok_or(format!("not a row of figures: {line}").into()))
        .collect()
}

fn line(
    map: &str,
    keys: &dyn fmt::Display,
    handles: &dyn fmt::Display,
    cells: [String; COLUMNS.len()],
) -> String {
    let cells = cells.iter().zip(COLUMNS);
    let cells = cells.map(|(cell, (_, name))| format!(" {cell:>0$}", name.len().max(6)));
    format!("{map:<9} {keys:>4} {handles:>7}{}", cells.collect::<String>())
}

/// A whole number, or a number of KiB such as `1.25K`.
fn number(word: &str) -> Option<u64> {
    match word.strip_suffix('K') {
        Some(kib) => kib.parse().ok().map(|kib: f64| (kib * 1024.0) as u64),
        None => word.parse().ok(),
    }
}
