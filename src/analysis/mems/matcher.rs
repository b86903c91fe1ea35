//! Finds the matches of one strand in a piece of the query.

use std::ops::Range;

use super::batch::Piece;
use crate::analysis::compare::Comparer;
use crate::analysis::finder::{AT_ONCE, Finder};
use crate::analysis::gallop;
use crate::analysis::reference::Reference;
use crate::analysis::text::Text;
use crate::search::Strand;
use crate::{Monitor, Result};

/// A seed with more rows than this is worth a second search.
const FEW_ROWS: u64 = 12;

/// A match as it is held until its turn. The fields are in the order of the output.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hit {
    pub step: usize,
    pub offset: usize,
    pub len: usize,
}

/// Seeds of `len` bases every `gap` offsets: any `min_len` bases hold a whole one.
#[derive(Clone, Copy)]
pub(super) struct Seeds {
    pub min_len: usize,
    pub len: usize,
    pub gap: usize,
}

impl Seeds {
    /// Seeds are long enough to be rare by chance, and to lead to few matches that fall short.
    pub fn new(min_len: usize, reference_bases: u64) -> Self {
        let rare = reference_bases.ilog2() as usize / 2 + 3;
        let len = rare.max(min_len - min_len / 3).min(min_len);
        Self { min_len, len, gap: min_len - len + 1 }
    }
}

pub(super) struct Matcher<'a> {
    reference: &'a Reference<'a>,
    monitor: &'a Monitor,
    seeds: Seeds,
    /// Looks for this strand of the query in the reference.
    finder: Finder<'a>,
    /// Compares the query with this strand of the reference, so that matches are met in the order
    /// of their starts in the query.
    comparer: Comparer<'a>,
    rows: Vec<Range<u64>>,
}

impl<'a> Matcher<'a> {
    pub fn new(
        reference: &'a Reference<'a>,
        query: Text<'a>,
        strand: Strand,
        seeds: Seeds,
        monitor: &'a Monitor,
    ) -> Self {
        let on_strand = |text: Text<'a>| if strand == Strand::Forward { text } else { text.flip() };
        let finder = Finder::new(reference, on_strand(query));
        let comparer = Comparer::new(query, on_strand(reference.text));
        Self { reference, monitor, seeds, finder, comparer, rows: Vec::new() }
    }

    /// Appends the matches whose first seed the piece owns. If there are `budget` hits before some
    /// seed, stops and returns that seed's step.
    pub fn all(
        &mut self,
        piece: &Piece,
        budget: usize,
        hits: &mut Vec<Hit>,
    ) -> Result<Option<usize>> {
        let Seeds { len, gap, .. } = self.seeds;
        let patterns = self.finder.patterns();
        let Piece { stretch, own, .. } = piece;
        let first = stretch.start + (own.start - stretch.start).next_multiple_of(gap);
        let end = own.end.min(stretch.end - len + 1);
        for first in (first..end).step_by(gap * AT_ONCE) {
            let seeds = (first..end).step_by(gap).take(AT_ONCE);
            let starts = seeds.clone().map(|seed| patterns.orient(seed..seed + len).start);
            self.rows.clear();
            self.finder.find_each(starts, len, &mut self.rows)?;
            for (number, seed) in seeds.enumerate() {
                let before = hits.len();
                if before >= budget {
                    return Ok(Some(seed + piece.shift));
                }
                self.start_at(piece, seed, self.rows[number].clone(), hits)?;
                hits[before..].sort_unstable();
            }
        }
        Ok(None)
    }

    /// Extends those of a seed's rows that do not continue a match of the seed before.
    fn start_at(
        &mut self,
        piece: &Piece,
        seed: usize,
        rows: Range<u64>,
        hits: &mut Vec<Hit>,
    ) -> Result<()> {
        let Seeds { len, gap, .. } = self.seeds;
        let reference = self.reference;
        // The continuing rows are those of a longer pattern, in the same order. Walking both lists
        // in strides finds the others without looking at every copy of a repeat.
        let (mut rows, mut continuing) = (rows, 0..0);
        if rows.end - rows.start > FEW_ROWS && seed > piece.stretch.start {
            let longer = self.finder.patterns().orient(seed - gap..seed + len);
            continuing = self.finder.find(longer.start, longer.len())?;
        }
        let lead = if piece.strand == Strand::Forward { gap } else { 0 };
        while rows.end - rows.start > continuing.end - continuing.start {
            let paired = gallop(continuing.end - continuing.start, |ahead| {
                let longer = reference.offset(continuing.start + ahead)?;
                Ok(reference.offset(rows.start + ahead)? == longer + lead)
            })?;
            let row = rows.start + paired;
            (rows.start, continuing.start) = (row + 1, continuing.start + paired);
            if rows.end - row > 8 {
                reference.text.prefetch(reference.offset(row + 8)?);
                self.monitor.check()?;
            }
            hits.extend(self.extend(piece, seed, reference.offset(row)?)?);
        }
        Ok(())
    }

    /// The match through a seed and an offset, if it is long enough and has no earlier seed.
    #[inline]
    fn extend(&mut self, piece: &Piece, seed: usize, offset: usize) -> Result<Option<Hit>> {
        let Seeds { min_len, len, gap } = self.seeds;
        let (query, target) = self.comparer.texts();
        let stretch = self.reference.stretch(offset)?;
        let at = target.orient(offset..stretch.end.min(offset + len)).start;
        let stretch = target.orient(stretch);
        let behind = gap.min(seed - piece.stretch.start).min(at - stretch.start);
        let left =
            query.flip().shared(query.len() - seed, target.flip(), target.len() - at, behind);
        if left == gap {
            return Ok(None);
        }
        let ahead = (piece.stretch.end - seed).min(stretch.end - at);
        let right = self.comparer.shared(seed, at, ahead);
        Ok((left + right >= min_len).then(|| Hit {
            step: seed - left + piece.shift,
            offset: target.orient(at - left..at + right).start,
            len: left + right,
        }))
    }

    /// Appends the matches that occur once in the reference and that, read along this strand,
    /// start in the piece.
    ///
    /// Such a match is the longest at its start, and ends beyond all that start before it. So none
    /// holds another, and their starts and ends are in the same order.
    pub fn unique(&mut self, piece: &Piece, hits: &mut Vec<Hit>) -> Result<()> {
        let Seeds { min_len, len: seed_len, gap } = self.seeds;
        let finder = &mut self.finder;
        let query = finder.patterns();
        let (stretch, own) = (query.orient(piece.stretch.clone()), query.orient(piece.own.clone()));
        let end = own.end.min(stretch.end - min_len + 1);
        let before = hits.len();
        // The farthest end of a match so far. The start before the piece is visited to learn it.
        let mut covered = 0;
        let mut at = own.start.saturating_sub(1).max(stretch.start);
        let mut seeded_until = 0;
        while at < end && covered < stretch.end {
            let mut occurs = |span: Range<usize>| -> Result<bool> {
                Ok(finder.longest(span.start, span.len(), span.len())?.is_some())
            };
            if covered >= at + min_len {
                // Skips to the first start from which a match passes `covered`.
                let last = (covered - min_len).min(end - 1);
                if !occurs(last..covered + 1)? {
                    at = last + 1;
                    continue;
                }
                let falls_short = |ahead| Ok(!occurs(at + ahead as usize..covered + 1)?);
                at += gallop((last - at) as u64, falls_short)? as usize;
            } else if gap > 1 && at >= seeded_until {
                // A match from any of the next `gap` starts would hold this seed.
                seeded_until = at + gap;
                if !occurs(seeded_until - 1..seeded_until - 1 + seed_len)? {
                    at = seeded_until;
                    continue;
                }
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
}
