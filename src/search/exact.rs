//! Exact search: the rows of many patterns at once.
//!
//! A step of a binary search misses the cache twice, on the row and on its bases. So the searches
//! advance in rounds, and what one asks for has arrived by the time the others had their turn.

use std::cmp::Ordering;
use std::ops::Range;

use crate::dna::packed::{self, WINDOW};
use crate::format::{DIRECTORY_STEP, Section};
use crate::{Index, Result};

/// Enough searches to hide the latency of memory, few enough that their lines stay in the cache.
const IN_FLIGHT: usize = 128;

/// Which ends of a pattern's interval a binary search looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Both, until it meets a row that matches.
    Both,
    Start,
    End,
}

/// A binary search under way in `low..high`, about to look at `row`.
#[derive(Clone, Copy)]
struct Probe {
    pattern: u32,
    goal: Goal,
    low: u64,
    high: u64,
    row: u64,
    offset: u64,
}

impl Index {
    /// Appends to `rows`, for each of `patterns`, the rows whose suffixes start with it.
    ///
    /// A pattern is a non-empty range of bases in `text`, which is [`packed`] and has at least
    /// eight bytes after its last base. It runs on the calling thread; give it a hundred patterns
    /// or more at a time.
    pub(crate) fn exact_rows(
        &self,
        text: &[u8],
        patterns: &[Range<usize>],
        rows: &mut Vec<Range<u64>>,
    ) -> Result<()> {
        let mut probes = Vec::with_capacity(2 * patterns.len().min(IN_FLIGHT));
        let mut next = Vec::with_capacity(probes.capacity());
        for patterns in patterns.chunks(IN_FLIGHT) {
            let first = rows.len();
            self.start_probes(text, patterns, rows, &mut probes)?;
            while !probes.is_empty() {
                for probe in &mut probes {
                    probe.offset = self.offset_in_row(probe.row)?;
                    self.prefetch_bases(probe.offset);
                    self.prefetch_stretch(probe.offset);
                }
                for probe in probes.drain(..) {
                    let number = probe.pattern as usize;
                    let order = self.compare_to_pattern(probe.offset, text, &patterns[number])?;
                    self.narrow_probe(probe, order, &mut rows[first + number], &mut next);
                }
                std::mem::swap(&mut probes, &mut next);
            }
        }
        Ok(())
    }

    /// Takes each pattern as far as the lookup table goes.
    fn start_probes(
        &self,
        text: &[u8],
        patterns: &[Range<usize>],
        rows: &mut Vec<Range<u64>>,
        probes: &mut Vec<Probe>,
    ) -> Result<()> {
        let depth = self.lookup_depth();
        let kmers_of = |pattern: &Range<usize>| {
            let known = pattern.len().min(depth);
            let first =
                packed::keep(packed::window(text, pattern.start), known) >> (64 - 2 * depth);
            first..first + (1 << (2 * (depth - known)))
        };
        for kmers in patterns.iter().map(kmers_of) {
            self.store.prefetch(Section::Lookup, kmers.start as usize * self.entry_bytes());
            self.store.prefetch(Section::Lookup, kmers.end as usize * self.entry_bytes());
        }
        for (number, pattern) in patterns.iter().enumerate() {
            let kmers = kmers_of(pattern);
            let mut found = self.lookup(kmers.clone())?;
            let mut search = |goal, Range { start: low, end: high }, row, found: &mut _| {
                let probe = Probe { pattern: number as u32, goal, low, high, row, offset: 0 };
                self.queue_probe(probe, found, probes);
            };
            if pattern.len() > depth {
                search(Goal::Both, found.clone(), found.start.midpoint(found.end), &mut found);
            } else if packed::base(text, pattern.end - 1) == 0 {
                // Suffixes that only their padding with A makes equal come first. Few do.
                let first = self.lookup(kmers.start..kmers.start + 1)?;
                let suspects = first.start..first.end.min(found.end);
                search(Goal::Start, suspects, first.start, &mut found);
            }
            rows.push(found);
        }
        Ok(())
    }

    /// Narrows a search by how the suffix in its row compares with its pattern.
    #[inline(always)]
    fn narrow_probe(
        &self,
        probe: Probe,
        order: Ordering,
        found: &mut Range<u64>,
        next: &mut Vec<Probe>,
    ) {
        let Probe { goal, low, high, row, .. } = probe;
        if goal == Goal::Both && order.is_eq() {
            // Most patterns occur once, which the two neighbours prove.
            let start = Probe { goal: Goal::Start, high: row, row: row.wrapping_sub(1), ..probe };
            self.queue_probe(start, found, next);
            self.queue_probe(
                Probe { goal: Goal::End, low: row + 1, row: row + 1, ..probe },
                found,
                next,
            );
        } else {
            let is_above = order.is_lt() | (order.is_eq() & (goal == Goal::End));
            let low = std::hint::select_unpredictable(is_above, row + 1, low);
            let high = std::hint::select_unpredictable(is_above, high, row);
            self.queue_probe(Probe { low, high, row: (low + high) / 2, ..probe }, found, next);
        }
    }

    /// Queues a search for the next round, or notes its result if it has no row left.
    #[inline(always)]
    fn queue_probe(&self, probe: Probe, found: &mut Range<u64>, next: &mut Vec<Probe>) {
        if probe.low < probe.high {
            self.prefetch_row(probe.row);
            return next.push(probe);
        }
        match probe.goal {
            Goal::Both => *found = probe.low..probe.low,
            Goal::Start => found.start = probe.low,
            Goal::End => found.end = probe.low,
        }
    }

    /// Orders the suffix at `offset` against a pattern; it is equal if it starts with the pattern.
    #[inline(always)]
    fn compare_to_pattern(
        &self,
        offset: u64,
        text: &[u8],
        pattern: &Range<usize>,
    ) -> Result<Ordering> {
        let limit = pattern.len().min((self.suffix_count() - offset) as usize);
        let mut at = 0;
        let (order, decisive) = loop {
            let take = (limit - at).min(WINDOW);
            let ours = packed::keep(self.window(offset + at as u64)?, take);
            let theirs = packed::keep(packed::window(text, pattern.start + at), take);
            if ours != theirs {
                break (ours.cmp(&theirs), at + (ours ^ theirs).leading_zeros() as usize / 2 + 1);
            }
            at += take;
            if at == limit {
                break (limit.cmp(&pattern.len()), limit);
            }
        };
        // A suffix that ends before the deciding base is a proper prefix of the pattern.
        Ok(if self.is_unbroken(offset, decisive as u64)? { order } else { Ordering::Less })
    }

    /// Whether the `len` bases from `offset` on, which must exist, lie in one stretch.
    #[inline(always)]
    pub(crate) fn is_unbroken(&self, offset: u64, len: u64) -> Result<bool> {
        if offset % DIRECTORY_STEP + len <= DIRECTORY_STEP {
            let at = (offset / DIRECTORY_STEP) as usize * 8;
            let (this, next) = self.store.get(Section::StretchDirectory, at..at + 16)?.split_at(8);
            if this == next {
                return Ok(true);
            }
        }
        Ok(offset + len <= self.stretch_at(offset)?.offsets.end)
    }

    /// Calls `visit` with the offset in each of `rows`.
    #[inline(always)]
    pub(super) fn each_offset(&self, rows: Range<u64>, mut visit: impl FnMut(u64)) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let width = self.entry_bytes();
        let bytes = rows.start as usize * width..rows.end as usize * width;
        let bytes = self.store.get(Section::SuffixArray, bytes)?;
        let mut highest = 0;
        let mut note = |offset: u64| {
            highest = highest.max(offset);
            visit(offset);
        };
        if width == 4 {
            bytes.as_chunks().0.iter().for_each(|&entry| note(u32::from_le_bytes(entry).into()));
        } else {
            for &[a, b, c, d, e] in bytes.as_chunks().0 {
                note(u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]));
            }
        }
        if highest >= self.suffix_count() {
            return Err(self.store.damaged(Section::SuffixArray, "a stored value is out of range"));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn prefetch_row(&self, row: u64) {
        self.store.prefetch(Section::SuffixArray, row as usize * self.entry_bytes());
    }

    #[inline(always)]
    pub(super) fn prefetch_bases(&self, offset: u64) {
        self.store.prefetch(Section::Bases, offset as usize / 4);
        self.store.prefetch(Section::Bases, offset as usize / 4 + 15);
    }

    #[inline(always)]
    pub(super) fn prefetch_stretch(&self, offset: u64) {
        self.store.prefetch(Section::StretchDirectory, (offset / DIRECTORY_STEP) as usize * 8);
    }
}
