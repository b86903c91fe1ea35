//! The records: their names, and where they lie among the positions.

use std::ops::Range;

use super::Index;
use crate::{Error, Result};

/// One sequence of the genome.
///
/// ```
/// use dublex::{Builder, input::Source};
///
/// let sources = [Source::sequence("a", "ACANNAC"), Source::sequence("b", "acRGT")];
/// let index = Builder::new().build_in_memory(sources)?;
/// let b = index.record(1)?;
/// assert_eq!((b.name(), b.start(), b.len()), ("b", 7, 5));
/// assert_eq!(index.record_named("b")?, Some(b));
/// assert_eq!(index.resolve(10)?, (b, 3));
/// # Ok::<(), dublex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Record<'a> {
    number: u64,
    name: &'a str,
    start: u64,
    len: u64,
}

impl<'a> Record<'a> {
    /// Its number in input order, from 0.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The first word of its header.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The position of its first letter.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The number of its letters, breaks included.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether it has no letter.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The positions of its letters.
    pub fn positions(&self) -> Range<u64> {
        self.start..self.start + self.len
    }
}

impl Index {
    /// A record by its number, which must be below [`record_count`](Self::record_count).
    #[inline]
    pub fn record(&self, number: u64) -> Result<Record<'_>> {
        below(number, self.record_count(), "record")?;
        let Range { start, end } = self.record_span(number)?;
        Ok(Record { number, name: self.name_of(number)?, start, len: end - start })
    }

    /// Every record, in input order.
    pub fn records(&self) -> impl ExactSizeIterator<Item = Result<Record<'_>>> {
        (0..self.record_count() as usize).map(|number| self.record(number as u64))
    }

    /// The record with exactly this name.
    ///
    /// The first few calls scan the names. After that a hash table of up to 12 bytes a record is
    /// built, and each call takes constant time.
    pub fn record_named(&self, name: &str) -> Result<Option<Record<'_>>> {
        self.names.find(self, name)?.map(|number| self.record(number)).transpose()
    }

    /// The record that holds a position, and the 0-based place in that record.
    #[inline]
    pub fn resolve(&self, position: u64) -> Result<(Record<'_>, u64)> {
        below(position, self.letter_count(), "position")?;
        let (number, span) = self.record_at(position)?;
        Ok((self.record(number)?, position - span.start))
    }
}

#[inline]
pub(super) fn below(value: u64, count: u64, what: &str) -> Result<()> {
    if value < count {
        return Ok(());
    }
    let last = count - 1;
    Err(Error::InvalidArgument(format!("there is no {what} {value}: they run from 0 to {last}")))
}
