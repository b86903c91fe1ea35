//! Passes over the text that count, or pick out, the suffixes of buckets.
//!
//! A suffix's bucket is its first bases, padded with A where it is shorter. Deep periodic suffixes
//! are left out.

use std::ops::Range;

use super::filter::{self, BLOCK, LANES, SLACK};
use super::{Settings, Text};
use crate::bits::ones;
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

    /// Calls `each` with the offset and padded window of every suffix of `offsets` that is shorter
    /// than a bucket's prefix, and whose first eight padded bases are from `low` to `low + width`.
    #[inline(always)]
    fn for_each_short(
        &self,
        offsets: Range<usize>,
        low: u16,
        width: u16,
        mut each: impl FnMut(usize, u64),
    ) {
        for stretch in self.text.stretches(offsets.clone()) {
            let longest =
                (self.settings.prefix - 1).min(stretch.end - stretch.start.max(offsets.start));
            let last_bases =
                (self.text.window(stretch.end - longest) >> 32 >> (32 - 2 * longest)) as u32;
            let mut wanted = 0;
            for len in 0..8 {
                wanted |= u32::from(
                    (last_bases << (16 - 2 * len)).wrapping_sub(low.into()) & 0xffff
                        <= width.into(),
                ) << len;
            }
            for len in ones(u64::from(wanted) & ((2 << longest) - 2)) {
                if stretch.end - len < offsets.end {
                    each(stretch.end - len, u64::from(last_bases) << (64 - 2 * len));
                }
            }
        }
    }

    /// Adds the suffixes of `offsets` to the counts of their buckets.
    pub fn count(&self, offsets: Range<usize>, counts: &mut [u32]) {
        /// Offsets that one window covers.
        const STRIDE: usize = 16;
        let (packed, shift) = (self.text.packed, 64 - 2 * self.settings.prefix);
        for segment in self.segments(offsets) {
            let counts = &mut *counts;
            self.settings.simd.run(
                #[inline(always)]
                move || {
                    let mut offset = segment.start;
                    while offset + STRIDE <= segment.end {
                        let window = packed::window(packed, offset);
                        for at in 0..STRIDE {
                            counts[(window << (2 * at) >> shift) as usize] += 1;
                        }
                        offset += STRIDE;
                    }
                    for offset in offset..segment.end {
                        counts[(packed::window(packed, offset) >> shift) as usize] += 1;
                    }
                    self.for_each_short(segment, 0, u16::MAX, |offset, padded| {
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
        let (text, Settings { prefix, layout, simd, .. }) = (*self.text, *self.settings);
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
                low,
                width,
                #[inline(always)]
                |offset, window| each(bucket(window), word(window, offset)),
            );
        }
    }
}
