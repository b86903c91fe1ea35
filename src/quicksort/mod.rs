//! Sorts 64-bit words in place: with vectors where there are those, else as the standard library does.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod network;

use crate::cpu::Simd;

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn sort(words: &mut [u64], simd: Simd) {
    // A vector load would have to wait for these few words to be stored.
    match words.len() {
        0 | 1 => return,
        2 => return few::<2>(words, &[(0, 1)]),
        3 => return few::<3>(words, &[(0, 2), (0, 1), (1, 2)]),
        4 => return few::<4>(words, &[(0, 2), (1, 3), (0, 1), (2, 3), (1, 2)]),
        5 => {
            return few::<5>(
                words,
                &[(0, 3), (1, 4), (0, 2), (1, 3), (0, 1), (2, 4), (1, 2), (3, 4), (2, 3)],
            );
        }
        _ => {}
    }
    #[cfg(target_arch = "x86_64")]
    if simd.has_avx512() {
        // SAFETY: the processor has AVX-512 F and POPCNT.
        return unsafe { avx512::sort(words, 64) };
    } else if simd.has_avx2() {
        // SAFETY: the processor has AVX2 and POPCNT.
        return unsafe { avx2::sort(words, 64) };
    }
    words.sort_unstable();
}

/// Sorts `N` words by putting each of these pairs in order.
#[inline(always)]
fn few<const N: usize>(words: &mut [u64], network: &[(usize, usize)]) {
    let words: &mut [u64; N] = words.try_into().expect("the length was matched");
    let mut held = *words;
    for &(low, high) in network {
        (held[low], held[high]) = (held[low].min(held[high]), held[low].max(held[high]));
    }
    *words = held;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_as_the_standard_library_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..400).chain([1000, 4097, 50_000]) {
            for most in [0, 3, u64::MAX] {
                let words: Vec<u64> = (0..len).map(|_| !rng.u64(..=most)).collect();
                let mut expected = words.clone();
                expected.sort();
                for simd in Simd::all() {
                    let mut sorted = words.clone();
                    sort(&mut sorted, simd);
                    assert_eq!(sorted, expected, "{simd:?}");
                }
            }
        }
    }
}
