//! How often the k-mer at each position occurs in the genome.

mod cells;
mod count;
mod filter;

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use self::cells::Cells;
use self::count::Counts;
use super::reference::Reference;
use crate::{Error, Index, Monitor, Phase, Result};

/// The rows or offsets of a task.
const CHUNK: usize = 1 << 14;
/// What a row of the scan counts for in progress; filling the filter and reading out count 1 each.
const SCAN_WEIGHT: u64 = 4;
/// Large counts are spread over this many parts of the genome in turn, at four bytes a base.
const WINDOWS: usize = 10;

/// Neighbouring positions of one record whose k-mers occur equally often.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Run {
    /// The number of the record, from 0.
    pub record: u64,
    /// The first position in the record, 0-based.
    pub start: u64,
    /// The position after the last.
    pub end: u64,
    /// The occurrences of each k-mer on both strands: 1 if it is unique.
    pub count: u64,
}

impl Run {
    /// Takes in `next` if that continues this run.
    fn absorb(&mut self, next: &Self) -> bool {
        let continues =
            (self.record, self.end, self.count) == (next.record, next.start, next.count);
        if continues {
            self.end = next.end;
        }
        continues
    }
}

/// Counts the occurrences, on both strands, of the k-mer that starts at each position.
///
/// A k-mer that is its own reverse complement counts once a place. Positions with no whole k-mer
/// are left out. Beyond the index, this takes less than two bytes of memory a base.
///
/// ```
/// use dublex::{Builder, analysis::Mappability, input::Source};
///
/// let index = Builder::new().build_in_memory([Source::sequence("chr", "AACGAGTT")])?;
/// let runs = Mappability::new(3).runs(&index)?;
/// // AAC and GTT are each other's reverse complement.
/// let found: Vec<_> = runs.iter().map(|run| (run.start, run.end, run.count)).collect();
/// assert_eq!(found, [(0, 1, 2), (1, 5, 1), (5, 6, 2)]);
/// # Ok::<(), dublex::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mappability {
    k: u64,
    monitor: Monitor,
}

impl Mappability {
    /// For k-mers of `k` bases, from 1.
    pub fn new(k: u64) -> Self {
        Self { k, monitor: Monitor::new() }
    }

    /// Reports progress as [`Phase::Mappability`], and can cancel.
    #[must_use]
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.monitor = monitor;
        self
    }

    /// Collects the runs, in the order of the genome.
    pub fn runs(&self, index: &Index) -> Result<Vec<Run>> {
        let mut all = Vec::new();
        self.stream(index, |runs| {
            all.extend_from_slice(runs);
            Ok::<(), Error>(())
        })?;
        Ok(all)
    }

    /// Hands the runs to `take` a few at a time, in order, on the calling thread. Its first error
    /// ends the call.
    pub fn stream<E: From<Error>>(
        &self,
        index: &Index,
        mut take: impl FnMut(&[Run]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.k == 0 {
            return Err(Error::InvalidArgument("k must be 1 or more".into()).into());
        }
        let total = (SCAN_WEIGHT + 2) * index.suffix_count();
        let meter = self.monitor.start(Phase::Mappability, Some(total))?;
        if self.k > index.suffix_count() {
            return Ok(meter.advance(total)?);
        }
        let (bases, k) = (index.suffix_count() as usize, self.k as usize);
        let reference = Reference::new(index, k)?;
        let counts = Counts::new(&reference, k, &meter)?;
        let window_len = bases.div_ceil(WINDOWS);
        let slots = Cells::zeroed(if counts.large.is_empty() { 0 } else { window_len })?;
        // Few enough offsets that their runs, even as text, are a small part of the memory.
        let round = (bases / 1024).clamp(4096, rayon::current_num_threads() << 15);
        let mut runs: Vec<Run> = Vec::new();
        for offsets in pieces(0..bases, window_len) {
            let window =
                Window { reference: &reference, k, counts: &counts, slots: &slots, offsets };
            window.spread(&self.monitor)?;
            for offsets in pieces(window.offsets.clone(), round) {
                let tasks: Vec<_> = pieces(offsets.clone(), 2048).collect();
                let parts = tasks.into_par_iter().map(|offsets| window.runs(offsets));
                for part in parts.collect::<Result<Vec<_>>>()? {
                    let joined =
                        runs.last_mut().zip(part.first()).is_some_and(|(a, b)| a.absorb(b));
                    runs.extend_from_slice(&part[usize::from(joined)..]);
                }
                // The last run may go on.
                if let [closed @ .., _, _] = &runs[..] {
                    let count = closed.len() + 1;
                    take(&runs[..count])?;
                    runs.drain(..count);
                }
                meter.advance(offsets.len() as u64)?;
            }
        }
        if runs.is_empty() { Ok(()) } else { take(&runs) }
    }
}

fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(len).map(move |start| start..range.end.min(start + len))
}

/// Runs `task` on each chunk of `0..len`, in parallel.
fn in_chunks(len: usize, task: impl Fn(Range<usize>) -> Result<()> + Sync) -> Result<()> {
    let chunks = (0..len.div_ceil(CHUNK)).into_par_iter().with_max_len(4);
    chunks.try_for_each(|chunk| task(chunk * CHUNK..len.min((chunk + 1) * CHUNK)))
}

/// A part of the genome whose counts are being read out.
struct Window<'a> {
    reference: &'a Reference<'a>,
    k: usize,
    counts: &'a Counts,
    /// For each offset of the window, which of the large counts it has, from 1; or 0.
    slots: &'a [AtomicU32],
    offsets: Range<usize>,
}

impl Window<'_> {
    /// Fills the slots.
    fn spread(&self, monitor: &Monitor) -> Result<()> {
        self.slots.par_chunks(CHUNK).for_each(|slots| {
            slots.iter().for_each(|slot| slot.store(0, Relaxed));
        });
        self.counts.large.par_iter().enumerate().try_for_each(|(number, &[start, end, _])| {
            self.reference.for_each_offset(start..end, |offset| {
                if let Some(slot) = self.slots.get(offset.wrapping_sub(self.offsets.start)) {
                    slot.store(number as u32 + 1, Relaxed);
                }
            })?;
            monitor.check()
        })
    }

    #[inline(always)]
    fn count(&self, small: u8, offset: usize) -> u64 {
        match self.slots.get(offset - self.offsets.start).map_or(0, |slot| slot.load(Relaxed)) {
            0 => u64::from(small) + 1,
            number => self.counts.large[number as usize - 1][2],
        }
    }

    fn runs(&self, mut offsets: Range<usize>) -> Result<Vec<Run>> {
        let mut runs: Vec<Run> = Vec::new();
        while !offsets.is_empty() {
            let (record, first, stretch_end) = self.reference.place(offsets.start)?;
            let end = (stretch_end + 1).saturating_sub(self.k).clamp(offsets.start, offsets.end);
            let cells = self.counts.small[offsets.start..end].iter().zip(offsets.start..);
            let mut counts = cells.map(|(cell, offset)| self.count(cell.load(Relaxed), offset));
            if let Some(count) = counts.next() {
                let mut run = Run { record, start: first, end: first + 1, count };
                for count in counts {
                    if count != run.count {
                        runs.push(run);
                        (run.start, run.count) = (run.end, count);
                    }
                    run.end += 1;
                }
                runs.push(run);
            }
            offsets.start = stretch_end;
        }
        Ok(runs)
    }
}
