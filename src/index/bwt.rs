//! The Burrows-Wheeler transform.

use std::fmt;
use std::ops::RangeBounds;

use super::Index;
use super::suffixes::within;
use super::text::{Text, prefetched};
use crate::Result;
use crate::dna::alphabet::BASES;

/// The multi-string Burrows-Wheeler transform of an index, computed as it is read.
///
/// It starts with the last base of each stretch, in input order. Then comes, for each suffix in
/// order, the base before it, or `$` where it starts a stretch.
///
/// ```
/// use dublex::{Builder, input::Source};
///
/// let index = Builder::new().build_in_memory([Source::sequence("a", "GATTACA")])?;
/// assert_eq!(index.bwt()?.letters(..)?, b"ACTGA$TA");
/// # Ok::<(), dublex::Error>(())
/// ```
pub struct Bwt<'a> {
    index: &'a Index,
    text: Text<'a>,
}

impl Index {
    /// Prepares to read the BWT, in at most a bit of memory a base.
    pub fn bwt(&self) -> Result<Bwt<'_>> {
        Ok(Bwt { index: self, text: Text::new(self)? })
    }
}

impl Bwt<'_> {
    /// Its length: a letter for each stretch and for each suffix.
    pub fn letter_count(&self) -> u64 {
        self.index.stretch_count() + self.index.suffix_count()
    }

    /// A part of it, in the letters `ACGT$`.
    pub fn letters(&self, part: impl RangeBounds<u64>) -> Result<Vec<u8>> {
        let Self { index, text } = self;
        let part = within(part, self.letter_count(), "BWT letters")?;
        let stretches = index.stretch_count();
        let mut letters = Vec::with_capacity((part.end - part.start) as usize);
        for number in part.start..part.end.min(stretches) {
            letters.push(BASES[text.base(index.stretch(number)?.offsets.end - 1) as usize]);
        }
        let rows = part.start.saturating_sub(stretches)..part.end.saturating_sub(stretches);
        let before = |offset| text.base_before(offset).map_or(b'$', |base| BASES[base as usize]);
        letters.extend(prefetched(text, &index.offsets_in_rows(rows)?).map(before));
        Ok(letters)
    }
}

impl fmt::Debug for Bwt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bwt").field("index", self.index).finish_non_exhaustive()
    }
}
