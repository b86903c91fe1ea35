//! What the test files share: small genomes, the text model done naively, and the binary.
#![allow(dead_code)]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use dublex::input::Source;
use dublex::{Builder, Index};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

pub type Records = Vec<(String, Vec<u8>)>;

pub fn records(list: &[(&str, &str)]) -> Records {
    list.iter().map(|(name, letters)| (name.to_string(), letters.as_bytes().to_vec())).collect()
}

/// The example of `docs/text-model.md`.
pub fn three_records() -> Records {
    records(&[("a", "ACANNAC"), ("e", ""), ("b", "acRGT")])
}

pub fn named(sequences: impl IntoIterator<Item = Vec<u8>>) -> Records {
    sequences.into_iter().enumerate().map(|(at, letters)| (format!("r{at}"), letters)).collect()
}

pub fn fasta(records: &Records) -> Vec<u8> {
    records
        .iter()
        .flat_map(|(name, letters)| [b">", name.as_bytes(), b"\n", letters, b"\n"].concat())
        .collect()
}

pub fn sources(records: &Records) -> Vec<Source> {
    records.iter().map(|(name, letters)| Source::sequence(name, letters.clone())).collect()
}

pub fn index(records: &Records) -> Index {
    Builder::new().build_in_memory(sources(records)).unwrap()
}

/// Builds `folder/index.dbx`.
pub fn index_file(records: &Records, folder: &Path) -> PathBuf {
    let path = folder.join("index.dbx");
    Builder::new().build(sources(records), &path).unwrap();
    path
}

pub fn ecoli() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("data/ecoli.fa.gz")
}

pub fn with_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The upper-case base that a letter stands for.
pub fn base(letter: u8) -> Option<u8> {
    match letter.to_ascii_uppercase() {
        b'U' => Some(b'T'),
        upper => b"ACGT".contains(&upper).then_some(upper),
    }
}

/// Each maximal run of bases, with its position.
pub fn stretches(records: &Records) -> Vec<(u64, Vec<u8>)> {
    let mut found = Vec::new();
    let mut position = 0;
    for (_, letters) in records {
        let mut at = position;
        for piece in letters.split(|&letter| base(letter).is_none()) {
            if !piece.is_empty() {
                found.push((at, piece.iter().filter_map(|&letter| base(letter)).collect()));
            }
            at += piece.len() as u64 + 1;
        }
        position += letters.len() as u64;
    }
    found
}

/// Every suffix with its position, in order.
pub fn sorted_suffixes(stretches: &[(u64, Vec<u8>)]) -> Vec<(&[u8], u64)> {
    let mut suffixes = Vec::new();
    for (position, bases) in stretches {
        suffixes.extend((0..bases.len()).map(|at| (&bases[at..], position + at as u64)));
    }
    suffixes.sort();
    suffixes
}

pub fn naive_suffix_array(records: &Records) -> Vec<u64> {
    sorted_suffixes(&stretches(records)).into_iter().map(|suffix| suffix.1).collect()
}

pub fn random_bases(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| b"ACGT"[rng.usize(..4)]).collect()
}

/// Up to four records of about `size` letters at most, with repeats, periodic runs, breaks and
/// both cases. There is always a base.
pub fn genome(seed: u64, size: usize) -> Records {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut text = random_bases(seed, 1);
    let total = rng.usize(1..=size);
    while text.len() < total {
        let len = rng.usize(1..=total - text.len());
        let len = if rng.bool() { len } else { len.min(rng.usize(1..80)) };
        let from = rng.usize(..text.len());
        match rng.u8(..8) {
            0 | 1 => text.extend(random_bases(rng.u64(..), len)),
            2..=4 => (0..len).for_each(|at| text.push(text[from + at])),
            5 => text.extend(random_bases(rng.u64(..), rng.usize(1..8)).iter().cycle().take(len)),
            6 => text.extend(std::iter::repeat_n(b"NNNRYX-"[rng.usize(..7)], len.min(5))),
            _ => text[from..].iter_mut().take(len).for_each(u8::make_ascii_lowercase),
        }
    }
    let mut cuts: Vec<usize> = (0..rng.usize(..4)).map(|_| rng.usize(..=total)).collect();
    cuts.extend([0, text.len()]);
    cuts.sort();
    named(cuts.windows(2).map(|cut| text[cut[0]..cut[1]].to_vec()))
}

pub fn genomes(size: usize) -> impl Strategy<Value = Records> {
    (any::<u64>(), 1..=size).prop_map(|(seed, size)| genome(seed, size))
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn dublex() -> Command {
    Command::new(env!("CARGO_BIN_EXE_dublex"))
}

/// Runs a command that must succeed, and returns its standard output and standard error.
#[track_caller]
pub fn succeeds(command: &mut Command) -> (String, String) {
    exits(command, 0)
}

/// Runs a command that must end with `status`, and returns its standard error.
#[track_caller]
pub fn fails(command: &mut Command, status: i32) -> String {
    exits(command, status).1
}

#[track_caller]
fn exits(command: &mut Command, expected: i32) -> (String, String) {
    let Output { status, stdout, stderr } =
        command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let stderr = String::from_utf8_lossy(&stderr).into_owned();
    assert_eq!(status.code(), Some(expected), "{command:?}: {stderr}");
    (String::from_utf8_lossy(&stdout).into_owned(), stderr)
}
