//! Draws a [`Plot`]: the reference to the right, the query upward.

use super::plot::{Axis, COLUMNS, Line, Plot};

/// The frame: its left and top edges, and its side.
const LEFT: f64 = 80.0;
const TOP: f64 = 150.0;
const SIDE: f64 = 720.0;
const BOTTOM: f64 = TOP + SIDE;
const RIGHT: f64 = LEFT + SIDE;
/// The name and colour of each strand. Blue and vermilion differ to colour-blind eyes too.
const STRANDS: [(&str, &str); 2] = [("forward", "#0072b2"), ("reverse", "#d55e00")];
/// The opacities of grid cells, by how many bases they hold.
const SHADES: [f64; 4] = [0.15, 0.35, 0.65, 1.0];
/// The least distances between boundaries and between names, in pixels.
const BOUNDARY_GAP: f64 = 5.0;
const NAME_GAP: f64 = 17.0;
const NAME_LETTERS: usize = 24;

pub fn draw(plot: Plot, reference: &str, query: &str) -> String {
    let (width, height) = (RIGHT + 190.0, BOTTOM + 90.0);
    let mut svg = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">"#
        ),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
    ];
    axis(&mut svg, &plot.reference, &format!("Reference {}", escaped(reference, 60)), false);
    axis(&mut svg, &plot.query, &format!("Query {}", escaped(query, 60)), true);
    grid(&mut svg, &plot);
    for (strand, (name, colour)) in STRANDS.into_iter().enumerate() {
        let lines = plot.lines.iter().filter(|line| usize::from(line.0.is_reverse) == strand);
        let paths: Vec<_> = lines.map(|line| segment(&plot, &line.0)).collect();
        let pen = format!(r#"stroke="{colour}" stroke-linecap="round" fill="none""#);
        // Some renderers refuse a very long attribute.
        for paths in paths.chunks(1000) {
            svg.push(format!(
                r#"<path class="{name}" d="{}" {pen} stroke-width="1.6"/>"#,
                paths.concat()
            ));
        }
        let (x, y, count) =
            (LEFT + 130.0 + 260.0 * strand as f64, BOTTOM + 70.0, plot.matches[strand]);
        svg.push(format!(r#"<path d="M{x} {y}h24" {pen} stroke-width="3"/>"#));
        let matches = if count == 1 { "match" } else { "matches" };
        svg.push(text(x + 32.0, y + 4.0, 0, "start", &format!("{name}: {count} {matches}")));
    }
    svg.push(format!(
        r#"<rect x="{LEFT}" y="{TOP}" width="{SIDE}" height="{SIDE}" fill="none" stroke="black"/>"#
    ));
    svg.join("\n") + "\n</svg>\n"
}

/// The pixels from an axis's origin to a position.
fn pixels(axis: &Axis, position: u64) -> f64 {
    SIDE * position as f64 / axis.len.max(1) as f64
}

fn segment(plot: &Plot, line: &Line) -> String {
    let (from, to) = (line.y, line.y + line.len);
    let (from, to) = if line.is_reverse { (to, from) } else { (from, to) };
    let point = |x, y| {
        format!("{:.1} {:.1}", LEFT + pixels(&plot.reference, x), BOTTOM - pixels(&plot.query, y))
    };
    format!("M{} {}", point(line.x, from), point(line.x + line.len, to))
}

/// Each cell has the colour of its stronger strand. Shading keeps a true diagonal visible among
/// the chance matches of a large genome.
fn grid(svg: &mut Vec<String>, plot: &Plot) {
    let weights = plot.grid.iter().map(|cell| cell[0].max(cell[1])).filter(|&bases| bases > 0.0);
    let (least, most) =
        weights.fold((f32::MAX, 0f32), |(a, b), bases| (a.min(bases), b.max(bases)));
    let look = |cell: &[f32; 2]| {
        let bases = cell[0].max(cell[1]);
        let share = if most > 2.0 * least { (bases / least).log(most / least) } else { 1.0 };
        let shade = ((share * SHADES.len() as f32) as usize).min(SHADES.len() - 1);
        (bases > 0.0).then_some((usize::from(cell[1] > cell[0]), shade))
    };
    for (row, cells) in (0..).zip(plot.grid.chunks(COLUMNS)) {
        let edge = |row: u64| pixels(&plot.query, plot.query.len.min(row * plot.row_len));
        let (y, height) = (BOTTOM - (edge(row) + edge(row + 1)) / 2.0, edge(row + 1) - edge(row));
        // For each look, a dashed line along the row, and the column at which it stops.
        let mut paths: [[(String, usize); SHADES.len()]; 2] = Default::default();
        let mut column = 0;
        for run in cells.chunk_by(|a, b| look(a) == look(b)) {
            if let Some((strand, shade)) = look(&run[0]) {
                let (path, end) = &mut paths[strand][shade];
                let width = |columns| columns as f64 * SIDE / COLUMNS as f64;
                *path += &format!("m{} 0h{}", width(column - *end), width(run.len()));
                *end = column + run.len();
            }
            column += run.len();
        }
        for (paths, (name, colour)) in paths.iter().zip(STRANDS) {
            for ((path, _), shade) in paths.iter().zip(SHADES).filter(|(path, _)| path.1 > 0) {
                svg.push(format!(
                    r#"<path class="{name}" d="M{LEFT} {y:.2}{path}" stroke="{colour}" stroke-width="{height:.2}" stroke-opacity="{shade}"/>"#
                ));
            }
        }
    }
}

/// The scale and title on the near side, the boundaries, and the names on the far side.
fn axis(svg: &mut Vec<String>, axis: &Axis, title: &str, upward: bool) {
    // `along` runs from the origin, `across` into the frame.
    let point = |along: f64, across: f64| match upward {
        false => (LEFT + along, BOTTOM - across),
        true => (LEFT + across, BOTTOM - along),
    };
    let rule = |along, from, to, colour| {
        let ((x1, y1), (x2, y2)) = (point(along, from), point(along, to));
        format!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{colour}"/>"#)
    };
    let power = 10u64.pow((axis.len / 10).max(1).ilog10());
    let step = [1, 2, 5].map(|n| n * power).into_iter().find(|step| axis.len / step < 10);
    let step = step.unwrap_or(10 * power);
    let decimals = 6usize.saturating_sub(step.ilog10() as usize);
    for position in (0..=axis.len).step_by(step as usize) {
        let along = pixels(axis, position);
        let ((x, y), anchor) = if upward {
            (point(along - 4.0, -8.0), "end")
        } else {
            (point(along, -19.0), "middle")
        };
        svg.push(rule(along, 0.0, -5.0, "black"));
        svg.push(text(x, y, 0, anchor, &format!("{:.decimals$}", position as f64 / 1e6)));
    }
    let (x, y) = point(SIDE / 2.0, if upward { -66.0 } else { -42.0 });
    let records = if axis.records > 1 { format!(", {} records", axis.records) } else { "".into() };
    svg.push(text(
        x,
        y,
        if upward { -90 } else { 0 },
        "middle",
        &format!("{title}{records} (Mbp)"),
    ));

    // Where space is short, the longest records get it.
    let mut marks: Vec<_> = axis.marks.iter().collect();
    marks.sort_by_key(|mark| std::cmp::Reverse(mark.len));
    let (mut boundaries, mut names) = (vec![0.0, SIDE], Vec::new());
    for mark in marks {
        let [start, end] = [mark.start, mark.start + mark.len].map(|at| pixels(axis, at));
        for along in [start, end] {
            if claim(&mut boundaries, along, BOUNDARY_GAP) {
                svg.push(rule(along, 0.0, SIDE, "#ddd"));
            }
        }
        let middle = (start + end) / 2.0;
        if claim(&mut names, middle, NAME_GAP) {
            let (x, y) = point(middle + if upward { -4.0 } else { 2.0 }, SIDE + 6.0);
            let name = escaped(&mark.name, NAME_LETTERS);
            svg.push(text(x, y, if upward { 0 } else { -45 }, "start", &name));
        }
    }
}

/// Takes a place unless one that is taken lies within `gap`.
fn claim(taken: &mut Vec<f64>, place: f64, gap: f64) -> bool {
    let is_free = taken.iter().all(|other| (other - place).abs() >= gap);
    taken.extend(is_free.then_some(place));
    is_free
}

fn text(x: f64, y: f64, degrees: i32, anchor: &str, content: &str) -> String {
    format!(
        r#"<text transform="translate({x:.1} {y:.1}) rotate({degrees})" text-anchor="{anchor}">{content}</text>"#
    )
}

/// The first `letters` of a name, as XML text.
fn escaped(name: &str, letters: usize) -> String {
    let mut text = String::new();
    for letter in name.chars().take(letters) {
        match letter {
            '&' => text += "&amp;",
            '<' => text += "&lt;",
            '>' => text += "&gt;",
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => text.push(char::REPLACEMENT_CHARACTER),
            _ => text.push(letter),
        }
    }
    text.extend(name.chars().nth(letters).map(|_| '…'));
    text
}
