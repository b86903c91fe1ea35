//! Sorts a bucket by the highest bits of its words, in the cache and without branches.

use crate::cpu::Simd;
use crate::quicksort;

/// Sorts `words` by their highest bits, and returns how many bits that were: all `key_bits`, or
/// an even number that leaves few words tied by chance.
#[inline(always)]
pub(super) fn sort_by_prefix(
    words: &mut [u64],
    scratch: &mut [u64],
    key_bits: u32,
    simd: Simd,
) -> u32 {
    match scratch.get_mut(..words.len()) {
        Some(scratch) if key_bits >= 24 && words.len() > 256 => match words.len() {
            ..=1024 => two_passes::<512>(words, scratch),
            1025..=4096 => two_passes::<1024>(words, scratch),
            4097..=32768 => two_passes::<2048>(words, scratch),
            _ => two_passes::<4096>(words, scratch),
        },
        _ => {
            quicksort::sort(words, simd);
            key_bits
        }
    }
}

#[inline(always)]
fn two_passes<const BINS: usize>(words: &mut [u64], scratch: &mut [u64]) -> u32 {
    let bits = BINS.ilog2();
    let digit = |word: u64, place: u32| (word >> (64 - place * bits)) as usize % BINS;
    // Both digits' counts in one array, so that one prefix sum serves both.
    let mut cursors = [[0u32; 2]; BINS];
    for &word in words.iter() {
        cursors[digit(word, 1)][0] += 1;
        cursors[digit(word, 2)][1] += 1;
    }
    let mut sum = 0u64;
    for pair in &mut cursors {
        let counts: u64 = bytemuck::cast(*pair);
        *pair = bytemuck::cast(sum);
        sum += counts;
    }
    let mut pass = |from: &[u64], to: &mut [u64], place: u32| {
        for &word in from {
            let cursor = &mut cursors[digit(word, place)][place as usize - 1];
            to[*cursor as usize] = word;
            *cursor += 1;
        }
    };
    pass(words, scratch, 2);
    pass(scratch, words, 1);
    2 * bits
}
