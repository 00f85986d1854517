//! Draws a grid of horizontal bar charts.

use itertools::Itertools;

use crate::results::{Figure, rounded};
use crate::structures::{self, Kind, Structure};

const WIDTH: f64 = 860.0;
const MARGIN: f64 = 16.0;
const TITLE_HEIGHT: f64 = 62.0;
const LABEL_WIDTH: f64 = 170.0;
/// Room for the number after the longest bar.
const VALUE_WIDTH: f64 = 56.0;
const ROW: f64 = 19.0;
const PANELS_ACROSS: usize = 3;

pub struct Chart {
    pub title: &'static str,
    pub note: &'static str,
    pub panels: Vec<Panel>,
    pub shared_scale: bool,
}

pub struct Panel {
    pub title: String,
    pub bars: Vec<(Structure, Figure)>,
}

impl Chart {
    /// `None` if there is no bar to draw.
    pub fn draw(&self) -> Option<String> {
        let rows = structures::ALL
            .into_iter()
            .filter(|&s| self.panels.iter().any(|panel| panel.figure(s).is_some()))
            .collect_vec();
        rows.first()?;
        let across = self.panels.len().min(PANELS_ACROSS);
        let panel_width = (WIDTH - LABEL_WIDTH) / across as f64;
        let longest = self.panels.iter().map(Panel::longest).fold(0.0, f64::max);

        let mut parts = vec![
            text(MARGIN, 28.0, r#"font-size="17" font-weight="bold""#, self.title),
            text(MARGIN, 47.0, r##"fill="#555""##, self.note),
        ];
        let mut top = TITLE_HEIGHT;
        for band in self.panels.chunks(across) {
            parts.extend(lines(top, &rows).map(|(y, structure)| label(y, structure)));
            for (column, panel) in band.iter().enumerate() {
                let left = LABEL_WIDTH + column as f64 * panel_width;
                let full = if self.shared_scale { longest } else { panel.longest() };
                let scale = (panel_width - VALUE_WIDTH) / full.max(f64::EPSILON);
                parts.push(text(left, top + 16.0, r#"font-weight="bold""#, &panel.title));
                parts.extend(lines(top, &rows).map(|(y, s)| panel.bar(s, left, y, scale)));
            }
            top += (rows.len() + 2) as f64 * ROW;
        }
        Some(format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{top}" viewBox="0 0 {WIDTH} {top}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222">
<title>{}</title>
<rect width="100%" height="100%" fill="#fff"/>
{}
</svg>
"##,
            self.title,
            parts.join("\n"),
        ))
    }
}

impl Panel {
    fn figure(&self, structure: Structure) -> Option<Figure> {
        let bar = self.bars.iter().find(|(s, _)| *s == structure);
        bar.map(|&(_, figure)| figure)
    }

    fn longest(&self) -> f64 {
        let ends = self.bars.iter().map(|&(_, figure)| end(figure));
        ends.fold(0.0, f64::max)
    }

    /// The bar whose middle is at `y`, with its whisker and number.
    fn bar(&self, structure: Structure, left: f64, y: f64, scale: f64) -> String {
        let Some(figure) = self.figure(structure) else {
            return text(left, y + 4.0, r##"fill="#888""##, "not measured");
        };
        let x = |value: f64| left + value.max(0.0) * scale;
        let stroke = |from: f64, to: f64, colour: &str, width: u8| {
            let (from, to) = (x(from), x(to));
            format!(
                r#"<path d="M{from:.1} {y}H{to:.1}" stroke="{colour}" stroke-width="{width}"/>"#
            )
        };
        let bar = stroke(0.0, figure.median, colour(structure), 14);
        let whisker = figure.quartiles.map(|(low, high)| stroke(low, high, "#222", 1));
        let number = text(x(end(figure)) + 4.0, y + 4.0, "", &rounded(figure.median));
        bar + &whisker.unwrap_or_default() + &number
    }
}

/// The middle of each structure's line, in the band that starts at `top`.
fn lines(top: f64, rows: &[Structure]) -> impl Iterator<Item = (f64, Structure)> {
    let middle = move |row: usize| top + 14.0 + (row + 1) as f64 * ROW;
    (0..).map(middle).zip(rows.iter().copied())
}

fn end(figure: Figure) -> f64 {
    figure.quartiles.map_or(figure.median, |(_, high)| high)
}

fn colour(structure: Structure) -> &'static str {
    match structure.kind {
        Kind::Default | Kind::Shape | Kind::Quiescent | Kind::Queue => "#2f7ed8",
        Kind::Peer | Kind::Before => "#9aa5b1",
        Kind::Baseline | Kind::Heap => "#d3c5a8",
    }
}

fn label(y: f64, structure: Structure) -> String {
    let (style, name) = match structure.kind {
        Kind::Default | Kind::Queue => {
            (r#" font-weight="bold""#, format!("downtree::{}", structure.name))
        }
        _ => ("", structure.name.into()),
    };
    let style = format!(r#"text-anchor="end"{style}"#);
    text(LABEL_WIDTH - 8.0, y + 4.0, &style, &name)
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{words}</text>"#)
}
