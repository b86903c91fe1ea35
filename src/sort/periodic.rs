//! Suffixes deep inside runs of a short period, which are listed in order and never sorted.
//!
//! Such a run has no anchors, and puts millions of suffixes in one bucket. But all suffixes that
//! start with the same [`DEEP`] periodic bases, a family, are neighbours in the suffix array, and
//! are ordered by how their runs end: those that fall below the pattern come first, the nearer
//! their end the earlier; then those that rise above it, the nearer their end the later.

use std::ops::Range;

use rayon::prelude::*;

use super::anchors::SLOT;
use super::suffixes::Suffixes;
use super::text::Text;
use crate::Result;
use crate::bits::ones;
use crate::dna::packed;

/// The periodic bases that put a suffix in a family.
const DEEP: usize = 1024;
/// A longer period has an anchor in every turn.
const MAX_PERIOD: usize = SLOT - 1;
/// Blocks of `STEP + OVERLAP` bases are probed, `STEP` apart. Every run of `DEEP` covers one, and
/// two runs cannot share an overlap.
const STEP: usize = (DEEP - OVERLAP) / 2;
const OVERLAP: usize = 2 * SLOT;

/// The most memory that runs, families and their listing take.
pub(super) fn footprint(bases: u64) -> u64 {
    let runs = bases / (DEEP - OVERLAP) as u64 + 1;
    // Runs are collected in growing vectors. A run has a family of its own for each phase, or else
    // is listed, with the runs that share its families, by a worker for each phase.
    runs * (3 * size_of::<Run>() + MAX_PERIOD * size_of::<Family>()) as u64
}

#[derive(Clone, Copy)]
struct Run {
    start: usize,
    end: usize,
    /// The least rotation of the unit, after a 1 bit that tells its length.
    root: u64,
    period: u8,
    /// How many bases into the root the run ends.
    end_phase: u8,
    rises: bool,
}

impl Run {
    /// The distance from the end to the last deep suffix that starts `phase` bases into the root,
    /// if the run is long enough to have one.
    fn reach(&self, phase: u8) -> Option<usize> {
        let period = self.period as usize;
        let reach =
            DEEP + (self.end_phase as usize + DEEP * period - phase as usize - DEEP) % period;
        (reach <= self.end - self.start).then_some(reach)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Family {
    /// A run that has a member.
    run: u32,
    phase: u8,
}

pub(super) struct Periodic {
    /// By root, falling before rising, and then as the suffixes at their ends are ordered.
    runs: Vec<Run>,
    /// The offsets of the deep suffixes, in text order.
    pub deep: Vec<Range<usize>>,
    /// In the order of their suffixes.
    pub families: Vec<Family>,
}

impl Periodic {
    pub fn find(suffixes: Suffixes) -> Self {
        let text = suffixes.text;
        let blocks = (0..text.len / STEP).into_par_iter().with_min_len(1 << 9);
        let mut runs: Vec<Run> = blocks.filter_map(|block| run_from(text, block)).collect();
        let deep = runs.iter().map(|run| run.start..run.end - DEEP + 1).collect();
        runs.par_sort_unstable_by(|a, b| {
            let kind = |run: &Run| (run.root, run.rises, run.end_phase);
            kind(a).cmp(&kind(b)).then_with(|| suffixes.compare(a.end - 1, b.end - 1))
        });

        let mut this = Self { runs, deep, families: Vec::new() };
        let roots = || this.runs.chunk_by(|a, b| a.root == b.root);
        let mut families = Vec::with_capacity(roots().map(|runs| runs[0].period as usize).sum());
        let mut first = 0;
        for runs in roots() {
            families.extend((0..runs[0].period).filter_map(|phase| {
                let run = first + runs.iter().position(|run| run.reach(phase).is_some())?;
                Some(Family { run: run as u32, phase })
            }));
            first += runs.len();
        }
        families.par_sort_unstable_by(|&a, &b| suffixes.compare(this.member(a), this.member(b)));
        this.families = families;
        this
    }

    /// The offset of one of a family's suffixes.
    pub fn member(&self, family: Family) -> usize {
        let run = &self.runs[family.run as usize];
        run.end - run.reach(family.phase).expect("the run has a member")
    }

    /// The numbers of the runs that have a family's root.
    fn runs_of(&self, family: Family) -> Range<usize> {
        let root = self.runs[family.run as usize].root;
        self.runs.partition_point(|run| run.root < root)
            ..self.runs.partition_point(|run| run.root <= root)
    }

    pub fn size(&self, family: Family) -> usize {
        let members = |run: &Run| {
            Some((run.end - run.start - run.reach(family.phase)?) / run.period as usize + 1)
        };
        self.runs[self.runs_of(family)].iter().filter_map(members).sum()
    }

    /// Lists the members that fall, in order; or those that rise, in reverse order.
    pub fn list(
        &self,
        family: Family,
        rising: bool,
        mut each: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let numbers = self.runs_of(family);
        let mut left: Vec<(u32, u32)> = Vec::with_capacity(numbers.len());
        left.extend(
            numbers
                .filter(|&run| self.runs[run].rises == rising)
                .filter_map(|run| Some((self.runs[run].reach(family.phase)? as u32, run as u32))),
        );
        left.sort_unstable_by_key(|&(reach, run)| (reach, if rising { !run } else { run }));

        let period = self.runs[family.run as usize].period as usize;
        let mut back = 0;
        while !left.is_empty() {
            let span = |&(reach, run): &(u32, u32)| {
                let run = &self.runs[run as usize];
                (run.start, run.end - reach as usize)
            };
            // Until the shortest run is used up, every run has a member in every turn.
            let until = left
                .iter()
                .map(span)
                .map(|(first, last)| last - first)
                .min()
                .expect("a run is left");
            while back <= until {
                left.iter().try_for_each(|run| each(span(run).1 - back))?;
                back += period;
            }
            left.retain(|run| span(run).0 + back <= span(run).1);
        }
        Ok(())
    }
}

/// The least period of a block, if it is short, and the block's stretch.
fn probe(text: &Text, block: usize) -> Option<(usize, Range<usize>)> {
    let (start, len) = (block * STEP, STEP + OVERLAP);
    if start + len > text.len {
        return None;
    }
    // Twelve bases rule out nearly every period.
    let (first, second) = (text.window(start), text.window(start + 16));
    let likely = |period: usize| {
        let shifted = if period < 16 { first << (2 * period) } else { second << (2 * period - 32) };
        (first ^ shifted) >> 40 == 0
    };
    let repeats = |period: usize| {
        packed::common_prefix(text.packed, start, text.packed, start + period, len - period)
            == len - period
    };
    let period = ones((1..=MAX_PERIOD).map(|period| u64::from(likely(period)) << period).sum())
        .find(|&period| repeats(period))?;
    let stretch = text.stretches(start..start + 1).next()?;
    (stretch.end >= start + len).then_some((period, stretch))
}

/// The run of at least [`DEEP`] bases whose first whole block this is.
fn run_from(text: &Text, block: usize) -> Option<Run> {
    let (period, stretch) = probe(text, block)?;
    if block > 0 && probe(text, block - 1).is_some() {
        return None;
    }
    let base = |offset| packed::base(text.packed, offset);
    let inside = block * STEP;
    let start = (stretch.start..inside)
        .rfind(|&at| base(at) != base(at + period))
        .map_or(stretch.start, |at| at + 1);
    let limit = stretch.end - inside - period;
    let end = inside
        + period
        + packed::common_prefix(text.packed, inside, text.packed, inside + period, limit);
    let rotation =
        |from: usize| (from..from + period).fold(1, |unit, at| unit << 2 | u64::from(base(at)));
    let (root, origin) = (inside..inside + period).map(|from| (rotation(from), from)).min()?;
    (end - start >= DEEP).then(|| Run {
        start,
        end,
        root,
        period: period as u8,
        end_phase: ((end - origin) % period) as u8,
        rises: end < stretch.end && base(end) > base(end - period),
    })
}
