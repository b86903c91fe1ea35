//! From records to an index: the options, the memory budget, the pipeline and its shards.

mod budget;
mod pipeline;
pub mod shard;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::dna::{Census, Genome};
use crate::format::{Disk, Header, Kind, Memory, Replace, Target, Writer};
use crate::input::{self, Reading, Source, Warning};
use crate::sort::Settings;
use crate::{Error, Index, Monitor, Result};
use budget::Budget;

/// What a build made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of records.
    pub records: u64,
    /// The number of letters, breaks included.
    pub letters: u64,
    /// The number of bases, and so of suffixes.
    pub bases: u64,
    /// The size of the index in bytes.
    pub index_bytes: u64,
}

impl Summary {
    fn of(header: &Header) -> Self {
        let Header { records, letters, bases, .. } = *header;
        Self { records, letters, bases, index_bytes: header.file_len() }
    }
}

/// What a build would take, in bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The lowest [ceiling](Builder::memory) that is accepted. It holds for up to 64 threads, or
    /// for the current pool if that is larger.
    pub memory_min: u64,
    /// The most that is used without a ceiling, on the current pool's threads.
    pub memory_default: u64,
    /// The disk space needed.
    pub disk: u64,
    /// What the build would make.
    pub summary: Summary,
}

type OnWarning = dyn Fn(&Warning) + Send + Sync;

/// Builds indexes, in the current rayon pool. No option changes the bytes of an index, except that
/// renaming changes names.
///
/// ```
/// use dublex::{Builder, Index};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let output = folder.path().join("ecoli.dbx");
/// let summary = Builder::new().memory(1 << 30).build(["data/ecoli.fa.gz"], &output)?;
/// assert_eq!(summary.bases, 4_639_675);
/// assert_eq!(Index::open(&output)?.record_count(), 1);
/// # Ok::<(), dublex::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Builder {
    monitor: Monitor,
    on_warning: Option<Arc<OnWarning>>,
    memory: Option<u64>,
    rename_duplicates: bool,
    force: bool,
    wide: bool,
}

impl Builder {
    /// A builder with the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reports progress to `monitor`, and stops when it is cancelled.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Calls `callback` once for each kind of warning, when the input has been read. By default
    /// warnings are dropped.
    #[must_use]
    pub fn on_warning(mut self, callback: impl Fn(&Warning) + Send + Sync + 'static) -> Self {
        self.on_warning = Some(Arc::new(callback));
        self
    }

    /// A ceiling on peak resident memory, for a process that does nothing else. A genome that
    /// cannot fit gives [`Error::MemoryLimit`] before the ceiling is broken.
    ///
    /// By default there is none, and a large genome takes about 1.1 bytes a base. A ceiling below
    /// that costs more passes over the text, or fewer threads; one above it changes nothing.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Renames a repeated name to `name_2` and so on. By default it is an error.
    #[must_use]
    pub fn rename_duplicates(mut self, rename: bool) -> Self {
        self.rename_duplicates = rename;
        self
    }

    /// Lets the output replace any file. By default it replaces only a dublex index.
    #[must_use]
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// For tests: writes the five-byte entries of a genome of 2^32 letters, whatever the size.
    #[doc(hidden)]
    #[must_use]
    pub fn wide_entries(mut self, wide: bool) -> Self {
        self.wide = wide;
        self
    }

    /// Indexes the records of `sources`, in order, into the file `path`.
    ///
    /// The file is written beside `path` under a temporary name, synced and renamed: whatever
    /// happens, `path` holds what it held before or the whole new index.
    pub fn build(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        path: impl AsRef<Path>,
    ) -> Result<Summary> {
        let target = self.target(path.as_ref())?;
        let (genome, header, settings) = self.load(collect(sources))?;
        Disk::write(&target, Kind::Index, &header, &self.monitor, |writer| {
            pipeline::write_index(writer, &genome, &settings, &self.monitor)
        })?;
        Ok(Summary::of(&header))
    }

    /// Indexes the records of `sources` without a file. The index, about 4.5 bytes a base, comes on
    /// top of the [ceiling](Self::memory).
    ///
    /// ```
    /// use dublex::{Builder, input::Source};
    ///
    /// let sources = [Source::sequence("a", "ACANNAC"), Source::reader("b.fa", &b">b\nacRGT\n"[..])];
    /// assert_eq!(Builder::new().build_in_memory(sources)?.suffix_count(), 9);
    /// # Ok::<(), dublex::Error>(())
    /// ```
    pub fn build_in_memory(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Index> {
        let (genome, header, settings) = self.load(collect(sources))?;
        let memory = Memory::new(header.file_len());
        Writer::write(&memory, Kind::Index, &header, |writer| {
            pipeline::write_index(writer, &genome, &settings, &self.monitor)
        })?;
        Index::from_bytes(memory.into_bytes())
    }

    /// Reads `sources` and tells what building them would take. It keeps the ceiling; if the
    /// genome does not fit under that, it is counted without a check for duplicate names.
    pub fn estimate(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Estimate> {
        let reading = self.read(collect(sources))?;
        let header = Header::of_index(&reading.census, self.wide);
        let budget = Budget::new(&header, reading.memory_needed);
        Ok(Estimate {
            memory_min: budget.least(),
            memory_default: budget.by_default(),
            disk: header.file_len(),
            summary: Summary::of(&header),
        })
    }

    fn target(&self, path: &Path) -> Result<Target> {
        Target::new(path, if self.force { Replace::AnyFile } else { Replace::Index })
    }

    /// Reads a genome, and settles how it is to be sorted.
    fn load(&self, sources: Vec<Source>) -> Result<(Genome, Header, Settings)> {
        let reading = self.read(sources)?;
        let header = Header::of_index(&reading.census, self.wide);
        let budget = Budget::new(&header, reading.memory_needed);
        let settings = budget.settings(self.memory)?;
        let limit = self.memory.unwrap_or(u64::MAX);
        let genome = reading.genome.ok_or(Error::MemoryLimit { limit, needed: budget.least() })?;
        Ok((genome, header, settings))
    }

    fn read(&self, sources: Vec<Source>) -> Result<Reading> {
        let limit = self.memory.unwrap_or(u64::MAX);
        let process = budget::process();
        let fits = |census: &Census| {
            self.memory.is_none()
                || Budget::new(&Header::of_index(census, self.wide), 0).least() <= limit
        };
        let options = input::Options {
            rename_duplicates: self.rename_duplicates,
            monitor: &self.monitor,
            // However low the ceiling, plain input is counted, to name one that works.
            memory: limit.saturating_sub(process).max(budget::COUNTING),
            worth_keeping: &fits,
        };
        let reading = input::read_genome(sources, &options).map_err(|error| match error {
            Error::MemoryLimit { needed, .. } => {
                Error::MemoryLimit { limit, needed: needed + process }
            }
            other => other,
        })?;
        if let Some(callback) = &self.on_warning {
            reading.warnings.iter().for_each(&**callback);
        }
        Ok(reading)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("memory", &self.memory)
            .field("rename_duplicates", &self.rename_duplicates)
            .field("force", &self.force)
            .finish_non_exhaustive()
    }
}

fn collect(sources: impl IntoIterator<Item = impl Into<Source>>) -> Vec<Source> {
    sources.into_iter().map(Into::into).collect()
}
