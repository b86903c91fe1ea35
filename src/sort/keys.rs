//! A suffix as one word: a sort key above its offset, so that equal keys fall into text order.

use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// Even, so that the key is whole bases.
    pub offset_bits: u32,
}

impl Layout {
    pub fn for_offsets(end: u64) -> Self {
        // A bucket's prefix and a key must fit one window together.
        Self { offset_bits: (end.max(1 << 24) - 1).ilog2() / 2 * 2 + 2 }
    }

    #[inline(always)]
    pub fn key_bits(self) -> u32 {
        64 - self.offset_bits
    }

    #[inline(always)]
    pub fn offset(self, word: u64) -> usize {
        (word & !(u64::MAX << self.offset_bits)) as usize
    }

    /// The key is as many of the highest bits of `key` as fit.
    #[inline(always)]
    pub fn word(self, key: u64, offset: usize) -> u64 {
        key & u64::MAX << self.offset_bits | offset as u64
    }
}

/// Walks the runs of two or more neighbouring words that have the same key.
///
/// It holds no borrow, so the words of the runs already found may be changed.
pub(super) struct Ties {
    /// Where `edges` begins.
    at: usize,
    end: usize,
    /// A bit for each word that is the first or the last of a run.
    edges: u64,
    inside: bool,
    shift: u32,
}

impl Ties {
    pub fn new(words: Range<usize>, layout: Layout) -> Self {
        Self {
            at: words.start.wrapping_sub(64),
            end: words.end,
            edges: 0,
            inside: false,
            shift: layout.offset_bits,
        }
    }

    #[inline(always)]
    pub fn next(&mut self, words: &[u64]) -> Option<Range<usize>> {
        let first = self.next_edge(words)?;
        Some(first..self.next_edge(words)? + 1)
    }

    #[inline(always)]
    fn tied_to_next(&self, words: &[u64]) -> u64 {
        let mut tied = 0;
        for bit in 1..words.len() {
            tied |= u64::from((words[bit - 1] ^ words[bit]) >> self.shift == 0) << (bit - 1);
        }
        tied
    }

    #[inline(always)]
    fn next_edge(&mut self, words: &[u64]) -> Option<usize> {
        while self.edges == 0 {
            self.at = self.at.wrapping_add(64);
            let rest = words[..self.end].get(self.at..)?;
            let tied_to_next = match rest.first_chunk::<65>() {
                Some(block) => self.tied_to_next(block),
                None => self.tied_to_next(rest),
            };
            self.edges = tied_to_next ^ (tied_to_next << 1 | u64::from(self.inside));
            self.inside = tied_to_next >> 63 != 0;
        }
        let edge = self.at + self.edges.trailing_zeros() as usize;
        self.edges &= self.edges - 1;
        Some(edge)
    }
}
