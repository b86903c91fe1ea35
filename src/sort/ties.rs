//! Sorts buckets: by their keys, and then the groups of suffixes that those leave tied.
//!
//! A group goes through [`Refiner::refine`] until it has fallen apart. Groups wait in a queue, so
//! that what they read is fetched ahead of time, and the queue is ordered by kind and size, so that
//! the processor predicts the loops.

use std::ops::Range;

use super::anchors::LEAST_SHARED;
use super::keys::Ties;
use super::refine::{AtAnchor, Group, LOOKAHEAD, Refiner};
use super::span::{Portable, Spans};
use super::suffixes::{Known, Suffixes};
use super::{Settings, radix};
use crate::Result;
use crate::pages::{self, Pages};

/// Groups of this size or more are not told apart in the queue.
const SIZES: usize = 16;
/// The batches of words that the counting pass has room for.
const SCRATCH: usize = 8;

/// One worker's means of sorting buckets.
pub(super) struct BucketSort<'a> {
    refiner: Refiner<'a>,
    scratch: Pages<u64>,
    waiting: Vec<Group>,
    /// The words of the waiting groups.
    waiting_words: usize,
    queue: Vec<Group>,
    /// Groups of more than a batch, which are refined on their own until their parts are smaller.
    large: Vec<Group>,
    batch: usize,
}

pub(super) fn footprint(batch: usize) -> u64 {
    // Under two batches of words wait, in groups of two at least.
    pages::footprint((8 * SCRATCH * batch) as u64) + (2 * batch * size_of::<Group>()) as u64
}

impl<'a> BucketSort<'a> {
    pub fn new(suffixes: Suffixes<'a>, settings: &Settings, at_anchor: AtAnchor) -> Result<Self> {
        let Settings { layout, simd, batch, .. } = *settings;
        Ok(Self {
            refiner: Refiner { suffixes, layout, at_anchor, simd },
            scratch: Pages::sparse(SCRATCH * batch)?,
            waiting: Vec::with_capacity(batch),
            waiting_words: 0,
            queue: Vec::with_capacity(batch),
            large: Vec::new(),
            batch,
        })
    }

    /// Begins to sort one bucket of `words`, whose suffixes share `prefix` padded bases and have the
    /// bases after those as their keys. For `counts`, see [`radix::sort_keys`].
    pub fn add(
        &mut self,
        words: &mut [u64],
        bucket: Range<usize>,
        prefix: usize,
        counts: &mut [u64],
    ) {
        let Refiner { simd, layout, .. } = self.refiner;
        simd.run(
            #[inline(always)]
            || {
                radix::sort_keys(
                    &mut words[bucket.clone()],
                    &mut self.scratch,
                    counts,
                    layout,
                    simd,
                )
            },
        );
        let known = Known { shared: 1, depth: prefix + layout.key_bits() as usize / 2 };
        simd.run(
            #[inline(always)]
            || {
                let mut ties = Ties::new(bucket, layout);
                while let Some(tied) = ties.next(words) {
                    self.submit(words, Group::new(tied, known));
                }
            },
        );
    }

    /// Completes the sort of the buckets added. Afterwards only their offsets mean anything.
    pub fn finish(&mut self, words: &mut [u64]) {
        let simd = self.refiner.simd;
        while let Some(group) = self.large.pop() {
            let refiner = self.refiner;
            let parts = with_spans!(simd, |spans| refiner.refine(spans, words, group));
            let Some(mut parts) = parts else { continue };
            while let Some(part) = parts.next(words) {
                self.submit(words, part);
            }
        }
        self.drain(words);
    }

    #[inline(always)]
    fn submit(&mut self, words: &mut [u64], group: Group) {
        if group.len() > self.batch {
            return self.large.push(group);
        }
        self.waiting.push(group);
        self.waiting_words += group.len();
        if self.waiting_words >= self.batch {
            self.drain(words);
        }
    }

    #[inline(never)]
    fn drain(&mut self, words: &mut [u64]) {
        self.waiting_words = 0;
        while !self.waiting.is_empty() {
            self.line_up();
            let (refiner, queue, waiting) = (self.refiner, &self.queue[..], &mut self.waiting);
            with_spans!(refiner.simd, |spans| refine_all(refiner, spans, words, queue, waiting));
        }
    }

    /// Moves the waiting groups to the queue, by a counting sort.
    fn line_up(&mut self) {
        let kind = |group: &Group| {
            group.len().min(SIZES - 1) + SIZES * usize::from(group.known.shared >= LEAST_SHARED)
        };
        let mut places = [0; 2 * SIZES];
        self.waiting.iter().for_each(|group| places[kind(group)] += 1);
        places.iter_mut().fold(0, |sum, place| sum + std::mem::replace(place, sum));
        self.queue.resize(self.waiting.len(), self.waiting[0]);
        for group in self.waiting.drain(..) {
            self.queue[places[kind(&group)]] = group;
            places[kind(&group)] += 1;
        }
    }
}

#[inline(always)]
fn refine_all(
    refiner: Refiner,
    spans: impl Spans,
    words: &mut [u64],
    queue: &[Group],
    parts: &mut Vec<Group>,
) {
    let (mut fetched, mut lead) = (0, 0);
    for &group in queue {
        lead -= group.len().min(LOOKAHEAD) as isize;
        while lead < LOOKAHEAD as isize && fetched < queue.len() {
            lead += refiner.prefetch(words, queue[fetched]) as isize;
            fetched += 1;
        }
        if group.len() == 2 {
            parts.extend(refiner.refine_pair(spans, words, group));
        } else if let Some(mut found) = refiner.refine(spans, words, group) {
            while let Some(part) = found.next(words) {
                parts.push(part);
            }
        }
    }
}

/// Evaluates `$work` compiled for `$simd`, with the best [`Spans`] for that.
macro_rules! with_spans {
    ($simd:expr, |$spans:ident| $work:expr) => {
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if let Some($spans) = super::span::Avx512::new($simd) {
                break 'chosen $simd.run(
                    #[inline(always)]
                    || $work,
                );
            } else if let Some($spans) = super::span::Avx2::new($simd) {
                break 'chosen $simd.run(
                    #[inline(always)]
                    || $work,
                );
            }
            let $spans = Portable;
            $work
        }
    };
}
use with_spans;
