//! Search with mismatches or degenerate letters: look up the seeds, and check what they find.

use std::ops::Range;

use super::hit::Place;
use super::pattern::Pattern;
use super::seeds::{self, Seed};
use crate::cpu::Simd;
use crate::{Index, Result};

/// The candidates whose bases are fetched together.
const IN_FLIGHT: usize = 128;
/// Scanning this many bases takes about as long as checking one candidate.
const BASES_PER_CHECK: u64 = 8;

/// The rows that the seeds of one pattern lead to.
pub(super) struct Candidates<'a> {
    index: &'a Index,
    pattern: &'a Pattern,
    mismatches: u32,
    /// Each seed, with the part of `rows` that holds the intervals of its spellings.
    seeds: Vec<(Seed, Range<usize>)>,
    rows: Vec<Range<u64>>,
}

impl<'a> Candidates<'a> {
    /// `None` if a scan of the genome is quicker than looking up the seeds.
    pub fn find(index: &'a Index, pattern: &'a Pattern, mismatches: u32) -> Result<Option<Self>> {
        let Some(chosen) = seeds::choose(index, &pattern.sets, mismatches, scan_cost(index)) else {
            return Ok(None);
        };
        let mut seeds = Vec::with_capacity(chosen.len());
        let (mut text, mut spellings) = (Vec::with_capacity(256), Vec::with_capacity(32));
        for seed in chosen {
            let first = spellings.len();
            seed.spell(&pattern.sets, &mut |window| {
                spellings.push(4 * text.len()..4 * text.len() + seed.letters.len());
                text.extend(window.to_be_bytes());
            });
            seeds.push((seed, first..spellings.len()));
        }
        text.extend([0; 8]);
        let mut rows = Vec::with_capacity(spellings.len());
        index.exact_rows(&text, &spellings, &mut rows)?;
        Ok(Some(Self { index, pattern, mismatches, seeds, rows }))
    }

    fn len(&self) -> u64 {
        self.rows.iter().map(|rows| rows.end - rows.start).sum()
    }

    /// The number of hits, if it is known without a look at any of them.
    pub fn known_count(&self) -> Option<u64> {
        (self.seeds[0].0.letters.len() as u64 == self.pattern.len()).then(|| self.len())
    }

    /// Calls `found` once with each hit, in no order, while it returns true. Returns false if it
    /// was stopped, or did not start because a scan of the genome is quicker.
    pub fn check(&self, mut found: impl FnMut(Place) -> bool) -> Result<bool> {
        if self.len() > scan_cost(self.index) {
            return Ok(false);
        }
        let mut offsets = Vec::with_capacity(IN_FLIGHT);
        for (number, (seed, spellings)) in self.seeds.iter().enumerate() {
            let intervals = &self.rows[spellings.clone()];
            for (at, rows) in intervals.iter().enumerate() {
                if let Some(ahead) = intervals.get(at + 4) {
                    self.index.prefetch_row(ahead.start);
                }
                for start in rows.clone().step_by(IN_FLIGHT) {
                    let piece = start..rows.end.min(start + IN_FLIGHT as u64);
                    self.index.each_offset(piece, |offset| {
                        // Wraps around where the pattern would start before the genome.
                        let offset = offset.wrapping_sub(seed.letters.start as u64);
                        self.index.prefetch_bases(offset);
                        offsets.push(offset);
                    })?;
                    if offsets.len() >= IN_FLIGHT
                        && !self.check_offsets(number, &mut offsets, &mut found)?
                    {
                        return Ok(false);
                    }
                }
            }
            if !self.check_offsets(number, &mut offsets, &mut found)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Empties `offsets`, at which seed number `seed` suggests that the pattern starts.
    fn check_offsets(
        &self,
        seed: usize,
        offsets: &mut Vec<u64>,
        found: &mut impl FnMut(Place) -> bool,
    ) -> Result<bool> {
        let Self { index, pattern, .. } = *self;
        let starts = (index.suffix_count() + 1).saturating_sub(pattern.len());
        Simd::detect().run(
            #[inline(always)]
            || {
                for offset in offsets.drain(..).filter(|&offset| offset < starts) {
                    if let Some(mismatches) = pattern.mismatches(index, offset, self.mismatches)?
                        && !self.is_found_before(seed, offset)?
                        && index.is_unbroken(offset, pattern.len())?
                        && !found(Place::new(offset, pattern.strand, mismatches))
                    {
                        return Ok(false);
                    }
                }
                Ok(true)
            },
        )
    }

    /// A hit belongs to the first seed that finds it.
    #[inline(always)]
    fn is_found_before(&self, seed: usize, offset: u64) -> Result<bool> {
        for (earlier, _) in &self.seeds[..seed] {
            let window = self.index.window(offset + earlier.letters.start as u64)?;
            if earlier.mask.misses(window).count_ones() <= earlier.allowed {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The cost of a scan, in checks of one candidate. A scan takes all threads, which has its price.
fn scan_cost(index: &Index) -> u64 {
    1024 + index.suffix_count() / BASES_PER_CHECK
}
