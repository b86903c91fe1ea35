//! Where the classes begin in the order: a bit for each row.

use std::ops::Range;

use crate::Result;
use crate::pages::Pages;

/// A row's bit is set if the row is the first, the head, of its class. Rows past the end are heads.
pub(super) struct Heads(pub Pages<u64>);

impl Heads {
    /// One class of `rows` rows.
    pub fn new(rows: usize) -> Result<Self> {
        let mut bits = Pages::<u64>::zeroed(rows / 64 + 2)?;
        bits[rows / 64] = u64::MAX << (rows % 64);
        bits[rows / 64 + 1] = u64::MAX;
        bits[0] |= 1;
        Ok(Self(bits))
    }

    /// Of the 64 rows in a word, those that share their class with another row.
    #[inline]
    pub fn tied(&self, word: usize) -> u64 {
        let next = self.0.get(word + 1).copied().unwrap_or(u64::MAX);
        !(self.0[word] & (self.0[word] >> 1 | next << 63))
    }

    /// The head of a row's class.
    pub fn head_of(&self, row: usize) -> usize {
        let (mut word, mut bits) = (row / 64, self.0[row / 64] & u64::MAX >> (63 - row % 64));
        while bits == 0 {
            word -= 1;
            bits = self.0[word];
        }
        word * 64 + bits.ilog2() as usize
    }

    /// The first head among `rows`, or their end.
    #[inline]
    pub fn next_head(&self, rows: Range<usize>) -> usize {
        self.next_set(rows, |word| self.0[word])
    }

    /// The first class of two or more among `rows`, which must begin and end with a class.
    #[inline]
    pub fn next_group(&self, rows: Range<usize>) -> Option<Range<usize>> {
        let start = self.next_set(rows.clone(), |word| self.tied(word));
        (start < rows.end).then(|| start..self.next_head(start + 1..rows.end))
    }

    #[inline]
    fn next_set(&self, rows: Range<usize>, bits: impl Fn(usize) -> u64) -> usize {
        let mut row = rows.start;
        while row < rows.end {
            let ahead = bits(row / 64) >> (row % 64);
            if ahead != 0 {
                return rows.end.min(row + ahead.trailing_zeros() as usize);
            }
            row = (row / 64 + 1) * 64;
        }
        rows.end
    }
}
