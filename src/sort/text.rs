//! The packed bases, with a quick way to tell how far a suffix runs.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use crate::Result;
use crate::cpu::prefetch;
use crate::dna::{Census, packed};
use crate::pages::{self, Pages};

/// How far [`Text::room`] looks.
pub(super) const HORIZON: usize = 320;

/// Where the stretches end.
pub(crate) struct Ends {
    /// A bit for each offset at which a stretch ends, that is, just past its last base.
    ends: Pages<u64>,
    /// A bit for each region that has an end in it or within [`HORIZON`] after it. Regions are
    /// as large as leaves most bits clear, so that this stays in the cache and `ends` is rarely read.
    near: Pages<u64>,
    region_bits: u32,
}

/// Plain slices, so that a hot loop can keep a copy in registers.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    pub(super) packed: &'a [u8],
    pub(super) len: usize,
    stretch_offsets: &'a [u64],
    ends: &'a [u64],
    near: &'a [u64],
    /// Whether ends are so many that most regions have one.
    crowded: bool,
    region_bits: u32,
}

const SMALL_PAGE: u64 = if cfg!(target_arch = "x86_64") { 4 << 10 } else { 64 << 10 };

/// Regions to an average stretch, at the least, unless they would get too small.
const REGIONS: u64 = 256;
const LEAST_REGION: u64 = 512;

pub(super) fn footprint(census: &Census) -> u64 {
    let ends = pages::footprint(census.bases / 8 + 64).min(census.stretches * SMALL_PAGE);
    ends + pages::footprint(
        (census.bases / LEAST_REGION).min(2 * REGIONS * census.stretches) / 8 + 64,
    )
}

impl Ends {
    pub fn new(stretch_offsets: &[u64]) -> Result<Self> {
        let stretches = stretch_offsets.len() as u64 - 1;
        let bases = stretch_offsets[stretches as usize];
        let len = bases as usize;
        let region_bits = (bases / stretches / REGIONS).max(LEAST_REGION).ilog2();
        let words = (len + HORIZON) / 64 + 2;
        let dense = stretches * SMALL_PAGE >= pages::footprint(bases / 8 + 64);
        let mut ends = if dense { Pages::<u64>::zeroed(words)? } else { Pages::sparse(words)? };
        let mut near = Pages::<u64>::zeroed((len >> region_bits) / 64 + 1)?;
        let (end_bits, near_bits) = (ends.shared(), near.shared());
        stretch_offsets[1..].par_iter().with_min_len(1 << 12).for_each(|&end| {
            let end = end as usize;
            end_bits[end / 64].fetch_or(1 << (end % 64), Relaxed);
            for region in [end.saturating_sub(HORIZON) >> region_bits, end >> region_bits] {
                if near_bits[region / 64].load(Relaxed) >> (region % 64) & 1 == 0 {
                    near_bits[region / 64].fetch_or(1 << (region % 64), Relaxed);
                }
            }
        });
        Ok(Self { ends, near, region_bits })
    }
}

impl<'a> Text<'a> {
    pub fn new(packed: &'a [u8], stretch_offsets: &'a [u64], ends: &'a Ends) -> Self {
        let len = stretch_offsets[stretch_offsets.len() - 1] as usize;
        let Ends { ends, near, region_bits } = ends;
        let crowded = len >> region_bits < 8 * stretch_offsets.len();
        Self { packed, len, stretch_offsets, ends, near, crowded, region_bits: *region_bits }
    }

    #[inline(always)]
    pub(super) fn window(&self, offset: usize) -> u64 {
        packed::window(self.packed, offset)
    }

    #[inline(always)]
    pub(super) fn is_near_end(&self, offset: usize) -> bool {
        let region = offset >> self.region_bits;
        self.near[region / 64] >> (region % 64) & 1 != 0
    }

    /// The distance from `offset` to the first end at or after it, or [`HORIZON`] if that is less.
    #[inline(always)]
    pub(super) fn room(&self, offset: usize) -> usize {
        if !self.is_near_end(offset) {
            return HORIZON;
        }
        let mut found = 0;
        while found < HORIZON {
            let at = offset + found;
            let pair = u128::from(self.ends[at / 64 + 1]) << 64 | u128::from(self.ends[at / 64]);
            let ahead = (pair >> (at % 64)) as u64;
            if ahead != 0 {
                return found + ahead.trailing_zeros() as usize;
            }
            found += 64;
        }
        HORIZON
    }

    /// The first [`packed::WINDOW`] bases of a suffix, padded with A, and how many of them are its own.
    #[inline(always)]
    pub(super) fn padded_window(&self, offset: usize) -> (u64, usize) {
        let ends: &[u8] = bytemuck::cast_slice(self.ends);
        let ahead =
            u64::from_le_bytes(ends[offset / 8..offset / 8 + 8].try_into().expect("eight bytes"));
        let own = (ahead >> (offset % 8) & !1 | 1 << packed::WINDOW).trailing_zeros() as usize;
        (packed::keep(self.window(offset), own), own)
    }

    /// Starts loading what a comparison from `offset` on needs.
    #[inline(always)]
    pub(super) fn prefetch(&self, offset: usize) {
        prefetch(self.packed, offset / 4);
        prefetch(self.packed, offset / 4 + 63);
        if self.crowded {
            prefetch(self.ends, offset / 64);
        }
    }

    /// The stretches that overlap `offsets`.
    pub(super) fn stretches(&self, offsets: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first = self.stretch_offsets.partition_point(|&start| start as usize <= offsets.start);
        let spans = self.stretch_offsets[first - 1..].windows(2);
        spans
            .map(|span| span[0] as usize..span[1] as usize)
            .take_while(move |span| span.start < offsets.end)
    }

    /// False only if no stretch ends in `offsets` or within [`HORIZON`] of its last one.
    #[inline(always)]
    pub(super) fn may_end_near(&self, offsets: Range<usize>) -> bool {
        let regions = offsets.start >> self.region_bits..=(offsets.end - 1) >> self.region_bits;
        regions.into_iter().any(|region| self.is_near_end(region << self.region_bits))
    }
}
