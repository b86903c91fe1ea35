//! The last doubling step, which places every suffix: a slab of buckets at a time.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::bucket::{Output, Worker, for_each_task};
use super::oversize::Oversize;
use super::periodic::{Family, Periodic};
use super::scan::Scanner;
use super::suffixes::Suffixes;
use super::{Anchors, Settings, Text};
use crate::cpu::prefetch;
use crate::doubling::Histogram;
use crate::pages::Pages;
use crate::{Monitor, Phase, Result};

/// Offsets between two reports of progress.
const REPORT: usize = 1 << 22;

pub(crate) struct Sorter<'a> {
    suffixes: Suffixes<'a>,
    settings: &'a Settings,
    monitor: &'a Monitor,
    periodic: Periodic,
    /// Of the suffixes that go through the slab.
    histogram: Histogram,
    /// The first row of each bucket, then the number of rows.
    rows: Vec<usize>,
}

impl<'a> Sorter<'a> {
    /// Counts the buckets.
    pub fn new(
        text: &'a Text,
        anchors: &'a Anchors,
        settings: &'a Settings,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let meter = monitor.start(Phase::Count, Some(text.len as u64))?;
        let suffixes = Suffixes { text, anchors };
        let periodic = Periodic::find(suffixes);
        let scanner = Scanner { text, deep: &periodic.deep, settings };
        let histogram =
            Histogram::new(text.len, settings.buckets(), settings.chunks(), |chunk, counts| {
                chunk.clone().step_by(REPORT).try_for_each(|start| {
                    let offsets = start..chunk.end.min(start + REPORT);
                    scanner.count(offsets.clone(), counts);
                    meter.advance(offsets.len() as u64)
                })
            })?;
        let mut this = Self { suffixes, settings, monitor, periodic, histogram, rows: vec![0] };
        for (bucket, stored) in this.histogram.starts().windows(2).enumerate() {
            let listed: usize = this
                .families(bucket..bucket + 1)
                .iter()
                .map(|&family| this.periodic.size(family))
                .sum();
            this.rows.push(this.rows[bucket] + stored[1] - stored[0] + listed);
        }
        Ok(this)
    }

    /// The first row of each bucket, then the number of rows.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn families(&self, buckets: Range<usize>) -> &[Family] {
        let bucket_of = |&family: &Family| {
            (self.suffixes.text.window(self.periodic.member(family))
                >> (64 - 2 * self.settings.prefix)) as usize
        };
        let families = &self.periodic.families;
        let rest =
            &families[families.partition_point(|family| bucket_of(family) < buckets.start)..];
        &rest[..rest.partition_point(|family| bucket_of(family) < buckets.end)]
    }

    fn scanner(&self) -> Scanner<'_> {
        Scanner { text: self.suffixes.text, deep: &self.periodic.deep, settings: self.settings }
    }

    /// Writes the rows of `buckets`, and their part of the lookup table.
    pub fn sort(&self, mut buckets: Range<usize>, output: &dyn Output) -> Result<()> {
        let total = self.rows[buckets.end] - self.rows[buckets.start];
        let meter = self.monitor.start(Phase::Sort, Some(total as u64))?;
        let new_worker =
            |_| Worker::new(self.suffixes, &self.periodic, self.settings, output, &meter);
        let mut workers = (0..self.settings.workers).map(new_worker).collect::<Result<Vec<_>>>()?;
        let starts = self.histogram.starts();
        let mut slab = Pages::<u64>::zeroed(
            self.settings.slab.min(starts[buckets.end] - starts[buckets.start]),
        )?;

        while !buckets.is_empty() {
            let first = buckets.start;
            let fitting = starts[first + 1..=buckets.end]
                .partition_point(|end| end - starts[first] <= slab.len());
            buckets.start += fitting.max(1);
            if fitting == 0 {
                self.sort_oversize(first, &mut slab, &mut workers[0])?;
                continue;
            }
            self.scatter(first..buckets.start, &mut slab);
            for_each_task(
                &mut workers,
                &mut slab,
                starts,
                first..buckets.start,
                |worker, buckets, words| self.sort_task(buckets, words, worker),
            )?;
        }
        Ok(())
    }

    fn scatter(&self, buckets: Range<usize>, slab: &mut Pages<u64>) {
        let (slab, scanner) = (slab.shared(), self.scanner());
        self.histogram.scatter(buckets.clone(), |chunk, cursors| {
            self.settings.simd.run(
                #[inline(always)]
                || {
                    scanner.for_each(
                        chunk,
                        buckets.clone(),
                        #[inline(always)]
                        move |bucket, word| {
                            let place = cursors[bucket] as usize;
                            cursors[bucket] += 1;
                            slab[place].store(word, Relaxed);
                            // There are more streams than the processor's own prefetcher follows.
                            prefetch(slab, place + 8);
                        },
                    );
                },
            );
        });
    }

    fn sort_oversize<'w>(
        &'w self,
        bucket: usize,
        slab: &mut [u64],
        worker: &mut Worker<'w>,
    ) -> Result<()> {
        let size = self.histogram.starts()[bucket + 1] - self.histogram.starts()[bucket];
        let oversize = Oversize {
            scanner: self.scanner(),
            suffixes: self.suffixes,
            monitor: self.monitor,
            bucket,
            size,
        };
        let (row, families) = (self.rows[bucket], self.families(bucket..bucket + 1));
        worker.open(bucket, row, families)?;
        oversize.for_each_piece(slab, |words| {
            worker.add(words, 0..words.len());
            worker.write_rows(words)
        })?;
        worker.write_lookup(row, families)?;
        worker.close()
    }

    fn sort_task<'w>(
        &'w self,
        buckets: Range<usize>,
        words: &mut [u64],
        worker: &mut Worker<'w>,
    ) -> Result<()> {
        let starts = &self.histogram.starts()[buckets.start..=buckets.end];
        worker.open(buckets.start, self.rows[buckets.start], self.families(buckets.clone()))?;
        for (bucket, span) in buckets.zip(starts.windows(2)) {
            worker.add(words, span[0] - starts[0]..span[1] - starts[0]);
            worker.write_lookup(self.rows[bucket], self.families(bucket..bucket + 1))?;
        }
        worker.write_rows(words)?;
        worker.close()
    }
}
