//! What the tests of stored indexes share: the derived arrays done naively, and forged files.
#![allow(dead_code)]

pub mod forge;
pub mod probe;

use dublex::{Builder, Error, FileProblem, Index};

use crate::common::{self, Records};

pub fn naive_lcp(records: &Records) -> Vec<u64> {
    let stretches = common::stretches(records);
    let suffixes = common::sorted_suffixes(&stretches);
    let shared = |a: &[u8], b: &[u8]| a.iter().zip(b).take_while(|(a, b)| a == b).count() as u64;
    [0].into_iter().chain(suffixes.windows(2).map(|pair| shared(pair[0].0, pair[1].0))).collect()
}

pub fn naive_bwt(records: &Records) -> Vec<u8> {
    let stretches = common::stretches(records);
    let before = |position: u64| {
        let (start, bases) = &stretches[stretches.partition_point(|it| it.0 <= position) - 1];
        (position - start).checked_sub(1).map_or(b'$', |at| bases[at as usize])
    };
    let lasts = stretches.iter().map(|(_, bases)| bases[bases.len() - 1]);
    lasts.chain(common::naive_suffix_array(records).into_iter().map(before)).collect()
}

/// A genome with something in every section, and several blocks in the largest.
pub fn varied() -> Records {
    let repeat = common::random_bases(1, 300);
    let first = [&repeat[..], b"NNNNacgtnnRRYk--", &common::random_bases(2, 900), &repeat].concat();
    let last = [&repeat.to_ascii_lowercase()[..], b"N", &b"AC".repeat(300), b"GATTACAGG"].concat();
    let names = ["chr1", "empty", "gap", "chr2"].map(String::from);
    names.into_iter().zip([first, Vec::new(), b"NNN".to_vec(), last]).collect()
}

/// The bytes of an index file; `wide` forces five-byte entries.
pub fn index_bytes(records: &Records, wide: bool) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.dbx");
    Builder::new().wide_entries(wide).build(common::sources(records), &path).unwrap();
    std::fs::read(path).unwrap()
}

/// The section that opening and verifying these bytes blames, and its message.
#[track_caller]
pub fn blamed(bytes: Vec<u8>) -> (&'static str, String) {
    match Index::from_bytes(bytes).and_then(|index| index.verify(&dublex::Monitor::new())) {
        Err(Error::File { problem: FileProblem::Damaged { section, detail, .. }, .. }) => {
            (section, detail)
        }
        other => panic!("expected damage, got {other:?}"),
    }
}
