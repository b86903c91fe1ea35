//! Finds the matches that occur once in the reference, without listing the others.
//!
//! Such a match is the longest at its start, and ends beyond all that start before it. So none
//! holds another, and their starts and ends are in the same order.

use std::collections::VecDeque;
use std::ops::Range;

use super::batch::Piece;
use super::matcher::{Hit, Seeds};
use crate::Result;
use crate::analysis::finder::{AT_ONCE, Finder};
use crate::analysis::gallop;
use crate::search::Strand;

/// Appends those that, read along the finder's strand, start in the piece.
pub(super) fn find(
    finder: &mut Finder,
    seeds: Seeds,
    piece: &Piece,
    hits: &mut Vec<Hit>,
) -> Result<()> {
    let (query, min_len, before) = (finder.patterns(), seeds.min_len, hits.len());
    let (stretch, own) = (query.orient(piece.stretch.clone()), query.orient(piece.own.clone()));
    let end = own.end.min(stretch.end - min_len + 1);
    let mut starts = Starts { end, ..Starts::default() };
    // The farthest end of a match so far. The start before the piece is visited to learn it.
    let mut covered = 0;
    let mut at = own.start.saturating_sub(1).max(stretch.start);
    while at < end && covered < stretch.end {
        if covered < at + min_len {
            let Some(start) = starts.next(finder, seeds, at)? else { break };
            at = start;
        } else {
            // Skips to the first start from which a match passes `covered`.
            let mut falls_short = |start: usize| -> Result<bool> {
                let len = covered + 1 - start;
                Ok(finder.longest(start, len, len)?.is_none())
            };
            let last = (covered - min_len).min(end - 1);
            if falls_short(last)? {
                at = last + 1;
                continue;
            }
            at += gallop((last - at) as u64, |ahead| falls_short(at + ahead as usize))? as usize;
        }
        if let Some(longest) = finder.longest(at, min_len, stretch.end - at)? {
            covered = at + longest.len;
            if let Some(offset) = finder.only_place(at, &longest)?.filter(|_| at >= own.start) {
                let step = query.orient(at..covered).start + piece.shift;
                hits.push(Hit { step, offset, len: longest.len });
            }
        }
        at += 1;
    }
    if piece.strand == Strand::Reverse {
        hits[before..].reverse();
    }
    Ok(())
}

/// The places before `end` where a match of the least length starts. Between unrelated sequences
/// most places are none, so they are ruled out many at a time, and by seeds first.
#[derive(Default)]
struct Starts {
    end: usize,
    /// Those that hold a seed which occurs, and how far seeds were tried.
    likely: VecDeque<Range<usize>>,
    seeded: usize,
    /// Those that were confirmed, and how far that has come.
    sure: VecDeque<usize>,
    confirmed: usize,
    /// How many to try at once. It starts low after a long match, as another is likely to follow.
    width: usize,
    tried: Vec<usize>,
    rows: Vec<Range<u64>>,
}

impl Starts {
    /// The first from `at` on. `at` never falls.
    fn next(&mut self, finder: &mut Finder, seeds: Seeds, at: usize) -> Result<Option<usize>> {
        if at >= self.confirmed {
            self.width = 1;
        }
        loop {
            while let Some(start) = self.sure.pop_front() {
                if start >= at {
                    return Ok(Some(start));
                }
            }
            self.width = AT_ONCE.min(2 * self.width);
            self.tried.clear();
            self.rows.clear();
            if !self.likely.is_empty() {
                self.confirm(finder, seeds, at)?;
            } else if self.seeded < self.end {
                self.seed(finder, seeds, at)?;
            } else {
                return Ok(None);
            }
        }
    }

    fn seed(
        &mut self,
        finder: &mut Finder,
        Seeds { len, gap, .. }: Seeds,
        at: usize,
    ) -> Result<()> {
        self.tried.extend((self.seeded.max(at)..self.end).step_by(gap).take(self.width));
        // A match from any of `gap` starts in a row holds the seed at the last of them.
        finder.find_each(self.tried.iter().map(|first| first + gap - 1), len, &mut self.rows)?;
        for (&first, rows) in self.tried.iter().zip(&self.rows) {
            self.seeded = first + gap;
            self.likely.extend((!rows.is_empty()).then_some(first..self.end.min(first + gap)));
        }
        Ok(())
    }

    fn confirm(&mut self, finder: &mut Finder, seeds: Seeds, at: usize) -> Result<()> {
        while let Some(starts) = self.likely.front_mut().filter(|_| self.tried.len() < self.width) {
            starts.start = starts.start.max(at);
            match starts.next() {
                Some(start) => self.tried.push(start),
                None => _ = self.likely.pop_front(),
            }
        }
        finder.find_each(self.tried.iter().copied(), seeds.min_len, &mut self.rows)?;
        for (&start, rows) in self.tried.iter().zip(&self.rows) {
            self.confirmed = start + 1;
            self.sure.extend((!rows.is_empty()).then_some(start));
        }
        Ok(())
    }
}
