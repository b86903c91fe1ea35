//! Four words to a vector. AVX2 compares only signed words, so their highest bit is flipped on the
//! way in and out.

use std::arch::x86_64::*;

use super::network::{sort_columns, unrolled};

const LANES: usize = 4;
/// The most words that a sorting network takes.
const NETWORK: usize = 16 * LANES;
/// Words that a partition takes at a step.
const STEP: usize = 4 * LANES;

/// Gives up on quicksort after `depth` levels, which only a crafted input reaches.
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn sort(words: &mut [u64], depth: u32) {
    match words.len() {
        ..LANES => words.sort_unstable(),
        LANES..=16 => network::<4>(words),
        17..=32 => network::<8>(words),
        33..=NETWORK => network::<16>(words),
        _ if depth == 0 => words.sort_unstable(),
        len => {
            let mut sample: [u64; 16] = std::array::from_fn(|at| words[len / 32 * (2 * at + 1)]);
            network::<4>(&mut sample);
            let middle = partition(words, sample[7].midpoint(sample[8]));
            let (low, high) = words.split_at_mut(middle);
            sort(low, depth - 1);
            sort(high, depth - 1);
        }
    }
}

#[inline(always)]
fn load(words: &[u64], at: usize) -> __m256i {
    bytemuck::cast::<[u64; LANES], _>(words[at..at + LANES].try_into().expect("four words"))
}

#[inline(always)]
fn store(words: &mut [u64], at: usize, vector: __m256i) {
    words[at..at + LANES].copy_from_slice(&bytemuck::cast::<_, [u64; LANES]>(vector));
}

#[inline]
#[target_feature(enable = "avx2")]
fn flip(vector: __m256i) -> __m256i {
    _mm256_xor_si256(vector, _mm256_set1_epi64x(i64::MIN))
}

/// For each set of lanes, the order of half words that moves those lanes to the back.
static TO_BACK: [[u32; 2 * LANES]; 1 << LANES] = {
    let (mut table, mut set) = ([[0; 2 * LANES]; 1 << LANES], 0);
    while set < 1 << LANES {
        let (mut front, mut back, mut half) = (0, 2 * LANES, 0);
        while half < 2 * LANES {
            let place = if set >> (half / 2) & 1 == 0 { front } else { back - 2 };
            (table[set][place], table[set][place + 1]) = (half as u32, half as u32 + 1);
            if place == front {
                front += 2
            } else {
                back -= 2
            }
            half += 2;
        }
        set += 1;
    }
    table
};

/// Moves the words up to `pivot` to the front, and returns their number.
///
/// A step from each end is set aside first. From then on the end with less room is read next, so a
/// whole vector can be written at both ends without reaching a word that is still unread.
#[target_feature(enable = "avx2,popcnt")]
fn partition(words: &mut [u64], pivot: u64) -> usize {
    let len = words.len();
    let pivots = flip(_mm256_set1_epi64x(pivot as i64));
    let (mut low, mut high) = (0, len);
    let place = |words: &mut [u64], low: &mut usize, high: &mut usize, vector| {
        let large = _mm256_castsi256_pd(_mm256_cmpgt_epi64(flip(vector), pivots));
        let large = _mm256_movemask_pd(large) as usize;
        let parted = _mm256_permutevar8x32_epi32(vector, bytemuck::cast(TO_BACK[large]));
        store(words, *low, parted);
        store(words, *high - LANES, parted);
        *low += LANES - large.count_ones() as usize;
        *high -= large.count_ones() as usize;
    };
    let step = |words: &[u64], at: usize| {
        let words = &words[at..at + STEP];
        [load(words, 0), load(words, 4), load(words, 8), load(words, 12)]
    };

    let aside = [step(words, 0), step(words, len - STEP)];
    let (mut front, mut back) = (STEP, len - STEP);
    while back - front >= STEP {
        let from_front = front - low <= high - back;
        let vectors = step(words, if from_front { front } else { back - STEP });
        front += STEP * usize::from(from_front);
        back -= STEP * usize::from(!from_front);
        for vector in vectors {
            place(words, &mut low, &mut high, vector);
        }
    }
    let rest: [u64; STEP] = bytemuck::cast(step(words, front));
    for &word in &rest[..back - front] {
        (words[low], words[high - 1]) = (word, word);
        low += usize::from(word <= pivot);
        high -= usize::from(word > pivot);
    }
    for &vector in aside.as_flattened() {
        place(words, &mut low, &mut high, vector);
    }
    low
}

/// In each lane, `b` where the highest bit of `choice` is set and else `a`.
#[inline]
#[target_feature(enable = "avx2")]
fn select(a: __m256i, b: __m256i, choice: __m256i) -> __m256i {
    let [a, b, choice] =
        [_mm256_castsi256_pd(a), _mm256_castsi256_pd(b), _mm256_castsi256_pd(choice)];
    _mm256_castpd_si256(_mm256_blendv_pd(a, b, choice))
}

/// In each lane, the smaller word and the larger.
#[inline]
#[target_feature(enable = "avx2")]
fn order(a: __m256i, b: __m256i) -> (__m256i, __m256i) {
    let swap = _mm256_cmpgt_epi64(a, b);
    (select(a, b, swap), select(b, a, swap))
}

/// Each lane's partner: the lane whose number differs from its own in the bits of `FLIP`.
#[inline]
#[target_feature(enable = "avx2")]
fn partners<const FLIP: u8>(vector: __m256i) -> __m256i {
    match FLIP {
        1 => _mm256_shuffle_epi32::<0b01_00_11_10>(vector),
        _ => _mm256_permute4x64_epi64::<0b00_01_10_11>(vector),
    }
}

/// Orders each lane of `a` with its partner in `b`; the smaller word goes to the lower lane.
#[inline]
#[target_feature(enable = "avx2")]
fn cross<const FLIP: u8>(a: __m256i, b: __m256i) -> (__m256i, __m256i) {
    let upper = match FLIP {
        1 => _mm256_setr_epi64x(0, -1, 0, -1),
        _ => _mm256_setr_epi64x(0, 0, -1, -1),
    };
    let b = partners::<FLIP>(b);
    let swap = _mm256_xor_si256(_mm256_cmpgt_epi64(a, b), upper);
    (select(a, b, swap), partners::<FLIP>(select(b, a, swap)))
}

/// Sorts in `N` vectors four words or more, and over half as many as fit.
#[inline]
#[target_feature(enable = "avx2")]
fn network<const N: usize>(words: &mut [u64]) {
    let (last, full) = (words.len() - LANES, if N > 4 { N / 2 } else { 1 });
    // A vector that would run over the end starts earlier, by this many words.
    let overlap = |at: usize| if at < full { 0 } else { (at * LANES).saturating_sub(last) };
    let mut vectors = [_mm256_setzero_si256(); N];
    unrolled!(at < N => {
        let taken = _mm256_cmpgt_epi64(_mm256_set1_epi64x(overlap(at) as i64), _mm256_setr_epi64x(0, 1, 2, 3));
        vectors[at] = flip(_mm256_or_si256(load(words, at * LANES - overlap(at)), taken));
    });

    sort_columns!(vectors, N, [1], [3, 1]);

    let mut rows = vectors;
    unrolled!(block < N / LANES => {
        let [a, b, c, d] = vectors.as_chunks().0[block];
        let (even, odd) = (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
        let (next_even, next_odd) = (_mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d));
        rows[block] = _mm256_permute2x128_si256::<0x20>(even, next_even);
        rows[block + N / 4] = _mm256_permute2x128_si256::<0x20>(odd, next_odd);
        rows[block + N / 2] = _mm256_permute2x128_si256::<0x31>(even, next_even);
        rows[block + N / 4 * 3] = _mm256_permute2x128_si256::<0x31>(odd, next_odd);
    });
    // Last first, so that what an early start spoils is written over.
    unrolled!(back < N => {
        let at = N - 1 - back;
        let halves = _mm256_sub_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(2 * overlap(at) as i32));
        store(words, at * LANES - overlap(at), _mm256_permutevar8x32_epi32(flip(rows[at]), halves));
    });
}
