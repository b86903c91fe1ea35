//! No damage makes a call or a command panic, hang, or answer from a block that fails its checksum.

mod common;
mod stored;

use std::fs;
use std::path::Path;
use std::process::Output;

use dublex::{Error, Index, Monitor};
use proptest::prelude::*;

use common::{dublex, with_threads};
use stored::forge::{self, BLOCK, forged, put};
use stored::{index_bytes, probe, varied};

const COMMANDS: [&[&str]; 13] = [
    &["verify"],
    &["info", "--records", "--json"],
    &["extract", "chr1:1-2000", "chr2:-500"],
    &["extract", "--bed", "in.bed", "--preload"],
    &["export", "sa"],
    &["export", "lcp"],
    &["export", "bwt"],
    &["count", "ACAC", "GATTACA"],
    &["locate", "-f", "query.fa", "ACAC"],
    &["locate", "-m", "2", "-d", "GATTRCAGG"],
    &["mems", "query.fa", "-l", "8", "--plot", "plot.svg"],
    &["mems", "query.fa", "--unique", "--format", "mummer"],
    &["mappability", "-k", "12"],
];

fn sample() -> Vec<u8> {
    varied()[0].1[..100].to_vec()
}

fn answers(file: Vec<u8>) -> dublex::Result<Vec<dublex::Result<String>>> {
    Index::from_bytes(file).map(|index| probe::answers(&index, &sample()))
}

/// What each command does with this file.
fn outputs(file: &[u8], folder: &Path) -> Vec<Output> {
    fs::write(folder.join("index.dbx"), file).unwrap();
    fs::write(folder.join("in.bed"), "chr1\t290\t330\tx\t0\t-\n").unwrap();
    fs::write(folder.join("query.fa"), common::fasta(&common::named([sample()]))).unwrap();
    let run = |args: &[&str]| {
        let mut command = dublex();
        command.current_dir(folder).args([args[0], "index.dbx", "-q", "-t", "2"]).args(&args[1..]);
        command.output().unwrap()
    };
    COMMANDS.map(run).into()
}

/// Copies with a bit flipped, at about `each` places in each part and at the end of its padding.
fn flipped(file: &[u8], each: usize) -> impl Iterator<Item = (usize, Vec<u8>)> {
    let places = forge::parts(file).into_iter().flat_map(move |(_, content, end)| {
        content.clone().step_by(content.len().div_ceil(each)).chain([end - 1])
    });
    places.map(|at| {
        let mut copy = file.to_vec();
        copy[at] ^= 1 << (at % 7);
        (at, copy)
    })
}

#[test]
fn a_call_on_a_flipped_bit_is_right_or_reports_damage() {
    let file = index_bytes(&varied(), true);
    let whole = answers(file.clone()).unwrap();
    let shown = |answer: &dublex::Result<String>| format!("{answer:?}");
    let mut still_right = 0;
    for (at, damaged) in flipped(&file, 12) {
        let Ok(answers) = answers(damaged) else {
            assert!(at < BLOCK, "only the header is read on opening, not byte {at}");
            continue;
        };
        assert!(answers.last().unwrap().is_err(), "verify missed byte {at}");
        for (answer, right) in answers.iter().zip(&whole) {
            if !matches!(answer, Err(Error::File { .. })) {
                assert!(shown(answer) == shown(right), "byte {at}: {answer:?}");
                still_right += 1;
            }
        }
    }
    assert!(still_right > 1000, "calls that need no damaged block go on working");
}

#[test]
fn a_command_on_a_flipped_or_cut_file_is_right_or_says_so() {
    let (file, folder) = (index_bytes(&varied(), false), tempfile::tempdir().unwrap());
    let whole = outputs(&file, folder.path());
    assert!(whole.iter().all(|output| output.status.success()), "{whole:?}");
    let cut = |at: usize| (at, file[..at].to_vec(), "truncated");
    let cuts = [1, 100, BLOCK, file.len() / 2, file.len() - BLOCK, file.len() - 1].map(cut);
    let gap = (5000, [&file[..5000], &file[5001..]].concat(), "truncated");
    let flips = flipped(&file, 1).map(|(at, damaged)| (at, damaged, "damaged"));
    for (at, damaged, reason) in flips.chain(cuts).chain([gap]) {
        let found = outputs(&damaged, folder.path());
        assert!(!found[0].status.success(), "verify missed byte {at}");
        for ((output, right), args) in found.iter().zip(&whole).zip(COMMANDS) {
            let log = String::from_utf8_lossy(&output.stderr);
            let is_refusal = output.status.code() == Some(1) && log.contains(reason);
            let is_fine = output == right || is_refusal && right.stdout.starts_with(&output.stdout);
            assert!(is_fine, "byte {at}, {args:?}: {}: {log}", output.status);
        }
    }
}

#[test]
fn no_command_panics_on_a_forged_file() {
    let (file, folder) = (index_bytes(&varied(), false), tempfile::tempdir().unwrap());
    for (part, change) in (1..12).flat_map(|part| [1, 4, 7].map(|change| (part, change))) {
        let mut damaged = file.clone();
        forge::mutate(&mut damaged, &[part, 1, 0, change, 40, 1]);
        forge::repair(&mut damaged);
        for (output, args) in outputs(&damaged, folder.path()).iter().zip(COMMANDS) {
            let log = String::from_utf8_lossy(&output.stderr);
            let status = output.status;
            assert!(
                matches!(status.code(), Some(0 | 1)),
                "{part} {change} {args:?}: {status}: {log}"
            );
        }
    }
}

proptest! {
    #![proptest_config(common::seeded(400))]

    #[test]
    fn no_call_panics_on_a_forged_file(script in prop::collection::vec(any::<u8>(), 6..24), wide: bool) {
        static FILES: std::sync::LazyLock<[Vec<u8>; 2]> =
            std::sync::LazyLock::new(|| [false, true].map(|wide| index_bytes(&varied(), wide)));
        let mut file = FILES[usize::from(wide)].clone();
        forge::mutate(&mut file, &script);
        forge::repair(&mut file);
        let answers = with_threads(1, || answers(file)).unwrap_or_else(|error| vec![Err(error)]);
        // What `verify` accepts, no other call finds damaged.
        let is_damage = |answer: &_| matches!(answer, Err(Error::File { .. }));
        prop_assert_eq!(answers.iter().any(is_damage), is_damage(answers.last().unwrap()));
    }
}

#[test]
fn a_forged_array_cannot_make_lcp_quadratic() {
    // All lower bounds are 0, so each row would be compared along the whole run.
    let file = index_bytes(&common::named([[&b"C"[..], &[b'A'; 200_000]].concat()]), false);
    let fill = |array: &mut [u8]| {
        array.chunks_mut(4).for_each(|entry| put(entry, 0, 4, 17));
        put(array, 0, 4, 0);
    };
    let index = Index::from_bytes(forged(&file, "suffix array", fill)).unwrap();
    let error = index.lcp(&Monitor::new()).and_then(|lcp| lcp.values(..)).map(drop).unwrap_err();
    assert!(error.to_string().contains("damaged in the suffix array section"), "{error}");
}
