//! The search that needs no suffix array, for patterns that match a good part of the genome.
//!
//! It tries a window's worth of places at a time, a letter of the pattern after the other. Hits
//! come in order, so they need no memory, and an N of the pattern costs nothing.

use std::ops::Range;

use rayon::prelude::*;

use super::Strand;
use super::hit::Place;
use super::pattern::{Mask, Pattern, lanes};
use crate::dna::packed::{self, WINDOW};
use crate::format::Section;
use crate::{Index, Result};

/// The offsets that one task scans.
const CHUNK: u64 = 1 << 15;

/// The lanes with at least one, two, three and four mismatches, where a search that allows fewer
/// than three starts with the difference. So the last always holds the places that are out.
type Tally = [u64; 4];

pub(super) struct Scan<'a> {
    index: &'a Index,
    len: u64,
    mismatches: u32,
    /// For each strand, the letters that can mismatch, the pickiest first: where, and which set.
    strands: Vec<(Strand, Vec<(usize, u8)>)>,
    /// By set.
    masks: [Mask; 16],
}

impl<'a> Scan<'a> {
    /// `patterns` is one pattern, once for each of the strands to search, in their order.
    pub fn new(index: &'a Index, patterns: &[Pattern], mismatches: u32) -> Self {
        let picky_letters = |pattern: &Pattern| {
            let letters = pattern.sets.iter().copied().enumerate();
            let mut letters: Vec<_> = letters.filter(|&(_, set)| set != 15).collect();
            letters.sort_by_key(|&(_, set)| set.count_ones());
            (pattern.strand, letters)
        };
        let strands = patterns.iter().map(picky_letters).collect();
        let masks = std::array::from_fn(|set| Mask::repeating(set as u8));
        Self { index, len: patterns[0].len(), mismatches, strands, masks }
    }

    /// The number of chunks that the genome is scanned in.
    pub fn chunks(&self) -> u64 {
        self.index.suffix_count().div_ceil(CHUNK)
    }

    pub fn count(&self) -> Result<u64> {
        let in_chunk = |chunk| {
            let mut count = 0;
            self.each_window(chunk, |_, _, tallies| {
                count +=
                    tallies.iter().map(|tally| u64::from(hits(tally).count_ones())).sum::<u64>();
            })?;
            Ok(count)
        };
        (0..self.chunks()).into_par_iter().map(in_chunk).sum()
    }

    /// The hits that start in a chunk, in order.
    pub fn places(&self, chunk: u64) -> Result<Vec<Place>> {
        let mut places = Vec::new();
        self.each_window(chunk, |offset, mut left, tallies| {
            while left != 0 {
                let bit = left.ilog2();
                left ^= 1 << bit;
                for (tally, (strand, _)) in tallies.iter().zip(&self.strands) {
                    let level = tally.iter().map(|lanes| (lanes >> bit & 1) as u32).sum::<u32>();
                    if level < 4 {
                        let offset = offset + u64::from(31 - bit / 2);
                        places.push(Place::new(offset, *strand, level + self.mismatches - 3));
                    }
                }
            }
        })?;
        Ok(places)
    }

    /// Calls `found` for each window with a hit: its offset, the lanes that are a hit on any
    /// strand, and each strand's tally.
    #[inline(always)]
    fn each_window(&self, chunk: u64, mut found: impl FnMut(u64, u64, &[Tally; 2])) -> Result<()> {
        let fresh: Tally =
            std::array::from_fn(|level| if level as u32 + self.mismatches < 3 { !0 } else { 0 });
        let end = self.index.suffix_count().min((chunk + 1) * CHUNK);
        let mut next = chunk * CHUNK;
        while next < end {
            let stretch_end = self.index.stretch_at(next)?.offsets.end;
            let starts = next..end.min((stretch_end + 1).saturating_sub(self.len));
            next = stretch_end;
            if starts.is_empty() {
                continue;
            }
            let (bases, first) = self.bases_under(&starts)?;
            for offset in starts.clone().step_by(WINDOW) {
                let outside = !lanes(WINDOW.min((starts.end - offset) as usize));
                let mut tallies = [[!0; 4]; 2];
                for (tally, (_, letters)) in tallies.iter_mut().zip(&self.strands) {
                    let start = fresh.map(|level| level | outside);
                    *tally = self.tally(start, letters, bases, (offset - first) as usize);
                }
                let any = hits(&tallies[0]) | hits(&tallies[1]);
                if any != 0 {
                    found(offset, any, &tallies);
                }
            }
        }
        Ok(())
    }

    /// The packed bases that the pattern covers from any of `starts`, and the offset of the first.
    fn bases_under(&self, starts: &Range<u64>) -> Result<(&[u8], u64)> {
        let bytes = starts.start as usize / 4..(starts.end + self.len) as usize / 4 + 8;
        Ok((self.index.store.get(Section::Bases, bytes)?, starts.start / 4 * 4))
    }

    #[inline(always)]
    fn tally(&self, mut tally: Tally, letters: &[(usize, u8)], bases: &[u8], at: usize) -> Tally {
        // Looking at the tally only now and then keeps the branch predictable.
        for letters in letters.chunks(4) {
            for &(ahead, set) in letters {
                let misses =
                    self.masks[set as usize % 16].misses(packed::window(bases, at + ahead));
                let [one, two, three, out] = tally;
                tally =
                    [one | misses, two | one & misses, three | two & misses, out | three & misses];
            }
            if hits(&tally) == 0 {
                break;
            }
        }
        tally
    }
}

#[inline(always)]
fn hits(tally: &Tally) -> u64 {
    !tally[3]
}
