//! A Bloom filter that spares most k-mers the search for their reverse complement, which is
//! several cache misses where the filter is one.
//!
//! Of a k-mer and its reverse complement, only the lesser searches for the other. So the filter
//! holds only the greater ones, which leaves each twice the bits.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cells::Cells;
use super::{in_chunks, pieces};
use crate::Result;
use crate::analysis::text::{Text, reverse_complement};
use crate::cpu::{self, Simd};
use crate::dna::packed::WINDOW;
use crate::monitor::Meter;

/// About one in thirty absent k-mers passes.
const BASES_PER_WORD: usize = 16;

pub(super) struct Filter {
    /// The first word stays zero.
    words: Cells<AtomicU64>,
    k: usize,
}

/// The first and the last bases of a k-mer. They stand for it, so that no cost grows with k.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Ends(u64, u64);

/// The word of a k-mer, and its bits there.
#[derive(Clone, Copy, Default)]
pub(super) struct Key(usize, u64);

impl Filter {
    /// Takes in every `k` bases of the text, also those that span a break.
    pub fn new(text: Text, k: usize, meter: &Meter) -> Result<Self> {
        let filter = Self { words: Cells::zeroed(text.len() / BASES_PER_WORD + 2)?, k };
        in_chunks(text.len(), |offsets| {
            let starts = offsets.start..offsets.end.min(text.len() + 1 - k);
            Simd::detect().run(
                #[inline(always)]
                || filter.insert(text, starts),
            );
            meter.advance(offsets.len() as u64)
        })?;
        Ok(filter)
    }

    #[inline(always)]
    fn insert(&self, text: Text, starts: Range<usize>) {
        const AT_ONCE: usize = 512;
        let (mut greater, mut keys) = ([Ends::default(); AT_ONCE], [Key::default(); AT_ONCE]);
        for starts in pieces(starts, AT_ONCE) {
            let mut count = 0;
            for ends in starts.map(|at| self.ends(text, at)) {
                greater[count] = ends;
                count += usize::from(ends.0 >= self.mirror(ends.1));
            }
            for (key, &ends) in keys.iter_mut().zip(&greater[..count]) {
                *key = self.key(ends);
                cpu::prefetch(&self.words, key.0);
            }
            for &key in &keys[..count] {
                // Threads would fight over the word of a repeat if each wrote to it.
                if !self.may_hold(key) {
                    self.words[key.0].fetch_or(key.1, Relaxed);
                }
            }
        }
    }

    #[inline(always)]
    pub fn ends(&self, text: Text, at: usize) -> Ends {
        let len = self.k.min(WINDOW);
        let end = |at| text.window(at) >> (64 - 2 * len);
        Ends(end(at), end(at + self.k - len))
    }

    /// The opposite end of the reverse complement.
    #[inline(always)]
    fn mirror(&self, end: u64) -> u64 {
        reverse_complement(end) >> (64 - 2 * self.k.min(WINDOW))
    }

    /// Whether the ends do not tell which strand is the lesser. Then both search.
    #[inline(always)]
    pub fn is_tie(&self, Ends(head, tail): Ends) -> bool {
        head == self.mirror(tail)
    }

    /// The key of a k-mer's reverse complement, or one that is never held if this k-mer need not
    /// search. Its word starts to load.
    #[inline(always)]
    pub fn key_of_mirror(&self, Ends(head, tail): Ends) -> Key {
        let mirror = Ends(self.mirror(tail), self.mirror(head));
        let Key(word, bits) = self.key(mirror);
        let word = select_unpredictable(head <= mirror.0, word, 0);
        cpu::prefetch(&self.words, word);
        Key(word, bits)
    }

    #[inline(always)]
    fn key(&self, Ends(head, tail): Ends) -> Key {
        let mix = |word: u64| {
            let product = u128::from(word) * 0x9e37_79b9_7f4a_7c15;
            (product >> 64) as u64 ^ product as u64
        };
        let hash = mix(mix(head) ^ tail);
        let word = ((u128::from(hash) * (self.words.len() - 1) as u128) >> 64) as usize;
        Key(1 + word, (0..4).fold(0, |bits, part| bits | 1 << (hash >> (6 * part) & 63)))
    }

    #[inline(always)]
    pub fn may_hold(&self, Key(word, bits): Key) -> bool {
        self.words[word].load(Relaxed) & bits == bits
    }
}
