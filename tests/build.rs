//! Builds through the public API, against a naive sort and against libsais.

mod common;

use std::sync::{Arc, Mutex};

use common::*;
use dublex::input::Source;
use dublex::{Builder, Error, Index, Monitor, Phase};
use proptest::prelude::*;

fn check(records: &Records) {
    let expected = naive_suffix_array(records);
    for (threads, wide) in [(1, false), (2, true), (7, false)] {
        let builder = Builder::new().wide_entries(wide);
        let index = with_threads(threads, || builder.build_in_memory(sources(records))).unwrap();
        assert!(index.suffixes(..).unwrap() == expected, "{threads} threads");
    }
}

fn bytes_of(builder: &Builder, sources: Vec<Source>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let summary = builder.build(sources, folder.path().join("a.dbx")).unwrap();
    let bytes = std::fs::read(folder.path().join("a.dbx")).unwrap();
    assert_eq!(bytes.len() as u64, summary.index_bytes);
    bytes
}

#[test]
fn the_three_record_example() {
    let index = index(&three_records());
    assert_eq!(index.suffixes(..).unwrap(), [2, 5, 7, 0, 6, 8, 1, 10, 11]);
    assert_eq!((index.record_count(), index.letter_count(), index.suffix_count()), (3, 12, 9));
}

#[test]
fn lengths_around_words_slots_tiles_and_chunks() {
    for boundary in [4, 28, 32, 64, 95, 126, 196, 1024, 1984, 4096, 8192] {
        for len in boundary - 1..=boundary + 1 {
            let bases = random_bases(len as u64, len);
            check(&named([bases.clone()]));
            check(&named([bases.clone(), [&bases[..], b"N", &bases].concat()]));
            check(&named([bases[..3].iter().copied().cycle().take(len).collect()]));
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn small_genomes(records in genomes(400)) {
        check(&records);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn genomes_of_several_chunks(records in genomes(80_000)) {
        check(&records);
    }
}

#[test]
fn ecoli_equals_libsais() {
    let mut reader = needletail::parse_fastx_reader(flate2::read::GzDecoder::new(
        std::fs::File::open(ecoli()).unwrap(),
    ))
    .unwrap();
    let text = reader.next().unwrap().unwrap().seq().into_owned();
    let sorted = libsais::SuffixArrayConstruction::for_text(&text)
        .in_owned_buffer32()
        .single_threaded()
        .run()
        .unwrap();
    let expected: Vec<u64> = sorted.into_vec().into_iter().map(|start| start as u64).collect();
    assert!(Builder::new().build_in_memory([ecoli()]).unwrap().suffixes(..).unwrap() == expected);
}

#[test]
fn threads_and_memory_do_not_change_the_bytes() {
    let records = named((0..12).flat_map(|seed| genome(seed, 200_000)).map(|record| record.1));
    let expected = with_threads(1, || bytes_of(&Builder::new(), sources(&records)));
    let least = Builder::new().estimate(sources(&records)).unwrap().memory_min;
    for threads in [2, 16] {
        for builder in [Builder::new(), Builder::new().memory(least)] {
            assert!(with_threads(threads, || bytes_of(&builder, sources(&records))) == expected);
        }
    }
    Index::from_bytes(expected).unwrap();
}

#[test]
fn a_ceiling_that_is_too_low_names_one_that_works() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("a.dbx");
    let estimate = Builder::new().estimate([ecoli()]).unwrap();
    for ceiling in [1, estimate.memory_min - 1] {
        let error = Builder::new().memory(ceiling).build([ecoli()], &output).unwrap_err();
        assert!(
            matches!(error, Error::MemoryLimit { needed, .. } if needed == estimate.memory_min),
            "{error}"
        );
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
    Builder::new().memory(estimate.memory_min).build([ecoli()], &output).unwrap();
    assert_eq!(output.metadata().unwrap().len(), estimate.disk);
}

#[test]
fn the_sort_reports_every_suffix() {
    let records = named([
        random_bases(1, 100_000),
        b"AC".repeat(20_000),
        [&[b'A'; 30_000][..], b"C"].concat(),
    ]);
    let most = Arc::new(Mutex::new((0, None)));
    let seen = most.clone();
    let monitor = Monitor::new().on_progress(move |now| {
        if now.phase == Phase::Sort {
            let mut most = seen.lock().unwrap();
            *most = (*most).max((now.done, now.total));
        }
    });
    Builder::new().monitor(monitor).build_in_memory(sources(&records)).unwrap();
    assert_eq!(*most.lock().unwrap(), (170_001, Some(170_001)));
}

#[test]
fn cancelling_in_any_phase_leaves_no_file() {
    for phase in [
        Phase::Read,
        Phase::Write,
        Phase::Sample,
        Phase::Double,
        Phase::Count,
        Phase::Sort,
        Phase::Sync,
    ] {
        let folder = tempfile::tempdir().unwrap();
        let switch = Monitor::new();
        let monitor = switch.clone().on_progress(move |now| {
            if now.phase == phase {
                switch.cancel();
            }
        });
        let built = Builder::new()
            .monitor(monitor)
            .build(sources(&genome(1, 50_000)), folder.path().join("a.dbx"));
        assert!(matches!(built, Err(Error::Cancelled)), "{phase}: {built:?}");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
