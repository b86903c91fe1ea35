//! Binary search for pieces of a packed text, however long, in the suffix array.

use std::cmp::Ordering;
use std::ops::Range;

use super::compare::{Comparer, NEAR};
use super::gallop;
use super::reference::{NEAR_END, Reference};
use super::text::Text;
use crate::Result;
use crate::dna::packed::WINDOW;

/// Patterns to search at once, so that their cache misses overlap.
pub(super) const AT_ONCE: usize = 128;
/// A lone search asks for the bases of this many rows at once, and then waits for none of them.
const LAST_ROWS: u64 = 16;

pub(super) struct Finder<'a> {
    reference: &'a Reference<'a>,
    comparer: Comparer<'a>,
    /// Copies of the patterns being searched, and where each lies.
    copies: Vec<u8>,
    spans: Vec<Range<usize>>,
}

/// The longest prefix of a pattern that occurs.
pub(super) struct Longest {
    pub len: usize,
    /// A row that starts with it, and all the rows that might.
    row: u64,
    bucket: Range<u64>,
}

impl<'a> Finder<'a> {
    pub fn new(reference: &'a Reference<'a>, patterns: Text<'a>) -> Self {
        let comparer = Comparer::new(patterns, reference.text);
        Self { reference, comparer, copies: Vec::new(), spans: Vec::new() }
    }

    /// The text that patterns are taken from.
    #[inline(always)]
    pub fn patterns(&self) -> Text<'a> {
        self.comparer.texts().0
    }

    /// The rows that the lookup table gives for a pattern.
    #[inline(always)]
    fn bucket(&self, at: usize, len: usize) -> Result<Range<u64>> {
        let depth = self.reference.index.lookup_depth();
        let known = len.min(depth);
        let prefix = self.patterns().window(at) >> (64 - 2 * known);
        let free = 2 * (depth - known);
        self.reference.index.lookup(prefix << free..(prefix + 1) << free)
    }

    /// What the suffix at `offset` shares with a pattern, and how it sorts against it. It is equal
    /// if it starts with the pattern.
    #[inline(always)]
    fn probe(&mut self, at: usize, len: usize, offset: usize) -> Result<(usize, Ordering)> {
        // Most probes are decided early, and then need not look up the suffix's whole length.
        let mut room = self.reference.room(offset, len.min(NEAR_END))?;
        let mut shared = self.comparer.shared(at, offset, room);
        if shared == NEAR_END {
            room = self.reference.room(offset, len)?;
            shared +=
                self.comparer.shared(at + shared, offset + shared, room.saturating_sub(shared));
        }
        let order = if shared < room {
            self.reference.text.base(offset + shared).cmp(&self.patterns().base(at + shared))
        } else {
            room.cmp(&len)
        };
        Ok((shared, order))
    }

    /// Appends to `found` the rows of the pattern of `len` bases at each of `starts`.
    pub fn find_each(
        &mut self,
        starts: impl Iterator<Item = usize>,
        len: usize,
        found: &mut Vec<Range<u64>>,
    ) -> Result<()> {
        if len > NEAR {
            for at in starts {
                found.push(self.find(at, len)?);
            }
            return Ok(());
        }
        let patterns = self.patterns();
        self.copies.clear();
        self.spans.clear();
        for at in starts {
            let start = 4 * self.copies.len();
            self.spans.push(start..start + len);
            for at in (at..at + len).step_by(WINDOW) {
                self.copies.extend_from_slice(&patterns.window(at).to_be_bytes()[..WINDOW / 4]);
            }
        }
        self.copies.extend([0; 8]);
        self.reference.index.exact_rows(&self.copies, &self.spans, found)
    }

    /// The rows of one pattern, in a time that hardly grows with its length.
    pub fn find(&mut self, at: usize, len: usize) -> Result<Range<u64>> {
        let Some(Longest { row, bucket, .. }) = self.longest(at, len, len)? else {
            return Ok(0..0);
        };
        let above = gallop(row - bucket.start, |back| self.starts_with(row - 1 - back, at, len))?;
        let below = gallop(bucket.end - row - 1, |on| self.starts_with(row + 1 + on, at, len))?;
        Ok(row - above..row + 1 + below)
    }

    #[inline]
    fn starts_with(&mut self, row: u64, at: usize, len: usize) -> Result<bool> {
        Ok(self.probe(at, len, self.reference.offset(row)?)?.1.is_eq())
    }

    /// The longest match of up to `limit` bases at `at`, if it has at least `least`.
    pub fn longest(&mut self, at: usize, least: usize, limit: usize) -> Result<Option<Longest>> {
        let bucket = self.bucket(at, least)?;
        let (mut open, mut len, mut row) = (bucket.clone(), 0, 0);
        let mut requested = false;
        while !open.is_empty() {
            if !requested && open.end - open.start <= LAST_ROWS {
                let text = self.reference.text;
                self.reference.for_each_offset(open.clone(), |offset| text.prefetch(offset))?;
                requested = true;
            }
            let middle = (open.start + open.end) / 2;
            let (shared, order) = self.probe(at, limit, self.reference.offset(middle)?)?;
            if shared > len {
                (len, row) = (shared, middle);
            }
            match order {
                Ordering::Less => open.start = middle + 1,
                Ordering::Equal => break,
                Ordering::Greater => open.end = middle,
            }
        }
        Ok((len >= least).then_some(Longest { len, row, bucket }))
    }

    /// The offset of the match found at `at`, if it occurs nowhere else.
    pub fn only_place(&mut self, at: usize, longest: &Longest) -> Result<Option<usize>> {
        for row in [longest.row.wrapping_sub(1), longest.row + 1] {
            if longest.bucket.contains(&row) && self.starts_with(row, at, longest.len)? {
                return Ok(None);
            }
        }
        self.reference.offset(longest.row).map(Some)
    }
}
