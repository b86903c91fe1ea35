//! Time against memory, on logarithmic axes, as SVG.

use crate::contenders::{Entry, Outcome, Role};
use crate::table::{MIB, escape, seconds};

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 440.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 60.0;
const BOTTOM: f64 = HEIGHT - 56.0;
/// The room that a label takes: two lines, and a generous guess at a letter's width.
const LABEL_HEIGHT: f64 = 30.0;
const LETTER_WIDTH: f64 = 7.0;

/// Maps values to pixels, between round numbers that enclose them all.
struct Axis {
    ticks: Vec<f64>,
    pixels: (f64, f64),
}

impl Axis {
    fn new(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let (low, high) =
            values.fold((f64::MAX, 0f64), |(low, high), value| (low.min(value), high.max(value)));
        let round: Vec<f64> = (0..10)
            .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power) / 1e4))
            .collect();
        let first = round.partition_point(|&tick| tick < low / 1.15).saturating_sub(1);
        let last = round.partition_point(|&tick| tick < high * 1.15).min(round.len() - 1);
        Self { ticks: round[first..=last].to_vec(), pixels }
    }

    fn pixel(&self, value: f64) -> f64 {
        let (low, high) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        let share = (value / low).ln() / (high / low).ln();
        (self.pixels.0 + share * (self.pixels.1 - self.pixels.0)).round()
    }
}

/// Left, top, right, bottom.
type Area = [f64; 4];

fn overlap(a: &Area, b: &Area) -> f64 {
    (a[2].min(b[2]) - a[0].max(b[0])).max(0.0) * (a[3].min(b[3]) - a[1].max(b[1])).max(0.0)
}

/// The place around a point where a label covers least of what is there, and of the margins.
fn place((x, y): (f64, f64), width: f64, taken: &[Area]) -> Area {
    let (right, left, middle) = (x + 10.0, x - 10.0 - width, y - LABEL_HEIGHT / 2.0);
    let (above, below, centre) = (y - LABEL_HEIGHT - 8.0, y + 8.0, x - width / 2.0);
    let corners = [(right, middle), (left, middle), (centre, above), (centre, below)];
    let diagonals = [(right, above), (right, below), (left, above), (left, below)];
    let cost = |area: &Area| {
        let covered: f64 = taken.iter().map(|other| overlap(area, other)).sum();
        (covered - overlap(area, &[LEFT, TOP, RIGHT, BOTTOM])).round() as i64
    };
    let areas = corners.into_iter().chain(diagonals);
    areas.map(|(x, y)| [x, y, x + width, y + LABEL_HEIGHT]).min_by_key(cost).expect("eight places")
}

fn text(x: f64, y: f64, style: &str, words: impl std::fmt::Display) -> String {
    format!("<text x=\"{x}\" y=\"{y}\" {style}>{words}</text>\n")
}

fn line([x1, y1, x2, y2]: Area, style: &str) -> String {
    format!("<line x1=\"{x1}\" y1=\"{y1}\" x2=\"{x2}\" y2=\"{y2}\" {style}/>\n")
}

fn frame(outcome: &Outcome, time: &Axis, memory: &Axis) -> String {
    const GRID: &str = r##"stroke="#e6e6e6""##;
    const CENTRED: &str = r##"text-anchor="middle" fill="#555""##;
    let megabases = outcome.letters as f64 / 1e6;
    let title = format!("Indexing {} ({megabases:.0} Mbp)", escape(&outcome.name));
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{HEIGHT}\" \
         viewBox=\"0 0 {WIDTH} {HEIGHT}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <title>{title}: time against memory</title>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
    );
    svg += &text(LEFT, 26.0, r#"font-size="16" font-weight="bold""#, title);
    let subtitle = "Whole process, from FASTA to files. Logarithmic axes; lower left is better.";
    svg += &text(LEFT, 45.0, r##"fill="#555""##, subtitle);
    for &tick in &time.ticks {
        let x = time.pixel(tick);
        svg += &(line([x, TOP, x, BOTTOM], GRID) + &text(x, BOTTOM + 18.0, CENTRED, tick));
    }
    for &tick in &memory.ticks {
        let y = memory.pixel(tick);
        svg += &line([LEFT, y, RIGHT, y], GRID);
        svg += &text(LEFT - 8.0, y + 4.0, r##"text-anchor="end" fill="#555""##, tick);
    }
    svg += &text((LEFT + RIGHT) / 2.0, HEIGHT - 14.0, CENTRED, "Seconds");
    let upright = format!(r#"{CENTRED} transform="rotate(-90)""#);
    svg + &text(-(TOP + BOTTOM) / 2.0, 20.0, &upright, "Peak memory, MiB")
}

pub fn svg(outcome: &Outcome) -> String {
    let mut entries: Vec<&Entry> =
        [Role::Dublex, Role::Libsais].iter().filter_map(|&role| outcome.quickest(role)).collect();
    entries.extend(outcome.entries.iter().filter(|entry| entry.role == Role::Indexer));
    let point = |entry: &Entry| (entry.runs.best().seconds, entry.runs.peak_bytes() as f64 / MIB);
    let floor = outcome.quickest(Role::Floor).map(|entry| point(entry).0);
    let time = Axis::new(entries.iter().map(|entry| point(entry).0).chain(floor), (LEFT, RIGHT));
    let memory = Axis::new(entries.iter().map(|entry| point(entry).1), (BOTTOM, TOP));
    let pixels = |entry: &Entry| (time.pixel(point(entry).0), memory.pixel(point(entry).1));

    let mut svg = frame(outcome, &time, &memory);
    let dots = entries.iter().map(|entry| pixels(entry));
    let mut taken: Vec<Area> = dots.map(|(x, y)| [x - 6.0, y - 6.0, x + 6.0, y + 6.0]).collect();
    if let Some(floor) = floor {
        let x = time.pixel(floor);
        svg += &line([x, TOP, x, BOTTOM], r##"stroke="#888" stroke-dasharray="4 4""##);
        svg += &text(x + 6.0, TOP + 15.0, r##"fill="#666""##, "reading and writing alone");
        taken.extend([[x, TOP, x + 170.0, TOP + 20.0], [x - 1.0, TOP, x + 1.0, BOTTOM]]);
    }
    for entry in entries {
        let (x, y) = pixels(entry);
        let plural = if entry.threads == 1 { "" } else { "s" };
        let name = format!("{}, {} thread{plural}", entry.label, entry.threads);
        let figures = format!("{} s, {:.0} MiB", seconds(point(entry).0), point(entry).1);
        let area = place((x, y), name.len().max(figures.len()) as f64 * LETTER_WIDTH, &taken);
        taken.push(area);
        let (anchor, at) = match area {
            [left, ..] if left > x => ("start", left),
            [_, _, right, _] if right < x => ("end", right),
            _ => ("middle", x),
        };
        let colour = if entry.label == "dublex" { "#c2410c" } else { "#1f4e79" };
        svg += &format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"5\" fill=\"{colour}\"/>\n");
        let style = |fill| format!(r#"text-anchor="{anchor}" fill="{fill}""#);
        svg += &text(at, area[1] + 12.0, &style(colour), name);
        svg += &text(at, area[1] + 26.0, &style("#666"), figures);
    }
    svg + "</svg>\n"
}
