//! Patterns: which letters they may hold, and the forms in which they are compared.

use std::ops::Range;

use super::{QueryError, Strand};
use crate::dna::alphabet;
use crate::dna::packed::WINDOW;
use crate::{Index, Result};

/// What kind of letters a pattern holds, and so whether it can have hits.
///
/// ```
/// use dublex::search::Letters;
///
/// assert_eq!(Letters::of("acgu")?, Letters::Bases);
/// assert_eq!(Letters::of("GTGYCAGC")?, Letters::Ambiguous);
/// assert!(Letters::of("PEPTIDE").is_err());
/// # Ok::<(), dublex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Letters {
    /// Only `A C G T U`, in either case.
    Bases,
    /// Also `N R Y S W K M B D H V`, which only a [degenerate](super::Search::degenerate) search
    /// matches.
    Ambiguous,
    /// Also `X - . *`, which match nothing.
    Gapped,
}

impl Letters {
    /// Classifies a pattern. An empty one, or one with any other letter, is a [`QueryError`].
    pub fn of(pattern: impl AsRef<[u8]>) -> Result<Self> {
        Self::of_numbered(pattern.as_ref(), 0)
    }

    #[inline]
    pub(super) fn of_numbered(letters: &[u8], pattern: usize) -> Result<Self> {
        if letters.is_empty() {
            return Err(QueryError::Empty { pattern }.into());
        }
        if only_bases(letters) {
            return Ok(Self::Bases);
        }
        match letters.iter().position(|&letter| alphabet::code(letter) == alphabet::INVALID) {
            Some(at) => Err(QueryError::NotDna { pattern, at, byte: letters[at] }.into()),
            None if letters.iter().any(|&letter| base_set(letter) == 0) => Ok(Self::Gapped),
            None => Ok(Self::Ambiguous),
        }
    }
}

/// Written in blocks and without branches, so that it compiles to vector code.
#[inline]
fn only_bases(letters: &[u8]) -> bool {
    let is_base = |&letter: &u8| {
        let lower = letter | 0x20;
        (lower | 2 == b'c') | (lower == b'g') | (lower | 1 == b'u')
    };
    let check = |block: &[u8; 16]| block.iter().fold(true, |all, letter| all & is_base(letter));
    match letters.last_chunk() {
        Some(last) => check(last) && letters.as_chunks().0.iter().all(check),
        None => letters.iter().all(is_base),
    }
}

/// The bases that an IUPAC letter stands for: bit `c` for code `c`.
fn base_set(letter: u8) -> u8 {
    const BY_SET: &[u8; 16] = b"-ACMGRSVTWYHKDBN";
    match alphabet::code(letter) {
        code @ 0..4 => 1 << code,
        _ => BY_SET.iter().position(|known| known.eq_ignore_ascii_case(&letter)).unwrap_or(0) as u8,
    }
}

/// Appends a pattern of [`Letters::Bases`], as `strand` reads it, to a packed text. Returns where
/// its bases are.
#[inline]
pub(super) fn pack(letters: &[u8], strand: Strand, text: &mut Vec<u8>) -> Range<usize> {
    // Bits 1 to 3 of a base's letter give its code; the product gathers four codes in one byte.
    let squeeze = |four: u32| {
        let codes = (four >> 1 ^ four >> 2) & 0x0303_0303;
        (codes.wrapping_mul(0x4010_0401) >> 24) as u8
    };
    let start = 4 * text.len();
    match strand {
        Strand::Forward => {
            let (fours, rest) = letters.as_chunks();
            text.extend(fours.iter().map(|&four| squeeze(u32::from_le_bytes(four))));
            text.push(squeeze(rest.iter().rfold(0, |four, &letter| four << 8 | u32::from(letter))));
        }
        Strand::Reverse => {
            let (rest, fours) = letters.as_rchunks();
            text.extend(fours.iter().rev().map(|&four| !squeeze(u32::from_be_bytes(four))));
            text.push(!squeeze(rest.iter().fold(0, |four, &letter| four << 8 | u32::from(letter))));
        }
    }
    start..start + letters.len()
}

/// The low bit of each of a window's first `bases` bases: one bit a base, in its own lane.
#[inline(always)]
pub(super) const fn lanes(bases: usize) -> u64 {
    0x5555_5555_5555_5555 & !(u64::MAX >> (2 * bases))
}

/// For each base code, the [`lanes`] of a window in which that base is a mismatch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mask([u64; 4]);

impl Mask {
    /// Accepts one set of bases after the other; there are at most [`WINDOW`].
    pub fn of(sets: &[u8]) -> Self {
        let lanes_without = |code: u8| {
            let lane = |(at, set): (usize, &u8)| u64::from(!set >> code & 1) << (62 - 2 * at);
            sets.iter().enumerate().map(lane).sum()
        };
        Self([0, 1, 2, 3].map(lanes_without))
    }

    /// Accepts the same set in every lane.
    pub fn repeating(set: u8) -> Self {
        Self([0, 1, 2, 3].map(|code: u8| lanes(WINDOW) * u64::from(!set >> code & 1)))
    }

    /// The lanes in which `window` has a base that is not accepted.
    #[inline(always)]
    pub fn misses(&self, window: u64) -> u64 {
        let pick = |bit: u64, clear: u64, set: u64| clear ^ (bit & (clear ^ set));
        let [a, c, g, t] = self.0;
        pick(window >> 1, pick(window, a, c), pick(window, g, t))
    }
}

/// A pattern as it shows on the forward strand, for searches that are not exact.
pub(super) struct Pattern {
    pub strand: Strand,
    /// The bases that each letter stands for; never none.
    pub sets: Vec<u8>,
    /// The same, a window at a time.
    masks: Vec<Mask>,
}

impl Pattern {
    pub fn new(letters: &[u8], strand: Strand) -> Self {
        let sets = letters.iter().map(|&letter| base_set(letter));
        let sets: Vec<u8> = match strand {
            Strand::Forward => sets.collect(),
            Strand::Reverse => sets.rev().map(|set| set.reverse_bits() >> 4).collect(),
        };
        Self { strand, masks: sets.chunks(WINDOW).map(Mask::of).collect(), sets }
    }

    pub fn len(&self) -> u64 {
        self.sets.len() as u64
    }

    /// The mismatches with the bases at `offset`, which must exist, if they are at most `limit`.
    #[inline(always)]
    pub fn mismatches(&self, index: &Index, offset: u64, limit: u32) -> Result<Option<u32>> {
        let mut found = 0;
        for (number, mask) in self.masks.iter().enumerate() {
            found += mask.misses(index.window(offset + (number * WINDOW) as u64)?).count_ones();
            if found > limit {
                return Ok(None);
            }
        }
        Ok(Some(found))
    }
}
