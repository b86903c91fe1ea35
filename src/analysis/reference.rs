//! The index as bulk work reads it.

use std::ops::Range;

use rayon::prelude::*;

use super::text::Text;
use crate::format::Section;
use crate::{Index, Result};

/// [`Reference::room`] is always quick for lengths up to this.
pub(super) const NEAR_END: usize = 256;

pub(super) struct Reference<'a> {
    pub index: &'a Index,
    /// All the bases, their checksums passed.
    pub text: Text<'a>,
    /// A bit for each block of offsets: a stretch ends in it or in the next.
    near_end: Vec<u64>,
    block_bits: u32,
}

impl<'a> Reference<'a> {
    /// [`room`](Self::room) is also quick for lengths up to `usual_len`.
    pub fn new(index: &'a Index, usual_len: usize) -> Result<Self> {
        const PIECE: usize = 1 << 20;
        let (store, bases) = (&index.store, index.suffix_count() as usize);
        let size = store.len(Section::Bases);
        (0..size.div_ceil(PIECE)).into_par_iter().try_for_each(|piece| {
            store.get(Section::Bases, piece * PIECE..size.min((piece + 1) * PIECE)).map(drop)
        })?;
        let block_bits = usual_len.min(bases).max(NEAR_END).next_power_of_two().ilog2();
        let mut near_end = vec![0; (bases >> block_bits) / 64 + 1];
        let ends = store.all(Section::StretchOffsets)?.as_chunks().0.iter();
        for end in ends.map(|&bytes| usize::from_le_bytes(bytes).min(bases)).chain([bases]) {
            for block in [end >> block_bits, (end >> block_bits).saturating_sub(1)] {
                near_end[block / 64] |= 1 << (block % 64);
            }
        }
        Ok(Self { index, text: Text::new(store.all(Section::Bases)?, bases), near_end, block_bits })
    }

    /// The offset of the suffix in a row.
    #[inline(always)]
    pub fn offset(&self, row: u64) -> Result<usize> {
        Ok(self.index.offset_in_row(row)? as usize)
    }

    /// Visits the offsets of many rows. In a damaged file they may be out of range.
    #[inline(always)]
    pub fn for_each_offset(&self, rows: Range<u64>, mut visit: impl FnMut(usize)) -> Result<()> {
        let width = self.index.entry_bytes();
        let bytes = rows.start as usize * width..rows.end as usize * width;
        let entries = self.index.store.get(Section::SuffixArray, bytes)?;
        if width == 4 {
            for &entry in entries.as_chunks().0 {
                visit(u32::from_le_bytes(entry) as usize);
            }
        } else {
            for &[a, b, c, d, e] in entries.as_chunks().0 {
                visit(usize::from_le_bytes([a, b, c, d, e, 0, 0, 0]));
            }
        }
        Ok(())
    }

    /// The offsets of the stretch that holds an offset.
    #[inline]
    pub fn stretch(&self, offset: usize) -> Result<Range<usize>> {
        let offsets = self.index.stretch_at(offset as u64)?.offsets;
        Ok(offsets.start as usize..offsets.end as usize)
    }

    /// The length of the suffix at an offset, or `wanted` if that is less.
    #[inline(always)]
    pub fn room(&self, offset: usize, wanted: usize) -> Result<usize> {
        let block = offset >> self.block_bits;
        if wanted <= 1 << self.block_bits && self.near_end[block / 64] >> (block % 64) & 1 == 0 {
            return Ok(wanted);
        }
        Ok(wanted.min(self.stretch(offset)?.end - offset))
    }

    /// The record of an offset, the place in it, and the end of the offset's stretch.
    #[inline]
    pub fn place(&self, offset: usize) -> Result<(u64, u64, usize)> {
        let stretch = self.index.stretch_at(offset as u64)?;
        let position = self.index.position_of(&stretch)? + (offset as u64 - stretch.offsets.start);
        let (record, span) = self.index.record_at(position)?;
        Ok((record, position - span.start, stretch.offsets.end as usize))
    }
}
