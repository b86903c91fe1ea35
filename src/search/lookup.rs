//! The first step of every search, which settles exact patterns; and counting.

use std::ops::Range;

use rayon::prelude::*;

use super::inexact::Candidates;
use super::pattern::{self, Pattern};
use super::scan::Scan;
use super::{Letters, Search};
use crate::Result;

/// The patterns of one task.
const CHUNK: usize = 512;

/// What is known of a pattern before any of its hits is looked at.
#[derive(Clone, Debug)]
pub(super) enum Lookup {
    /// Its hits are these rows, on the forward and on the reverse strand.
    Rows([Range<u64>; 2]),
    /// It needs seeds or a scan.
    Inexact,
}

impl Lookup {
    const NO_HITS: Self = Self::Rows([0..0, 0..0]);

    pub fn count(&self) -> Option<u64> {
        let Self::Rows(intervals) = self else { return None };
        Some(intervals.iter().map(|rows| rows.end - rows.start).sum())
    }
}

impl Search<'_> {
    /// Errors give the first pattern the number `first`, and name the earliest that is wrong.
    pub(super) fn look_up(
        &self,
        patterns: &[impl AsRef<[u8]> + Sync],
        first: usize,
    ) -> Result<Vec<Lookup>> {
        let mut lookups = vec![Lookup::NO_HITS; patterns.len()];
        let chunks = patterns.par_chunks(CHUNK).zip(lookups.par_chunks_mut(CHUNK)).enumerate();
        let results = chunks.map(|(number, (patterns, lookups))| {
            self.look_up_chunk(patterns, first + number * CHUNK, lookups)
        });
        results.find_first(Result::is_err).unwrap_or(Ok(()))?;
        Ok(lookups)
    }

    fn look_up_chunk(
        &self,
        patterns: &[impl AsRef<[u8]>],
        first: usize,
        lookups: &mut [Lookup],
    ) -> Result<()> {
        let (mut text, mut spans, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        for (number, letters) in patterns.iter().map(AsRef::as_ref).enumerate() {
            match Letters::of_numbered(letters, first + number)? {
                _ if letters.len() as u64 > self.index.suffix_count() => {}
                Letters::Bases if self.mismatches == 0 => {
                    for &strand in self.strands.each() {
                        spans.push(pattern::pack(letters, strand, &mut text));
                        owners.push((number, strand));
                    }
                }
                Letters::Bases => lookups[number] = Lookup::Inexact,
                Letters::Ambiguous if self.degenerate => lookups[number] = Lookup::Inexact,
                Letters::Ambiguous | Letters::Gapped => {}
            }
        }
        text.extend([0; 8]);
        let mut found = Vec::with_capacity(spans.len());
        self.index.exact_rows(&text, &spans, &mut found)?;
        for ((number, strand), rows) in owners.into_iter().zip(found) {
            if let Lookup::Rows(intervals) = &mut lookups[number] {
                intervals[strand as usize] = rows;
            }
        }
        Ok(())
    }

    pub(super) fn on_each_strand(&self, letters: &[u8]) -> Vec<Pattern> {
        self.strands.each().iter().map(|&strand| Pattern::new(letters, strand)).collect()
    }

    pub(super) fn count_inexact(&self, letters: &[u8]) -> Result<u64> {
        let mut total = 0;
        for pattern in self.on_each_strand(letters) {
            total += match self.count_by_seeds(&pattern)? {
                Some(count) => count,
                None => Scan::new(self.index, &[pattern], self.mismatches).count()?,
            };
        }
        Ok(total)
    }

    fn count_by_seeds(&self, pattern: &Pattern) -> Result<Option<u64>> {
        let Some(candidates) = Candidates::find(self.index, pattern, self.mismatches)? else {
            return Ok(None);
        };
        if let Some(count) = candidates.known_count() {
            return Ok(Some(count));
        }
        let mut count = 0;
        let is_complete = candidates.check(|_| {
            count += 1;
            true
        })?;
        Ok(is_complete.then_some(count))
    }
}
