//! One pass over the suffix array that counts every k-mer on both strands.
//!
//! The places of a k-mer are neighbouring rows, a **group**. Its count is the size of its group
//! plus that of its reverse complement's. The lesser of the two finds the other and stores the sum
//! for both, while the greater stores just its own size: the higher count stands.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use rayon::prelude::*;

use super::cells::Cells;
use super::filter::{Ends, Filter, Key};
use super::{CHUNK, SCAN_WEIGHT, in_chunks};
use crate::Result;
use crate::analysis::compare::{Comparer, NEAR};
use crate::analysis::finder::Finder;
use crate::analysis::reference::Reference;
use crate::analysis::{Workers, gallop};
use crate::cpu::{self, Simd};
use crate::format::Section;
use crate::monitor::Meter;
use crate::pages::Pages;

/// Rows that go through each stage together, so that the next stage finds its data in the cache.
const BLOCK: u64 = 512;
/// Rows between the request for a suffix's bases and their use.
const AHEAD: usize = 24;
/// The bases in a cache line.
const LINE: usize = 256;

pub(super) struct Counts {
    /// By offset, the count less one, unless it is among the large ones.
    pub small: Cells<AtomicU8>,
    /// `[first row, end row, count]` for the counts that do not fit. A k-mer and its reverse
    /// complement then have over 256 places between them, which bounds this list.
    pub large: Pages<[u64; 3]>,
}

impl Counts {
    /// `k` is at most the number of bases.
    pub fn new(reference: &Reference, k: usize, meter: &Meter) -> Result<Self> {
        let text = reference.text;
        let filter = Filter::new(text, k, meter)?;
        let (small, large) = (Cells::zeroed(text.len())?, Mutex::default());
        let new_counter = || Counter {
            reference,
            k,
            filter: &filter,
            small: &small,
            large: &large,
            comparer: Comparer::new(text, text),
            finder: Finder::new(reference, text.flip()),
            offsets: Vec::new(),
            kmers: Vec::new(),
            sought: Vec::new(),
            mirrors: Vec::new(),
            writes: Vec::new(),
        };
        let workers = Workers::new();
        in_chunks(text.len(), |rows| {
            workers
                .with(new_counter, |counter| counter.scan(rows.start as u64..rows.end as u64))?;
            meter.advance(SCAN_WEIGHT * rows.len() as u64)
        })?;
        drop(workers);
        let (mut large, _) = large.into_inner().expect("nothing panics under this lock");
        // Of two entries for the same rows, the lower is emptied.
        large.par_sort_unstable();
        for at in 1..large.len() {
            if large[at - 1][0] == large[at][0] {
                large[at - 1] = [0; 3];
            }
        }
        Ok(Self { small, large })
    }
}

#[derive(Clone, Copy, Default)]
struct Kmer {
    ends: Ends,
    /// The key of the reverse complement.
    mirror: Key,
}

struct Counter<'a> {
    reference: &'a Reference<'a>,
    k: usize,
    filter: &'a Filter,
    small: &'a [AtomicU8],
    /// With the number of rows in it.
    large: &'a Mutex<(Pages<[u64; 3]>, u64)>,
    comparer: Comparer<'a>,
    finder: Finder<'a>,
    // What each stage leaves for the next.
    offsets: Vec<usize>,
    kmers: Vec<Kmer>,
    sought: Vec<(Range<u64>, usize, Ends)>,
    mirrors: Vec<Range<u64>>,
    writes: Vec<(usize, u8)>,
}

impl Counter<'_> {
    /// Counts the groups that start in these rows.
    fn scan(&mut self, rows: Range<u64>) -> Result<()> {
        let mut row = rows.start;
        if row > 0 {
            row = self.group_end(row - 1, rows.end)?;
        }
        while row < rows.end {
            let block = row..rows.end.min(row + BLOCK);
            self.read(block.clone())?;
            row = self.sort_out(block)?;
            self.search()?;
            for (offset, count) in self.writes.drain(..) {
                if let Some(cell) = self.small.get(offset) {
                    cell.fetch_max(count, Relaxed);
                }
            }
        }
        Ok(())
    }

    /// The end of the group that holds `row`, or `limit` if that comes first.
    fn group_end(&mut self, row: u64, limit: u64) -> Result<u64> {
        let (reference, k) = (self.reference, self.k);
        let first = reference.offset(row)?;
        if reference.room(first, k)? < k {
            return Ok(row + 1);
        }
        if k > LINE {
            let next = reference.offset((row + 1).min(limit - 1))?;
            for along in (LINE..k.min(NEAR)).step_by(LINE) {
                [first, next].iter().for_each(|offset| reference.text.prefetch(offset + along));
            }
        }
        let others = gallop(limit - row - 1, |ahead| {
            let other = reference.offset(row + 1 + ahead)?;
            Ok(reference.room(other, k)? == k && self.comparer.shared(first, other, k) == k)
        })?;
        Ok(row + 1 + others)
    }

    /// Reads the k-mer of each row, and of the row after them. This loop has no branch to guess
    /// wrong, so its cache misses overlap well.
    fn read(&mut self, rows: Range<u64>) -> Result<()> {
        let (text, k, filter) = (self.reference.text, self.k, self.filter);
        let Self { offsets, kmers, .. } = self;
        offsets.clear();
        let read = rows.start..(text.len() as u64).min(rows.end + 1);
        self.reference.for_each_offset(read, |offset| offsets.push(offset.min(text.len())))?;
        offsets.extend([0; AHEAD + 1]);
        kmers.resize((rows.end - rows.start) as usize + 1, Kmer::default());
        let request = |offset| [offset, offset + k].map(|offset| text.prefetch(offset));
        offsets[..AHEAD].iter().for_each(|&offset| _ = request(offset));
        Simd::detect().run(
            #[inline(always)]
            || {
                for (kmer, offsets) in kmers.iter_mut().zip(offsets.windows(AHEAD + 1)) {
                    request(offsets[AHEAD]);
                    let ends = filter.ends(text, offsets[0].min(text.len() - k));
                    *kmer = Kmer { ends, mirror: filter.key_of_mirror(ends) };
                }
            },
        );
        Ok(())
    }

    /// Takes the groups that start in the rows just read: lists those that must search the
    /// other strand, and stores the sizes of the rest. Returns where the last one ends.
    fn sort_out(&mut self, rows: Range<u64>) -> Result<u64> {
        let (bases, k) = (self.reference.text.len(), self.k);
        let mut row = rows.start;
        while row < rows.end {
            let at = (row - rows.start) as usize;
            let (offset, kmer) = (self.offsets[at], self.kmers[at]);
            let alone = kmer.ends != self.kmers[at + 1].ends;
            let end = if alone { row + 1 } else { self.group_end(row, bases as u64)? };
            if !self.filter.may_hold(kmer.mirror) {
                self.store(row..end, end - row)?;
            } else if offset < bases && self.reference.room(offset, k)? == k {
                self.sought.push((row..end, offset, kmer.ends));
            }
            row = end;
        }
        Ok(row)
    }

    /// Adds the other strand to the listed groups, and stores their counts.
    fn search(&mut self) -> Result<()> {
        let (bases, k) = (self.reference.text.len(), self.k);
        let starts = self.sought.iter().map(|(_, offset, _)| bases - offset - k);
        self.finder.find_each(starts, k, &mut self.mirrors)?;
        while let Some(((rows, _, ends), mirror)) = self.sought.pop().zip(self.mirrors.pop()) {
            let size = |rows: &Range<u64>| rows.end.saturating_sub(rows.start);
            // A k-mer that is its own reverse complement counts once a place.
            let count = size(&rows) + if rows == mirror { 0 } else { size(&mirror) };
            self.store(rows, count)?;
            if !mirror.is_empty() && !self.filter.is_tie(ends) {
                self.store(mirror, count)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn store(&mut self, rows: Range<u64>, count: u64) -> Result<()> {
        match u8::try_from(count - 1) {
            Ok(0) => Ok(()),
            Ok(small) => self.reference.for_each_offset(rows, |offset| {
                cpu::prefetch(self.small, offset);
                self.writes.push((offset, small));
            }),
            Err(_) => {
                let (large, listed) =
                    &mut *self.large.lock().expect("nothing panics under this lock");
                // A row is listed by its own group, and by its reverse complement's at most.
                *listed += rows.end - rows.start;
                if *listed > 2 * self.reference.text.len() as u64 {
                    let store = &self.reference.index.store;
                    return Err(store.damaged(Section::SuffixArray, "its rows are out of order"));
                }
                // In pieces, so that threads can share one giant group.
                let mut starts = rows.clone().step_by(CHUNK);
                starts
                    .try_for_each(|row| large.push([row, rows.end.min(row + CHUNK as u64), count]))
            }
        }
    }
}
