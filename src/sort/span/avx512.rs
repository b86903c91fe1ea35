//! A span in one vector.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::*;
use crate::cpu::Simd;

/// Exists only where the processor has AVX-512.
#[derive(Clone, Copy)]
pub(in crate::sort) struct Avx512(());

/// Each word takes eight bytes, reversed, from a window after the last word's.
const ORDER: [u8; 64] = {
    let (mut bytes, mut at) = ([0; 64], 0);
    while at < 64 {
        bytes[at] = (at / 8 * WINDOW / 4 + 7 - at % 8) as u8;
        at += 1;
    }
    bytes
};

impl Avx512 {
    pub fn new(simd: Simd) -> Option<Self> {
        simd.has_avx512().then_some(Self(()))
    }

    /// The windows of a span, from window `first` (0 or 1) on.
    #[inline(always)]
    fn windows(self, source: Source, first: i8) -> __m512i {
        // SAFETY: `self` proves the features, and a vector is 64 plain bytes.
        unsafe {
            let order = _mm512_add_epi8(
                transmute::<[u8; 64], __m512i>(ORDER),
                _mm512_set1_epi8(first * WINDOW as i8 / 4),
            );
            let words =
                _mm512_permutexvar_epi8(order, transmute::<[u8; 64], __m512i>(*source.bytes));
            _mm512_sllv_epi64(words, _mm512_set1_epi64(2 * source.skipped as i64))
        }
    }
}

impl Spans for Avx512 {
    #[inline(always)]
    fn load(self, source: Source) -> Span {
        // SAFETY: both are 64 plain bytes.
        Span(unsafe { transmute::<__m512i, [u64; WINDOWS]>(self.windows(source, 0)) })
    }

    /// Works out an exit for each window as if it were the first to differ, and picks the first
    /// that does. Nothing goes through the integer unit, so many suffixes overlap.
    #[inline(always)]
    fn exit(self, source: Source, pivot: &Span) -> Exit {
        // SAFETY: `self` proves the features, and a vector is 64 plain bytes.
        unsafe {
            let all = |value: usize| _mm512_set1_epi64(value as i64);
            let valid = all(packed::keep(u64::MAX, WINDOW) as usize);
            let (found, next) = (self.windows(source, 0), self.windows(source, 1));
            let expected = transmute::<[u64; WINDOWS], __m512i>(pivot.0);
            let difference = _mm512_xor_si512(found, expected);
            let equal_bits = _mm512_andnot_si512(all(1), _mm512_lzcnt_epi64(difference));

            let joined =
                _mm512_or_si512(_mm512_and_si512(found, valid), _mm512_srli_epi64::<56>(next));
            let bases = _mm512_shldv_epi64(joined, _mm512_slli_epi64::<8>(next), equal_bits);
            let before = _mm512_mullo_epi64(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), all(WINDOW));
            let above = _mm512_sub_epi64(
                _mm512_sub_epi64(all(Exit::STAYS + SPAN), before),
                _mm512_srli_epi64::<1>(equal_bits),
            );
            let lowest = _mm512_add_epi64(_mm512_add_epi64(before, before), all(2 * OVERHANG + 1));
            let smaller = _mm512_cmplt_epu64_mask(found, expected);
            let codes = _mm512_mask_add_epi64(above, smaller, lowest, equal_bits);

            let exits = _mm512_shrdi_epi64::<{ Exit::CODE_BITS as i32 }>(bases, codes);
            let unequal = _mm512_test_epi64_mask(difference, valid);
            let first = _mm512_mask_compress_epi64(all(Exit::STAYING.0 as usize), unequal, exits);
            Exit(_mm_cvtsi128_si64(_mm512_castsi512_si128(first)) as u64)
        }
    }
}
