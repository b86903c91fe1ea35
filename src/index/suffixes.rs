//! The suffix array. It is stored as offsets and handed out as positions.

use std::ops::{Bound, Range, RangeBounds};

use super::Index;
use super::records::below;
use super::text::AHEAD;
use crate::format::{BLOCK, DIRECTORY_STEP, Section};
use crate::{Error, Result, cpu};

const STRETCH_TABLES: [Section; 3] =
    [Section::StretchDirectory, Section::StretchOffsets, Section::StretchPositions];

impl Index {
    /// The position of the suffix in one row of the suffix array.
    pub fn suffix(&self, row: u64) -> Result<u64> {
        below(row, self.suffix_count(), "row")?;
        self.position_at(self.offset_in_row(row)?)
    }

    /// The positions of the suffixes in some rows of the suffix array.
    ///
    /// To stream a large array, ask for some ten thousand rows at a time, from any threads.
    ///
    /// ```
    /// use dublex::{Builder, input::Source};
    ///
    /// let index = Builder::new().build_in_memory([Source::sequence("a", "ACANNAC")])?;
    /// assert_eq!(index.suffixes(..)?, [2, 5, 0, 6, 1]);
    /// assert_eq!(index.suffixes(1..3)?, [5, 0]);
    /// # Ok::<(), dublex::Error>(())
    /// ```
    pub fn suffixes(&self, rows: impl RangeBounds<u64>) -> Result<Vec<u64>> {
        let mut values = self.offsets_in_rows(within(rows, self.suffix_count(), "rows")?)?;
        // Taking whole tables costs a look at each of their blocks, which only many rows repay.
        let table_bytes =
            STRETCH_TABLES.map(|section| self.store.len(section)).iter().sum::<usize>();
        if values.len() > table_bytes / BLOCK / 2 + AHEAD {
            self.make_positions(&mut values)?;
        } else {
            for value in &mut values {
                *value = self.position_at(*value)?;
            }
        }
        Ok(values)
    }

    fn position_at(&self, offset: u64) -> Result<u64> {
        let stretch = self.stretch_at(offset)?;
        Ok(self.position_of(&stretch)? + (offset - stretch.offsets.start))
    }

    /// [`position_at`](Self::position_at) for many offsets, with their cache misses overlapped.
    fn make_positions(&self, values: &mut [u64]) -> Result<()> {
        let [directory, starts, positions] =
            STRETCH_TABLES.map(|section| self.store.all(section).map(|bytes| bytes.as_chunks().0));
        let (directory, starts, positions) = (directory?, starts?, positions?);
        let word = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes);
        let step = |offset: u64| (offset / DIRECTORY_STEP) as usize;
        let near = |offset| [0, 1].map(|next| word(&directory[step(offset) + next]) as usize);
        // The stretches around where the offset would be if those near it were of one length.
        let likely = |offset: u64| {
            let ([first, last], share) = (near(offset), (offset % DIRECTORY_STEP) as usize);
            let ahead = last.wrapping_sub(first).wrapping_mul(share) / DIRECTORY_STEP as usize;
            let guess = first.wrapping_add(ahead);
            [guess.saturating_sub(3).max(first), guess.saturating_add(4).min(last)]
        };
        let letters = self.letter_count();
        let position = |offset: u64, [first, last]: [usize; 2]| {
            let passed = starts.get(first..=last)?.partition_point(|start| word(start) <= offset);
            let stretch = first + passed.checked_sub(1)?;
            let within = offset.checked_sub(word(&starts[stretch]))?;
            let found = word(positions.get(stretch)?).checked_add(within)?;
            (offset < word(starts.get(stretch + 1)?) && found < letters).then_some(found)
        };
        for at in 0..values.len() {
            if let Some(&later) = values.get(at + AHEAD) {
                cpu::prefetch(directory, step(later));
                for stretch in likely(values[at + AHEAD / 2]) {
                    cpu::prefetch(starts, stretch);
                    cpu::prefetch(positions, stretch);
                }
            }
            let offset = values[at];
            let found = position(offset, likely(offset)).or_else(|| position(offset, near(offset)));
            // The careful way says which table is at fault.
            values[at] = found.map_or_else(|| self.position_at(offset), Ok)?;
        }
        Ok(())
    }

    /// [`offset_in_row`](Self::offset_in_row) for many rows.
    pub(crate) fn offsets_in_rows(&self, rows: Range<u64>) -> Result<Vec<u64>> {
        let (section, width) = (Section::SuffixArray, self.entry_bytes());
        let bytes =
            self.store.get(section, rows.start as usize * width..rows.end as usize * width)?;
        let values: Vec<u64> = if width == 4 {
            bytes.as_chunks().0.iter().map(|&entry| u32::from_le_bytes(entry).into()).collect()
        } else {
            let widen = |&[a, b, c, d, e]: &[u8; 5]| u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]);
            bytes.as_chunks().0.iter().map(widen).collect()
        };
        // A value that is too large wraps; unlike a comparison, that vectorizes everywhere.
        let last = self.suffix_count() - 1;
        if values.iter().fold(0, |any, &value| any | last.wrapping_sub(value)) >> 63 != 0 {
            return Err(self.out_of_range(section));
        }
        Ok(values)
    }
}

/// A caller's range as a part of `0..len`.
pub(crate) fn within(range: impl RangeBounds<u64>, len: u64, what: &str) -> Result<Range<u64>> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => len,
    };
    if start <= end && end <= len {
        return Ok(start..end);
    }
    Err(Error::InvalidArgument(format!("{what} {start}..{end} do not lie within 0..{len}")))
}
