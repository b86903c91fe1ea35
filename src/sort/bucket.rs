//! A worker: sorts buckets, and writes their rows and their part of the lookup table.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::Settings;
use super::periodic::{Family, Periodic};
use super::refine::AtAnchor;
use super::suffixes::Suffixes;
use super::ties::{self, BucketSort};
use crate::Result;
use crate::monitor::Meter;

/// Tied suffixes that a worker lets wait.
pub(super) const BATCH: usize = 1 << 15;
/// Suffixes that a worker takes at a time.
const TASK: usize = 1 << 15;
/// Entries that are gathered before they are handed on.
const STAGED: usize = 1 << 13;

/// The two arrays that a sort makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Array {
    /// The offset of each suffix, in order.
    Suffixes,
    /// The first row of each k-mer.
    Lookup,
}

/// Takes pieces of the arrays, in any order and from any thread.
pub(crate) trait Output: Sync {
    /// The bytes to an entry: 4 or 5.
    fn entry_bytes(&self) -> usize;
    /// Little-endian entries, from number `first` on.
    fn put(&self, array: Array, first: usize, entries: &[u8]) -> Result<()>;
}

pub(super) fn footprint(settings: &Settings) -> u64 {
    // Staged entries, counts for the lookup table, and what the cutting of a large bucket gathers.
    const BUFFERS: u64 = 512 << 10;
    ties::footprint(settings.batch) + BUFFERS
}

/// Hands out `buckets` in order, a few at a time, with their part of `words`. Each worker takes
/// the next task when it is done with one, so the output stays nearly in order.
pub(super) fn for_each_task<W: Send>(
    workers: &mut [W],
    mut words: &mut [u64],
    starts: &[usize],
    mut buckets: Range<usize>,
    work: impl Fn(&mut W, Range<usize>, &mut [u64]) -> Result<()> + Sync,
) -> Result<()> {
    let tasks = Mutex::new(std::iter::from_fn(move || {
        let first = buckets.next()?;
        while starts[buckets.start] - starts[first] < TASK && buckets.next().is_some() {}
        let task = words.split_off_mut(..starts[buckets.start] - starts[first])?;
        Some((first..buckets.start, task))
    }));
    workers.par_iter_mut().with_max_len(1).try_for_each(|worker| {
        let next = || tasks.lock().expect("no worker panicked").next();
        std::iter::from_fn(next).try_for_each(|(buckets, words)| work(worker, buckets, words))
    })
}

/// Entries of one array on their way to the output.
struct Staged {
    array: Array,
    /// The number of the first staged entry.
    first: usize,
    len: usize,
    bytes: Vec<u8>,
}

impl Staged {
    fn new(array: Array) -> Self {
        Self { array, first: 0, len: 0, bytes: vec![0; 5 * STAGED] }
    }

    /// Appends the bits of `values` that `mask` lets through.
    #[inline(always)]
    fn extend(&mut self, output: &dyn Output, mut values: &[u64], mask: u64) -> Result<()> {
        fn narrow<const WIDTH: usize>(values: &[u64], mask: u64, bytes: &mut [u8]) {
            for (entry, value) in bytes.as_chunks_mut::<WIDTH>().0.iter_mut().zip(values) {
                entry.copy_from_slice(&(value & mask).to_le_bytes()[..WIDTH]);
            }
        }
        while !values.is_empty() {
            let piece;
            (piece, values) = values.split_at(values.len().min(STAGED - self.len));
            match output.entry_bytes() {
                4 => narrow::<4>(piece, mask, &mut self.bytes[4 * self.len..]),
                _ => narrow::<5>(piece, mask, &mut self.bytes[5 * self.len..]),
            }
            self.len += piece.len();
            if self.len == STAGED {
                self.seek(output, self.next())?;
            }
        }
        Ok(())
    }

    fn next(&self) -> usize {
        self.first + self.len
    }

    /// Hands on what is staged, and goes on at entry `first`.
    fn seek(&mut self, output: &dyn Output, first: usize) -> Result<()> {
        if self.len > 0 {
            output.put(self.array, self.first, &self.bytes[..self.len * output.entry_bytes()])?;
        }
        (self.first, self.len) = (first, 0);
        Ok(())
    }
}

pub(super) struct Worker<'a> {
    suffixes: Suffixes<'a>,
    periodic: &'a Periodic,
    settings: &'a Settings,
    output: &'a dyn Output,
    meter: &'a Meter,
    sort: BucketSort<'a>,
    rows: Staged,
    lookup: Staged,
    /// The current bucket's suffixes so far, by their entry of the lookup table.
    counts: Vec<u64>,
    /// The families that are still to be placed.
    families: &'a [Family],
}

impl<'a> Worker<'a> {
    pub fn new(
        suffixes: Suffixes<'a>,
        periodic: &'a Periodic,
        settings: &'a Settings,
        output: &'a dyn Output,
        meter: &'a Meter,
    ) -> Result<Self> {
        Ok(Self {
            suffixes,
            periodic,
            settings,
            output,
            meter,
            sort: BucketSort::new(suffixes, settings, AtAnchor::Sort)?,
            rows: Staged::new(Array::Suffixes),
            lookup: Staged::new(Array::Lookup),
            counts: vec![0; settings.lookups_per_bucket()],
            families: &[],
        })
    }

    /// Begins some buckets, whose first suffix goes in `row`.
    pub fn open(&mut self, first_bucket: usize, row: usize, families: &'a [Family]) -> Result<()> {
        self.families = families;
        self.rows.seek(self.output, row)?;
        self.lookup.seek(self.output, first_bucket * self.counts.len())
    }

    /// Takes on a part of `words`: the current bucket, or the next piece of it.
    pub fn add(&mut self, words: &mut [u64], part: Range<usize>) {
        self.sort.add(words, part, self.settings.prefix, &mut self.counts);
    }

    /// Writes the current bucket's part of the lookup table, and goes on to the next bucket.
    pub fn write_lookup(&mut self, first_row: usize, families: &[Family]) -> Result<()> {
        for &family in families {
            let window = self.suffixes.text.window(self.periodic.member(family));
            let entry =
                (window >> (64 - 2 * self.settings.lookup_depth)) as usize % self.counts.len();
            self.counts[entry] += self.periodic.size(family) as u64;
        }
        self.counts
            .iter_mut()
            .fold(first_row as u64, |row, count| row + std::mem::replace(count, row));
        self.lookup.extend(self.output, &self.counts, u64::MAX)?;
        self.counts.fill(0);
        Ok(())
    }

    /// Sorts and writes `words`, all of which have been [added](Self::add).
    pub fn write_rows(&mut self, words: &mut [u64]) -> Result<()> {
        let layout = self.settings.layout;
        self.sort.finish(words);
        self.meter.advance(words.len() as u64)?;

        let mask = layout.offset(u64::MAX) as u64;
        let mut words = &*words;
        while let Some(&family) = self.families.first() {
            let member = self.periodic.member(family);
            let before = words.partition_point(|&word| {
                self.suffixes.compare(layout.offset(word), member).is_lt()
            });
            if before == words.len() {
                break;
            }
            self.rows.extend(self.output, &words[..before], mask)?;
            words = &words[before..];
            self.add_next_family()?;
        }
        self.rows.extend(self.output, words, mask)
    }

    /// Ends the buckets.
    pub fn close(&mut self) -> Result<()> {
        while !self.families.is_empty() {
            self.add_next_family()?;
        }
        self.rows.seek(self.output, self.rows.next())?;
        self.lookup.seek(self.output, self.lookup.next())
    }

    fn add_next_family(&mut self) -> Result<()> {
        let family = *self.families.split_off_first().expect("a family is left");
        let size = self.periodic.size(family);
        let end = self.rows.next() + size;
        let mut unfilled = end;
        let mut offsets = Vec::with_capacity(STAGED.min(size));
        for rising in [false, true] {
            let mut write = |offsets: &mut Vec<u64>| {
                if rising {
                    // These come last first, so they fill the family's rows from its end.
                    offsets.reverse();
                    unfilled -= offsets.len();
                    self.rows.seek(self.output, unfilled)?;
                }
                self.rows.extend(self.output, offsets, u64::MAX)?;
                self.meter.advance(offsets.drain(..).len() as u64)
            };
            self.periodic.list(family, rising, |offset| {
                offsets.push(offset as u64);
                if offsets.len() == STAGED { write(&mut offsets) } else { Ok(()) }
            })?;
            write(&mut offsets)?;
        }
        self.rows.seek(self.output, end)
    }
}
