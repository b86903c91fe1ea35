//! Bases at two bits each, four to a byte, the first in the highest bits.
//!
//! Read as a big-endian number, packed bases compare as the text does.

/// Zero bytes after the last base, so that readers can load whole words past any base.
pub(crate) const PADDING: usize = 256;
/// The bases that one [`window`] is sure to hold.
pub(crate) const WINDOW: usize = 28;

/// The size of `bases` packed bases, with the padding.
pub(crate) fn size(bases: u64) -> u64 {
    bases.div_ceil(4) + PADDING as u64
}

/// The bases from `offset` on, the first in the highest bits. Only the first [`WINDOW`] count.
#[inline(always)]
pub(crate) fn window(packed: &[u8], offset: usize) -> u64 {
    let bytes = packed[offset / 4..offset / 4 + 8].try_into().expect("eight bytes");
    u64::from_be_bytes(bytes) << (offset % 4 * 2)
}

/// The code of the base at `offset`.
#[inline(always)]
pub(crate) fn base(packed: &[u8], offset: usize) -> u8 {
    packed[offset / 4] >> (6 - offset % 4 * 2) & 3
}

/// `window` with all but its first `bases` bases (at most 31) turned into A.
#[inline(always)]
pub(crate) fn keep(window: u64, bases: usize) -> u64 {
    window & !(u64::MAX >> (2 * bases))
}

/// How many bases, at most `limit`, are equal from offset `at_a` of `a` and `at_b` of `b`.
#[inline(always)]
pub(crate) fn common_prefix(a: &[u8], at_a: usize, b: &[u8], at_b: usize, limit: usize) -> usize {
    let mut shared = 0;
    while shared < limit {
        let difference = keep(window(a, at_a + shared) ^ window(b, at_b + shared), WINDOW);
        if difference != 0 {
            return limit.min(shared + difference.leading_zeros() as usize / 2);
        }
        shared += WINDOW;
    }
    limit
}
