//! Damages a valid index, repairs its checksums or not, and asks it everything.
//!
//! The first byte of the input picks the index and the mode; the rest is a script of changes.
#![no_main]

#[allow(dead_code)]
#[path = "../../tests/stored/forge.rs"]
mod forge;
#[path = "../../tests/stored/probe.rs"]
mod probe;

use std::sync::LazyLock;

use dublex::{Builder, Index, input::Source};

/// An index file, its first letters, and its answers.
struct Whole {
    file: Vec<u8>,
    sample: Vec<u8>,
    answers: Vec<Option<String>>,
}

fn whole(records: &[(&str, Vec<u8>)], wide: bool) -> Whole {
    let path = std::env::temp_dir().join(format!("dublex-fuzz-{}.dbx", std::process::id()));
    let sources = records.iter().map(|(name, letters)| Source::sequence(*name, letters.clone()));
    Builder::new().wide_entries(wide).build(sources, &path).unwrap();
    let file = std::fs::read(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    let sample = records[0].1[..100].to_vec();
    let answers = probe::answers(&Index::from_bytes(file.clone()).unwrap(), &sample);
    Whole { file, sample, answers: answers.into_iter().map(Result::ok).collect() }
}

static WHOLE: LazyLock<[Whole; 4]> = LazyLock::new(|| {
    let bases = |seed: u32, len: u32| -> Vec<u8> {
        let base =
            |at: u32| b"ACGT"[crc32fast::hash((seed + at).to_string().as_bytes()) as usize % 4];
        (0..len).map(base).collect()
    };
    let varied = |filler| {
        let first =
            [&bases(0, 100)[..], b"NNacgtnnRRYk--", &bases(500, filler), &bases(0, 80)].concat();
        let last = [&bases(20, 60).to_ascii_lowercase()[..], b"N", &b"AC".repeat(40)].concat();
        [("chr1", first), ("empty", Vec::new()), ("gap", b"NNN".to_vec()), ("chr2", last)]
    };
    let run = [("r0", vec![b'A'; 150])];
    [
        whole(&varied(10), false),
        whole(&varied(10), true),
        whole(&varied(800), false),
        whole(&run, false),
    ]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, script @ ..] = input else { return };
    let whole = &WHOLE[usize::from(choice % 4)];
    let mut file = whole.file.clone();
    forge::mutate(&mut file, script);
    let mode = choice / 4 % 8;
    match mode {
        0 => {}
        1 => file.truncate(crc32fast::hash(script) as usize % file.len()),
        2 => file = script.to_vec(),
        _ => forge::repair(&mut file),
    }
    let Ok(index) = Index::from_bytes(file.clone()) else { return };
    let answers = probe::answers(&index, &whole.sample);
    if mode < 3 {
        assert_eq!(answers[answers.len() - 1].is_ok(), file == whole.file, "verify is wrong");
        for (answer, right) in answers.into_iter().zip(&whole.answers) {
            assert!(
                answer.is_err() || answer.ok() == *right,
                "an answer came from a damaged block"
            );
        }
    } else if answers[answers.len() - 1].is_ok() {
        let is_damage = |answer| matches!(answer, &Err(dublex::Error::File { .. }));
        assert!(!answers.iter().any(is_damage), "verify passed what a query finds damaged");
    }
});
