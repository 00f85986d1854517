//! Draws the worst update against the number of keys, on logarithmic scales.

use crate::publish::{grouped, label};
use crate::table::{Column, Row};

const TITLE: &str = "The worst update";
const NOTE: &str = "RV32IMAC instructions, counted on an emulator: the longest update in four key \
                    orders. Lower is better; both scales are logarithmic.";

const WIDTH: f64 = 860.0;
const HEIGHT: f64 = 480.0;
const MARGIN: f64 = 16.0;
/// The edges of the plotted area.
const LEFT: f64 = 76.0;
const RIGHT: f64 = 660.0;
const TOP: f64 = 76.0;
const BOTTOM: f64 = 428.0;
/// The least distance between two labels.
const ROW: f64 = 16.0;

const TREE_COLOURS: [&str; 7] =
    ["#2f7ed8", "#0d3b66", "#1a9e77", "#8e5bb5", "#c2452d", "#5f6b78", "#e08a00"];
const ARRAY_COLOUR: &str = "#a8905a";
const GREY: &str = r##"fill="#555""##;

/// One map's keys and worst update, at each size.
struct Line<'a> {
    map: &'a str,
    points: Vec<(u64, u64)>,
}

/// Where a range of numbers lies along an axis.
struct Scale {
    numbers: (u64, u64),
    places: (f64, f64),
}

impl Scale {
    fn place(&self, number: u64) -> f64 {
        let log = |number: u64| (number as f64 / self.numbers.0 as f64).ln();
        self.places.0 + (self.places.1 - self.places.0) * log(number) / log(self.numbers.1)
    }
}

pub fn draw(rows: &[Row]) -> String {
    let lines = lines(rows);
    let points = || lines.iter().flat_map(|line| &line.points);
    let mut sizes: Vec<u64> = points().map(|point| point.0).collect();
    sizes.sort_unstable();
    sizes.dedup();
    let counts = round_numbers(points().map(|point| point.1));
    let x = Scale { numbers: (sizes[0], sizes[sizes.len() - 1]), places: (LEFT + MARGIN, RIGHT) };
    let y = Scale { numbers: (counts[0], counts[counts.len() - 1]), places: (BOTTOM, TOP) };

    let mut parts = vec![
        text(MARGIN, 28.0, r#"font-size="17" font-weight="bold""#, TITLE),
        text(MARGIN, 47.0, GREY, NOTE),
        text(LEFT.midpoint(RIGHT), BOTTOM + 38.0, r#"text-anchor="middle""#, "keys"),
    ];
    for count in counts {
        let y = y.place(count);
        parts.push(format!(r##"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="#e3e3e3"/>"##));
        parts.push(text(LEFT - 8.0, y + 4.0, r#"text-anchor="end""#, &grouped(count)));
    }
    for keys in sizes {
        let x = x.place(keys);
        parts.push(format!(r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#e3e3e3"/>"##));
        parts.push(text(x, BOTTOM + 20.0, r#"text-anchor="middle""#, &grouped(keys)));
    }
    parts.extend(series(&lines, &x, &y));
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222">
<title>{TITLE}</title>
<rect width="100%" height="100%" fill="#fff"/>
{}
</svg>
"##,
        parts.join("\n"),
    )
}

/// The trees, the table and the sorted array. The scapegoat tree is far above them all.
fn lines(rows: &[Row]) -> Vec<Line<'_>> {
    let mut lines: Vec<Line> = Vec::new();
    for row in rows.iter().filter(|row| row.map != "scapegoat") {
        let Some(worst) = row[Column::Worst] else { continue };
        match lines.iter_mut().find(|line| line.map == row.map) {
            Some(line) => line.points.push((row.keys, worst)),
            None => lines.push(Line { map: &row.map, points: vec![(row.keys, worst)] }),
        }
    }
    lines.iter_mut().for_each(|line| line.points.sort_unstable());
    lines
}

/// The numbers 1, 2, 5, 10 and so on that it takes to enclose the counts.
fn round_numbers(counts: impl Iterator<Item = u64>) -> Vec<u64> {
    let (least, most) = counts.fold((u64::MAX, 0), |(low, high), it| (it.min(low), it.max(high)));
    let all: Vec<u64> =
        (0..10).flat_map(|power| [1, 2, 5].map(|it| it * 10u64.pow(power))).collect();
    all[all.partition_point(|&it| it <= least) - 1..=all.partition_point(|&it| it < most)].to_vec()
}

/// Each line, with its name and last figure beside its end.
fn series(lines: &[Line], x: &Scale, y: &Scale) -> Vec<String> {
    let mut parts = Vec::new();
    let mut ends = Vec::new();
    let mut colours = TREE_COLOURS.into_iter().cycle();
    for Line { map, points } in lines {
        let (colour, dashes) = match *map {
            "array" => (ARRAY_COLOUR, "7 4"),
            _ => (colours.next().unwrap_or_default(), "none"),
        };
        let places = || points.iter().map(|&(keys, count)| (x.place(keys), y.place(count)));
        let path: Vec<String> = places().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        parts.push(format!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"/>"#,
            path.join(" "),
        ));
        let dot = |(x, y)| format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5" fill="{colour}"/>"#);
        parts.push(places().map(dot).collect());
        ends.push((points[points.len() - 1], map, colour));
    }

    ends.sort_by_key(|&(end, ..)| std::cmp::Reverse(end));
    let mut free = TOP;
    for ((keys, count), map, colour) in ends {
        let (left, level) = (x.place(keys), y.place(count));
        let (left, level, anchor) = if keys == x.numbers.1 {
            // From the top down, each label below the one before.
            free = free.max(level + 4.0) + ROW;
            (left + 10.0, free - ROW, "start")
        } else {
            // A line that ends early has its label above, clear of those that go on rising.
            (left, level - 10.0, "end")
        };
        let words = format!("{} {}", label(map, "").replace('<', "&lt;"), grouped(count));
        let style = format!(r#"fill="{colour}" font-weight="bold" text-anchor="{anchor}""#);
        parts.push(text(left, level, &style, &words));
    }
    parts
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{words}</text>"#)
}
