//! The bases with the ends of their stretches, set up for a pass over the whole suffix array.

use std::ops::Range;

use rayon::prelude::*;

use super::Index;
use crate::dna::packed::{self, WINDOW};
use crate::format::Section;
use crate::pages::Pages;
use crate::{Result, cpu};

/// How many items ahead a loop over scattered memory prefetches.
pub(super) const AHEAD: usize = 24;
/// The rows that one task takes: their offsets fit the second-level cache.
pub(super) const PIECE: u64 = 1 << 14;
/// The offsets that one bit of [`Text::near`] stands for: a cache line of marks.
const REGION: u64 = 512;

/// Cuts a range into tasks.
pub(super) fn pieces(
    range: Range<u64>,
    size: u64,
) -> impl IndexedParallelIterator<Item = Range<u64>> {
    let starts = (range.start as usize..range.end as usize).into_par_iter().step_by(size as usize);
    starts.map(move |start| start as u64..range.end.min(start as u64 + size))
}

/// Every offset given to its methods is at most the number of bases.
pub(crate) struct Text<'a> {
    packed: &'a [u8],
    /// A bit for each offset at which a stretch starts, and one for the end of the last.
    marks: Pages<u8>,
    /// A bit for each region with a mark in it or just after it. In a finished assembly few have
    /// one, and this table stays in the cache, so `marks` costs neither misses nor memory.
    near: Vec<u64>,
}

impl<'a> Text<'a> {
    pub fn new(index: &'a Index) -> Result<Self> {
        let store = &index.store;
        pieces(0..store.len(Section::Bases) as u64, 1 << 22).try_for_each(|bytes| {
            store.get(Section::Bases, bytes.start as usize..bytes.end as usize).map(drop)
        })?;
        let bases = index.suffix_count();
        let is_fragmented = index.stretch_count() > bases >> 16;
        let allocate = if is_fragmented { Pages::zeroed } else { Pages::sparse };
        let mut marks: Pages<u8> = allocate(bases as usize / 8 + 8)?;
        let mut near = vec![0; (bases / REGION / 64) as usize + 1];
        let mut mark = |offset: u64| {
            marks[offset as usize / 8] |= 1 << (offset % 8);
            for region in [offset / REGION, offset.saturating_sub(64) / REGION] {
                near[region as usize / 64] |= 1 << (region % 64);
            }
        };
        mark(0);
        for number in 0..index.stretch_count() {
            mark(index.stretch(number)?.offsets.end);
        }
        mark(bases);
        Ok(Self { packed: store.all(Section::Bases)?, marks, near })
    }

    #[inline(always)]
    fn is_near_mark(&self, offset: u64) -> bool {
        self.near[(offset / REGION / 64) as usize] >> (offset / REGION % 64) & 1 != 0
    }

    /// The marks of at least 56 offsets from this one on, the first in the lowest bit.
    #[inline(always)]
    fn marks(&self, offset: u64) -> u64 {
        if !self.is_near_mark(offset) {
            return 0;
        }
        let bytes = self.marks[offset as usize / 8..][..8].try_into().expect("eight bytes");
        u64::from_le_bytes(bytes) >> (offset % 8)
    }

    /// Starts loading what the other methods read at an offset.
    #[inline(always)]
    pub fn prefetch(&self, offset: u64) {
        cpu::prefetch(self.packed, offset.wrapping_sub(1) as usize / 4);
        cpu::prefetch(self.packed, offset as usize / 4 + 7);
        if self.is_near_mark(offset) {
            cpu::prefetch(&self.marks, offset as usize / 8);
        }
    }

    #[inline(always)]
    pub fn base(&self, offset: u64) -> u8 {
        packed::base(self.packed, offset as usize)
    }

    /// The base before a suffix, unless it starts its stretch.
    #[inline(always)]
    pub fn base_before(&self, offset: u64) -> Option<u8> {
        (self.marks(offset) & 1 == 0).then(|| self.base(offset - 1))
    }

    /// The start of a suffix.
    #[inline(always)]
    pub fn head(&self, offset: u64) -> Head {
        let len = (self.marks(offset) >> 1 | 1 << (WINDOW - 1)).trailing_zeros() + 1;
        Head { window: packed::window(self.packed, offset as usize), len }
    }

    /// The bases that two suffixes share, of which `known` need no comparing. Both must have that
    /// many before the end of the text.
    #[inline]
    pub fn common_prefix(&self, a: u64, b: u64, known: u64) -> u64 {
        // Each step starts on a base that both suffixes have, and so sees a mark right after it.
        let mut from = known.saturating_sub(1);
        loop {
            let shared = self.head(a + from).shared(self.head(b + from));
            if shared < WINDOW as u64 {
                return from + shared;
            }
            from += shared - 1;
        }
    }
}

/// The first [`WINDOW`] bases of a suffix, or all of a shorter one.
#[derive(Clone, Copy)]
pub(crate) struct Head {
    window: u64,
    len: u32,
}

impl Head {
    #[inline(always)]
    pub fn shared(self, other: Self) -> u64 {
        ((self.window ^ other.window).leading_zeros() / 2).min(self.len).min(other.len).into()
    }

    /// The first `depth` bases as a number, padded with A.
    #[inline(always)]
    pub fn kmer(self, depth: usize) -> u64 {
        packed::keep(self.window, self.len as usize) >> (64 - 2 * depth)
    }
}

/// Walks `offsets` with the text of later ones on its way into the cache.
#[inline(always)]
pub(super) fn prefetched(text: &Text, offsets: &[u64]) -> impl Iterator<Item = u64> {
    offsets.iter().enumerate().map(
        #[inline(always)]
        move |(at, &offset)| {
            if let Some(&later) = offsets.get(at + AHEAD) {
                text.prefetch(later);
            }
            offset
        },
    )
}
