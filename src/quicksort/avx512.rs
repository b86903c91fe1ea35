//! Eight words to a vector.

use std::arch::x86_64::*;

use super::network::{sort_columns, unrolled};

const LANES: usize = 8;
/// The most words that a sorting network takes.
const NETWORK: usize = 16 * LANES;
/// Words that a partition takes at a step.
const STEP: usize = 4 * LANES;

/// Gives up on quicksort after `depth` levels, which only a crafted input reaches.
#[target_feature(enable = "avx512f,popcnt")]
pub(super) fn sort(words: &mut [u64], depth: u32) {
    match words.len() {
        ..=8 => network::<1>(words),
        9..=16 => network::<2>(words),
        17..=32 => network::<4>(words),
        33..=64 => network::<8>(words),
        65..=NETWORK => network::<16>(words),
        _ if depth == 0 => words.sort_unstable(),
        len => {
            let mut sample: [u64; LANES] = std::array::from_fn(|at| words[len / 16 * (2 * at + 1)]);
            network::<1>(&mut sample);
            let middle = partition(words, sample[3].midpoint(sample[4]));
            let (low, high) = words.split_at_mut(middle);
            sort(low, depth - 1);
            sort(high, depth - 1);
        }
    }
}

#[inline(always)]
fn first_lanes(count: usize) -> __mmask8 {
    ((1u32 << count.min(LANES)) - 1) as u8
}

/// Eight words from `at` on; those past the end read as the largest word.
#[inline]
#[target_feature(enable = "avx512f")]
fn load(words: &[u64], at: usize) -> __m512i {
    let present = first_lanes(words.len().saturating_sub(at));
    // SAFETY: the mask leaves out every lane beyond `words`.
    unsafe {
        _mm512_mask_loadu_epi64(
            _mm512_set1_epi64(-1),
            present,
            words.as_ptr().wrapping_add(at).cast(),
        )
    }
}

/// Stores the first lanes from `at` on, as far as `words` reaches.
#[inline]
#[target_feature(enable = "avx512f")]
fn store(words: &mut [u64], at: usize, vector: __m512i) {
    let present = first_lanes(words.len().saturating_sub(at));
    // SAFETY: the mask leaves out every lane beyond `words`.
    unsafe { _mm512_mask_storeu_epi64(words.as_mut_ptr().wrapping_add(at).cast(), present, vector) }
}

/// Moves the words up to `pivot` to the front, and returns their number.
///
/// A step from each end is set aside first. From then on the end with less room is read next,
/// so a write never reaches a word that is still unread.
#[target_feature(enable = "avx512f,popcnt")]
fn partition(words: &mut [u64], pivot: u64) -> usize {
    let len = words.len();
    let pivot = _mm512_set1_epi64(pivot as i64);
    let (mut low, mut high) = (0, len);
    let place = |words: &mut [u64], low: &mut usize, high: &mut usize, vector, count| {
        let small = _mm512_mask_cmple_epu64_mask(first_lanes(count), vector, pivot);
        let smalls = small.count_ones() as usize;
        let larges = count - smalls;
        store(&mut words[*low..][..smalls], 0, _mm512_maskz_compress_epi64(small, vector));
        *low += smalls;
        *high -= larges;
        store(&mut words[*high..][..larges], 0, _mm512_maskz_compress_epi64(!small, vector));
    };
    let step = |words: &[u64], at: usize| -> [__m512i; STEP / LANES] {
        let words = &words[at..][..STEP];
        [load(words, 0), load(words, 8), load(words, 16), load(words, 24)]
    };

    let aside = [step(words, 0), step(words, len - STEP)];
    let (mut front, mut back) = (STEP, len - STEP);
    while back - front >= STEP {
        let from_front = front - low <= high - back;
        let vectors = step(words, if from_front { front } else { back - STEP });
        front += STEP * usize::from(from_front);
        back -= STEP * usize::from(!from_front);
        for vector in vectors {
            place(words, &mut low, &mut high, vector, LANES);
        }
    }
    for (at, vector) in step(words, front).into_iter().enumerate() {
        let count = (back - front).saturating_sub(at * LANES).min(LANES);
        place(words, &mut low, &mut high, vector, count);
    }
    for &vector in aside.as_flattened() {
        place(words, &mut low, &mut high, vector, LANES);
    }
    low
}

/// Each lane's partner: the lane whose number differs from its own in the bits of `flip`.
#[inline]
#[target_feature(enable = "avx512f")]
fn partners(vector: __m512i, flip: i64) -> __m512i {
    let lanes =
        _mm512_xor_si512(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_set1_epi64(flip));
    _mm512_permutexvar_epi64(lanes, vector)
}

/// In each lane, the smaller word and the larger.
#[inline]
#[target_feature(enable = "avx512f")]
fn order(a: __m512i, b: __m512i) -> (__m512i, __m512i) {
    (_mm512_min_epu64(a, b), _mm512_max_epu64(a, b))
}

/// Orders each lane of `a` with its partner in `b`; the smaller word goes to the lower lane.
#[inline]
#[target_feature(enable = "avx512f")]
fn cross<const FLIP: i64>(a: __m512i, b: __m512i) -> (__m512i, __m512i) {
    let upper = const { [0xaa, 0xcc, 0xf0][FLIP.ilog2() as usize] };
    let b = partners(b, FLIP);
    let kept = _mm512_mask_max_epu64(_mm512_min_epu64(a, b), upper, a, b);
    (kept, partners(_mm512_xor_si512(_mm512_xor_si512(a, b), kept), FLIP))
}

/// Sorts as many words as fit `N` vectors.
#[inline]
#[target_feature(enable = "avx512f")]
fn network<const N: usize>(words: &mut [u64]) {
    let mut vectors = [_mm512_setzero_si512(); N];
    unrolled!(at < N => vectors[at] = load(words, at * LANES));
    sort_columns!(vectors, N, [1], [3, 1], [7, 2, 1]);
    // Columns become rows by interleaving the two halves, once for each bit of a vector's number.
    let halves = [
        _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11),
        _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15),
    ];
    for _ in 0..N.ilog2() {
        let old = vectors;
        unrolled!(at < N => {
            vectors[at] = _mm512_permutex2var_epi64(old[at / 2], halves[at % 2], old[at / 2 + N / 2]);
        });
    }
    unrolled!(at < N => store(words, at * LANES, vectors[at]));
}
