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

    /// Appends the piece's matches that occur once in the reference.
    pub fn unique(&mut self, piece: &Piece, hits: &mut Vec<Hit>) -> Result<()> {
        super::unique::find(&mut self.finder, self.seeds, piece, hits)
    }
}
