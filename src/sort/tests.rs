//! The sorter against a naive sort, with settings that small input would never be given.

use std::sync::Mutex;

use fastrand::Rng;

use super::keys::Layout;
use super::*;
use crate::cpu::Simd;
use crate::dna::{Genome, packed};
use crate::{Monitor, Result};

type Stretches = Vec<Vec<u8>>;

fn genome(stretches: &Stretches) -> Genome {
    let mut genome = Genome::default();
    let bases = stretches.concat();
    genome.packed.grow_to(packed::size(bases.len() as u64) as usize).unwrap();
    for (at, base) in bases.iter().enumerate() {
        genome.packed[at / 4] |= base << (6 - at % 4 * 2);
    }
    let mut offset = 0;
    for stretch in stretches {
        genome.stretch_offsets.push(offset).unwrap();
        genome.stretch_positions.push(offset).unwrap();
        offset += stretch.len() as u64;
    }
    genome.stretch_offsets.push(offset).unwrap();
    genome
}

/// The suffix array and the lookup table.
fn naive(stretches: &Stretches, depth: usize) -> [Vec<u64>; 2] {
    let suffixes = stretches.iter().flat_map(|bases| (0..bases.len()).map(|at| &bases[at..]));
    let mut suffixes: Vec<(&[u8], u64)> = suffixes.zip(0..).collect();
    suffixes.sort();
    let kmer = |bases: &[u8]| {
        (0..depth).fold(0, |kmer, at| kmer * 4 + *bases.get(at).unwrap_or(&0) as u64)
    };
    let lookup = (0..1 << (2 * depth))
        .map(|first| suffixes.partition_point(|row| kmer(row.0) < first) as u64);
    [suffixes.iter().map(|row| row.1).collect(), lookup.collect()]
}

struct Arrays(usize, Mutex<[Vec<u64>; 2]>);

impl Output for Arrays {
    fn entry_bytes(&self) -> usize {
        self.0
    }

    fn put(&self, array: Array, first: usize, entries: &[u8]) -> Result<()> {
        let array = &mut self.1.lock().unwrap()[array as usize];
        for (at, entry) in (first..).zip(entries.chunks(self.0)) {
            assert_eq!(array[at], u64::MAX, "written twice");
            array[at] = entry.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte));
        }
        Ok(())
    }
}

/// Sorts at every instruction set, with other sizes each time.
fn check(stretches: &Stretches, rng: &mut Rng) {
    let genome = genome(stretches);
    let bases = genome.census().bases;
    let depth = rng.usize(1..=7);
    let expected = naive(stretches, depth);
    let ends = Ends::new(&genome.stretch_offsets).unwrap();
    let (text, monitor) =
        (Text::new(&genome.packed, &genome.stretch_offsets, &ends), Monitor::new());
    let mut places = None;
    for simd in Simd::all() {
        let settings = Settings {
            workers: rng.usize(1..4),
            slab: (bases as usize >> rng.choice([0, 0, 2, 4]).unwrap()).max(8),
            prefix: rng.usize(1..=depth),
            layout: Layout { offset_bits: rng.choice([24, 32, 40, 52]).unwrap() },
            batch: rng.choice([4, 100, 1 << 16]).unwrap(),
            simd,
            ..Settings::new(bases, depth as u32, false)
        };
        let anchors = classify_anchors(&text, &settings, &monitor).unwrap();
        assert_eq!(*places.get_or_insert(anchors.places.to_vec()), &anchors.places[..], "{simd:?}");
        let sorter = Sorter::new(&text, &anchors, &settings, &monitor).unwrap();
        let arrays = Arrays(
            rng.usize(4..=5),
            Mutex::new(expected.each_ref().map(|array| vec![u64::MAX; array.len()])),
        );
        let cut = rng.usize(..=settings.buckets());
        sorter.sort(cut..settings.buckets(), &arrays).unwrap();
        sorter.sort(0..cut, &arrays).unwrap();
        assert!(*arrays.1.lock().unwrap() == expected, "{bases} bases, {settings:?}");
    }
}

fn random(rng: &mut Rng, len: usize, letters: u8) -> Vec<u8> {
    (0..len).map(|_| rng.u8(..letters)).collect()
}

fn cut(mut text: Vec<u8>, cuts: usize, rng: &mut Rng) -> Stretches {
    let mut at: Vec<usize> = (0..cuts).map(|_| rng.usize(..text.len())).chain([0]).collect();
    at.sort();
    at.dedup();
    let mut stretches: Stretches = at.into_iter().rev().map(|at| text.split_off(at)).collect();
    stretches.reverse();
    stretches
}

#[test]
fn equal_stretches_of_every_length() {
    let mut rng = Rng::with_seed(1);
    let text = random(&mut rng, 460, 4);
    for len in 1..text.len() {
        let copies = rng.usize(2..5);
        check(&(0..copies).map(|_| text[..len + rng.usize(..2)].to_vec()).collect(), &mut rng);
    }
}

#[test]
fn mutated_copies() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..60 {
        let (len, letters) = (rng.usize(32..1500), rng.u8(2..=4));
        let mut text = random(&mut rng, len, letters).repeat(rng.usize(2..=12_000 / len));
        for _ in 0..rng.choice([0, 3, 30, 300]).unwrap() {
            let at = rng.usize(..text.len());
            text[at] = rng.u8(..4);
        }
        let cuts = rng.choice([0, 2, 20, 900]).unwrap();
        check(&cut(text, cuts, &mut rng), &mut rng);
    }
}

#[test]
fn runs_of_short_periods_around_the_length_of_a_family() {
    let mut rng = Rng::with_seed(3);
    for period in (1..=34).chain([1, 1, 2, 2, 3, 6]) {
        let unit = random(&mut rng, period, 4);
        let tail = random(&mut rng, 300, 4);
        let mut stretches = vec![Vec::new()];
        for _ in 0..10 {
            let len = rng.choice([500, 1022, 1024, 1024, 1060, 2500]).unwrap() + rng.usize(..4);
            let text = stretches.last_mut().unwrap();
            text.extend(unit.iter().cycle().skip(rng.usize(..2)).take(len));
            match rng.u8(..4) {
                0 => stretches.push(Vec::new()),
                1 => text.push(rng.u8(..4)),
                2 => text.extend(&tail),
                _ => text.extend(random(&mut rng, 2, 4).repeat(520)),
            }
        }
        stretches.retain(|stretch| !stretch.is_empty());
        check(&stretches, &mut rng);
    }
}

#[test]
fn words_of_low_complexity() {
    let mut rng = Rng::with_seed(4);
    let grow = |rules: [&[u8]; 2]| {
        let step = |word: &Vec<u8>| {
            Some(word.iter().flat_map(|&letter| rules[letter as usize]).copied().collect())
        };
        std::iter::successors(Some(vec![0]), step).find(|word| word.len() > 15_000).unwrap()
    };
    // Fibonacci, Thue-Morse, period doubling, one letter that rises, and mostly one letter.
    let sparse = (0..15_000).map(|_| u8::from(rng.u8(..60) == 0)).collect();
    let rising = [vec![0; 20_000], vec![1]].concat();
    for text in
        [grow([&[0, 1], &[0]]), grow([&[0, 1], &[1, 0]]), grow([&[0, 1], &[0, 0]]), rising, sparse]
    {
        for cuts in [0, 5] {
            check(&cut(text.clone(), cuts, &mut rng), &mut rng);
        }
    }
}

#[test]
fn more_classes_than_a_key_holds() {
    let mut rng = Rng::with_seed(5);
    let text = random(&mut rng, 1500, 4).repeat(100);
    // With 52-bit offsets a key has 12 bits, and this has over 4096 slots.
    for _ in 0..3 {
        check(&cut(text.clone(), 100, &mut rng), &mut rng);
    }
}
