//! Hits: as they are sorted, and as callers see them.

use std::fmt;
use std::ops::Range;

use crate::format::Section;
use crate::{Index, Result};

/// The strand of a hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The record holds the pattern.
    #[default]
    Forward,
    /// The record holds the pattern's reverse complement.
    Reverse,
}

impl fmt::Display for Strand {
    /// `+` or `-`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Forward { "+" } else { "-" })
    }
}

/// One occurrence of a pattern. On either strand, `start..end` counts from the record's first
/// letter, 0-based and with the end left out, as in BED.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Hit<'a> {
    /// Which of the patterns of the call it belongs to, from 0.
    pub pattern: usize,
    /// The record's number, from 0.
    pub record: u64,
    /// The record's name.
    pub name: &'a str,
    /// The first letter that it covers.
    pub start: u64,
    /// The letter after the last.
    pub end: u64,
    /// The strand on which the pattern reads.
    pub strand: Strand,
    /// The bases that differ from the pattern.
    pub mismatches: u32,
}

/// A hit as one number that sorts in the order of the output: from the top, the pattern's number
/// in its batch, the offset, the strand and the mismatches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(u64);

impl Place {
    const OFFSET_BITS: u32 = 41;
    /// The most patterns in a batch.
    pub const PATTERNS: usize = 1 << (64 - 3 - Self::OFFSET_BITS);

    #[inline(always)]
    pub fn new(offset: u64, strand: Strand, mismatches: u32) -> Self {
        Self(offset << 3 | (strand as u64) << 2 | u64::from(mismatches))
    }

    #[inline(always)]
    pub fn of_pattern(self, pattern: usize) -> Self {
        Self(self.0 | (pattern as u64) << (3 + Self::OFFSET_BITS))
    }

    #[inline(always)]
    fn pattern(self) -> usize {
        (self.0 >> (3 + Self::OFFSET_BITS)) as usize
    }

    #[inline(always)]
    fn offset(self) -> u64 {
        self.0 >> 3 & ((1 << Self::OFFSET_BITS) - 1)
    }
}

/// A stretch, with all that its hits need to know.
#[derive(Clone, Default)]
struct Home<'a> {
    offsets: Range<u64>,
    /// Where it starts in its record.
    start: u64,
    record: u64,
    name: &'a str,
}

/// The stretches that are remembered while places are turned into hits.
const HOMES: usize = 256;
/// How far ahead the stretch directory is fetched.
const AHEAD: usize = 16;

/// Turns places into hits. `batch` holds their patterns, the first of which has number `first`.
pub(super) fn describe<'a>(
    index: &'a Index,
    batch: &[impl AsRef<[u8]>],
    first: usize,
    places: &[Place],
    hits: &mut [Hit<'a>],
) -> Result<()> {
    // Each slot serves an even share of the genome, so a genome of few stretches rarely misses.
    let slots = HOMES.min(places.len()).next_power_of_two();
    let shift = index.suffix_count().div_ceil(slots as u64).next_power_of_two().ilog2();
    let mut homes = vec![Home::default(); slots];
    for (at, (&place, hit)) in places.iter().zip(hits).enumerate() {
        let offset = place.offset();
        let home = &mut homes[(offset >> shift) as usize];
        if !home.offsets.contains(&offset) {
            if let Some(ahead) = places.get(at + AHEAD) {
                index.prefetch_stretch(ahead.offset());
            }
            *home = Home::of(index, offset)?;
        }
        let len = batch[place.pattern()].as_ref().len() as u64;
        if offset + len > home.offsets.end {
            return Err(index.store.damaged(Section::SuffixArray, "its rows are out of order"));
        }
        let start = home.start + (offset - home.offsets.start);
        *hit = Hit {
            pattern: first + place.pattern(),
            record: home.record,
            name: home.name,
            start,
            end: start + len,
            strand: if place.0 & 4 == 0 { Strand::Forward } else { Strand::Reverse },
            mismatches: place.0 as u32 & 3,
        };
    }
    Ok(())
}

impl<'a> Home<'a> {
    fn of(index: &'a Index, offset: u64) -> Result<Self> {
        let stretch = index.stretch_at(offset)?;
        let position = index.position_of(&stretch)?;
        // Where records are many, most have the same number of stretches. A right guess saves a
        // binary search that would miss the cache at each step.
        let share = u128::from(stretch.number) * u128::from(index.record_count());
        let guess = (share / u128::from(index.store.header().stretches)) as u64;
        let span = index.record_span(guess)?;
        let (record, span) =
            if span.contains(&position) { (guess, span) } else { index.record_at(position)? };
        let name = index.name_of(record)?;
        Ok(Self { offsets: stretch.offsets, start: position - span.start, record, name })
    }
}
