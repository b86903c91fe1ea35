//! Which sections an index has, and how large they are.

use super::header::{BLOCK, Entry, Header, Section, damaged};
use super::{FileProblem, Writer};
use crate::Result;
use crate::dna::{Census, Genome, MAX_LETTERS, MAX_RECORDS, packed};

/// The stretch directory names the stretch of every offset that is a multiple of this.
pub(crate) const DIRECTORY_STEP: u64 = 1024;

const MAX_LOOKUP_DEPTH: u32 = 14;
/// The table is as deep as leaves this many suffixes to an entry, on average.
const SUFFIXES_PER_LOOKUP: u64 = 12;

/// The sections that hold the genome itself, with their sizes.
pub(crate) fn genome_sections(census: &Census) -> Vec<(Section, u64)> {
    vec![
        (Section::Names, census.name_bytes),
        (Section::NameStarts, 8 * (census.records + 1)),
        (Section::RecordStarts, 8 * (census.records + 1)),
        (Section::StretchOffsets, 8 * (census.stretches + 1)),
        (Section::StretchPositions, 8 * census.stretches),
        (Section::StretchDirectory, 8 * (census.bases.div_ceil(DIRECTORY_STEP) + 1)),
        (Section::LowerCase, 16 * census.lower_runs),
        (Section::Ambiguity, 16 * census.ambiguity_runs),
        (Section::Bases, packed::size(census.bases)),
    ]
}

impl Header {
    /// The header of a genome's index. `wide` forces five-byte entries.
    pub fn of_index(census: &Census, wide: bool) -> Self {
        let depth = (census.bases / SUFFIXES_PER_LOOKUP).max(4).ilog2() / 2;
        let header = Self {
            records: census.records,
            letters: census.letters,
            bases: census.bases,
            stretches: census.stretches,
            entry_bytes: if wide || census.letters >> 32 != 0 { 5 } else { 4 },
            lookup_depth: depth.min(MAX_LOOKUP_DEPTH),
            checksums_start: 0,
            fingerprint: 0,
            sections: Vec::new(),
        };
        header.with_sections(&header.index_sections(census))
    }

    /// The same genome in a file of these sections.
    pub fn with_sections(&self, sizes: &[(Section, u64)]) -> Self {
        let mut next = BLOCK as u64;
        let place = |&(section, len): &(Section, u64)| {
            let start = next;
            next += len.next_multiple_of(BLOCK as u64);
            Entry { id: section as u32, required: 1, start, len }
        };
        let sections = sizes.iter().map(place).collect();
        Self { sections, checksums_start: next, fingerprint: 0, ..*self }
    }

    pub fn census(&self) -> Census {
        let len = |section| self.entry(section).map_or(0, |entry| entry.len);
        Census {
            records: self.records,
            letters: self.letters,
            bases: self.bases,
            stretches: self.stretches,
            name_bytes: len(Section::Names),
            lower_runs: len(Section::LowerCase) / 16,
            ambiguity_runs: len(Section::Ambiguity) / 16,
        }
    }

    fn index_sections(&self, census: &Census) -> Vec<(Section, u64)> {
        let width = u64::from(self.entry_bytes);
        let mut sections = genome_sections(census);
        sections.push((Section::Lookup, width << (2 * self.lookup_depth)));
        sections.push((Section::SuffixArray, width * census.bases));
        sections
    }

    /// Checks that the counts are possible, and that an index's sections have the sizes they imply.
    pub(super) fn check_index(&self) -> Result<(), FileProblem> {
        let possible = (1..=MAX_RECORDS).contains(&self.records)
            && self.letters <= MAX_LETTERS
            && self.bases <= self.letters
            && (1..=self.bases).contains(&self.stretches)
            && (self.entry_bytes == 5 || self.entry_bytes == 4 && self.letters >> 32 == 0)
            && (1..=MAX_LOOKUP_DEPTH).contains(&self.lookup_depth);
        if !possible {
            return Err(damaged("its counts are impossible"));
        }
        for (section, len) in self.index_sections(&self.census()) {
            if self.entry(section).is_none_or(|entry| entry.len != len) {
                return Err(damaged(&format!("the size of the {} is wrong", section.name())));
            }
        }
        Ok(())
    }
}

impl Writer<'_> {
    /// Writes all the [`genome_sections`].
    pub fn put_genome(&self, genome: &Genome) -> Result<()> {
        use bytemuck::cast_slice;
        use rayon::prelude::*;

        let offsets = &genome.stretch_offsets[..];
        let bases = genome.census().bases;
        let mut directory =
            crate::pages::Pages::zeroed(bases.div_ceil(DIRECTORY_STEP) as usize + 1)?;
        directory.par_iter_mut().enumerate().with_min_len(1 << 12).for_each(|(step, stretch)| {
            let offset = (step as u64 * DIRECTORY_STEP).min(bases - 1);
            *stretch = offsets.partition_point(|&start| start <= offset) as u64 - 1;
        });
        let sections: [(Section, &[u8]); 9] = [
            (Section::Names, &genome.names),
            (Section::NameStarts, cast_slice(&genome.name_starts)),
            (Section::RecordStarts, cast_slice(&genome.record_starts)),
            (Section::StretchOffsets, cast_slice(offsets)),
            (Section::StretchPositions, cast_slice(&genome.stretch_positions)),
            (Section::StretchDirectory, cast_slice::<u64, u8>(&directory)),
            (Section::LowerCase, cast_slice(&genome.lower_runs)),
            (Section::Ambiguity, cast_slice(&genome.ambiguity_runs)),
            (Section::Bases, &genome.packed),
        ];
        sections.into_iter().try_for_each(|(section, bytes)| self.put(section, 0, bytes))
    }
}
