//! The letters as they were read: bases, with breaks and lower case laid over them.

use std::ops::{Range, RangeBounds};

use super::Index;
use super::suffixes::within;
use crate::dna::alphabet::{self, BASES, BREAK};
use crate::dna::packed;
use crate::format::Section;
use crate::{Error, Result};

/// The four letters of each packed byte.
const UNPACKED: [[u8; 4]; 256] = {
    let mut table = [[0; 4]; 256];
    let mut at = 0;
    while at < 4 * 256 {
        table[at / 4][at % 4] = BASES[(at / 4) >> (6 - at % 4 * 2) & 3];
        at += 1;
    }
    table
};

impl Index {
    /// The letters at some positions, with their case and ambiguity codes. U comes back as T.
    ///
    /// To ask by name, or for the reverse strand, see [`extract`](Self::extract).
    pub fn letters(&self, positions: impl RangeBounds<u64>) -> Result<Vec<u8>> {
        let wanted = within(positions, self.letter_count(), "positions")?;
        // A run of N takes no room in the file, so the file's size is no bound on this one.
        let bytes = wanted.end - wanted.start;
        let mut letters = Vec::new();
        letters.try_reserve_exact(bytes as usize).map_err(|_| Error::OutOfMemory { bytes })?;
        letters.resize(bytes as usize, b'N');
        let mut canvas = Canvas { index: self, wanted, letters };

        let stretch = |number| {
            let stretch = self.stretch(number)?;
            let (start, offsets) = (self.position_of(&stretch)?, stretch.offsets);
            Ok((start..start + (offsets.end - offsets.start), offsets.start))
        };
        canvas.paint(Section::StretchPositions, 1, stretch, |letters, skipped, offset| {
            self.unpack((offset + skipped) as usize, letters)
        })?;
        let ambiguity = |item| self.ambiguity_run(item);
        canvas.paint(Section::Ambiguity, 2, ambiguity, |letters, _, letter| {
            letters.fill(letter);
            Ok(())
        })?;
        let lower = |item| Ok((self.lower_run(item)?, ()));
        canvas.paint(Section::LowerCase, 2, lower, |letters, _, ()| {
            letters.make_ascii_lowercase();
            Ok(())
        })?;
        Ok(canvas.letters)
    }

    fn unpack(&self, offset: usize, letters: &mut [u8]) -> Result<()> {
        let end = offset + letters.len();
        let bytes = self.store.get(Section::Bases, offset / 4..end.div_ceil(4))?;
        let lead = (offset.next_multiple_of(4) - offset).min(letters.len());
        let tail = letters.len() - (letters.len() - lead) % 4;
        for at in (0..lead).chain(tail..letters.len()) {
            letters[at] = BASES[packed::base(bytes, offset % 4 + at) as usize];
        }
        let (quads, _) = letters[lead..].as_chunks_mut();
        for (quad, &byte) in quads.iter_mut().zip(&bytes[usize::from(lead > 0)..]) {
            *quad = UNPACKED[byte as usize];
        }
        Ok(())
    }

    /// The number of runs in the lower-case or the ambiguity section.
    pub(super) fn run_count(&self, section: Section) -> u64 {
        self.store.len(section) as u64 / 16
    }

    pub(super) fn lower_run(&self, item: u64) -> Result<Range<u64>> {
        let number = |at| self.store.number(Section::LowerCase, 2 * item + at);
        self.checked_run(Section::LowerCase, number(0)?..number(1)?)
    }

    pub(super) fn ambiguity_run(&self, item: u64) -> Result<(Range<u64>, u8)> {
        let number = |at| self.store.number(Section::Ambiguity, 2 * item + at);
        let (start, rest) = (number(0)?, number(1)?);
        let letter = rest as u8;
        if alphabet::code(letter) != BREAK || letter == b'N' || letter.is_ascii_lowercase() {
            return Err(self.out_of_range(Section::Ambiguity));
        }
        Ok((self.checked_run(Section::Ambiguity, start..start.saturating_add(rest >> 8))?, letter))
    }

    fn checked_run(&self, section: Section, run: Range<u64>) -> Result<Range<u64>> {
        let fits = !run.is_empty() && run.end <= self.letter_count();
        if fits { Ok(run) } else { Err(self.out_of_range(section)) }
    }
}

/// The letters at the positions `wanted`, in the making.
struct Canvas<'a> {
    index: &'a Index,
    wanted: Range<u64>,
    letters: Vec<u8>,
}

impl Canvas<'_> {
    /// Goes over a table of runs in rising order, each `stride` numbers long and led by its first
    /// position. `brush` gets the wanted part of a run, and the run's length before that part.
    fn paint<T>(
        &mut self,
        section: Section,
        stride: u64,
        run_of: impl Fn(u64) -> Result<(Range<u64>, T)>,
        brush: impl Fn(&mut [u8], u64, T) -> Result<()>,
    ) -> Result<()> {
        let Self { index, wanted, letters } = self;
        let count = index.store.len(section) as u64 / 8 / stride;
        let start_of = |item| index.store.number(section, stride * item);
        let first =
            super::access::last_at_most(0..count.saturating_sub(1), wanted.start, start_of)?;
        let mut last_end = 0;
        for item in first..count {
            let (run, detail) = run_of(item)?;
            if run.start >= wanted.end {
                break;
            } else if run.start < last_end {
                return Err(index.store.damaged(section, format!("item {item} is out of order")));
            }
            last_end = run.end;
            let (from, to) = (run.start.max(wanted.start), run.end.min(wanted.end));
            if from < to {
                let part = (from - wanted.start) as usize..(to - wanted.start) as usize;
                brush(&mut letters[part], from - run.start, detail)?;
            }
        }
        Ok(())
    }
}
