//! Maximal exact matches between query sequences and an index.

mod batch;
mod matcher;
mod unique;

use std::ops::Range;

use rayon::prelude::*;

use self::batch::Batch;
use self::matcher::{Hit, Matcher, Seeds};
use super::Workers;
use super::reference::Reference;
use crate::dna::MAX_LETTERS;
use crate::input::{QueryReader, Source};
use crate::monitor::Meter;
use crate::search::Strand;
use crate::{Error, Index, Monitor, Phase, Result};

const STRANDS: [Strand; 2] = [Strand::Forward, Strand::Reverse];
/// The steps of a task: at first, and at most.
const TASK_STEPS: Range<usize> = 256..1 << 16;
/// Tasks are sized to find this many matches, and stop early at eight times as many.
const TASK_HITS: usize = 1 << 14;
/// The most matches in a [`MemGroup`].
const GROUP: usize = 1 << 12;

/// An exact match that cannot be extended at either end. Coordinates are 0-based, within records,
/// and on the forward strand of both sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Mem {
    /// The number of the query record, from 0.
    pub query: u64,
    /// Reverse if the query's bases are the reverse complement of the reference's.
    pub strand: Strand,
    /// The first position in the query.
    pub query_start: u64,
    /// The number of the reference record, from 0.
    pub record: u64,
    /// The first position in the reference record.
    pub start: u64,
    /// The number of bases.
    pub len: u64,
}

/// Consecutive matches of one strand of one query.
///
/// Each strand of each query has one group or more, an empty one if it has no match.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MemGroup<'a> {
    /// The query's name.
    pub name: &'a str,
    /// The number of letters in the query.
    pub query_len: u64,
    /// The strand of the matches.
    pub strand: Strand,
    /// Whether this is the first group of its query and strand.
    pub is_first: bool,
    /// The matches.
    pub mems: &'a [Mem],
}

/// Finds maximal exact matches on both strands.
///
/// They come ordered by query, strand (forward first), query start, reference position and length.
///
/// ```
/// use dublex::{Builder, analysis::Mems, input::Source, search::Strand};
///
/// let index = Builder::new().build_in_memory([Source::sequence("chr", "TTGATTACAGG")])?;
/// let mems = Mems::new().min_len(6).find(&index, Source::sequence("read", "ATGTAATCG"))?;
/// let found: Vec<_> = mems.iter().map(|m| (m.strand, m.query_start, m.start, m.len)).collect();
/// assert_eq!(found, [(Strand::Reverse, 1, 2, 7)]);
/// # Ok::<(), dublex::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mems {
    min_len: u64,
    unique: bool,
    monitor: Monitor,
}

impl Default for Mems {
    fn default() -> Self {
        Self { min_len: 20, unique: false, monitor: Monitor::new() }
    }
}

impl Mems {
    /// All matches of 20 bases or more.
    pub fn new() -> Self {
        Self::default()
    }

    /// The least length of a match, from 1. Each base less finds about four times as many matches
    /// by chance.
    #[must_use]
    pub fn min_len(mut self, bases: u64) -> Self {
        self.min_len = bases;
        self
    }

    /// Keeps only matches that occur once on the reference's forward strand, as MUMmer's
    /// `-mumreference` does. The others are never listed, so repeats cost little.
    #[must_use]
    pub fn unique(mut self, unique: bool) -> Self {
        self.unique = unique;
        self
    }

    /// Reports progress as [`Phase::Match`], and can cancel. The total is unknown for queries too
    /// large to be read at once.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Collects the matches of every record in `queries`.
    pub fn find(&self, index: &Index, queries: impl Into<Source>) -> Result<Vec<Mem>> {
        let mut mems = Vec::new();
        self.stream(index, &mut QueryReader::new(queries)?, |groups| {
            mems.extend(groups.iter().flat_map(|group| group.mems));
            Ok::<(), Error>(())
        })?;
        Ok(mems)
    }

    /// Hands the matches to `take` as they are found, in order, on the calling thread. Its first
    /// error ends the search.
    pub fn stream<E: From<Error>>(
        &self,
        index: &Index,
        queries: &mut QueryReader,
        mut take: impl FnMut(&[MemGroup<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.min_len == 0 {
            let message = "the least length of a match must be 1 or more";
            return Err(Error::InvalidArgument(message.into()).into());
        }
        self.monitor.check()?;
        let seeds = Seeds::new(self.min_len.min(MAX_LETTERS + 1) as usize, index.suffix_count());
        let reference = Reference::new(index, seeds.min_len + 1)?;
        let mut batch = Batch::read(queries, 0, seeds.min_len)?;
        let total = batch.is_last.then_some(batch.steps() as u64);
        let meter = self.monitor.start(Phase::Match, total)?;
        loop {
            let workers = Workers::new();
            Job { options: self, reference: &reference, batch: &batch, seeds, workers }
                .run(&meter, &mut take)?;
            if batch.is_last {
                return Ok(());
            }
            let next = batch.first + batch.record_count() as u64;
            drop(batch);
            batch = Batch::read(queries, next, seeds.min_len)?;
        }
    }
}

/// The search of one batch.
struct Job<'a> {
    options: &'a Mems,
    reference: &'a Reference<'a>,
    batch: &'a Batch,
    seeds: Seeds,
    workers: Workers<[Matcher<'a>; 2]>,
}

impl Job<'_> {
    fn run<E: From<Error>>(
        &self,
        meter: &Meter,
        take: &mut impl FnMut(&[MemGroup<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let threads = rayon::current_num_threads();
        let (mut done, mut task_steps, mut opened) = (0, TASK_STEPS.start, 0);
        while done < self.batch.steps() {
            // A single seed may have a great many matches: then hold no more than one a thread.
            let tasks = if task_steps > self.seeds.gap { 4 * threads } else { threads };
            let (hits, reached) = self.round(done, tasks, task_steps)?;
            for hits in hits.chunks(8 * threads * GROUP) {
                let mems = self.translate(hits)?;
                take(&self.groups(&mems, &mut opened))?;
                self.options.monitor.check()?;
            }
            meter.advance((reached - done) as u64)?;
            let fitting = TASK_HITS * (reached - done) / hits.len().max(1);
            task_steps = fitting.min(4 * task_steps).max(self.seeds.gap).min(TASK_STEPS.end);
            done = reached;
        }
        let rest: Vec<_> =
            (opened..2 * self.batch.record_count()).map(|at| self.group(at, true, &[])).collect();
        if rest.is_empty() { Ok(()) } else { take(&rest) }
    }

    /// Runs tasks side by side from step `start`. Returns the matches up to the first point at which
    /// a task stopped early, and that point.
    fn round(&self, start: usize, tasks: usize, task_steps: usize) -> Result<(Vec<Hit>, usize)> {
        let border = |task| self.batch.steps().min(start + task * task_steps);
        let results = (0..tasks).into_par_iter().with_max_len(1);
        let results = results.map(|task| self.task(border(task)..border(task + 1)));
        let mut all = Vec::new();
        for (mut hits, stopped) in results.collect::<Result<Vec<_>>>()? {
            if all.is_empty() {
                std::mem::swap(&mut all, &mut hits);
            }
            all.append(&mut hits);
            if let Some(step) = stopped {
                return Ok((all, step));
            }
        }
        Ok((all, border(tasks)))
    }

    fn task(&self, steps: Range<usize>) -> Result<(Vec<Hit>, Option<usize>)> {
        let (query, monitor) = (self.batch.text(), &self.options.monitor);
        let matcher = |strand| Matcher::new(self.reference, query, strand, self.seeds, monitor);
        self.workers.with(
            || STRANDS.map(matcher),
            |matchers| {
                let mut hits = Vec::new();
                for piece in self.batch.pieces(steps) {
                    let matcher = &mut matchers[usize::from(piece.strand == Strand::Reverse)];
                    if self.options.unique {
                        matcher.unique(&piece, &mut hits)?;
                    } else if let Some(step) = matcher.all(&piece, 8 * TASK_HITS, &mut hits)? {
                        return Ok((hits, Some(step)));
                    }
                }
                Ok((hits, None))
            },
        )
    }

    fn translate(&self, hits: &[Hit]) -> Result<Vec<Mem>> {
        let mem = |hit: &Hit| {
            let (record, start, _) = self.reference.place(hit.offset)?;
            Ok(self.batch.mem(hit.step, record, start, hit.len as u64))
        };
        let parts = hits.par_chunks(GROUP).map(|hits| hits.iter().map(mem).collect());
        Ok(parts.collect::<Result<Vec<Vec<Mem>>>>()?.concat())
    }

    /// Cuts matches into groups. The strands of the batch are numbered in order, and `opened`
    /// counts those that have had a group.
    fn groups<'m>(&'m self, mems: &'m [Mem], opened: &mut usize) -> Vec<MemGroup<'m>> {
        let strand_of = |mem: &Mem| {
            2 * (mem.query - self.batch.first) as usize + usize::from(mem.strand == Strand::Reverse)
        };
        let mut groups = Vec::new();
        for mems in mems.chunk_by(|a, b| strand_of(a) == strand_of(b)).flat_map(|m| m.chunks(GROUP))
        {
            let strand = strand_of(&mems[0]);
            groups.extend((*opened..strand).map(|empty| self.group(empty, true, &[])));
            groups.push(self.group(strand, strand >= *opened, mems));
            *opened = strand + 1;
        }
        groups
    }

    fn group<'m>(&'m self, strand: usize, is_first: bool, mems: &'m [Mem]) -> MemGroup<'m> {
        let (name, query_len) = self.batch.describe(strand / 2);
        MemGroup { name, query_len, strand: STRANDS[strand % 2], is_first, mems }
    }
}
