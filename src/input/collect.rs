//! Records to a genome, within the memory allowed.
//!
//! What the arrays will take is worked out from the counts before each batch goes in. The counts
//! only grow, so a genome is kept exactly if its last figure fits, however the input was cut up.

use std::path::Path;
use std::sync::Arc;

use super::chunk::{self, Chunk};
use super::names::{self, Names, Repeat};
use super::pack::{self, Packer};
use super::source::Origin;
use super::warning::Warnings;
use super::{Cause, Limit, Oddity, Options, Reading};
use crate::cpu::Simd;
use crate::dna::{Genome, packed};
use crate::{Error, Result, pages};

/// The buffers of all workers and stages on the worst input, and a gzip decoder.
const BUFFERS: u64 = 4608 << 10;
/// How many of those buffers may hold the longest name, which can be larger than they are.
const NAME_COPIES: u64 = 20;

pub(super) struct Collector<'a> {
    options: &'a Options<'a>,
    packer: Packer,
    batch: names::Batch,
    /// All but the names; `None` once dropped.
    genome: Option<Genome>,
    names: Option<Names>,
    /// The memory of the largest decoder so far.
    decoder: u64,
    longest_name: usize,
    /// Each source, after the number of records before it.
    origins: Vec<(u64, Arc<Origin>)>,
    /// The current record: its name and line, and the bases before it.
    name: String,
    line: u64,
    bases_before: u64,
    warnings: Warnings,
}

/// The most resident memory of an array that grew to `bytes`: it may have room for twice that, and
/// so be on huge pages sooner than one made to measure.
fn grown(bytes: u64) -> u64 {
    pages::footprint(bytes).max(pages::footprint(2 * bytes).min(2 << 20))
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a Options<'a>) -> Self {
        Self {
            options,
            packer: Packer::new(Simd::detect()),
            batch: names::Batch::default(),
            genome: Some(Genome::default()),
            names: Some(Names::default()),
            decoder: 0,
            longest_name: 0,
            origins: Vec::new(),
            name: String::new(),
            line: 0,
            bases_before: 0,
            warnings: Warnings::default(),
        }
    }

    pub fn take(&mut self, chunk: &mut Chunk, origin: &Arc<Origin>) -> Result<()> {
        chunk.for_each(|piece| {
            if let Some((name, line)) = piece.header {
                self.open_record(name, line, origin)?;
            }
            for letters in piece.letters.chunks(pack::SLICE) {
                self.packer.add(letters);
                if self.packer.is_full() {
                    self.flush()?;
                }
            }
            Ok(())
        })?;
        self.flush()
    }

    /// Makes room for a decoder.
    pub fn admit_decoder(&mut self, bytes: u64) -> Result<()> {
        let (limit, needed) = (self.options.memory, BUFFERS + bytes);
        if needed > limit {
            return Err(Error::MemoryLimit { limit, needed });
        }
        self.decoder = self.decoder.max(bytes);
        self.fit();
        Ok(())
    }

    #[inline]
    fn open_record(&mut self, name: &[u8], line: u64, origin: &Arc<Origin>) -> Result<()> {
        self.close_record();
        if self.packer.is_full() || self.batch.is_full() {
            self.flush()?;
        }
        if !self.origins.last().is_some_and(|last| Arc::ptr_eq(&last.1, origin)) {
            self.origins.push((self.packer.census.records, origin.clone()));
        }
        self.packer.open_record();
        self.name.clear();
        self.name.push_str(&chunk::record_name(name, self.packer.census.records));
        self.longest_name = self.longest_name.max(self.name.len());
        (self.line, self.bases_before) = (line, self.packer.census.bases);
        self.batch.push(&self.name, line);
        Ok(())
    }

    #[inline]
    fn close_record(&mut self) {
        let Some((_, origin)) = self.origins.last() else { return };
        let no_bases = self.packer.census.bases == self.bases_before;
        for (kind, found) in [(Oddity::NoBases, no_bases), (Oddity::Gaps, self.packer.has_gap)] {
            if found {
                self.warnings.note(kind, &origin.label, origin.line(self.line), Some(&self.name));
            }
        }
    }

    /// Drops what would not fit with the batch, and returns the memory that keeping all takes.
    fn fit(&mut self) -> u64 {
        let census = &self.packer.census;
        let names = names::array_sizes(&self.batch, census.records, self.options.rename_duplicates);
        let sequence = [
            packed::size(census.bases),
            8 * (census.stretches + 1),
            8 * census.stretches,
            8 * (census.records + 1),
            16 * census.lower_runs,
            16 * census.ambiguity_runs,
        ];
        let buffers = BUFFERS + self.decoder + NAME_COPIES * self.longest_name as u64;
        let with_names = buffers + names.map(grown).sum::<u64>();
        let with_all = with_names + sequence.into_iter().map(grown).sum::<u64>();
        if with_names > self.options.memory {
            self.names = None;
        }
        if with_all > self.options.memory {
            self.genome = None;
        }
        with_all
    }

    fn ask_whether_to_keep(&mut self) {
        if self.genome.is_some() && !(self.options.worth_keeping)(&self.packer.census) {
            self.genome = None;
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.packer.census.name_bytes = self.batch.name_bytes;
        let census = self.packer.census;
        let counts = [
            (Limit::Letters, census.letters),
            (Limit::Bases, census.bases),
            (Limit::Records, census.records),
        ];
        if let Some((limit, _)) = counts.into_iter().find(|(limit, count)| *count > limit.most()) {
            return Err(Cause::Limit(limit).of(self.last_file()));
        }
        self.fit();
        self.ask_whether_to_keep();
        self.packer.flush(self.genome.as_mut())?;
        if let Some(names) = &mut self.names {
            names.extend(&self.batch)?;
        }
        self.batch.clear();
        match &self.names {
            Some(names @ Names { repeat: Some(repeat), .. }) if !self.options.rename_duplicates => {
                Err(self.duplicate(names, *repeat))
            }
            _ => Ok(()),
        }
    }

    fn last_file(&self) -> &Path {
        self.origins.last().map_or(Path::new("<no input>"), |last| &last.1.label)
    }

    /// The file and the line of a record's header.
    fn place(&self, names: &Names, record: usize) -> (&Path, Option<u64>) {
        let after = self.origins.partition_point(|origin| origin.0 <= record as u64);
        let origin = &self.origins[after - 1].1;
        (&origin.label, origin.line(names.line(record)))
    }

    fn duplicate(&self, names: &Names, repeat: Repeat) -> Error {
        let (first_file, first_line) = self.place(names, repeat.first);
        let (file, line) = self.place(names, repeat.record);
        let cause = Cause::Duplicate { first_file: first_file.to_owned(), first_line };
        cause.at(file, line, Some(names.name(repeat.record)))
    }

    pub fn finish(mut self) -> Result<Reading> {
        self.close_record();
        self.packer.finish();
        self.flush()?;
        if self.packer.census.bases == 0 {
            return Err(Cause::NoBases.of(self.last_file()));
        }
        let memory_needed = self.fit();
        if let Some(mut names) = self.names.take() {
            if let Some(Repeat { record, .. }) = names.repeat {
                let count = names.rename()?;
                let (file, line) = self.place(&names, record);
                let (kind, file, record) =
                    (Oddity::Renamed, file.to_owned(), Some(names.name(record)));
                self.warnings.0.push(super::Warning { kind, count, file, line, record });
            }
            let arrays = names.into_arrays()?;
            self.packer.census.name_bytes = arrays.0.len() as u64;
            self.ask_whether_to_keep();
            if let Some(genome) = &mut self.genome {
                (genome.names, genome.name_starts) = arrays;
            }
        } else if self.options.rename_duplicates {
            let census = &mut self.packer.census;
            census.name_bytes = names::renamed_bytes(census.name_bytes, census.records);
        }
        let census = self.packer.census;
        Ok(Reading { genome: self.genome, census, memory_needed, warnings: self.warnings.0 })
    }
}
