//! Picks out the offsets whose first eight bases lie in a range. Every slab reads the whole text
//! through this, so it is what a smaller slab costs.

use crate::cpu::Simd;

/// Offsets to a block.
pub(super) const BLOCK: usize = 4096;
/// Offsets that are tested together; a block's bytes must cover a multiple of this.
pub(super) const LANES: usize = 32;
/// Bytes that are read past the last offset's own.
pub(super) const SLACK: usize = 8;

/// Room for a block's offsets, and for one vector stored after the last.
pub(super) type Picked = [u16; BLOCK + LANES];

/// Writes, in rising order, the offsets into `bytes` at which the next eight bases, as a number,
/// are from `low` to `low + width`. Returns how many there are.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(super) fn pick(bytes: &[u8], low: u16, width: u16, picked: &mut Picked, simd: Simd) -> usize {
    #[cfg(target_arch = "x86_64")]
    if simd.has_avx512() {
        // SAFETY: the processor has these features.
        return unsafe { pick_avx512(bytes, low, width, picked) };
    }
    pick_portable(bytes, low, width, picked)
}

/// For each byte: the places of its set bits, and their number.
static PLACES: [([u16; 8], u8); 256] = {
    let mut table = [([0; 8], 0); 256];
    let mut at = 0;
    while at < 256 * 8 {
        let (places, count) = &mut table[at / 8];
        if (at / 8) >> (at % 8) & 1 != 0 {
            places[*count as usize] = (at % 8) as u16;
            *count += 1;
        }
        at += 1;
    }
    table
};

#[inline(always)]
fn pick_portable(bytes: &[u8], low: u16, width: u16, picked: &mut Picked) -> usize {
    let pairs = (bytes.len() - SLACK) / 2;
    let (here, next) = (bytes.as_chunks::<2>().0, bytes[2..].as_chunks::<2>().0);
    let mut masks = [0u16; BLOCK / 8];
    // A lane for every two bytes; the compiler turns this into vector code.
    for (mask, (here, next)) in masks[..pairs].iter_mut().zip(here.iter().zip(next)) {
        let (here, next) = (u16::from_be_bytes(*here), u16::from_be_bytes(*next));
        for at in 0..8 {
            let bases = here << (2 * at) | next >> 1 >> (15 - 2 * at);
            *mask |= u16::from(bases.wrapping_sub(low) <= width) << at;
        }
    }
    let mut count = 0;
    for (pair, &mask) in masks[..pairs].iter().enumerate() {
        let (places, found) = &PLACES[mask as u8 as usize];
        picked[count..][..8].copy_from_slice(&places.map(|place| place + 8 * pair as u16));
        count += *found as usize;
    }
    count
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
fn pick_avx512(bytes: &[u8], low: u16, width: u16, picked: &mut Picked) -> usize {
    use std::arch::x86_64::*;

    let lanes = |value: fn(u16) -> u16| -> __m512i {
        // SAFETY: both are 64 plain bytes.
        unsafe {
            std::mem::transmute(std::array::from_fn::<u16, LANES, _>(|lane| value(lane as u16)))
        }
    };
    // A lane takes the four bytes from its offset's on, as two big-endian halves, and shifts them.
    let first_half = lanes(|lane| (lane / 4) << 8 | (lane / 4 + 1));
    let second_half = lanes(|lane| (lane / 4 + 2) << 8 | (lane / 4 + 3));
    let shifts = lanes(|lane| lane % 4 * 2);
    let (low, width) = (_mm512_set1_epi16(low as i16), _mm512_set1_epi16(width as i16));
    let mut offsets = lanes(|lane| lane);
    let mut count = 0;
    for source in bytes.windows(LANES / 4 + SLACK).step_by(LANES / 4) {
        // SAFETY: `source` is 16 bytes.
        let source = _mm512_broadcast_i32x4(unsafe { _mm_loadu_si128(source.as_ptr().cast()) });
        let halves =
            (_mm512_shuffle_epi8(source, first_half), _mm512_shuffle_epi8(source, second_half));
        let bases = _mm512_shldv_epi16(halves.0, halves.1, shifts);
        let inside = _mm512_cmple_epu16_mask(_mm512_sub_epi16(bases, low), width);
        let target = &mut picked[count..][..LANES];
        // SAFETY: `target` is 64 bytes.
        unsafe {
            _mm512_storeu_si512(
                target.as_mut_ptr().cast(),
                _mm512_maskz_compress_epi16(inside, offsets),
            )
        };
        count += inside.count_ones() as usize;
        offsets = _mm512_add_epi16(offsets, _mm512_set1_epi16(LANES as i16));
    }
    count
}
