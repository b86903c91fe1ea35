//! The bases that one step of a comparison covers: as many as a vector holds.

use crate::cpu::Simd;
use crate::dna::packed::{self, WINDOW};

const WINDOWS: usize = 8;
pub(super) const SPAN: usize = WINDOWS * WINDOW;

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
            bytes: packed[offset / 4..].first_chunk().expect("the text is padded"),
            skipped: offset % 4,
        }
    }

    /// The window `at` bases on, for `at` up to [`SPAN`].
    #[inline(always)]
    pub fn window(self, at: usize) -> u64 {
        packed::window(self.bytes, self.skipped + at.min(SPAN))
    }
}

/// A window to a word.
#[derive(Clone, Copy)]
pub(super) struct Span([u64; WINDOWS]);

/// One way to compare spans.
pub(super) trait Spans: Copy {
    fn load(self, source: Source) -> Span;

    /// How many bases `source` shares with `span`, and, if not all, whether it is the smaller.
    fn compare(self, source: Source, span: &Span) -> (usize, bool);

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
    fn compare(self, source: Source, span: &Span) -> (usize, bool) {
        for (at, &expected) in span.0.iter().enumerate() {
            let found = source.window(at * WINDOW);
            let difference = packed::keep(found ^ expected, WINDOW);
            if difference != 0 {
                return (at * WINDOW + difference.leading_zeros() as usize / 2, found < expected);
            }
        }
        (SPAN, false)
    }
}

/// Exists only where the processor has AVX-512.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(super) struct Avx512(());

#[cfg(target_arch = "x86_64")]
impl Avx512 {
    pub fn new(simd: Simd) -> Option<Self> {
        simd.has_avx512().then_some(Self(()))
    }
}

#[cfg(target_arch = "x86_64")]
impl Spans for Avx512 {
    #[inline(always)]
    fn load(self, source: Source) -> Span {
        use std::arch::x86_64::*;
        /// Each word takes eight bytes, reversed, from seven bytes after the last word's.
        const BYTES: [u8; 64] = {
            let (mut bytes, mut at) = ([0; 64], 0);
            while at < 64 {
                bytes[at] = (at / 8 * WINDOW / 4 + 7 - at % 8) as u8;
                at += 1;
            }
            bytes
        };
        // SAFETY: `self` proves the features, and all three arrays are 64 plain bytes.
        unsafe {
            let order = _mm512_loadu_si512(BYTES.as_ptr().cast());
            let words =
                _mm512_permutexvar_epi8(order, _mm512_loadu_si512(source.bytes.as_ptr().cast()));
            let shift = _mm_cvtsi64_si128(2 * source.skipped as i64);
            Span(std::mem::transmute::<__m512i, [u64; WINDOWS]>(_mm512_sll_epi64(words, shift)))
        }
    }

    #[inline(always)]
    fn compare(self, source: Source, span: &Span) -> (usize, bool) {
        use std::arch::x86_64::*;
        // SAFETY: `self` proves the features, and a span is 64 plain bytes.
        let (unequal, smaller, difference) = unsafe {
            let found = std::mem::transmute::<[u64; WINDOWS], __m512i>(self.load(source).0);
            let expected = std::mem::transmute::<[u64; WINDOWS], __m512i>(span.0);
            let difference = _mm512_xor_si512(found, expected);
            let unequal = _mm512_test_epi64_mask(
                difference,
                _mm512_set1_epi64(packed::keep(u64::MAX, WINDOW) as i64),
            );
            let first = _mm512_castsi512_si128(_mm512_maskz_compress_epi64(unequal, difference));
            (unequal, _mm512_cmplt_epu64_mask(found, expected), _mm_cvtsi128_si64(first))
        };
        // With no difference, the word is 8 and the base in it 32, or 0.
        let word = unequal.trailing_zeros() as usize;
        (
            word * WINDOW + difference.leading_zeros() as usize / 2 % 32,
            u32::from(smaller) >> word & 1 != 0,
        )
    }
}
