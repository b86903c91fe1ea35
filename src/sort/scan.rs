//! Passes over the text that count, or pick out, the suffixes of buckets.
//!
//! A suffix's bucket is its first bases, padded with A where it is shorter. Deep periodic suffixes
//! are left out.

use std::ops::Range;

use super::filter::{self, BLOCK, LANES, SLACK};
use super::{Settings, Text};
use crate::dna::packed;

#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub text: &'a Text<'a>,
    pub deep: &'a [Range<usize>],
    pub settings: &'a Settings,
}

impl Scanner<'_> {
    /// The parts of `offsets` between the deep ones.
    fn segments(&self, offsets: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first = self.deep.partition_point(|deep| deep.end <= offsets.start);
        let deep = self.deep[first..].iter().take_while(move |deep| deep.start < offsets.end);
        let starts = [offsets.start].into_iter().chain(deep.clone().map(|deep| deep.end));
        let ends = deep.map(|deep| deep.start).chain([offsets.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|segment| !segment.is_empty())
    }

    /// Calls `each` with every suffix of `offsets` that is shorter than a bucket's prefix, and
    /// with its padded window.
    #[inline(always)]
    fn for_each_short(&self, offsets: Range<usize>, mut each: impl FnMut(usize, u64)) {
        for stretch in self.text.stretches(offsets.clone()) {
            let first = (stretch.end + 1).saturating_sub(self.settings.prefix).max(stretch.start);
            for offset in first.max(offsets.start)..stretch.end.min(offsets.end) {
                each(offset, packed::keep(self.text.window(offset), stretch.end - offset));
            }
        }
    }

    /// Adds the suffixes of `offsets` to the counts of their buckets.
    pub fn count(&self, offsets: Range<usize>, counts: &mut [u32]) {
        const STRIDE: usize = 16;
        let (packed, shift) = (self.text.packed, 64 - 2 * self.settings.prefix);
        for segment in self.segments(offsets) {
            self.settings.simd.run(
                #[inline(always)]
                || {
                    let rest = segment.end - segment.len() % STRIDE;
                    for offset in (segment.start..rest).step_by(STRIDE) {
                        let window = packed::window(packed, offset);
                        (0..STRIDE)
                            .for_each(|at| counts[(window << (2 * at) >> shift) as usize] += 1);
                    }
                    (rest..segment.end).for_each(|offset| {
                        counts[(packed::window(packed, offset) >> shift) as usize] += 1
                    });
                    self.for_each_short(segment, |offset, padded| {
                        counts[(packed::window(packed, offset) >> shift) as usize] -= 1;
                        counts[(padded >> shift) as usize] += 1;
                    });
                },
            );
        }
    }

    /// Calls `each` for the suffixes of `offsets` that are in `buckets`, in no particular order:
    /// with the bucket, counted from the first of them, and the suffix's word.
    #[inline(always)]
    pub fn for_each(
        &self,
        offsets: Range<usize>,
        buckets: Range<usize>,
        mut each: impl FnMut(usize, u64),
    ) {
        let (text, Settings { prefix, layout, simd, .. }) = (self.text, *self.settings);
        let (packed, first) = (text.packed, buckets.start);
        let bucket =
            move |window: u64| ((window >> (64 - 2 * prefix)) as usize).wrapping_sub(first);
        let word = move |window: u64, offset| layout.word(window << (2 * prefix), offset);
        let low = (buckets.start << (16 - 2 * prefix)) as u16;
        let width = ((buckets.len() << (16 - 2 * prefix)) - 1) as u16;
        let mut picked = [0; BLOCK + LANES];
        for segment in self.segments(offsets) {
            for start in (segment.start / LANES * LANES..segment.end).step_by(BLOCK) {
                let block = start.max(segment.start)..segment.end.min(start + BLOCK);
                let bytes =
                    &packed[start / 4..][..(block.end - start).next_multiple_of(LANES) / 4 + SLACK];
                let count = filter::pick(bytes, low, width, &mut picked, simd);
                let offsets = picked[..count].iter().map(|&at| start + at as usize);
                if block.len() == BLOCK && !text.may_end_near(block.clone()) {
                    for offset in offsets {
                        let window = packed::window(packed, offset);
                        each(bucket(window), word(window, offset));
                    }
                    continue;
                }
                for offset in offsets.filter(|offset| block.contains(offset)) {
                    let (window, own) = text.padded_window(offset);
                    if own >= prefix {
                        each(bucket(window), word(window, offset));
                    }
                }
            }
            self.for_each_short(
                segment,
                #[inline(always)]
                |offset, window| {
                    if bucket(window) < buckets.len() {
                        each(bucket(window), word(window, offset));
                    }
                },
            );
        }
    }
}
