//! The LCP array, by the sparse Phi method.
//!
//! In text order, a suffix shares with its predecessor in the array at least one base less than
//! the suffix before it did. So the values of every [`STEP`]-th offset are found in linear time,
//! and each is a lower bound from which the rows of the next offsets start comparing.

use std::fmt;
use std::ops::RangeBounds;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::suffixes::within;
use super::text::{AHEAD, PIECE, Text, pieces, prefetched};
use super::{Index, verify};
use crate::dna::packed::WINDOW;
use crate::format::Section;
use crate::pages::Pages;
use crate::{Error, Monitor, Phase, Result, cpu};

/// One offset in this many is sampled: half a byte a base.
const STEP: u64 = 16;
/// The samples that one task computes.
const RUN: usize = 1 << 12;

/// The LCP array of an index: how many bases each row's suffix shares with the row before.
///
/// Values are computed as they are read, and reading them all takes linear time on any genome.
///
/// ```
/// use dublex::{Builder, Monitor, input::Source};
///
/// let index = Builder::new().build_in_memory([Source::sequence("a", "ACANNAC")])?;
/// assert_eq!(index.lcp(&Monitor::new())?.values(..)?, [0, 1, 2, 0, 1]);
/// # Ok::<(), dublex::Error>(())
/// ```
pub struct Lcp<'a> {
    index: &'a Index,
    text: Text<'a>,
    /// The values of the offsets that are multiples of [`STEP`].
    samples: Pages<u64>,
    /// Bases compared beyond the lower bounds, and what became of that; see [`Lcp::charge`].
    compared: AtomicU64,
    suspected: AtomicBool,
    disproved: AtomicBool,
}

impl Index {
    /// Prepares to read the LCP array: one parallel pass over the suffix array, and 5 bits of
    /// memory a base at most.
    pub fn lcp(&self, monitor: &Monitor) -> Result<Lcp<'_>> {
        let count = self.suffix_count().div_ceil(STEP);
        let meter = monitor.start(Phase::Lcp, Some(self.suffix_count() + count))?;
        let mut samples = Pages::zeroed(count as usize)?;
        let text = Text::new(self)?;

        // Each sample first holds Phi: the offset in the row before its own.
        let phi = atomic(&mut samples);
        pieces(1..self.suffix_count(), PIECE).try_for_each(|rows| {
            let offsets = self.offsets_in_rows(rows.start - 1..rows.end)?;
            // Gathered without a branch, so that the stores below miss the cache side by side.
            let mut sampled = vec![0u32; offsets.len()];
            let mut found = 0;
            for (at, offset) in offsets.iter().enumerate().skip(1) {
                sampled[found] = at as u32;
                found += usize::from(offset % STEP == 0);
            }
            for at in sampled[..found].iter().map(|&at| at as usize) {
                phi[(offsets[at] / STEP) as usize].store(offsets[at - 1], Relaxed);
            }
            meter.advance(rows.end - rows.start)
        })?;
        meter.advance(1)?;

        let first = self.offset_in_row(0)?;
        let value = |sample: usize, before: u64, known: u64| match sample as u64 * STEP {
            offset if offset == first && known == 0 => Ok(0),
            offset => self.common_prefix(&text, offset, before, known),
        };
        // A task that started from nothing would take as long as its first value is large, so the
        // first values are found beforehand, each from the last.
        let mut known = 0;
        for sample in (0..samples.len()).step_by(RUN) {
            samples[sample] = value(sample, samples[sample], known)?;
            known = samples[sample].saturating_sub(RUN as u64 * STEP);
        }
        samples.par_chunks_mut(RUN).enumerate().try_for_each(|(task, run)| {
            for at in 1..run.len() {
                if let Some(&later) = run.get(at + AHEAD) {
                    text.prefetch(later);
                }
                run[at] = value(task * RUN + at, run[at], run[at - 1].saturating_sub(STEP))?;
            }
            meter.advance(run.len() as u64)
        })?;
        let (compared, suspected, disproved) = Default::default();
        Ok(Lcp { index: self, text, samples, compared, suspected, disproved })
    }

    #[inline(always)]
    fn common_prefix(&self, text: &Text, a: u64, b: u64, known: u64) -> Result<u64> {
        if a.max(b) + known > self.suffix_count() {
            return Err(self.out_of_order());
        }
        Ok(text.common_prefix(a, b, known))
    }

    #[cold]
    fn out_of_order(&self) -> Error {
        self.store.damaged(Section::SuffixArray, "it is out of order")
    }
}

impl Lcp<'_> {
    /// The values of some rows. Row 0 has the value 0.
    ///
    /// To stream a large array, ask for some ten thousand rows at a time, from any threads.
    pub fn values(&self, rows: impl RangeBounds<u64>) -> Result<Vec<u64>> {
        let Self { index, text, samples, .. } = self;
        let rows = within(rows, index.suffix_count(), "rows")?;
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        let offsets = index.offsets_in_rows(rows.start.saturating_sub(1)..rows.end)?;

        // Most neighbours differ within their first word. The others are listed.
        let mut values = vec![0; offsets.len()];
        let mut deep = vec![0; offsets.len()];
        let mut found = 0;
        let mut last = text.head(offsets[0]);
        for (at, offset) in (1..).zip(prefetched(text, &offsets[1..])) {
            let head = text.head(offset);
            values[at] = head.shared(last);
            deep[found] = at;
            found += usize::from(values[at] == WINDOW as u64);
            last = head;
        }

        let deep = &deep[..found];
        for (turn, &at) in deep.iter().enumerate() {
            if let Some(&later) = deep.get(turn + AHEAD) {
                cpu::prefetch(samples, (offsets[later] / STEP) as usize);
            }
            let bound = samples[(offsets[at] / STEP) as usize].saturating_sub(offsets[at] % STEP);
            values[at] = bound.max(WINDOW as u64);
        }
        let mut compared = 0;
        for (turn, &at) in deep.iter().enumerate() {
            if let Some(&later) = deep.get(turn + AHEAD / 2) {
                for offset in [offsets[later - 1], offsets[later]] {
                    text.prefetch((offset + values[later] - 1).min(index.suffix_count()));
                }
            }
            let known = values[at];
            values[at] = index.common_prefix(text, offsets[at - 1], offsets[at], known)?;
            compared += values[at].saturating_sub(known);
            if compared > PIECE {
                self.charge(std::mem::take(&mut compared))?;
            }
        }
        if rows.start > 0 {
            values.remove(0);
        }
        Ok(values)
    }

    /// A pass over a sorted array compares at most [`STEP`] bases a row, but over a forged one it
    /// could take quadratic time. So once that much was compared, the order is proved.
    #[cold]
    fn charge(&self, bases: u64) -> Result<()> {
        let is_over = self.compared.fetch_add(bases, Relaxed) > STEP * self.index.suffix_count();
        if is_over && !self.suspected.swap(true, Relaxed) {
            verify::prove_order(self.index, &self.text, &Monitor::new())
                .inspect_err(|_| self.disproved.store(true, Relaxed))?;
        }
        if self.disproved.load(Relaxed) { Err(self.index.out_of_order()) } else { Ok(()) }
    }
}

impl fmt::Debug for Lcp<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lcp").field("index", self.index).finish_non_exhaustive()
    }
}

fn atomic(values: &mut [u64]) -> &[AtomicU64] {
    const { assert!(align_of::<AtomicU64>() == align_of::<u64>()) };
    // SAFETY: the types have one layout, and the exclusive borrow rules out plain accesses.
    unsafe { &*(std::ptr::from_mut(values) as *const [AtomicU64]) }
}
