//! `verify` accepts what a build makes, and nothing else.

mod common;
mod stored;

use std::sync::{Arc, Mutex};

use dublex::{Builder, Error, Index, Monitor, Phase};
use proptest::prelude::*;

use common::{dublex, fails, records, succeeds, with_threads};
use stored::forge::{self, forged, get, put};
use stored::{blamed, index_bytes, varied};

fn swap(array: &mut [u8], width: usize, a: usize, b: usize) {
    (0..width).for_each(|byte| array.swap(a * width + byte, b * width + byte));
}

proptest! {
    #![proptest_config(common::seeded(100))]

    #[test]
    fn accepts_every_build(records in common::genomes(3000), wide: bool, threads in 1..4usize) {
        let index = Builder::new().wide_entries(wide).build_in_memory(common::sources(&records))?;
        with_threads(threads, || index.verify(&Monitor::new()))?;
    }

    #[test]
    fn refuses_any_two_entries_swapped(
        records in common::genomes(600),
        wide: bool,
        (a, b) in (0..600usize, 1..600usize),
    ) {
        let (width, rows) = (4 + usize::from(wide), common::naive_suffix_array(&records).len());
        prop_assume!(b % rows != 0);
        let edit = |array: &mut [u8]| swap(array, width, a % rows, (a + b) % rows);
        let file = forged(&index_bytes(&records, wide), "suffix array", edit);
        prop_assert_eq!(blamed(file).0, "suffix array");
    }
}

#[test]
fn refuses_every_other_array_of_a_tiny_genome() {
    // Equal suffixes and a periodic stretch, and arrays with repeated entries too.
    let file = index_bytes(&records(&[("a", "AA"), ("b", "CNAA")]), false);
    let mut accepted = Vec::new();
    for number in 0..5u64.pow(5) {
        let offsets = [0, 1, 2, 3, 4].map(|row| number / 5u64.pow(row) % 5);
        let fill = |array: &mut [u8]| (0..5).for_each(|row| put(array, 4 * row, 4, offsets[row]));
        let index = Index::from_bytes(forged(&file, "suffix array", fill)).unwrap();
        accepted.extend(index.verify(&Monitor::new()).map(|()| offsets));
    }
    assert_eq!(accepted, [[1, 4, 0, 3, 2]]);
}

#[test]
fn follows_the_order_across_tasks_and_waves() {
    let file = index_bytes(&common::named([common::random_bases(3, 600_000)]), false);
    for threads in [1, 7] {
        with_threads(threads, || {
            Index::from_bytes(file.clone()).unwrap().verify(&Monitor::new()).unwrap();
            for row in [0, (1 << 14) - 1, (1 << 18) - 1, 599_998] {
                let file = forged(&file, "suffix array", |array| swap(array, 4, row, row + 1));
                assert_eq!(blamed(file).0, "suffix array", "row {row}");
            }
        });
    }
}

#[test]
fn names_the_section_of_a_flipped_bit() {
    let file = index_bytes(&varied(), false);
    let mut covered = 0;
    for (name, content, end) in forge::parts(&file) {
        assert_eq!(content.start, covered);
        covered = end;
        // Every bit of the header's fields, and one of every other byte in the file.
        let fields = content.clone().filter(|_| name == "header");
        let bits = fields.flat_map(|at| (0..8).map(move |bit| (at, bit)));
        with_threads(1, || {
            for (at, bit) in bits.chain((content.start..end).map(|at| (at, at % 8))) {
                let mut damaged = file.clone();
                damaged[at] ^= 1 << bit;
                assert_eq!(blamed(damaged).0, name, "byte {at}, bit {bit}");
            }
        });
    }
    assert_eq!(covered, file.len());
}

#[test]
fn refuses_padding_that_is_not_zero_whatever_the_checksums_say() {
    let file = index_bytes(&varied(), false);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("padded.dbx");
    for (name, content, end) in forge::parts(&file) {
        for at in [content.end, end - 5] {
            let mut padded = file.clone();
            padded[at] = 1;
            forge::repair(&mut padded);
            std::fs::write(&path, &padded).unwrap();
            assert_eq!(blamed(padded), (name, "its padding is not zero".into()));
            let error = Index::open(&path).unwrap().verify(&Monitor::new()).unwrap_err();
            assert!(error.to_string().contains(&format!("{name} section: its padding")), "{error}");
        }
    }
}

#[test]
fn checks_each_rule_of_the_tables() {
    // Stretches at 0..3, 8..10 and 12..14; R at 3..5, - at 5, Y at 7; lower case 0..2 and 6..9.
    let file = index_bytes(&records(&[("a", "acGRR-nytT"), ("b", "NNAC")]), false);
    let run = |len: u64, letter: u8| len << 8 | u64::from(letter);
    let cases = [
        ("name starts", 0, 1, "out of order"),
        ("name starts", 1, 0, "out of order"),
        ("name starts", 1, 2, "out of order"),
        ("record starts", 0, 1, "out of order"),
        ("record starts", 1, 15, "out of order"),
        ("record starts", 2, 13, "out of order"),
        ("stretch offsets", 1, 0, "out of order"),
        ("stretch offsets", 2, 3, "out of order"),
        ("stretch offsets", 3, 6, "out of order"),
        ("stretch positions", 1, 3, "no break before it"),
        ("stretch positions", 1, 1, "no break before it"),
        ("stretch positions", 1, 9, "past its record"),
        ("stretch positions", 2, 13, "out of range"),
        ("stretch directory", 0, 1, "wrong stretch"),
        ("stretch directory", 1, 3, "wrong stretch"),
        ("ambiguity", 0, 2, "covers a base"),
        ("ambiguity", 5, run(2, b'Y'), "covers a base"),
        ("ambiguity", 1, run(3, b'R'), "runs into"),
        ("ambiguity", 3, run(1, b'R'), "runs into"),
        ("ambiguity", 1, run(0, b'R'), "out of range"),
        ("ambiguity", 1, run(2, b'N'), "out of range"),
        ("ambiguity", 1, run(2, b'r'), "out of range"),
        ("ambiguity", 1, run(2, b'\n'), "out of range"),
        ("lower case", 1, 0, "out of range"),
        ("lower case", 3, 15, "out of range"),
        ("lower case", 2, 2, "runs into"),
        ("lower case", 2, 5, "covers a gap"),
    ];
    for (name, item, value, reason) in cases {
        let (section, detail) = blamed(forged(&file, name, |it| put(it, 8 * item, 8, value)));
        assert!(section == name && detail.contains(reason), "{name} {item}: {section}: {detail}");
    }
    let byte_cases = [
        ("names", 1, b'a', "two records are named \"a\""),
        ("names", 1, 0xff, "not UTF-8"),
        ("names", 1, b'\n', "more than one word"),
        ("bases", 1, 0b11_00_01_01, "padding"),
        ("bases", 200, 1, "padding"),
    ];
    for (name, at, byte, reason) in byte_cases {
        let (section, detail) = blamed(forged(&file, name, |it| it[at] = byte));
        assert!(section == name && detail.contains(reason), "{name} {at}: {section}: {detail}");
    }
}

#[test]
fn checks_every_entry_of_the_lookup_table() {
    // Most k-mers of the second genome are absent, the first and last among them.
    for records in [varied(), common::named([b"CG".repeat(500)])] {
        let file = index_bytes(&records, true);
        for at in (0..forge::section(&file, "lookup table").len()).step_by(5) {
            let file = forged(&file, "lookup table", |it| put(it, at, 5, get(it, at, 5) ^ 1));
            let (section, detail) = blamed(file);
            assert_eq!(section, "lookup table");
            assert!(detail.starts_with(&format!("entry {} is", at / 5)), "{detail}");
        }
    }
}

#[test]
fn reports_progress_and_can_be_cancelled() {
    let index = common::index(&varied());
    let finished = Arc::new(Mutex::new(Vec::new()));
    let seen = finished.clone();
    let monitor = Monitor::new().on_progress(move |now| {
        seen.lock().unwrap().extend((Some(now.done) == now.total).then_some(now.phase));
    });
    index.verify(&monitor).unwrap();
    assert_eq!(*finished.lock().unwrap(), [Phase::Checksums, Phase::Verify]);
    monitor.cancel();
    assert!(matches!(index.verify(&monitor), Err(Error::Cancelled)));
}

#[test]
fn the_command_succeeds_only_on_a_whole_index() {
    let folder = tempfile::tempdir().unwrap();
    let path = common::index_file(&varied(), folder.path());
    let (out, log) = succeeds(dublex().arg("verify").arg(&path).arg("--preload"));
    assert!(out.is_empty() && log.ends_with("index.dbx: OK\n"), "{log}");

    let file = std::fs::read(&path).unwrap();
    std::fs::write(&path, forged(&file, "suffix array", |array| swap(array, 4, 70, 71))).unwrap();
    let log = fails(dublex().arg("verify").arg(&path), 1);
    assert!(log.contains("damaged in the suffix array section: it is not in the order"), "{log}");
}
