//! The pipeline from records to an index.

pub mod shard;

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use crate::dna::{Genome, packed};
use crate::format::{Disk, Header, Kind, Memory, Replace, Section, Target, Writer};
use crate::input::{self, Source, Warning};
use crate::{Index, Monitor, Result};

/// What a build made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The number of records.
    pub records: u64,
    /// The number of letters, breaks included.
    pub letters: u64,
    /// The number of bases.
    pub bases: u64,
    /// The size of the index in bytes.
    pub index_bytes: u64,
}

/// What a build would take, in bytes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The lowest ceiling that is accepted.
    pub memory_min: u64,
    /// The most that is used without a ceiling.
    pub memory_default: u64,
    /// The size of the index.
    pub disk: u64,
    /// What the build would make.
    pub summary: Summary,
}

/// Builds indexes.
#[derive(Clone, Default)]
pub struct Builder {
    monitor: Monitor,
    on_warning: Option<Arc<dyn Fn(&Warning) + Send + Sync>>,
    memory: Option<u64>,
    rename_duplicates: bool,
    force: bool,
    wide: bool,
}

#[allow(missing_docs)]
impl Builder {
    pub fn new() -> Self {
        Self::default()
    }
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }
    pub fn on_warning(mut self, callback: impl Fn(&Warning) + Send + Sync + 'static) -> Self {
        self.on_warning = Some(Arc::new(callback));
        self
    }
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }
    pub fn rename_duplicates(mut self, rename: bool) -> Self {
        self.rename_duplicates = rename;
        self
    }
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }
    pub fn wide_entries(mut self, wide: bool) -> Self {
        self.wide = wide;
        self
    }

    pub fn build(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        path: impl AsRef<Path>,
    ) -> Result<Summary> {
        let target =
            Target::new(path.as_ref(), if self.force { Replace::AnyFile } else { Replace::Index })?;
        let genome = self.read(sources)?;
        let header = Header::of_index(&genome.census(), self.wide);
        let disk = Disk::create(&target, header.file_len())?;
        Writer::write(&disk, Kind::Index, &header, |writer| fill(writer, &header, &genome))?;
        disk.commit(&self.monitor)?;
        Ok(summary(&header))
    }

    pub fn build_in_memory(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Index> {
        let genome = self.read(sources)?;
        let header = Header::of_index(&genome.census(), self.wide);
        let memory = Memory::new(header.file_len());
        Writer::write(&memory, Kind::Index, &header, |writer| fill(writer, &header, &genome))?;
        Index::from_bytes(memory.into_bytes())
    }

    pub fn estimate(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Estimate> {
        let header = Header::of_index(&self.read(sources)?.census(), self.wide);
        let memory = 32 * header.letters;
        Ok(Estimate {
            memory_min: memory,
            memory_default: memory,
            disk: header.file_len(),
            summary: summary(&header),
        })
    }

    fn read(&self, sources: impl IntoIterator<Item = impl Into<Source>>) -> Result<Genome> {
        let options = input::Options {
            rename_duplicates: self.rename_duplicates,
            monitor: &self.monitor,
            memory: u64::MAX,
            worth_keeping: &|_| true,
        };
        let reading = input::read_genome(sources.into_iter().map(Into::into).collect(), &options)?;
        if let Some(callback) = &self.on_warning {
            reading.warnings.iter().for_each(|warning| callback(warning));
        }
        Ok(reading.genome.expect("nothing limits it"))
    }
}

fn summary(header: &Header) -> Summary {
    Summary {
        records: header.records,
        letters: header.letters,
        bases: header.bases,
        index_bytes: header.file_len(),
    }
}

fn fill(writer: &Writer, header: &Header, genome: &Genome) -> Result<()> {
    writer.put_genome(genome)?;
    let text = &genome.packed[..];
    let stretches =
        genome.stretch_offsets.windows(2).map(|span| (span[0] as usize, span[1] as usize));
    let mut rows: Vec<_> = stretches
        .flat_map(|(start, end)| {
            (start..end).map(move |at| {
                (packed::keep(packed::window(text, at), 28.min(end - at)), at, end - at)
            })
        })
        .collect();
    rows.par_sort_unstable_by(|a, b| {
        a.0.cmp(&b.0).then_with(|| {
            let shared = packed::common_prefix(text, a.1, text, b.1, a.2.min(b.2));
            let key = |row: &(u64, usize, usize)| {
                ((shared < row.2).then(|| packed::base(text, row.1 + shared)), row.1)
            };
            key(a).cmp(&key(b))
        })
    });
    let entry = |value: usize| value.to_le_bytes().into_iter().take(header.entry_bytes as usize);
    let bits = 2 * header.lookup_depth;
    let lookup: Vec<u8> = (0..1u64 << bits)
        .flat_map(|kmer| entry(rows.partition_point(|row| row.0 >> (64 - bits) < kmer)))
        .collect();
    writer.put(Section::Lookup, 0, &lookup)?;
    writer.put(
        Section::SuffixArray,
        0,
        &rows.iter().flat_map(|row| entry(row.1)).collect::<Vec<u8>>(),
    )
}
