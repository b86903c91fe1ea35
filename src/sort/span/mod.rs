//! Compares a suffix with a pivot over one span, as many bases as a vector holds.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

use std::hint::select_unpredictable;

use crate::dna::packed::{self, WINDOW};
#[cfg(target_arch = "x86_64")]
pub(super) use {avx2::Avx2, avx512::Avx512};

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
            if packed::keep(source.window(at * WINDOW) ^ expected, WINDOW) != 0 {
                return exit_in_window(source, pivot, at);
            }
        }
        Exit::STAYING
    }
}

/// The exit of a suffix that has the pivot's windows before `at`, which is the first that differs
/// or else the last.
#[inline(always)]
fn exit_in_window(source: Source, pivot: &Span, at: usize) -> Exit {
    let found = packed::keep(source.window(at * WINDOW), WINDOW);
    let expected = packed::keep(pivot.0[at], WINDOW);
    let same =
        at * WINDOW + ((found ^ expected) | 1 << (63 - 2 * WINDOW)).leading_zeros() as usize / 2;
    let code = select_unpredictable(
        found < expected,
        2 * (OVERHANG + same) + 1,
        Exit::STAYS + SPAN - same,
    );
    Exit::new(code, source.window(same))
}
