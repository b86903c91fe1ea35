//! Sorts a bucket by its keys, in the cache: one counting pass, then sorting networks.

use std::ops::Range;

use super::keys::Layout;
use crate::cpu::Simd;
use crate::quicksort;

/// The most bits that the counting pass takes, which is also the most that a bucket's part of the
/// lookup table tells apart.
const MAX_BITS: u32 = 12;
/// The counting pass aims at bins of this size.
const BIN: usize = 8;
/// Neighbouring bins are sorted together, up to this many words.
const NETWORK: usize = 64;

/// Sorts `words` by their keys alone. Each of `counts`, whose number is a power of two, is raised by
/// the number of words that have its index in their highest bits.
#[inline(always)]
pub(super) fn sort_keys(
    words: &mut [u64],
    scratch: &mut [u64],
    counts: &mut [u64],
    layout: Layout,
    simd: Simd,
) {
    let bits = (words.len() / BIN).max(counts.len()).max(2).ilog2().min(MAX_BITS);
    let digit = |word: u64| (word >> (64 - bits)) as usize % (1 << MAX_BITS);
    let mut ends = [0u32; 1 << MAX_BITS];
    for &word in words.iter() {
        ends[digit(word)] += 1;
    }
    let (mut sum, finer) = (0, bits - counts.len().ilog2());
    for (digit, end) in ends[..1 << bits].iter_mut().enumerate() {
        counts[digit >> finer] += u64::from(*end);
        sum += std::mem::replace(end, sum);
    }
    let Some(scratch) = scratch.get_mut(..words.len()) else {
        return sort_large(words, layout, simd);
    };
    scratch.copy_from_slice(words);
    for &word in scratch.iter() {
        let cursor = &mut ends[digit(word)];
        words[*cursor as usize] = word;
        *cursor += 1;
    }

    let (mut start, mut end) = (0, 0);
    for &next in &ends[..1 << bits] {
        if next as usize - start > NETWORK {
            sort_large(&mut words[start..end], layout, simd);
            start = end;
        }
        end = next as usize;
    }
    sort_large(&mut words[start..], layout, simd);
}

/// Where one key fills much of `words`, its words are set apart instead of being sorted.
#[inline(always)]
fn sort_large(words: &mut [u64], layout: Layout, simd: Simd) {
    let len = words.len();
    if len > 128 && (words[len / 3] ^ words[len / 3 * 2]) >> layout.offset_bits == 0 {
        sort_around(words, words[len / 3], layout.key_bits(), simd);
    } else {
        quicksort::sort(words, simd);
    }
}

/// Sorts `words`, except among those whose highest `bits` are those of `common`. Returns where
/// these are.
#[inline(always)]
pub(super) fn sort_around(words: &mut [u64], common: u64, bits: u32, simd: Simd) -> Range<usize> {
    let (low, width) = (common & !(u64::MAX >> bits), u64::MAX >> bits);
    let (mut others, mut below) = (0, 0);
    for at in 0..words.len() {
        let word = words[at];
        words.swap(at, others);
        others += usize::from(word.wrapping_sub(low) > width);
        below += usize::from(word < low);
    }
    quicksort::sort(&mut words[..others], simd);
    let rest = words.len() - others;
    if rest > 0 {
        for at in (below..others).rev() {
            words.swap(at, at + rest);
        }
    }
    below..below + rest
}
