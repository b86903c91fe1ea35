//! A Bloom filter of the forward k-mers. It spares most k-mers the search for their reverse
//! complement, which is several cache misses where the filter is one.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cells::Cells;
use super::{in_chunks, pieces};
use crate::Result;
use crate::analysis::text::{Text, reverse_complement};
use crate::cpu::{self, Simd};
use crate::dna::packed::WINDOW;
use crate::monitor::Meter;

/// Four bits a k-mer, which lets about one in six absent k-mers pass.
const KMERS_PER_WORD: usize = 16;

pub(super) struct Filter {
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
    /// Holds every `k` bases of the text, also those that span a break.
    pub fn new(text: Text, k: usize, meter: &Meter) -> Result<Self> {
        let filter = Self { words: Cells::zeroed(text.len().div_ceil(KMERS_PER_WORD))?, k };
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
        let mut keys = [Key::default(); 128];
        for starts in pieces(starts, keys.len()) {
            let keys = &mut keys[..starts.len()];
            for (key, at) in keys.iter_mut().zip(starts) {
                *key = self.key(self.ends(text, at));
            }
            for &key in &*keys {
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

    /// The ends of the reverse complement.
    #[inline(always)]
    pub fn mirrored(&self, Ends(head, tail): Ends) -> Ends {
        let mirror = |end| reverse_complement(end) >> (64 - 2 * self.k.min(WINDOW));
        Ends(mirror(tail), mirror(head))
    }

    /// Also starts loading the key's word.
    #[inline(always)]
    pub fn key(&self, Ends(head, tail): Ends) -> Key {
        let mix = |word: u64| {
            let product = u128::from(word) * 0x9e37_79b9_7f4a_7c15;
            (product >> 64) as u64 ^ product as u64
        };
        let hash = mix(mix(head) ^ tail);
        let word = ((u128::from(hash) * self.words.len() as u128) >> 64) as usize;
        cpu::prefetch(&self.words, word);
        Key(word, 1 << (hash & 63) | 1 << (hash >> 6 & 63) | 1 << (hash >> 12 & 63))
    }

    #[inline(always)]
    pub fn may_hold(&self, Key(word, bits): Key) -> bool {
        self.words[word].load(Relaxed) & bits == bits
    }
}
