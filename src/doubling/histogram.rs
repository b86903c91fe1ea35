//! The histogram of a counting sort, kept for each chunk of the input so that the chunks can be
//! counted, and later scattered, in parallel.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::pages::{Pages, footprint};

/// Below this, a chunk is not worth a table of its own.
const MIN_CHUNK: usize = 1 << 12;
/// Above this, a chunk's counts might not fit their 32 bits.
const MAX_CHUNK: usize = 1 << 31;

pub(crate) struct Histogram {
    len: usize,
    chunk_len: usize,
    /// For each chunk, and each character in it: how many the earlier chunks hold.
    earlier: Pages<u32>,
    /// Where each character starts in the sorted order; then the total.
    starts: Vec<usize>,
}

impl Histogram {
    pub fn footprint(len: u64, alphabet: u64, chunks: u64) -> u64 {
        let chunks = chunks.max(len.div_ceil(MAX_CHUNK as u64));
        // The tables, a cursor for each of their entries at worst, and the starts.
        2 * footprint(4 * alphabet * chunks) + 8 * alphabet
    }

    /// Cuts `0..len` into about `chunks` chunks; `count` adds one chunk's characters to its table.
    pub fn new(
        len: usize,
        alphabet: usize,
        chunks: usize,
        count: impl Fn(Range<usize>, &mut [u32]) -> Result<()> + Sync,
    ) -> Result<Self> {
        let chunk_len =
            len.div_ceil(chunks).next_multiple_of(MIN_CHUNK).clamp(MIN_CHUNK, MAX_CHUNK);
        let mut earlier = Pages::<u32>::zeroed(len.div_ceil(chunk_len) * alphabet)?;
        earlier.par_chunks_mut(alphabet).enumerate().try_for_each(|(chunk, table)| {
            count(chunk * chunk_len..len.min((chunk + 1) * chunk_len), table)
        })?;
        let mut starts = vec![0; alphabet + 1];
        for table in earlier.chunks_mut(alphabet) {
            for (count, total) in table.iter_mut().zip(&mut starts[1..]) {
                // Cut short only for a character that is too frequent to be scattered.
                *total += std::mem::replace(count, *total as u32) as usize;
            }
        }
        for character in 0..alphabet {
            starts[character + 1] += starts[character];
        }
        Ok(Self { len, chunk_len, earlier, starts })
    }

    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// Calls `scatter` for each chunk, with the first place that is the chunk's own for each of
    /// `characters`. Places count from the first of these characters, and must fit 32 bits.
    pub fn scatter(
        &self,
        characters: Range<usize>,
        scatter: impl Fn(Range<usize>, &mut [u32]) + Sync,
    ) {
        let starts = &self.starts[characters.clone()];
        let tables = self.earlier.par_chunks(self.starts.len() - 1).with_max_len(1);
        tables.enumerate().for_each(|(chunk, earlier)| {
            let places = starts.iter().zip(&earlier[characters.clone()]);
            let mut cursors: Vec<u32> =
                places.map(|(start, earlier)| (start - starts[0]) as u32 + earlier).collect();
            scatter(
                chunk * self.chunk_len..self.len.min((chunk + 1) * self.chunk_len),
                &mut cursors,
            );
        });
    }
}
