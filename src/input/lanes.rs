//! Classifying and packing 64 bytes at once, in portable and in vector code.

use crate::cpu::Simd;

pub(super) const WIDTH: usize = 64;

// The bits of a byte's class. The lowest two are the code of a base.
pub(super) const BASE: u8 = 1 << 2;
pub(super) const LETTER: u8 = 1 << 3;
pub(super) const LOWER: u8 = 1 << 4;
/// A break other than N.
pub(super) const AMBIGUOUS: u8 = 1 << 5;
pub(super) const CR: u8 = 1 << 6;
pub(super) const LF: u8 = 1 << 7;

const CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0u8;
    while byte < 128 {
        let letter = if byte.is_ascii_lowercase() { LETTER | LOWER } else { LETTER };
        classes[byte as usize] = match byte.to_ascii_uppercase() {
            b'A' => letter | BASE,
            b'C' => letter | BASE | 1,
            b'G' => letter | BASE | 2,
            b'T' | b'U' => letter | BASE | 3,
            b'N' => letter,
            b'R' | b'Y' | b'S' | b'W' | b'K' | b'M' | b'B' | b'D' | b'H' | b'V' | b'X' | b'-'
            | b'.' | b'*' => letter | AMBIGUOUS,
            b'\r' => CR,
            b'\n' => LF,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

pub(super) fn is_letter(byte: u8) -> bool {
    CLASSES[usize::from(byte)] & LETTER != 0
}

/// The classes of 64 bytes.
pub(super) trait Classes: Copy {
    fn of(bytes: &[u8; WIDTH]) -> Self;
    /// Bit `i` says whether byte `i` has `class`, which is one bit.
    fn mask(self, class: u8) -> u64;
    /// The codes of the bytes, the first in the highest bits. What is no base gives 0.
    fn codes(self) -> u128;
}

/// Work that is compiled once for each instruction set. Mark `run` `#[inline(always)]`.
pub(super) trait Kernel {
    type Output;
    fn run<C: Classes>(self) -> Self::Output;
}

/// The only way to the vector types, which is what makes their intrinsics safe to call.
#[inline]
pub(super) fn run<K: Kernel>(simd: Simd, kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if simd.has_avx512() {
        return simd.run(
            #[inline(always)]
            || kernel.run::<x86::Avx512>(),
        );
    } else if simd.has_avx2() {
        return simd.run(
            #[inline(always)]
            || kernel.run::<x86::Avx2>(),
        );
    }
    simd.run(|| kernel.run::<Portable>())
}

/// `bytes`, which are fewer than `N`, followed by zeros, which have no class.
#[inline(always)]
pub(super) fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut padded = [0; N];
    padded[..bytes.len()].copy_from_slice(bytes);
    padded
}

/// The lowest `count` bits, at most 64.
#[inline(always)]
pub(super) fn low_bits(count: usize) -> u64 {
    u64::MAX.unbounded_shr((WIDTH - count) as u32)
}

#[derive(Clone, Copy)]
struct Portable([u64; 8]);

impl Classes for Portable {
    #[inline(always)]
    fn of(bytes: &[u8; WIDTH]) -> Self {
        let mut classes = [0; WIDTH];
        for (class, &byte) in classes.iter_mut().zip(bytes) {
            *class = CLASSES[usize::from(byte)];
        }
        Self(bytemuck::cast(classes))
    }

    #[inline(always)]
    fn mask(self, class: u8) -> u64 {
        // The product gathers the lowest bit of each byte in its highest byte.
        self.0.iter().rev().fold(0, |mask, word| {
            let bits = word >> class.trailing_zeros() & 0x0101_0101_0101_0101;
            mask << 8 | bits.wrapping_mul(0x0102_0408_1020_4080) >> 56
        })
    }

    #[inline(always)]
    fn codes(self) -> u128 {
        let quads: [u32; 16] = bytemuck::cast(self.0);
        u128::from_be_bytes(
            quads.map(|quad| ((quad & 0x0303_0303).wrapping_mul(0x4010_0401) >> 24) as u8),
        )
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{CLASSES, Classes, WIDTH};

    /// Weights that sum each pair of codes, and then each pair of pairs, into one byte.
    const PAIRS: i16 = 0x0104;
    const QUADS: i32 = 0x0001_0010;

    #[derive(Clone, Copy)]
    pub struct Avx512(__m512i);

    impl Classes for Avx512 {
        #[inline(always)]
        fn of(bytes: &[u8; WIDTH]) -> Self {
            // SAFETY: `run` saw AVX-512; vectors are plain bytes.
            unsafe {
                let [low, high, ..] = transmute::<[u8; 256], [__m512i; 4]>(CLASSES);
                let bytes = transmute::<[u8; WIDTH], __m512i>(*bytes);
                Self(_mm512_maskz_permutex2var_epi8(!_mm512_movepi8_mask(bytes), low, bytes, high))
            }
        }

        #[inline(always)]
        fn mask(self, class: u8) -> u64 {
            // SAFETY: `run` saw AVX-512.
            unsafe { _mm512_test_epi8_mask(self.0, _mm512_set1_epi8(class as i8)) }
        }

        #[inline(always)]
        fn codes(self) -> u128 {
            // SAFETY: `run` saw AVX-512.
            let bytes = unsafe {
                let codes = _mm512_and_si512(self.0, _mm512_set1_epi8(3));
                let pairs = _mm512_maddubs_epi16(codes, _mm512_set1_epi16(PAIRS));
                _mm512_cvtepi32_epi8(_mm512_madd_epi16(pairs, _mm512_set1_epi32(QUADS)))
            };
            u128::from_be_bytes(bytemuck::cast(bytes))
        }
    }

    #[derive(Clone, Copy)]
    pub struct Avx2([__m256i; 2]);

    impl Classes for Avx2 {
        #[inline(always)]
        fn of(bytes: &[u8; WIDTH]) -> Self {
            let rows: [__m128i; 16] = bytemuck::cast(CLASSES);
            let mut halves: [__m256i; 2] = bytemuck::cast(*bytes);
            for half in &mut halves {
                // SAFETY: `run` saw AVX2.
                unsafe {
                    let mut classes = _mm256_setzero_si256();
                    // The rows of ASCII that hold a class. A byte of another row gets its highest
                    // bit set, for which the shuffle gives 0.
                    for row in [0, 2, 4, 5, 6, 7] {
                        let column = _mm256_xor_si256(*half, _mm256_set1_epi8(row << 4));
                        let column = _mm256_adds_epu8(column, _mm256_set1_epi8(0x70));
                        let row = _mm256_broadcastsi128_si256(rows[row as usize]);
                        classes = _mm256_or_si256(classes, _mm256_shuffle_epi8(row, column));
                    }
                    *half = classes;
                }
            }
            Self(halves)
        }

        #[inline(always)]
        fn mask(self, class: u8) -> u64 {
            // SAFETY: `run` saw AVX2.
            unsafe {
                let shift = _mm_cvtsi32_si128(class.leading_zeros() as i32);
                let low = _mm256_movemask_epi8(_mm256_sll_epi16(self.0[0], shift)) as u32;
                let high = _mm256_movemask_epi8(_mm256_sll_epi16(self.0[1], shift)) as u32;
                u64::from(high) << 32 | u64::from(low)
            }
        }

        #[inline(always)]
        fn codes(mut self) -> u128 {
            // SAFETY: `run` saw AVX2.
            let bytes = unsafe {
                for half in &mut self.0 {
                    let codes = _mm256_and_si256(*half, _mm256_set1_epi8(3));
                    let pairs = _mm256_maddubs_epi16(codes, _mm256_set1_epi16(PAIRS));
                    *half = _mm256_madd_epi16(pairs, _mm256_set1_epi32(QUADS));
                }
                let words = _mm256_packus_epi32(self.0[0], self.0[1]);
                let bytes = _mm256_packus_epi16(words, words);
                // Narrowing works within each half of a vector; this restores the order.
                let order = _mm256_setr_epi32(0, 4, 1, 5, 0, 0, 0, 0);
                _mm256_castsi256_si128(_mm256_permutevar8x32_epi32(bytes, order))
            };
            u128::from_be_bytes(bytemuck::cast(bytes))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dna::alphabet;

    struct Describe([u8; WIDTH]);

    impl Kernel for Describe {
        type Output = ([u64; 6], u128);

        fn run<C: Classes>(self) -> Self::Output {
            let classes = C::of(&self.0);
            ([BASE, LETTER, LOWER, AMBIGUOUS, CR, LF].map(|bit| classes.mask(bit)), classes.codes())
        }
    }

    #[test]
    fn every_instruction_set_classifies_every_byte_in_every_lane() {
        let sets: [&[u8]; 6] = [
            b"ACGTUacgtu",
            b"ACGTUNRYSWKMBDHVXacgtunryswkmbdhvx-.*",
            b"acgtunryswkmbdhvx",
            b"RYSWKMBDHVXryswkmbdhvx-.*",
            b"\r",
            b"\n",
        ];
        for first in 0..256 {
            let bytes: [u8; WIDTH] = std::array::from_fn(|at| (first + 3 * at) as u8);
            let masks = sets.map(|set| {
                bytes.iter().rev().fold(0, |mask, byte| mask << 1 | u64::from(set.contains(byte)))
            });
            let codes = bytes.iter().fold(0, |codes, &byte| {
                let code = alphabet::code(byte);
                assert_eq!(is_letter(byte), code != alphabet::INVALID);
                codes << 2 | u128::from(if code < alphabet::BREAK { code } else { 0 })
            });
            for simd in Simd::all() {
                assert_eq!(run(simd, Describe(bytes)), (masks, codes), "{simd:?}");
            }
        }
    }
}
