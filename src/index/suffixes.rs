//! The suffix array. It is stored as offsets and handed out as positions.

use std::ops::{Bound, Range, RangeBounds};

use super::Index;
use super::records::below;
use super::text::AHEAD;
use crate::format::{DIRECTORY_STEP, Section};
use crate::{Error, Result};

impl Index {
    /// The position of the suffix in one row of the suffix array.
    pub fn suffix(&self, row: u64) -> Result<u64> {
        below(row, self.suffix_count(), "row")?;
        let offset = self.offset_in_row(row)?;
        let stretch = self.stretch_at(offset)?;
        Ok(self.position_of(&stretch)? + (offset - stretch.offsets.start))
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
        let (mut offsets, mut position) = (0..0, 0);
        for at in 0..values.len() {
            if !offsets.contains(&values[at]) {
                if let Some(later) = values.get(at + AHEAD) {
                    let step = (later / DIRECTORY_STEP) as usize;
                    self.store.prefetch(Section::StretchDirectory, 8 * step);
                }
                let stretch = self.stretch_at(values[at])?;
                (position, offsets) = (self.position_of(&stretch)?, stretch.offsets);
            }
            values[at] = position + (values[at] - offsets.start);
        }
        Ok(values)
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
