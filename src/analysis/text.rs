//! Packed bases, read on either strand.

use std::ops::Range;

use crate::cpu;
use crate::dna::packed::{self, WINDOW};

/// The bases that a long comparison takes in one step.
const STRIDE: usize = 128;

/// A view of packed bases or of their reverse complement. It knows nothing of breaks.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    packed: &'a [u8],
    len: usize,
    reversed: bool,
}

impl<'a> Text<'a> {
    pub fn new(packed: &'a [u8], len: usize) -> Self {
        Self { packed, len, reversed: false }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    /// The other strand.
    #[inline(always)]
    pub fn flip(self) -> Self {
        Self { reversed: !self.reversed, ..self }
    }

    /// Translates a span of the stored bases into this view, or back.
    #[inline(always)]
    pub fn orient(self, span: Range<usize>) -> Range<usize> {
        if self.reversed { self.len - span.end..self.len - span.start } else { span }
    }

    /// As [`packed::window`]. `at` is at most the length.
    #[inline(always)]
    pub fn window(self, at: usize) -> u64 {
        if !self.reversed {
            return packed::window(self.packed, at);
        }
        let end = self.len - at;
        let bases = end.min(WINDOW);
        reverse_complement(packed::window(self.packed, end - bases) >> 1 >> (63 - 2 * bases))
    }

    #[inline(always)]
    pub fn base(self, at: usize) -> u64 {
        self.window(at) >> 62
    }

    /// Starts loading the stored bases at `offset`.
    #[inline(always)]
    pub fn prefetch(self, offset: usize) {
        cpu::prefetch(self.packed, offset / 4);
    }

    /// How many bases, at most `limit`, are equal from `at` here and `other_at` in `other`.
    #[inline(always)]
    pub fn shared(self, at: usize, other: Self, other_at: usize, limit: usize) -> usize {
        let mut shared = 0;
        while shared < limit {
            let difference = self.window(at + shared) ^ other.window(other_at + shared);
            let equal = difference.leading_zeros() as usize / 2;
            if equal < WINDOW {
                return limit.min(shared + equal);
            }
            shared += WINDOW;
            if shared == WINDOW && limit >= 2 * STRIDE && !self.reversed && !other.reversed {
                shared += self.stride(at + shared, other, other_at + shared, limit - shared);
            }
        }
        limit
    }

    /// A quick lower bound for [`shared`](Self::shared) of forward views; it may pass `limit`. The
    /// inner loop is written so that it compiles to vector code.
    fn stride(self, at: usize, other: Self, other_at: usize, limit: usize) -> usize {
        const BYTES: usize = STRIDE / 4;
        // From the start of a byte here. The caller found the bases just before equal.
        let back = at % 4;
        let (ours, theirs) = (&self.packed[at / 4..], &other.packed[(other_at - back) / 4..]);
        let shift = (other_at - back) % 4 * 2;
        let high = u64::from_ne_bytes([0xff << shift; 8]);
        let word = |bytes: &[u8], at| {
            u64::from_le_bytes(bytes[at..][..8].try_into().expect("eight bytes"))
        };
        let equal = (0..limit.div_ceil(STRIDE)).take_while(|stride| {
            let (ours, theirs) =
                (&ours[stride * BYTES..][..BYTES], &theirs[stride * BYTES..][..=BYTES]);
            let differences = (0..BYTES).step_by(8).map(|at| {
                word(ours, at)
                    ^ (word(theirs, at) << shift & high
                        | word(theirs, at + 1) >> (8 - shift) & !high)
            });
            differences.fold(0, |all, bits| all | bits) == 0
        });
        (equal.count() * STRIDE).saturating_sub(back)
    }
}

/// The other strand of a word's 32 bases.
#[inline(always)]
pub(super) fn reverse_complement(word: u64) -> u64 {
    const LOW_PAIRS: u64 = 0x3333_3333_3333_3333;
    const LOW_NIBBLES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    let word = word.swap_bytes();
    let word = (word & LOW_NIBBLES) << 4 | word >> 4 & LOW_NIBBLES;
    !((word & LOW_PAIRS) << 2 | word >> 2 & LOW_PAIRS)
}
