//! A bucket that does not fit the slab is cut into pieces at sampled suffixes. Each piece takes a
//! pass over the text that compares suffixes, so this is slow, but it keeps any memory ceiling.

use std::sync::Mutex;

use rayon::prelude::*;

use super::scan::Scanner;
use super::suffixes::Suffixes;
use crate::{Monitor, Result};

/// Sampled suffixes to a piece: enough that a piece rarely comes out too large.
const SAMPLES_PER_PIECE: usize = 256;
/// Offsets to a task.
const CHUNK: usize = 1 << 14;

pub(super) struct Oversize<'a> {
    pub scanner: Scanner<'a>,
    pub suffixes: Suffixes<'a>,
    pub monitor: &'a Monitor,
    pub bucket: usize,
    pub size: usize,
}

impl Oversize<'_> {
    /// Calls `each` with the bucket's words, a piece at a time, the smallest suffixes first.
    pub fn for_each_piece(
        &self,
        slab: &mut [u64],
        mut each: impl FnMut(&mut [u64]) -> Result<()>,
    ) -> Result<()> {
        let layout = self.scanner.settings.layout;
        // Keys decide most comparisons without a look at the text.
        let compare = |a: &u64, b: &u64| {
            let keys = (a >> layout.offset_bits).cmp(&(b >> layout.offset_bits));
            keys.then_with(|| self.suffixes.compare(layout.offset(*a), layout.offset(*b)))
        };

        let rate =
            (slab.len() * 3 / 4 / SAMPLES_PER_PIECE).max(self.size.div_ceil(slab.len())).max(1);
        let threshold = u64::MAX / rate as u64;
        let sampled =
            self.gather(slab, |word| scramble(layout.offset(word) as u64) <= threshold)?;
        let sample = &mut slab[..sampled.min(self.scanner.settings.slab)];
        sample.par_sort_unstable_by(compare);
        let step = (self.scanner.settings.slab * 3 / 4 / rate).max(1);
        let mut splitters: Vec<u64> = sample.iter().step_by(step).skip(1).rev().copied().collect();

        // A piece runs from one splitter to just before the next.
        let mut low = None;
        loop {
            let high = splitters.last().copied();
            let found = self.gather(slab, |word| {
                high.is_none_or(|high| compare(&word, &high).is_lt())
                    && low.is_none_or(|low| compare(&word, &low).is_ge())
            })?;
            if found > slab.len() {
                splitters.push(*slab.select_nth_unstable_by(slab.len() / 2, compare).1);
                continue;
            }
            each(&mut slab[..found])?;
            low = splitters.pop();
            if low.is_none() {
                return Ok(());
            }
        }
    }

    /// Fills `slab` with wanted words of the bucket, and returns how many there are in all.
    fn gather(&self, slab: &mut [u64], wanted: impl Fn(u64) -> bool + Sync) -> Result<usize> {
        let len = self.suffixes.text.len;
        let free = Mutex::new(slab);
        let workers = self.scanner.settings.workers;
        let gather_share = |worker: usize| {
            let (mut total, mut words) = (0, Vec::new());
            for start in (worker * CHUNK..len).step_by(workers * CHUNK) {
                self.monitor.check()?;
                self.scanner.for_each(
                    start..len.min(start + CHUNK),
                    self.bucket..self.bucket + 1,
                    |_, word| {
                        words.extend(wanted(word).then_some(word));
                    },
                );
                let mut free = free.lock().expect("no worker panicked");
                let fitting = words.len().min(free.len());
                free.split_off_mut(..fitting).expect("it fits").copy_from_slice(&words[..fitting]);
                total += words.drain(..).len();
            }
            Ok(total)
        };
        (0..workers).into_par_iter().map(gather_share).sum()
    }
}

/// Spreads the sample evenly, whatever the text's period.
fn scramble(offset: u64) -> u64 {
    let mixed = offset.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
