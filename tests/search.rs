//! The search library against a naive scan.

mod common;

use common::{Records, base, genomes, index, named, random_bases, records, seeded, with_threads};
use dublex::search::{Hit, Letters, QueryError, Search, Strand, Strands};
use dublex::{Builder, Error, Index};
use proptest::prelude::*;

/// Record, start, strand, mismatches: in this order, it sorts as hits must.
type Place = (u64, u64, Strand, u32);

const IUPAC: [(u8, &[u8]); 16] = [
    (b'A', b"A"),
    (b'C', b"C"),
    (b'G', b"G"),
    (b'T', b"T"),
    (b'U', b"T"),
    (b'R', b"AG"),
    (b'Y', b"CT"),
    (b'S', b"CG"),
    (b'W', b"AT"),
    (b'K', b"GT"),
    (b'M', b"AC"),
    (b'B', b"CGT"),
    (b'D', b"AGT"),
    (b'H', b"ACT"),
    (b'V', b"ACG"),
    (b'N', b"ACGT"),
];

fn complement(base: u8) -> u8 {
    b"TGCA"[b"ACGT".iter().position(|&known| known == base).unwrap()]
}

/// Every place with up to three mismatches, on both strands, with degenerate letters.
fn naive(records: &Records, pattern: &[u8]) -> Vec<Place> {
    let bases_of = |letter: &u8| IUPAC.iter().find(|row| row.0 == letter.to_ascii_uppercase());
    let accepted: Vec<&[u8]> = pattern.iter().map(|letter| bases_of(letter).unwrap().1).collect();
    let mismatches = |bases: &mut dyn Iterator<Item = u8>| {
        bases.zip(&accepted).filter(|(base, accepted)| !accepted.contains(base)).take(4).count()
    };
    let mut places = Vec::new();
    for (record, (_, letters)) in records.iter().enumerate() {
        let bases: Vec<u8> = letters.iter().map(|&letter| base(letter).unwrap_or(b'N')).collect();
        for (start, window) in bases.windows(pattern.len()).enumerate() {
            if !window.contains(&b'N') {
                let forward = mismatches(&mut window.iter().copied());
                let reverse = mismatches(&mut window.iter().rev().copied().map(complement));
                let both = [(Strand::Forward, forward), (Strand::Reverse, reverse)];
                for (strand, found) in both.into_iter().filter(|&(_, found)| found <= 3) {
                    places.push((record as u64, start as u64, strand, found as u32));
                }
            }
        }
    }
    places
}

fn places(hits: &[Hit]) -> Vec<Place> {
    hits.iter().map(|hit| (hit.record, hit.start, hit.strand, hit.mismatches)).collect()
}

/// Pieces of the genome with its breaks taken out, some turned, changed or made degenerate.
fn patterns(records: &Records, seed: u64, count: usize) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let bases: Vec<u8> = common::stretches(records).into_iter().flat_map(|it| it.1).collect();
    let pattern = |_| {
        let longest = [4, 12, 32, 32, 130][rng.usize(..5)];
        let len = rng.usize(1..=longest);
        let start = rng.usize(..bases.len());
        // At the genome's end, A is what the padding looks like.
        let mut letters: Vec<u8> =
            (start..start + len).map(|at| *bases.get(at).unwrap_or(&b'A')).collect();
        if rng.bool() {
            letters = letters.into_iter().rev().map(complement).collect();
        }
        let choices = if rng.u8(..3) == 0 { 16 } else { 5 };
        for _ in 0..rng.usize(..5) {
            letters[rng.usize(..len)] = IUPAC[rng.usize(..choices)].0;
        }
        if rng.u8(..8) == 0 {
            letters
                .iter_mut()
                .skip(rng.usize(..len))
                .take(rng.usize(..40))
                .for_each(|it| *it = b'N');
        }
        if rng.u8(..4) == 0 {
            letters.make_ascii_lowercase();
        }
        letters
    };
    (0..count).map(pattern).collect()
}

/// Every combination of strands, mismatches and degenerate letters.
fn check_all_options(index: &Index, records: &Records, patterns: &[Vec<u8>], max_hits: usize) {
    let all: Vec<_> = patterns.iter().map(|pattern| naive(records, pattern)).collect();
    let strands = [
        (Strands::Both, None),
        (Strands::Forward, Some(Strand::Reverse)),
        (Strands::Reverse, Some(Strand::Forward)),
    ];
    for (strands, left_out) in strands {
        for (mismatches, degenerate) in (0..=3).flat_map(|k| [(k, false), (k, true)]) {
            let expected = patterns.iter().zip(&all).map(|(pattern, all)| {
                let can_match = degenerate || pattern.iter().all(|&letter| base(letter).is_some());
                let wanted =
                    |it: &&Place| can_match && Some(it.2) != left_out && it.3 <= mismatches;
                all.iter().filter(wanted).copied().collect()
            });
            let search = index.search().strands(strands).mismatches(mismatches);
            let expected: Vec<_> = expected.collect();
            check(search.degenerate(degenerate), records, patterns, &expected, max_hits);
        }
    }
}

fn check(
    search: Search,
    records: &Records,
    patterns: &[Vec<u8>],
    expected: &[Vec<Place>],
    max_hits: usize,
) {
    let counts = search.count_many(patterns).unwrap();
    let lists = search.locate_many(patterns).unwrap();
    let mut first_hits = vec![Vec::new(); patterns.len()];
    let mut last_pattern = 0;
    let outcome = search.max_hits(max_hits as u64).locate_each(patterns, |hits| {
        for hit in hits {
            assert!(hit.pattern >= std::mem::replace(&mut last_pattern, hit.pattern));
            first_hits[hit.pattern].push(*hit);
        }
        Ok::<(), Error>(())
    });
    for (number, (pattern, expected)) in patterns.iter().zip(expected).enumerate() {
        let case = || format!("{} in {search:?}", pattern.escape_ascii());
        assert_eq!(counts[number], expected.len() as u64, "{}", case());
        assert!(places(&lists[number]) == *expected, "{}", case());
        assert!(first_hits[number].iter().eq(lists[number].iter().take(max_hits)), "{}", case());
        for hit in &lists[number] {
            assert_eq!((hit.pattern, hit.end - hit.start), (number, pattern.len() as u64));
            assert_eq!(hit.name, records[hit.record as usize].0);
        }
    }
    let outcome = outcome.unwrap();
    assert_eq!(outcome.cut as usize, expected.iter().filter(|it| it.len() > max_hits).count());
    assert_eq!(outcome.hits as usize, first_hits.iter().map(Vec::len).sum());
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn small_genomes(records in genomes(600), seed: u64, wide: bool, max_hits in 0..20usize) {
        let builder = Builder::new().wide_entries(wide);
        let index = builder.build_in_memory(common::sources(&records)).unwrap();
        let patterns = patterns(&records, seed, 12);
        with_threads(1, || check_all_options(&index, &records, &patterns, max_hits));
    }

    #[test]
    fn intervals_hold_the_suffixes_that_start_with_the_pattern(records in genomes(3000), seed: u64) {
        let (index, stretches) = (index(&records), common::stretches(&records));
        let suffixes = common::sorted_suffixes(&stretches);
        // Each stretch's end, extended by A, is what the lookup table cannot tell apart.
        let ends = stretches.iter().flat_map(|(_, bases)| {
            (1..6).map(|len| [&bases[bases.len().saturating_sub(len / 2)..], &b"AAA"[..len - len / 2]].concat())
        });
        for pattern in patterns(&records, seed, 60).into_iter().chain(ends) {
            let rows = index.interval(&pattern).unwrap();
            let Some(bases) = pattern.iter().map(|&it| base(it)).collect::<Option<Vec<_>>>() else {
                prop_assert!(rows.is_empty());
                continue;
            };
            let expected = (0..).zip(&suffixes).filter(|(_, suffix)| suffix.0.starts_with(&bases));
            prop_assert!(rows.eq(expected.map(|(row, _)| row)), "{}", pattern.escape_ascii());
        }
    }
}

/// Here seeds pay, scans take several chunks, and a batch holds more hits than fit at once.
#[test]
fn larger_genomes_at_any_thread_count() {
    for (seed, threads) in [(1, 1), (2, 2), (3, 7)] {
        let mut sequences: Vec<_> = (0..6)
            .flat_map(|part| common::genome(10 * seed + part, 6000))
            .map(|record| record.1)
            .collect();
        sequences.push(random_bases(seed, 25_000));
        // Many short records, a few of them empty.
        sequences.extend((0..300).map(|at| random_bases(at % 50, at as usize % 70)));
        let records = named(sequences);
        let index = index(&records);
        let mut patterns = patterns(&records, seed, 40);
        patterns.retain(|pattern| pattern.len() > 6);
        patterns.insert(9, b"TA".to_vec());
        with_threads(threads, || check_all_options(&index, &records, &patterns, 700));
    }
}

#[test]
fn more_patterns_than_a_batch_stay_in_order() {
    let records = named([random_bases(1, 9000), random_bases(2, 3000)]);
    let index = index(&records);
    let distinct: Vec<_> = (0..97).map(|at| random_bases(at, 3 + at as usize % 6)).collect();
    let exact = |pattern| naive(&records, pattern).into_iter().filter(|it| it.3 == 0).collect();
    let expected: Vec<Vec<_>> = distinct.iter().map(|pattern| exact(pattern)).collect();
    let patterns: Vec<_> = distinct.iter().cycle().take(9000).cloned().collect();
    let expected: Vec<_> = expected.into_iter().cycle().take(9000).collect();
    for threads in [1, 2] {
        with_threads(threads, || check(index.search(), &records, &patterns, &expected, 5));
    }
}

#[test]
fn patterns_that_match_nearly_everywhere() {
    let records = named([[b"A".repeat(34_000), b"NC".to_vec(), b"A".repeat(40)].concat()]);
    let patterns = [b"A".repeat(35), b"N".repeat(30), [b"N".repeat(39), b"G".to_vec()].concat()];
    check_all_options(&index(&records), &records, &patterns, 32_768);
}

#[test]
fn a_pattern_may_be_a_whole_record_or_longer_than_the_genome() {
    let bases = random_bases(5, 20_000);
    let index = index(&named([bases.clone()]));
    assert_eq!(places(&index.locate(&bases).unwrap()), [(0, 0, Strand::Forward, 0)]);
    let mut changed = bases.clone();
    for at in [0, 9_999, 19_999] {
        changed[at] = complement(changed[at]);
    }
    let within =
        |mismatches, pattern| index.search().mismatches(mismatches).locate(pattern).unwrap();
    assert_eq!(places(&within(3, changed.clone())), [(0, 0, Strand::Forward, 3)]);
    assert_eq!(within(2, changed), []);
    assert_eq!(within(3, [&bases[..], b"A"].concat()), []);
}

#[test]
fn a_palindrome_is_a_hit_on_each_strand_and_no_hit_covers_a_break() {
    let index = index(&records(&[("a", "GAATTCNGAA"), ("b", "TTCgaauuc")]));
    let (forward, reverse) = (Strand::Forward, Strand::Reverse);
    let expected = [(0, 0, forward, 0), (0, 0, reverse, 0), (1, 3, forward, 0), (1, 3, reverse, 0)];
    assert_eq!(places(&index.locate("GAATTC").unwrap()), expected);
    assert_eq!(index.count_many(&["gaauuc", "TTCNGAA", "TTC-GAA"]).unwrap(), [4, 0, 0]);
    let loose = index.search().degenerate(true).mismatches(3);
    assert_eq!(loose.count_many(&["NNNNNNNNN", "NNNNNNNNNN", "GAATTX"]).unwrap(), [2, 0, 0]);
}

#[test]
fn every_byte_is_classified_at_every_place() {
    for byte in 0..=u8::MAX {
        let expected = match byte.to_ascii_uppercase() {
            b'A' | b'C' | b'G' | b'T' | b'U' => Some(Letters::Bases),
            b'X' | b'-' | b'.' | b'*' => Some(Letters::Gapped),
            upper => IUPAC.iter().any(|row| row.0 == upper).then_some(Letters::Ambiguous),
        };
        for (len, at) in [(1, 0), (15, 14), (16, 0), (37, 17), (37, 36)] {
            let mut pattern = random_bases(1, len);
            pattern[at] = byte;
            assert_eq!(Letters::of(pattern).ok(), expected, "byte {byte} at {at} of {len}");
        }
    }
}

#[test]
fn refusals_say_why() {
    let index = index(&common::three_records());
    let reason = |error| match error {
        Error::Query(reason) => *reason,
        other => panic!("{other}"),
    };
    assert!(matches!(reason(index.locate("").unwrap_err()), QueryError::Empty { pattern: 0, .. }));
    assert!(matches!(reason(index.interval("").unwrap_err()), QueryError::Empty { .. }));
    let mut patterns = vec!["AC"; 20_000];
    (patterns[17_000], patterns[19_000]) = ("ACGE", "");
    for error in
        [index.count_many(&patterns).unwrap_err(), index.locate_many(&patterns).unwrap_err()]
    {
        let found = reason(error);
        assert!(matches!(found, QueryError::NotDna { pattern: 17_000, at: 3, byte: b'E', .. }));
    }
    let search = index.search().mismatches(4);
    for error in [search.count("AC").unwrap_err(), search.locate("AC").unwrap_err()] {
        assert!(matches!(reason(error), QueryError::TooManyMismatches { asked: 4, limit: 3, .. }));
    }
}

#[test]
fn the_visitors_error_ends_the_search() {
    let index = index(&named([b"A".repeat(20_000)]));
    let mut calls = 0;
    let result = index.search().locate_each(&["A", "AA"], |_| {
        calls += 1;
        Err(Error::Cancelled)
    });
    assert!(matches!(result, Err(Error::Cancelled)));
    assert_eq!(calls, 1);
}
