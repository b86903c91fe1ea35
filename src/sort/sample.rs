//! Gives the anchors their classes, by prefix doubling.
//!
//! The string that is doubled has a letter for each anchor: the bases from it to past the next
//! anchor. The last letter of a stretch is like no other, so no comparison runs over a break.

use std::ops::Range;

use rayon::prelude::*;

use super::anchors::{Anchors, NO_ANCHOR, SLOT};
use super::bucket::for_each_task;
use super::keys::Layout;
use super::refine::AtAnchor;
use super::settings::prefix_for;
use super::suffixes::Suffixes;
use super::ties::BucketSort;
use super::{Settings, Text};
use crate::bits::ones;
use crate::doubling::{Doubling, End, sort_characters};
use crate::pages::Pages;
use crate::{Monitor, Phase, Result};

pub(crate) fn classify_anchors(
    text: &Text,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Anchors> {
    // A unit for each slot as it is looked at, and as much again for the sorting.
    let slots = text.len.div_ceil(SLOT);
    let meter = monitor.start(Phase::Sample, Some(2 * slots as u64))?;
    let mut anchors = Anchors::choose(text, settings.simd, &meter)?;
    let numbers = Numbering::new(&anchors.places)?;

    // One more bit than an offset needs, to mark an anchor whose letter is that of the one above.
    let layout =
        Layout::for_offsets((2 * text.len as u64).max(1 << (settings.layout.offset_bits - 1)));
    let same_letter = 1 << (layout.offset_bits - 1);
    let settings = Settings { layout, ..*settings };
    let prefix = prefix_for(numbers.count as u64);
    let (mut order, histogram) =
        sort_characters(slots, 1 << (2 * prefix), settings.chunks(), |slots| {
            numbers.slots(slots).map(|slot| {
                let offset = slot * SLOT + anchors.places[slot] as usize;
                let window = text.window(offset);
                (
                    (window >> (64 - 2 * prefix)) as usize,
                    layout.word(window << (2 * prefix), offset),
                )
            })
        })?;

    let suffixes = Suffixes { text, anchors: &anchors };
    let new_sort = |_| BucketSort::new(suffixes, &settings, AtAnchor::Mark(same_letter));
    let mut sorts = (0..settings.workers).map(new_sort).collect::<Result<Vec<_>>>()?;
    let (starts, buckets) = (histogram.starts(), 0..1 << (2 * prefix));
    let share = |bucket: usize| {
        (starts[bucket] as u64 * slots as u64).checked_div(numbers.count as u64).unwrap_or(0)
    };
    for_each_task(&mut sorts, &mut order, starts, buckets, |sort, buckets, words| {
        let first = starts[buckets.start];
        for bucket in buckets.clone() {
            sort.add(words, starts[bucket] - first..starts[bucket + 1] - first, prefix, &mut [0]);
        }
        sort.finish(words);
        for word in words {
            let slot = layout.offset(*word & !same_letter) / SLOT;
            *word = u64::from(*word & same_letter != 0) << 32 | numbers.of(slot) as u64;
        }
        meter.advance(share(buckets.end) - share(buckets.start))
    })?;
    drop((sorts, histogram));

    let mut doubling = Doubling::compute_char_classes(order, |_, row| row >> 32 == 0)?;
    doubling.finish(End::Stop, monitor)?;
    let by_number = doubling.into_classes();
    let by_number = &by_number[..];

    anchors.classes = Pages::zeroed(slots)?;
    let words = anchors.classes.par_chunks_mut(64).zip(&numbers.words[..]).with_min_len(1 << 8);
    words.for_each(|(classes, &[taken, before])| {
        ones(taken)
            .zip(&by_number[before as usize..])
            .for_each(|(bit, &class)| classes[bit] = class);
    });
    Ok(anchors)
}

/// Numbers the anchors in text order.
struct Numbering {
    /// For every 64 slots: a bit for each that has an anchor, and the number of anchors before.
    words: Pages<[u64; 2]>,
    count: usize,
}

impl Numbering {
    fn new(places: &[u8]) -> Result<Self> {
        let mut words = Pages::<[u64; 2]>::zeroed(places.len().div_ceil(64))?;
        words.par_iter_mut().zip(places.par_chunks(64)).with_min_len(1 << 8).for_each(
            |(word, places)| {
                let bits = places
                    .iter()
                    .enumerate()
                    .map(|(bit, &place)| u64::from(place != NO_ANCHOR) << bit);
                word[0] = bits.sum();
            },
        );
        let mut count = 0;
        for [taken, before] in words.iter_mut() {
            *before = count;
            count += u64::from(taken.count_ones());
        }
        Ok(Self { words, count: count as usize })
    }

    fn of(&self, slot: usize) -> usize {
        let [taken, before] = self.words[slot / 64];
        before as usize + (taken & !(u64::MAX << (slot % 64))).count_ones() as usize
    }

    /// Those of `slots`, which start at a multiple of 64, that have an anchor.
    fn slots(&self, slots: Range<usize>) -> impl Iterator<Item = usize> {
        let words = slots.start / 64..slots.end.div_ceil(64);
        words.flat_map(|word| ones(self.words[word][0]).map(move |bit| word * 64 + bit))
    }
}
