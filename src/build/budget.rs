//! Shares out memory. Every figure is an upper bound that follows from the genome's counts, so a
//! ceiling is accepted or refused before the sort starts, and never broken later.

use crate::dna::Census;
use crate::format::{Header, Store, Writer, genome_sections};
use crate::pages::footprint;
use crate::sort::{Footprint, Settings};
use crate::{Error, Result};

/// What reading may take under any ceiling.
pub(super) const COUNTING: u64 = 16 << 20;

/// The default slab holds one in this many suffixes, and the smallest one in that many. Each slab
/// costs a pass over the text.
const DEFAULT_SLABS: u64 = 14;
const MOST_SLABS: u64 = 64;
/// Above this many suffixes, the scatter's cache misses cost as much as a larger slab saves in
/// passes, until there are that many slabs.
const LARGE_SLAB: u64 = 1 << 25;
const LARGE_SLABS: u64 = 24;
/// Below this many suffixes, a smaller slab saves too little to be the default.
const SMALL_SLAB: u64 = 1 << 20;
/// A worker is started for every so many bases.
const BASES_PER_WORKER: u64 = 1 << 14;

/// The program, its threads' stacks, and the allocator's slack.
pub(super) fn process() -> u64 {
    (8 << 20) + rayon::current_num_threads().max(64) as u64 * (128 << 10)
}

pub(super) struct Budget<'a> {
    header: &'a Header,
    census: Census,
    /// What reading the input takes.
    reading: u64,
}

impl<'a> Budget<'a> {
    /// `header` is the index's.
    pub fn new(header: &'a Header, reading: u64) -> Self {
        Self { header, census: header.census(), reading }
    }

    /// The lowest ceiling that works, in whole MiB.
    pub fn least(&self) -> u64 {
        self.peak(&self.with(1, self.least_slab()))
    }

    pub fn by_default(&self) -> u64 {
        self.peak(&self.with(self.most_workers(), self.default_slab()))
    }

    /// The default settings, cut down to fit a ceiling.
    pub fn settings(&self, ceiling: Option<u64>) -> Result<Settings> {
        let limit = ceiling.unwrap_or(u64::MAX);
        if limit < self.least() {
            return Err(Error::MemoryLimit { limit, needed: self.least() });
        }
        // Workers first, as long as the slab stays a useful size; then the slab gets what is left.
        let useful = (self.default_slab() / 3).max(self.least_slab());
        let workers = largest(1, self.most_workers(), |workers| {
            self.peak(&self.with(workers, useful)) <= limit
        });
        let fits = |slab| self.peak(&self.with(workers, slab)) <= limit;
        Ok(self.with(workers, largest(self.least_slab(), self.default_slab(), fits)))
    }

    /// Checks that a ceiling allows for copying shards into an index.
    pub fn check_copying(&self, ceiling: Option<u64>) -> Result<()> {
        let needed = process() + Writer::footprint(self.header, 2) + Store::footprint(self.header);
        match ceiling {
            Some(limit) if limit < needed => Err(Error::MemoryLimit { limit, needed }),
            _ => Ok(()),
        }
    }

    fn most_workers(&self) -> u64 {
        self.census.bases.div_ceil(BASES_PER_WORKER).clamp(1, rayon::current_num_threads() as u64)
    }

    fn default_slab(&self) -> u64 {
        let most = self.slab(LARGE_SLABS).max(LARGE_SLAB);
        self.slab(DEFAULT_SLABS).clamp(SMALL_SLAB.min(self.census.bases), most)
    }

    fn least_slab(&self) -> u64 {
        self.slab(MOST_SLABS)
    }

    fn slab(&self, slabs: u64) -> u64 {
        // A little more than a share, as a slab holds whole buckets; its places are counted in 32 bits.
        let share = self.census.bases / slabs;
        (share + share / 64).clamp(self.census.bases.min(1 << 12), u64::from(u32::MAX))
    }

    fn with(&self, workers: u64, slab: u64) -> Settings {
        // Entries that were forced wide stand in for the largest genome, in the sorter too.
        let forced = self.header.entry_bytes == 5 && self.census.letters >> 32 == 0;
        let mut settings = Settings::new(self.census.bases, self.header.lookup_depth, forced);
        (settings.workers, settings.slab) = (workers as usize, slab as usize);
        settings
    }

    fn peak(&self, settings: &Settings) -> u64 {
        let genome: u64 =
            genome_sections(&self.census).iter().map(|section| footprint(section.1)).sum();
        let sort = Footprint::new(&self.census, settings);
        let placing = sort.placing + footprint(8 * settings.slab as u64);
        // A worker writes rows forwards and backwards, and its part of the lookup table.
        let writer = Writer::footprint(self.header, 3 * settings.workers as u64);
        let sorting = genome
            + writer
            + sort.sampling.max(placing).max(Store::footprint(self.header) + sort.anchors);
        (process() + sorting.max(self.reading)).next_multiple_of(1 << 20)
    }
}

/// The largest number from `low` to `high` that fits, or else `low`.
fn largest(mut low: u64, mut high: u64, fits: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        let middle = (low + high).div_ceil(2);
        if fits(middle) { low = middle } else { high = middle - 1 }
    }
    low
}
