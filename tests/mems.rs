//! Maximal exact matches, in the library, against naive code.

mod common;

use std::io::Cursor;
use std::sync::{Arc, Mutex};

use common::{Records, genome, named, random_bases, records, with_threads};
use dublex::analysis::Mems;
use dublex::input::{QueryReader, Source};
use dublex::search::Strand;
use dublex::{Builder, Error, Index, Monitor, Phase};
use proptest::prelude::*;

/// Query, whether reverse, query start, record, start, length: the order of the output.
type Match = (u64, bool, u64, u64, u64, u64);

fn reverse_complement(letters: &[u8]) -> Vec<u8> {
    let pair = |base| b"TGCA"[b"ACGT".iter().position(|&other| other == base).unwrap()];
    letters.iter().rev().map(|&letter| common::base(letter).map_or(b'N', pair)).collect()
}

/// The start in each, and the length, of every run of equal bases on every diagonal.
fn equal_runs(a: &[u8], b: &[u8], min_len: usize) -> Vec<(usize, usize, usize)> {
    let bases = |letters: &[u8], other| -> Vec<u8> {
        letters.iter().map(|&letter| common::base(letter).unwrap_or(other)).collect()
    };
    let (a, b) = (bases(a, 0), bases(b, 1));
    let mut runs = Vec::new();
    for (mut x, mut y) in (0..a.len()).map(|x| (x, 0)).chain((1..b.len()).map(|y| (0, y))) {
        while x < a.len() && y < b.len() {
            let mut len = 0;
            while x + len < a.len() && y + len < b.len() && a[x + len] == b[y + len] {
                len += 1;
            }
            if len >= min_len {
                runs.push((x, y, len));
            }
            (x, y) = (x + len + 1, y + len + 1);
        }
    }
    runs
}

fn naive(reference: &Records, queries: &Records, min_len: usize) -> Vec<Match> {
    let mut all = Vec::new();
    for (query, (_, letters)) in (0..).zip(queries) {
        for (reverse, strand) in [(false, letters.clone()), (true, reverse_complement(letters))] {
            for (record, (_, target)) in (0..).zip(reference) {
                for (at, start, len) in equal_runs(&strand, target, min_len) {
                    let at = if reverse { letters.len() - at - len } else { at };
                    all.push((query, reverse, at as u64, record, start as u64, len as u64));
                }
            }
        }
    }
    all.sort();
    all
}

/// A second occurrence of a match would be part of another match that covers it in the query.
fn only_unique(all: &[Match]) -> Vec<Match> {
    let mut unique = Vec::new();
    for strand in all.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let covers = |a: &Match, b: &Match| a != b && a.2 <= b.2 && a.2 + a.5 >= b.2 + b.5;
        let mut longest_first = strand.to_vec();
        longest_first.sort_by_key(|found| std::cmp::Reverse(found.5));
        unique.extend(strand.iter().filter(|b| !longest_first.iter().any(|a| covers(a, b))));
    }
    unique
}

fn source(queries: &Records) -> Source {
    Source::reader("queries", Cursor::new(common::fasta(queries)))
}

fn found(mems: &Mems, index: &Index, queries: &Records) -> Vec<Match> {
    let mems = mems.find(index, source(queries)).unwrap().into_iter();
    mems.map(|m| (m.query, m.strand == Strand::Reverse, m.query_start, m.record, m.start, m.len))
        .collect()
}

#[track_caller]
fn check(reference: &Records, queries: &Records, min_len: usize, threads: usize, wide: bool) {
    let index = Builder::new().wide_entries(wide).build_in_memory(common::sources(reference));
    let index = index.unwrap();
    let all = naive(reference, queries, min_len);
    for (unique, expected) in [(true, only_unique(&all)), (false, all)] {
        let mems = Mems::new().min_len(min_len as u64).unique(unique);
        let found = with_threads(threads, || found(&mems, &index, queries));
        let wrong = (0..=found.len()).find(|&at| found.get(at) != expected.get(at));
        let pair = wrong.map(|at| (found.get(at), expected.get(at)));
        assert_eq!(pair, None, "found and expected; unique: {unique}, min_len: {min_len}");
    }
}

/// The reference's records on either strand, cut and mutated, and unrelated ones.
fn relatives(reference: &Records, seed: u64) -> Records {
    let mut rng = fastrand::Rng::with_seed(seed);
    let related = reference.iter().map(|(_, letters)| {
        let mut letters = if rng.bool() { letters.clone() } else { reverse_complement(letters) };
        letters.drain(..rng.usize(..=letters.len() / 4));
        for _ in 0..rng.usize(..8).min(letters.len()) {
            let at = rng.usize(..letters.len());
            letters[at] = b"ACGTuN"[rng.usize(..6)];
        }
        letters
    });
    named(related.chain(genome(!seed, 200).into_iter().map(|record| record.1)))
}

proptest! {
    #![proptest_config(common::seeded(150))]

    #[test]
    fn equal_to_a_walk_along_every_diagonal(
        reference in common::genomes(1500),
        seed: u64,
        min_len in prop_oneof![1..8usize, 8..40usize, 40..300usize],
        threads in prop::sample::select(vec![1, 2, 7]),
        wide: bool,
    ) {
        check(&reference, &relatives(&reference, seed), min_len, threads, wide);
    }
}

#[test]
fn long_tandem_repeats_and_their_flaws() {
    for (seed, period) in (0..).zip([1, 2, 3, 31, 33, 60, 171]) {
        let unit = random_bases(seed, period);
        let repeat = |len| unit.iter().copied().cycle().take(len).collect::<Vec<u8>>();
        let flaw = random_bases(seed + 9, 3);
        let reference = [repeat(2400), flaw.clone(), repeat(1500), b"N".into(), repeat(1100)];
        let query = [repeat(1200 + 2400 % period), flaw, repeat(2900)].concat();
        let queries = named([reverse_complement(&query), query]);
        let min_len = [20, 1030, 1500][seed as usize % 3];
        check(&named([reference.concat()]), &queries, min_len, 1 + seed as usize % 3, false);
    }
}

#[test]
fn tasks_that_stop_early_lose_nothing() {
    // Tasks grow over the Cs, which match nothing, and then meet far too many matches.
    let reference = random_bases(1, 3000).into_iter().map(|base| b"AT"[usize::from(base & 2 == 0)]);
    let reference = named([reference.collect()]);
    let query = [vec![b'C'; 6000], reference[0].1[..500].to_vec()].concat();
    check(&reference, &named([query]), 1, 2, false);
}

/// Comparing each of these matches base by base would take hours.
#[test]
fn a_homopolymer_against_a_longer_one() {
    let (len, longer) = (300_000, 400_000);
    let index = common::index(&named([vec![b'A'; len as usize]]));
    let queries = named([vec![b'T'; longer as usize]]);
    let whole = (0..=longer - len).map(|at| (0, true, at, 0, 0, len));
    assert!(found(&Mems::new().unique(true), &index, &queries).into_iter().eq(whole.clone()));
    let heads = (20..len).map(|bases| (0, true, 0, 0, 0, bases));
    let tails = (20..len).map(|bases| (0, true, longer - bases, 0, len - bases, bases));
    let mut expected: Vec<Match> = whole.chain(heads).chain(tails).collect();
    expected.sort();
    assert!(found(&Mems::new(), &index, &queries) == expected);
}

#[test]
fn every_strand_of_many_short_queries_opens_one_group() {
    let reference = named([random_bases(5, 2000)]);
    // Enough records for a second batch.
    let count = 500_000;
    let letters =
        |at: usize| if at % 1000 == 999 { &reference[0].1[at / 1000..][..30] } else { b"N" };
    let queries = named((0..count).map(|at| letters(at).to_vec()));
    let (mut opened, mut matches) = (0, Vec::new());
    let mut reader = QueryReader::new(source(&queries)).unwrap();
    let streamed = Mems::new().stream(&common::index(&reference), &mut reader, |groups| {
        for group in groups {
            assert!(group.is_first);
            assert_eq!(group.name, queries[opened / 2].0);
            assert_eq!(group.strand == Strand::Reverse, opened % 2 == 1);
            matches.extend(group.mems.iter().map(|mem| (mem.query, mem.start, mem.len)));
            opened += 1;
        }
        Ok::<(), Error>(())
    });
    streamed.unwrap();
    assert_eq!(opened, 2 * count);
    assert_eq!(matches, (0..500).map(|at| (1000 * at + 999, at, 30)).collect::<Vec<_>>());
}

#[test]
fn lengths_at_the_limits() {
    let reference = records(&[("a", "GATTACA")]);
    let index = common::index(&reference);
    assert_eq!(found(&Mems::new().min_len(7), &index, &reference), [(0, false, 0, 0, 0, 7)]);
    assert_eq!(found(&Mems::new().min_len(u64::MAX), &index, &reference), []);
    let error = Mems::new().min_len(0).find(&index, source(&reference)).unwrap_err();
    assert!(matches!(&error, Error::InvalidArgument(why) if why.contains("1 or more")), "{error}");
}

#[test]
fn progress_is_reported_and_cancelling_stops() {
    let reference = named([random_bases(3, 20_000)]);
    let index = common::index(&reference);
    let reports = Arc::new(Mutex::new(Vec::new()));
    let log = reports.clone();
    let monitor = Monitor::new().on_progress(move |now| log.lock().unwrap().push(now));
    let mems = Mems::new().monitor(monitor.clone());
    found(&mems, &index, &reference);
    let last = reports.lock().unwrap().pop().unwrap();
    assert_eq!((last.phase, Some(last.done)), (Phase::Match, last.total));

    let mut reader = QueryReader::new(source(&reference)).unwrap();
    let stopped = mems.stream(&index, &mut reader, |_| {
        monitor.cancel();
        Ok(())
    });
    assert!(matches!(stopped, Err(Error::Cancelled)));
}
