//! Connects the sorter to the writer.

use std::ops::Range;

use crate::dna::Genome;
use crate::format::{Section, Writer};
use crate::sort::{Array, Ends, Output, Settings, Sorter, Text, classify_anchors};
use crate::{Monitor, Result};

/// Writes every section of an index.
pub(super) fn write_index(
    writer: &Writer,
    genome: &Genome,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<()> {
    let ends = Ends::new(&genome.stretch_offsets)?;
    let text = Text::new(&genome.packed, &genome.stretch_offsets, &ends);
    let (anchors, written) =
        rayon::join(|| classify_anchors(&text, settings, monitor), || writer.put_genome(genome));
    let anchors = written.and(anchors)?;
    let sorter = Sorter::new(&text, &anchors, settings, monitor)?;
    write_buckets(writer, &sorter, settings, 0..settings.buckets())
}

/// Writes the suffix array and the lookup table of a file that holds just these buckets.
pub(super) fn write_buckets(
    writer: &Writer,
    sorter: &Sorter,
    settings: &Settings,
    buckets: Range<usize>,
) -> Result<()> {
    let first_row = sorter.rows()[buckets.start];
    let first_lookup = buckets.start * settings.lookups_per_bucket();
    sorter.sort(buckets, &Sections { writer, first_row, first_lookup })
}

struct Sections<'a> {
    writer: &'a Writer<'a>,
    first_row: usize,
    first_lookup: usize,
}

impl Output for Sections<'_> {
    fn entry_bytes(&self) -> usize {
        self.writer.header().entry_bytes as usize
    }

    fn put(&self, array: Array, first: usize, entries: &[u8]) -> Result<()> {
        let (section, entry) = match array {
            Array::Suffixes => (Section::SuffixArray, first - self.first_row),
            Array::Lookup => (Section::Lookup, first - self.first_lookup),
        };
        self.writer.put(section, (entry * self.entry_bytes()) as u64, entries)
    }
}
