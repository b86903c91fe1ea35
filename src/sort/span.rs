//! Compares a suffix with a pivot over one span, as many bases as a vector holds.

use std::hint::select_unpredictable;

#[cfg(target_arch = "x86_64")]
use crate::cpu::Simd;
use crate::dna::packed::{self, WINDOW};

const WINDOWS: usize = 8;
pub(super) const SPAN: usize = WINDOWS * WINDOW;
/// How far before a span a suffix that is compared over it may have ended.
pub(super) const OVERHANG: usize = 32;

/// How a suffix leaves the pivot, as a word that sorts as the suffix does.
///
/// Its highest bits are a code. For a suffix that has `n` bases of the pivot, in rising order: it
/// ends there (`2 * (OVERHANG + n)`), or has a smaller base (that plus one); it stays for the whole
/// span (`STAYS`); it has a greater base (`STAYS + SPAN - n`). Its bases from there on follow.
#[derive(Clone, Copy)]
pub(super) struct Exit(pub u64);

impl Exit {
    pub const CODE_BITS: u32 = 10;
    const SHIFT: u32 = 64 - Self::CODE_BITS;
    const STAYS: usize = 2 * (OVERHANG + SPAN + 1);

    pub const STAYING: Self = Self::new(Self::STAYS, 0);

    #[inline(always)]
    const fn new(code: usize, bases: u64) -> Self {
        Self((code as u64) << Self::SHIFT | bases >> Self::CODE_BITS)
    }

    #[inline(always)]
    fn code(self) -> usize {
        (self.0 >> Self::SHIFT) as usize
    }

    #[inline(always)]
    pub fn stays(self) -> bool {
        self.code() == Self::STAYS
    }

    #[inline(always)]
    pub fn is_below(self) -> bool {
        self.code() < Self::STAYS
    }

    #[inline(always)]
    pub fn ends(self) -> bool {
        self.is_below() & self.code().is_multiple_of(2)
    }

    /// The bases of the pivot that a suffix has, unless it [ends](Self::ends).
    #[inline(always)]
    pub fn same(self) -> usize {
        select_unpredictable(
            self.is_below(),
            self.code() / 2 - OVERHANG,
            Self::STAYS + SPAN - self.code(),
        )
    }

    /// Allows for the suffix's end, `length` bases from [`OVERHANG`] before the span.
    #[inline(always)]
    pub fn cut(self, length: usize) -> Self {
        let own = length.saturating_sub(OVERHANG + self.same());
        let bases = packed::keep(self.0 << Self::CODE_BITS, own.min(WINDOW));
        Self::new(select_unpredictable(own == 0, 2 * length, self.code()), bases)
    }
}

/// The packed text from some base on, as far as a span and one more window can reach.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    bytes: &'a [u8; 64],
    skipped: usize,
}

impl<'a> Source<'a> {
    #[inline(always)]
    pub fn new(packed: &'a [u8], offset: usize) -> Self {
        Self {
            bytes: packed[offset / 4..offset / 4 + 64].try_into().expect("64 bytes"),
            skipped: offset % 4,
        }
    }

    #[inline(always)]
    fn window(self, at: usize) -> u64 {
        packed::window(self.bytes, self.skipped + at)
    }
}

/// A window to a word.
#[derive(Clone, Copy)]
pub(super) struct Span([u64; WINDOWS]);

/// One way to compare spans. Neither knows where suffixes end.
pub(super) trait Spans: Copy {
    fn load(self, source: Source) -> Span;

    fn exit(self, source: Source, pivot: &Span) -> Exit;

    /// In each bit, what two of the three have.
    #[inline(always)]
    fn majority(self, [a, b, c]: [Source; 3]) -> Span {
        let (mut a, b, c) = (self.load(a), self.load(b), self.load(c));
        for at in 0..WINDOWS {
            a.0[at] = a.0[at] & b.0[at] | c.0[at] & (a.0[at] | b.0[at]);
        }
        a
    }
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Spans for Portable {
    #[inline(always)]
    fn load(self, source: Source) -> Span {
        let mut span = Span([0; WINDOWS]);
        for at in 0..WINDOWS {
            span.0[at] = source.window(at * WINDOW);
        }
        span
    }

    #[inline(always)]
    fn exit(self, source: Source, pivot: &Span) -> Exit {
        for (at, &expected) in pivot.0.iter().enumerate() {
            let found = source.window(at * WINDOW);
            let difference = packed::keep(found ^ expected, WINDOW);
            if difference != 0 {
                let same = at * WINDOW + difference.leading_zeros() as usize / 2;
                let code = select_unpredictable(
                    found < expected,
                    2 * (OVERHANG + same) + 1,
                    Exit::STAYS + SPAN - same,
                );
                return Exit::new(code, source.window(same));
            }
        }
        Exit::STAYING
    }
}

/// Exists only where the processor has AVX-512.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(super) struct Avx512(());

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use std::mem::transmute;

    use super::*;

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
                let before =
                    _mm512_mullo_epi64(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), all(WINDOW));
                let above = _mm512_sub_epi64(
                    _mm512_sub_epi64(all(Exit::STAYS + SPAN), before),
                    _mm512_srli_epi64::<1>(equal_bits),
                );
                let lowest =
                    _mm512_add_epi64(_mm512_add_epi64(before, before), all(2 * OVERHANG + 1));
                let smaller = _mm512_cmplt_epu64_mask(found, expected);
                let codes = _mm512_mask_add_epi64(above, smaller, lowest, equal_bits);

                let exits = _mm512_shrdi_epi64::<{ Exit::CODE_BITS as i32 }>(bases, codes);
                let unequal = _mm512_test_epi64_mask(difference, valid);
                let first =
                    _mm512_mask_compress_epi64(all(Exit::STAYING.0 as usize), unequal, exits);
                Exit(_mm_cvtsi128_si64(_mm512_castsi512_si128(first)) as u64)
            }
        }
    }
}
