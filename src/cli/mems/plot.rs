//! Sums up any number of matches in bounded memory: the longest as lines, the rest on a grid.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dublex::Index;
use dublex::analysis::MemGroup;
use dublex::search::Strand;

/// The matches that are drawn one by one.
const LINES: usize = 10_000;
/// The grid's cells along the reference.
pub const COLUMNS: usize = 360;
/// The query's length is known only at its end, so from half of these rows to all are in use.
const ROWS: usize = 512;
/// Records closer together than this share of an axis are not all kept.
const MARKS: u64 = 1000;

/// A match, in positions over the records laid end to end. Longer ones sort later.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    pub len: u64,
    pub x: u64,
    pub y: u64,
    pub is_reverse: bool,
}

/// A record on an axis.
pub struct Mark {
    pub name: String,
    pub start: u64,
    pub len: u64,
}

/// Records laid end to end.
#[derive(Default)]
pub struct Axis {
    pub len: u64,
    pub records: u64,
    /// The records that might be told apart in a picture.
    pub marks: Vec<Mark>,
}

impl Axis {
    fn push(&mut self, name: &str, len: u64) {
        let start = self.len;
        self.len += len;
        self.records += 1;
        let since_last = self.len - self.marks.last().map_or(0, |mark| mark.start + mark.len);
        if len > 0 && since_last > self.len / MARKS {
            self.marks.push(Mark { name: name.chars().take(64).collect(), start, len });
        }
    }
}

pub struct Plot {
    pub reference: Axis,
    pub query: Axis,
    /// The matches on each strand, forward first.
    pub matches: [u64; 2],
    pub lines: BinaryHeap<Reverse<Line>>,
    /// Row by row, the bases of the other matches in each cell, on each strand.
    pub grid: Vec<[f32; 2]>,
    /// The query positions in a row.
    pub row_len: u64,
    record_starts: Vec<u64>,
    /// The end cells and strand of the last match that was traced across the grid.
    last_traced: ([(usize, usize); 2], bool),
}

impl Plot {
    pub fn new(index: &Index) -> dublex::Result<Self> {
        let (mut reference, mut record_starts) = (Axis::default(), Vec::new());
        for record in index.records() {
            let record = record?;
            record_starts.push(reference.len);
            reference.push(record.name(), record.len());
        }
        Ok(Self {
            reference,
            query: Axis::default(),
            matches: [0; 2],
            lines: BinaryHeap::new(),
            grid: vec![[0.0; 2]; ROWS * COLUMNS],
            row_len: 1,
            record_starts,
            last_traced: Default::default(),
        })
    }

    pub fn add(&mut self, groups: &[MemGroup]) {
        for group in groups {
            let is_reverse = group.strand == Strand::Reverse;
            if group.is_first && !is_reverse {
                self.query.push(group.name, group.query_len);
                while self.query.len > self.row_len * ROWS as u64 {
                    self.merge_rows();
                }
            }
            self.matches[usize::from(is_reverse)] += group.mems.len() as u64;
            for mem in group.mems {
                let x = self.record_starts[mem.record as usize] + mem.start;
                let y = self.query.len - group.query_len + mem.query_start;
                self.add_line(Line { len: mem.len, x, y, is_reverse });
            }
        }
    }

    fn add_line(&mut self, mut line: Line) {
        if self.lines.len() < LINES {
            return self.lines.push(Reverse(line));
        }
        if let Some(mut shortest) = self.lines.peek_mut().filter(|kept| kept.0.len < line.len) {
            std::mem::swap(&mut shortest.0, &mut line);
        }
        self.trace(line);
    }

    fn merge_rows(&mut self) {
        let rows = std::mem::replace(&mut self.grid, vec![[0.0; 2]; ROWS * COLUMNS]);
        for (at, [forward, reverse]) in rows.into_iter().enumerate() {
            let cell = &mut self.grid[at / COLUMNS / 2 * COLUMNS + at % COLUMNS];
            *cell = [cell[0] + forward, cell[1] + reverse];
        }
        self.row_len *= 2;
    }

    /// Spreads a match's bases over the cells that it crosses.
    fn trace(&mut self, Line { len, x, y, is_reverse }: Line) {
        let cell = |along: u64| {
            let y = if is_reverse { y + len - 1 - along } else { y + along };
            let column = (x + along) * COLUMNS as u64 / self.reference.len.max(1);
            ((column as usize).min(COLUMNS - 1), (y >> self.row_len.ilog2()) as usize)
        };
        let ends = [cell(0), cell(len - 1)];
        let steps = ends[0].0.abs_diff(ends[1].0).max(ends[0].1.abs_diff(ends[1].1)) as u64;
        // A tandem repeat has millions of long matches in a row that would all look the same.
        if steps > 1
            && std::mem::replace(&mut self.last_traced, (ends, is_reverse)) == (ends, is_reverse)
        {
            return;
        }
        for step in 0..=steps {
            let (column, row) = if step == 0 { ends[0] } else { cell((len - 1) * step / steps) };
            let bases = len as f32 / (steps + 1) as f32;
            self.grid[row * COLUMNS + column][usize::from(is_reverse)] += bases;
        }
    }
}
