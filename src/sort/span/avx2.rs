//! A span in two vectors.

use std::arch::x86_64::*;

use super::*;
use crate::cpu::Simd;

/// Exists only where the processor has AVX2.
#[derive(Clone, Copy)]
pub(in crate::sort) struct Avx2(());

impl Avx2 {
    pub fn new(simd: Simd) -> Option<Self> {
        simd.has_avx2().then_some(Self(()))
    }

    /// Four windows, from window `first` on.
    #[inline(always)]
    fn windows(self, source: Source, first: usize) -> __m256i {
        let two = |at: usize| -> __m128i {
            bytemuck::pod_read_unaligned(&source.bytes[at * WINDOW / 4..][..16])
        };
        // SAFETY: `self` proves the features.
        unsafe {
            // Each word takes eight bytes, reversed; the second starts a window after the first.
            let order = _mm_setr_epi8(7, 6, 5, 4, 3, 2, 1, 0, 14, 13, 12, 11, 10, 9, 8, 7);
            let bytes = _mm256_setr_m128i(two(first), two(first + 2));
            let words = _mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(order));
            _mm256_sll_epi64(words, _mm_cvtsi64_si128(2 * source.skipped as i64))
        }
    }

    /// A bit for each of four windows that is the pivot's.
    #[inline(always)]
    fn equal(self, source: Source, pivot: &Span, first: usize) -> i32 {
        let expected = bytemuck::cast(pivot.0.as_chunks::<4>().0[first / 4]);
        // SAFETY: `self` proves the features.
        unsafe {
            let difference = _mm256_xor_si256(self.windows(source, first), expected);
            let difference = _mm256_srli_epi64::<{ 64 - 2 * WINDOW as i32 }>(difference);
            let equal = _mm256_cmpeq_epi64(difference, _mm256_setzero_si256());
            _mm256_movemask_pd(_mm256_castsi256_pd(equal))
        }
    }
}

impl Spans for Avx2 {
    #[inline(always)]
    fn load(self, source: Source) -> Span {
        Span(bytemuck::cast([self.windows(source, 0), self.windows(source, 4)]))
    }

    #[inline(always)]
    fn exit(self, source: Source, pivot: &Span) -> Exit {
        let equal = self.equal(source, pivot, 0) | self.equal(source, pivot, 4) << 4;
        exit_in_window(source, pivot, (!equal | 1 << (WINDOWS - 1)).trailing_zeros() as usize)
    }
}
