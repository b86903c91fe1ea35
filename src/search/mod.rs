//! Counting and locating patterns.
//!
//! [`Index::count`], [`Index::locate`] and their `_many` forms search exactly, on both strands.
//! [`Index::search`] gives a [`Search`] for everything else.
//!
//! ```
//! use dublex::{Builder, input::Source, search::Strand};
//!
//! let index = Builder::new().build_in_memory([Source::sequence("chr1", "GATTACANNTGTAAGC")])?;
//! assert_eq!(index.count("TTACA")?, 2);
//!
//! let hits = index.search().mismatches(1).locate("GATTACA")?;
//! let hit = hits[1];
//! assert_eq!((hit.name, hit.start, hit.end), ("chr1", 9, 16));
//! assert_eq!((hit.strand, hit.mismatches), (Strand::Reverse, 1));
//! # Ok::<(), dublex::Error>(())
//! ```
//!
//! A pattern is DNA of any length, in either case, with U read as T; see [`Letters`]. A hit never
//! covers a break: an ambiguity letter of the genome, or the end of a record.

mod exact;
mod hit;
mod inexact;
mod locate;
mod lookup;
mod pattern;
mod scan;
mod seeds;

use std::ops::Range;

use rayon::prelude::*;

pub use hit::{Hit, Strand};
use lookup::Lookup;
pub use pattern::Letters;

use crate::{Error, Index, Result};

/// The most mismatches that a search can allow.
pub const MAX_MISMATCHES: u32 = 3;

/// Why a search was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// A pattern has no letters.
    #[error("the pattern is empty; give at least one base")]
    #[non_exhaustive]
    Empty {
        /// Which of the patterns of the call, from 0.
        pattern: usize,
    },

    /// A pattern holds something other than DNA.
    #[error(
        "letter {} of the pattern, '{}', is not DNA; use A, C, G, T, U or IUPAC ambiguity letters",
        at + 1,
        byte.escape_ascii()
    )]
    #[non_exhaustive]
    NotDna {
        /// Which of the patterns of the call, from 0.
        pattern: usize,
        /// Where in the pattern, from 0.
        at: usize,
        /// What stands there.
        byte: u8,
    },

    /// More than [`MAX_MISMATCHES`] were asked for.
    #[error("a search allows at most {limit} mismatches, not {asked}")]
    #[non_exhaustive]
    TooManyMismatches {
        /// What was asked for.
        asked: u32,
        /// The most that is allowed.
        limit: u32,
    },
}

/// The strands to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Strands {
    /// Both. A pattern that is its own reverse complement is a hit on each.
    #[default]
    Both,
    /// Only for the pattern as it is written.
    Forward,
    /// Only for its reverse complement.
    Reverse,
}

impl Strands {
    fn each(self) -> &'static [Strand] {
        match self {
            Self::Both => &[Strand::Forward, Strand::Reverse],
            Self::Forward => &[Strand::Forward],
            Self::Reverse => &[Strand::Reverse],
        }
    }
}

/// What [`Search::locate_each`] found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The hits that were handed over.
    pub hits: u64,
    /// The patterns that have more than [`max_hits`](Search::max_hits).
    pub cut: u64,
}

/// An index with the options of a search, from [`Index::search`]. It is cheap to make and to copy.
///
/// Calls run in the caller's rayon pool. For many patterns, the `_many` and `_each` forms are much
/// quicker than a loop, also on one thread.
///
/// ```
/// use dublex::{Builder, input::Source, search::Strands};
///
/// let index = Builder::new().build_in_memory([Source::sequence("a", "ACAGTACGGTACTGT")])?;
/// let primers = index.search().strands(Strands::Forward).degenerate(true);
/// assert_eq!(primers.count_many(&["ACRGT", "ACNGT", "ACCGT"])?, [2, 3, 0]);
/// assert_eq!(primers.mismatches(1).count("ACCGT")?, 3);
/// # Ok::<(), dublex::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Search<'a> {
    index: &'a Index,
    strands: Strands,
    mismatches: u32,
    degenerate: bool,
    max_hits: u64,
}

impl<'a> Search<'a> {
    /// The strands to search. Default: both.
    pub fn strands(self, strands: Strands) -> Self {
        Self { strands, ..self }
    }

    /// Allows up to this many substitutions, at most [`MAX_MISMATCHES`]. Default: 0.
    ///
    /// Each costs more, the shorter the pattern; at worst, a pattern costs a pass over the genome.
    pub fn mismatches(self, mismatches: u32) -> Self {
        Self { mismatches, ..self }
    }

    /// Lets an IUPAC letter of a pattern match each base that it stands for. Default: off, and a
    /// pattern with such a letter has no hits, whatever mismatches are allowed.
    pub fn degenerate(self, degenerate: bool) -> Self {
        Self { degenerate, ..self }
    }

    /// Locates only each pattern's first hits. Counts are not cut. Default: no limit.
    pub fn max_hits(self, max_hits: u64) -> Self {
        Self { max_hits, ..self }
    }

    /// The number of a pattern's hits. For an exact search, the time does not depend on it.
    pub fn count(&self, pattern: impl AsRef<[u8]>) -> Result<u64> {
        Ok(self.count_many(&[pattern.as_ref()])?[0])
    }

    /// The number of each pattern's hits.
    pub fn count_many(&self, patterns: &[impl AsRef<[u8]> + Sync]) -> Result<Vec<u64>> {
        self.check_options()?;
        let lookups = self.look_up(patterns, 0)?;
        if let Some(counts) = lookups.iter().map(Lookup::count).collect() {
            return Ok(counts);
        }
        let count = |(lookup, pattern): (&Lookup, &_)| {
            lookup.count().map_or_else(|| self.count_inexact(AsRef::as_ref(pattern)), Ok)
        };
        // Some patterns take far longer than others, so the tasks are small.
        lookups.par_iter().zip(patterns).with_max_len(16).map(count).collect()
    }

    /// A pattern's hits, ordered by record, start and strand.
    ///
    /// All are held in memory; for a pattern that may have millions, see [`Self::locate_each`].
    pub fn locate(&self, pattern: impl AsRef<[u8]>) -> Result<Vec<Hit<'a>>> {
        Ok(self.locate_many(&[pattern.as_ref()])?.swap_remove(0))
    }

    /// For each pattern, what [`Self::locate`] gives.
    pub fn locate_many(&self, patterns: &[impl AsRef<[u8]> + Sync]) -> Result<Vec<Vec<Hit<'a>>>> {
        let mut lists = vec![Vec::new(); patterns.len()];
        self.locate_each(patterns, |hits| {
            for hits in hits.chunk_by(|a, b| a.pattern == b.pattern) {
                lists[hits[0].pattern].extend_from_slice(hits);
            }
            Ok::<(), Error>(())
        })?;
        Ok(lists)
    }

    /// Streams the hits of all patterns, in bounded memory however many they are.
    ///
    /// `visit` gets them in runs, on the calling thread, ordered by pattern, record, start and
    /// strand. A run may hold the hits of many patterns, and one pattern's may fill many runs. An
    /// error from `visit` ends the search.
    ///
    /// ```
    /// use dublex::{Builder, Error, input::Source};
    ///
    /// let index = Builder::new().build_in_memory([Source::sequence("a", "GATTACA")])?;
    /// let mut found = Vec::new();
    /// let outcome = index.search().max_hits(2).locate_each(&["A", "TAC"], |hits| {
    ///     found.extend(hits.iter().map(|hit| (hit.pattern, hit.start)));
    ///     Ok::<(), Error>(())
    /// })?;
    /// assert_eq!(found, [(0, 1), (0, 2), (1, 3)]);
    /// assert_eq!(outcome.cut, 1);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn locate_each<E: From<Error>>(
        &self,
        patterns: &[impl AsRef<[u8]> + Sync],
        mut visit: impl FnMut(&[Hit<'a>]) -> Result<(), E>,
    ) -> Result<Outcome, E> {
        self.stream(patterns, &mut visit)
    }

    fn check_options(&self) -> Result<()> {
        let (asked, limit) = (self.mismatches, MAX_MISMATCHES);
        if asked > limit {
            Err(QueryError::TooManyMismatches { asked, limit }.into())
        } else {
            Ok(())
        }
    }
}

impl Index {
    /// A search of this index with the default options: exact, on both strands.
    pub fn search(&self) -> Search<'_> {
        let strands = Strands::Both;
        Search { index: self, strands, mismatches: 0, degenerate: false, max_hits: u64::MAX }
    }

    /// The number of a pattern's exact hits, on both strands.
    pub fn count(&self, pattern: impl AsRef<[u8]>) -> Result<u64> {
        self.search().count(pattern)
    }

    /// For each pattern, what [`Self::count`] gives.
    pub fn count_many(&self, patterns: &[impl AsRef<[u8]> + Sync]) -> Result<Vec<u64>> {
        self.search().count_many(patterns)
    }

    /// A pattern's exact hits on both strands, ordered by record, start and strand.
    pub fn locate(&self, pattern: impl AsRef<[u8]>) -> Result<Vec<Hit<'_>>> {
        self.search().locate(pattern)
    }

    /// For each pattern, what [`Self::locate`] gives.
    pub fn locate_many(&self, patterns: &[impl AsRef<[u8]> + Sync]) -> Result<Vec<Vec<Hit<'_>>>> {
        self.search().locate_many(patterns)
    }

    /// The rows of the suffix array whose suffixes start with a pattern: its exact hits on the
    /// forward strand. Where there is none, the range is empty.
    ///
    /// ```
    /// use dublex::{Builder, input::Source};
    ///
    /// let index = Builder::new().build_in_memory([Source::sequence("a", "GATTACA")])?;
    /// assert_eq!(index.interval("T")?, 5..7); // TACA and TTACA
    /// # Ok::<(), dublex::Error>(())
    /// ```
    pub fn interval(&self, pattern: impl AsRef<[u8]>) -> Result<Range<u64>> {
        let search = self.search().strands(Strands::Forward);
        match search.look_up(&[pattern.as_ref()], 0)?.swap_remove(0) {
            Lookup::Rows([forward, _]) => Ok(forward),
            Lookup::Inexact => unreachable!("the search is exact"),
        }
    }
}
