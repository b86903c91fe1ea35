//! The four steps.
//!
//! A row of `order` is one word: a start in its low half, and in its high half whatever the row was
//! last sorted by. A class is named by its first row, so it can split without renaming any other,
//! and a row that is alone in its class is never touched again.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::Histogram;
use super::classes::Heads;
use crate::bits::ones;
use crate::cpu::{Simd, prefetch};
use crate::pages::{Pages, footprint};
use crate::{Monitor, Phase, Result, quicksort};

/// Rows to a task; a multiple of 64.
const CHUNK: usize = 1 << 12;
/// How many rows ahead a class is fetched.
const LOOKAHEAD: usize = 24;

/// What follows the last letter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    /// Nothing, which is less than any letter: suffixes are sorted.
    Stop,
    /// The first letter: cyclic shifts are sorted.
    Wrap,
}

/// Step 1: a stable counting sort. `letters` gives, for a chunk of `0..len`, each character with
/// the word to store for it. Returns the words in order, and the histogram.
pub(crate) fn sort_characters<I: Iterator<Item = (usize, u64)>>(
    len: usize,
    alphabet: usize,
    chunks: usize,
    letters: impl Fn(Range<usize>) -> I + Sync,
) -> Result<(Pages<u64>, Histogram)> {
    let histogram = Histogram::new(len, alphabet, chunks, |chunk, counts| {
        letters(chunk).for_each(|(character, _)| counts[character] += 1);
        Ok(())
    })?;
    let mut order = Pages::<u64>::zeroed(histogram.starts()[alphabet])?;
    let shared = order.shared();
    histogram.scatter(0..alphabet, |chunk, cursors| {
        letters(chunk).for_each(|(character, word)| {
            shared[cursors[character] as usize].store(word, Relaxed);
            cursors[character] += 1;
        });
    });
    Ok((order, histogram))
}

pub(crate) struct Doubling {
    order: Pages<u64>,
    class: Pages<u32>,
    heads: Heads,
    /// The rows that still share their class.
    tied: usize,
}

impl Doubling {
    pub fn footprint(len: u64) -> u64 {
        footprint(8 * len) + footprint(4 * len) + 2 * footprint(len / 8 + 16)
    }

    /// Step 2. `differs` tells whether a row's letter differs from that of the row above it.
    pub fn compute_char_classes(
        order: Pages<u64>,
        differs: impl Fn(u64, u64) -> bool + Sync,
    ) -> Result<Self> {
        let len = order.len();
        let mut this =
            Self { order, class: Pages::zeroed(len)?, heads: Heads::new(len)?, tied: len };
        this.split_classes(differs)?;
        Ok(this)
    }

    /// Steps 3 and 4, until no class can split.
    pub fn finish(&mut self, end: End, monitor: &Monitor) -> Result<()> {
        let meter = monitor.start(Phase::Double, Some(self.tied as u64))?;
        let mut length = 1;
        while self.tied > 0 && length < self.order.len() {
            let before = self.tied;
            self.sort_doubled(length, end);
            self.update_classes()?;
            meter.advance((before - self.tied) as u64)?;
            length *= 2;
        }
        Ok(())
    }

    /// Step 3: sorts each class by the class `length` letters on, then by start. No class is
    /// written meanwhile, so all tasks see the same round.
    pub fn sort_doubled(&mut self, length: usize, end: End) {
        let class = &self.class[..];
        let with_keys = |rows: &mut [u64]| {
            for at in 0..rows.len() {
                if let Some(&ahead) = rows.get(at + LOOKAHEAD) {
                    prefetch(class, ahead as u32 as usize + length);
                }
                let start = rows[at] as u32;
                let next = start as usize + length;
                let key = match class.get(next) {
                    Some(class) => class + 1,
                    None if end == End::Wrap => class[next - class.len()] + 1,
                    None => 0,
                };
                rows[at] = u64::from(key) << 32 | u64::from(start);
            }
        };
        sort_groups(&mut self.order, 0, &self.heads, &with_keys);
    }

    /// Step 4: opens a class wherever the second half of the pair changes.
    pub fn update_classes(&mut self) -> Result<()> {
        self.split_classes(|above, row| above >> 32 != row >> 32)
    }

    fn split_classes(&mut self, differs: impl Fn(u64, u64) -> bool + Sync) -> Result<()> {
        const WORDS: usize = CHUNK / 64;
        let (order, old) = (&self.order[..], &self.heads);
        let mut new = Heads(Pages::zeroed(old.0.len())?);

        // Each chunk finds its heads, and reports its last.
        let find_heads = |(chunk, words): (usize, &mut [u64])| {
            let mut last = 0;
            for (word, heads) in (chunk * WORDS..).zip(words) {
                *heads = old.0[word];
                for bit in ones(!*heads) {
                    let row = word * 64 + bit;
                    *heads |= u64::from(differs(order[row - 1], order[row])) << bit;
                }
                last = heads.checked_ilog2().map_or(last, |bit| word * 64 + bit as usize);
            }
            last
        };
        let mut carried: Vec<usize> =
            new.0.par_chunks_mut(WORDS).enumerate().map(find_heads).collect();

        // A class that began in an earlier chunk is carried over.
        carried.iter_mut().fold(0, |head, last| head.max(std::mem::replace(last, head)));

        let class = self.class.shared();
        let rename = |(chunk, mut head): (usize, usize)| {
            let mut tied = 0;
            for word in chunk * WORDS..new.0.len().min((chunk + 1) * WORDS) {
                // The first tied row after a gap is a head itself.
                for bit in ones(old.tied(word)) {
                    let row = word * 64 + bit;
                    head = if new.0[word] >> bit & 1 != 0 { row } else { head };
                    class[order[row] as u32 as usize].store(head as u32, Relaxed);
                }
                tied += new.tied(word).count_ones() as usize;
            }
            tied
        };
        self.tied = carried.into_par_iter().enumerate().map(rename).sum();
        self.heads = new;
        Ok(())
    }

    pub fn into_order(self) -> Pages<u64> {
        self.order
    }

    pub fn into_classes(self) -> Pages<u32> {
        self.class
    }

    #[cfg(test)]
    pub fn arrays(&self) -> (&[u64], &[u32]) {
        (&self.order, &self.class)
    }
}

/// Sorts each class of `rows`, which are whole classes from row `first` on.
fn sort_groups(
    rows: &mut [u64],
    first: usize,
    heads: &Heads,
    with_keys: &(impl Fn(&mut [u64]) + Sync),
) {
    let end = first + rows.len();
    let Some(group) = heads.next_group(first..end) else { return };
    if rows.len() <= CHUNK {
        let groups = std::iter::successors(Some(group), |last| heads.next_group(last.end..end));
        let groups = groups.map(|group| group.start - first..group.end - first);
        // All keys first, so that their cache misses overlap.
        groups.clone().for_each(|group| with_keys(&mut rows[group]));
        groups.for_each(|group| quicksort::sort(&mut rows[group], Simd::detect()));
    } else if group.len() == rows.len() {
        rows.par_chunks_mut(CHUNK).for_each(with_keys);
        rows.par_sort_unstable();
    } else {
        let middle = first + rows.len() / 2;
        let after = heads.next_head(middle..end);
        let cut = if after < end { after } else { heads.head_of(middle) };
        let (left, right) = rows.split_at_mut(cut - first);
        rayon::join(
            || sort_groups(left, first, heads, with_keys),
            || sort_groups(right, cut, heads, with_keys),
        );
    }
}
