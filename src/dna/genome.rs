//! Records as arrays, in the form that the index file stores them.

use crate::pages::Pages;

/// The most letters in a genome: a position fits five bytes.
pub(crate) const MAX_LETTERS: u64 = 1 << 40;
/// The most bases in a genome: the classes of its sampled suffixes fit four bytes.
pub(crate) const MAX_BASES: u64 = (1 << 37) - 64;
/// The most records in a genome.
pub(crate) const MAX_RECORDS: u64 = u32::MAX as u64;

/// The counts that decide how much memory and disk a genome takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Census {
    pub records: u64,
    pub letters: u64,
    pub bases: u64,
    pub stretches: u64,
    pub name_bytes: u64,
    pub lower_runs: u64,
    pub ambiguity_runs: u64,
}

/// Every letter and name of the input. Runs are maximal and may cross from record to record.
#[derive(Default)]
pub(crate) struct Genome {
    /// The bases alone, [packed](super::packed) and padded.
    pub packed: Pages<u8>,
    /// The offset at which each stretch starts, then the number of bases.
    pub stretch_offsets: Pages<u64>,
    /// The position at which each stretch starts.
    pub stretch_positions: Pages<u64>,
    /// The position at which each record starts, then the number of letters.
    pub record_starts: Pages<u64>,
    /// Where each name starts in `names`, then the length of `names`.
    pub name_starts: Pages<u64>,
    /// The names in UTF-8, end to end.
    pub names: Pages<u8>,
    /// `[first position, end position]` of each run of lower-case letters.
    pub lower_runs: Pages<[u64; 2]>,
    /// `[first position, length << 8 | upper-case letter]` of each run of one break letter other
    /// than N. A position in no stretch and no such run is an N.
    pub ambiguity_runs: Pages<[u64; 2]>,
}

impl Genome {
    pub fn census(&self) -> Census {
        Census {
            records: self.record_starts.len().saturating_sub(1) as u64,
            letters: self.record_starts.last().copied().unwrap_or(0),
            bases: self.stretch_offsets.last().copied().unwrap_or(0),
            stretches: self.stretch_positions.len() as u64,
            name_bytes: self.names.len() as u64,
            lower_runs: self.lower_runs.len() as u64,
            ambiguity_runs: self.ambiguity_runs.len() as u64,
        }
    }
}
