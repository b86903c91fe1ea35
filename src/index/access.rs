//! Checked reads of the stored arrays, on which every query is built.
//!
//! A file can pass its checksums and still hold nonsense, so each value is checked against its
//! range here, once, and callers may do arithmetic on what they get.

use std::ops::Range;

use super::Index;
use crate::Result;
use crate::dna::packed;
use crate::format::{DIRECTORY_STEP, Section};

/// A maximal run of bases within one record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub number: u64,
    pub offsets: Range<u64>,
}

impl Index {
    #[inline(always)]
    pub(crate) fn entry_bytes(&self) -> usize {
        self.store.header().entry_bytes as usize
    }

    #[inline(always)]
    pub(super) fn entry(&self, section: Section, at: u64, limit: u64) -> Result<u64> {
        let width = self.entry_bytes();
        let start = at as usize * width;
        let value = match *self.store.get(section, start..start + width)? {
            [a, b, c, d] => u64::from(u32::from_le_bytes([a, b, c, d])),
            [a, b, c, d, e] => u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]),
            _ => unreachable!("the header's entry width was checked"),
        };
        if value < limit { Ok(value) } else { Err(self.out_of_range(section)) }
    }

    /// The offset of the suffix in a row.
    #[inline(always)]
    pub(crate) fn offset_in_row(&self, row: u64) -> Result<u64> {
        self.entry(Section::SuffixArray, row, self.suffix_count())
    }

    #[inline(always)]
    pub(crate) fn lookup_depth(&self) -> usize {
        self.store.header().lookup_depth as usize
    }

    /// The rows whose first [`lookup_depth`](Self::lookup_depth) bases, read as a number, lie in
    /// `kmers`. A shorter suffix counts as padded with A.
    #[inline(always)]
    pub(crate) fn lookup(&self, kmers: Range<u64>) -> Result<Range<u64>> {
        let rows = self.suffix_count();
        let start = self.entry(Section::Lookup, kmers.start, rows + 1)?;
        let is_last = kmers.end == 1 << (2 * self.lookup_depth());
        let end = if is_last { rows } else { self.entry(Section::Lookup, kmers.end, rows + 1)? };
        if start <= end { Ok(start..end) } else { Err(self.out_of_range(Section::Lookup)) }
    }

    /// The [`packed::window`] at an offset. It runs on into the next stretch.
    #[inline(always)]
    pub(crate) fn window(&self, offset: u64) -> Result<u64> {
        let start = offset as usize / 4;
        Ok(packed::window(self.store.get(Section::Bases, start..start + 8)?, offset as usize % 4))
    }

    #[inline]
    pub(crate) fn stretch(&self, number: u64) -> Result<Stretch> {
        let offsets = self.span(Section::StretchOffsets, number, self.suffix_count())?;
        if offsets.is_empty() {
            return Err(self.out_of_range(Section::StretchOffsets));
        }
        Ok(Stretch { number, offsets })
    }

    /// The stretch that holds an offset.
    #[inline]
    pub(crate) fn stretch_at(&self, offset: u64) -> Result<Stretch> {
        let last = self.store.header().stretches - 1;
        let near = self.span(Section::StretchDirectory, offset / DIRECTORY_STEP, last)?;
        let stretch = self.stretch(self.last_at_most(Section::StretchOffsets, near, offset)?)?;
        if !stretch.offsets.contains(&offset) {
            return Err(self.out_of_range(Section::StretchDirectory));
        }
        Ok(stretch)
    }

    /// The position of a stretch's first base.
    #[inline]
    pub(crate) fn position_of(&self, stretch: &Stretch) -> Result<u64> {
        let position = self.store.number(Section::StretchPositions, stretch.number)?;
        if position > self.letter_count() - (stretch.offsets.end - stretch.offsets.start) {
            return Err(self.out_of_range(Section::StretchPositions));
        }
        Ok(position)
    }

    /// The positions of a record's letters.
    #[inline]
    pub(crate) fn record_span(&self, record: u64) -> Result<Range<u64>> {
        self.span(Section::RecordStarts, record, self.letter_count())
    }

    /// The record that holds a position, and its span.
    #[inline]
    pub(crate) fn record_at(&self, position: u64) -> Result<(u64, Range<u64>)> {
        let records = 0..self.record_count() - 1;
        let record = self.last_at_most(Section::RecordStarts, records, position)?;
        let span = self.record_span(record)?;
        if !span.contains(&position) {
            return Err(self.out_of_range(Section::RecordStarts));
        }
        Ok((record, span))
    }

    #[inline]
    pub(crate) fn name_of(&self, record: u64) -> Result<&str> {
        let span = self.span(Section::NameStarts, record, self.store.len(Section::Names) as u64)?;
        let name = self.store.get(Section::Names, span.start as usize..span.end as usize)?;
        str::from_utf8(name).map_err(|_| self.store.damaged(Section::Names, "a name is not UTF-8"))
    }

    /// Items `at` and `at + 1` of a rising section whose values reach `limit` at most.
    #[inline(always)]
    fn span(&self, section: Section, at: u64, limit: u64) -> Result<Range<u64>> {
        let (start, end) = (self.store.number(section, at)?, self.store.number(section, at + 1)?);
        if start <= end && end <= limit { Ok(start..end) } else { Err(self.out_of_range(section)) }
    }

    /// The last item from `items.start` to `items.end`, inclusive, that is at most `value`; the
    /// first if none is.
    #[inline(always)]
    pub(crate) fn last_at_most(
        &self,
        section: Section,
        items: Range<u64>,
        value: u64,
    ) -> Result<u64> {
        last_at_most(items, value, |item| self.store.number(section, item))
    }

    #[cold]
    pub(super) fn out_of_range(&self, section: Section) -> crate::Error {
        self.store.damaged(section, "a stored value is out of range")
    }
}

/// [`Index::last_at_most`] for items that are read by `key`.
#[inline(always)]
pub(super) fn last_at_most(
    items: Range<u64>,
    value: u64,
    key: impl Fn(u64) -> Result<u64>,
) -> Result<u64> {
    let (mut low, mut high) = (items.start, items.end);
    while low < high {
        let middle = (low + high).div_ceil(2);
        (low, high) = if key(middle)? <= value { (middle, high) } else { (low, middle - 1) };
    }
    Ok(low)
}
