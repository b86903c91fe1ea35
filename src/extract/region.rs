//! A part of a record, on one strand.

use std::ops::{Range, RangeBounds};

use crate::index::within;
use crate::{Record, Result};

/// A part of a record, on one strand. [`Index::region`](crate::Index::region) reads one from text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region<'a> {
    record: Record<'a>,
    start: u64,
    end: u64,
    is_reverse: bool,
    was_cut: bool,
}

impl<'a> Region<'a> {
    /// The letters of `record` at the 0-based places `range`, on the forward strand.
    pub fn new(record: Record<'a>, range: impl RangeBounds<u64>) -> Result<Self> {
        let Range { start, end } = within(range, record.len(), "letters")?;
        Ok(Self { start, end, ..record.into() })
    }

    /// As [`new`](Self::new), but an end past the record's is moved there.
    pub(super) fn cut_to_fit(record: Record<'a>, range: Range<u64>) -> Result<Self> {
        let region = Self::new(record, range.start..range.end.min(record.len()))?;
        Ok(Self { was_cut: range.end > record.len(), ..region })
    }

    /// The same part on the other strand.
    #[must_use]
    pub fn reverse_complement(self) -> Self {
        Self { is_reverse: !self.is_reverse, ..self }
    }

    /// The record that it is a part of.
    pub fn record(&self) -> Record<'a> {
        self.record
    }

    /// Its 0-based places in the record, counted along the forward strand.
    pub fn range(&self) -> Range<u64> {
        self.start..self.end
    }

    /// The number of its letters.
    pub fn len(&self) -> u64 {
        self.end - self.start
    }

    /// Whether it has no letter.
    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// Whether it lies on the reverse strand.
    pub fn is_reverse(&self) -> bool {
        self.is_reverse
    }

    /// Whether the text that it was read from gave an end past the record's.
    pub fn was_cut(&self) -> bool {
        self.was_cut
    }
}

impl<'a> From<Record<'a>> for Region<'a> {
    /// The whole record.
    fn from(record: Record<'a>) -> Self {
        Self { record, start: 0, end: record.len(), is_reverse: false, was_cut: false }
    }
}
