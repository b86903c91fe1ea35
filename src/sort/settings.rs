//! The sizes that a sort works with, and the memory that they take. None changes the result.

use super::anchors::SLOT;
use super::keys::Layout;
use super::{bucket, periodic, text};
use crate::cpu::Simd;
use crate::dna::Census;
use crate::doubling::{Doubling, Histogram};
use crate::pages::footprint;

/// The most bases that name a bucket: beyond this the scatter writes to too many places at once.
pub(super) const MAX_PREFIX: usize = 8;
/// Chunks of the text for each worker, so that a slow core does not hold up the others.
const CHUNKS_PER_WORKER: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// How many buckets are sorted at once.
    pub workers: usize,
    /// How many suffixes are in memory at once.
    pub slab: usize,
    /// The bases that the lookup table tells apart.
    pub(super) lookup_depth: usize,
    /// The bases that name a bucket; at most `lookup_depth`.
    pub(super) prefix: usize,
    pub(super) layout: Layout,
    /// Tied suffixes that a worker lets wait; its other buffers are sized by this too.
    pub(super) batch: usize,
    pub(super) simd: Simd,
}

impl Settings {
    /// Everything but `workers` and `slab` depends on the genome alone, so that all shards agree.
    pub fn new(bases: u64, lookup_depth: u32, wide: bool) -> Self {
        Self {
            workers: 1,
            slab: bases as usize,
            lookup_depth: lookup_depth as usize,
            prefix: prefix_for(bases).min(lookup_depth as usize),
            layout: Layout::for_offsets(if wide { 1 << 40 } else { bases }),
            batch: bucket::BATCH.min(bases as usize),
            simd: Simd::detect(),
        }
    }

    pub fn buckets(&self) -> usize {
        1 << (2 * self.prefix)
    }

    /// The entries of the lookup table that one bucket covers.
    pub fn lookups_per_bucket(&self) -> usize {
        1 << (2 * (self.lookup_depth - self.prefix))
    }

    pub(super) fn chunks(&self) -> usize {
        CHUNKS_PER_WORKER * self.workers
    }
}

/// The bases that name a bucket when `items` are sorted. More buckets slow the scatter and larger
/// ones their sort, so the two share the growth: one more base for eight times the items.
pub(super) fn prefix_for(items: u64) -> usize {
    ((items / 32).max(8).ilog2() as usize / 3).min(MAX_PREFIX)
}

/// Upper bounds on a sort's memory beyond the genome, in bytes. They hold for any text with these
/// counts, so they are known as soon as the input has been counted; and they never fall as the
/// counts rise, so a genome that is too large is known while it is still being read.
pub(crate) struct Footprint {
    /// While the anchors are classified.
    pub sampling: u64,
    /// The finished anchors alone.
    pub anchors: u64,
    /// While the suffixes are placed, without the slab.
    pub placing: u64,
}

impl Footprint {
    pub fn new(census: &Census, settings: &Settings) -> Self {
        let slots = census.bases / SLOT as u64 + 16;
        let histogram =
            Histogram::footprint(census.bases, settings.buckets() as u64, settings.chunks() as u64);
        let always = text::footprint(census)
            + footprint(slots)
            + histogram
            + settings.workers as u64 * bucket::footprint(settings);
        Self {
            sampling: always + Doubling::footprint(slots) + footprint(slots / 4),
            anchors: always + footprint(4 * slots),
            placing: always + footprint(4 * slots) + periodic::footprint(census.bases),
        }
    }
}
