//! Mappability, in the library and the binary, against naive code, Jellyfish and bedtools.

mod common;

use std::collections::HashMap;
use std::process::Command;
use std::sync::{Arc, Mutex};

use common::{Records, dublex, fails, named, random_bases, records, succeeds, with_threads};
use dublex::analysis::Mappability;
use dublex::{Builder, Error, Monitor, Phase};
use proptest::prelude::*;

/// Record, start, end, count.
type Run = (u64, u64, u64, u64);

fn other_strand(letters: &[u8]) -> Vec<u8> {
    let pairs = HashMap::from([(b'A', b'T'), (b'C', b'G'), (b'G', b'C'), (b'T', b'A')]);
    let pair = |&letter| common::base(letter).map_or(b'N', |base| pairs[&base]);
    letters.iter().rev().map(pair).collect()
}

fn naive(genome: &Records, k: usize) -> Vec<Run> {
    let reverse: Vec<_> = genome.iter().map(|record| other_strand(&record.1)).collect();
    let forward: Vec<_> = reverse.iter().map(|letters| other_strand(letters)).collect();
    let mut places = Vec::new();
    let mut counts = HashMap::<&[u8], u64>::new();
    for (record, (forward, reverse)) in (0..).zip(forward.iter().zip(&reverse)) {
        for (start, (kmer, mirror)) in (0..).zip(forward.windows(k).zip(reverse.windows(k).rev())) {
            if !kmer.contains(&b'N') {
                *counts.entry(kmer.min(mirror)).or_default() += 1;
                places.push((record, start, kmer.min(mirror)));
            }
        }
    }
    let mut runs: Vec<Run> = Vec::new();
    for (record, start, kmer) in places {
        match runs.last_mut() {
            Some(run) if (run.0, run.2, run.3) == (record, start, counts[kmer]) => run.2 += 1,
            _ => runs.push((record, start, start + 1, counts[kmer])),
        }
    }
    runs
}

fn runs(genome: &Records, k: usize, threads: usize, wide: bool) -> Vec<Run> {
    let index = Builder::new().wide_entries(wide).build_in_memory(common::sources(genome)).unwrap();
    let runs = with_threads(threads, || Mappability::new(k as u64).runs(&index)).unwrap();
    runs.iter().map(|run| (run.record, run.start, run.end, run.count)).collect()
}

/// Adds the reverse complement of the second half of each record.
fn with_inversions(genome: Records) -> Records {
    let inverted =
        |letters: Vec<u8>| [&letters[..], &other_strand(&letters[letters.len() / 2..])].concat();
    named(genome.into_iter().map(|record| inverted(record.1)))
}

proptest! {
    #![proptest_config(common::seeded(200))]

    #[test]
    fn equal_to_a_table_of_all_kmers(
        genome in common::genomes(3000).prop_map(with_inversions),
        k in prop_oneof![1..9usize, 9..70usize, 70..1200usize],
        threads in prop::sample::select(vec![1, 2, 7]),
        wide: bool,
    ) {
        prop_assert_eq!(runs(&genome, k, threads, wide), naive(&genome, k));
    }
}

#[test]
fn groups_and_runs_cross_the_borders_of_tasks() {
    let repeat = |seed, period, len| random_bases(seed, period).into_iter().cycle().take(len);
    let letters = repeat(1, 9000, 20_000).chain(repeat(2, 1, 35_000)).chain(repeat(3, 37, 12_000));
    let genome = with_inversions(named([letters.collect(), random_bases(4, 9000)]));
    for (k, threads) in [(1, 1), (4, 2), (24, 7), (256, 2), (257, 1), (1000, 2), (2500, 3)] {
        assert!(runs(&genome, k, threads, k % 2 == 1) == naive(&genome, k), "k = {k}");
    }
}

#[test]
fn counts_around_the_size_of_a_byte_and_far_above() {
    for count in [255, 256, 257, 258, 70_000] {
        let genome = named([vec![b'C'; count - 100 + 9], vec![b'G'; 100 + 9]]);
        let count = count as u64;
        assert_eq!(runs(&genome, 10, 2, false), [(0, 0, count - 100, count), (1, 0, 100, count)]);
    }
}

#[test]
fn k_at_the_limits() {
    let genome = records(&[("a", "GATTACA")]);
    assert_eq!(runs(&genome, 7, 1, false), [(0, 0, 1, 1)]);
    assert_eq!(runs(&genome, 8, 1, false), []);
    assert_eq!(runs(&genome, usize::MAX, 1, false), []);
    let error = Mappability::new(0).runs(&common::index(&genome)).unwrap_err();
    assert!(matches!(&error, Error::InvalidArgument(why) if why.contains("1 or more")), "{error}");
}

#[test]
fn progress_is_reported_and_cancelling_stops() {
    let index = common::index(&named([random_bases(3, 50_000)]));
    let latest = Arc::new(Mutex::new(None));
    let log = latest.clone();
    let monitor = Monitor::new().on_progress(move |now| *log.lock().unwrap() = Some(now));
    let mappability = Mappability::new(8).monitor(monitor.clone());
    mappability.runs(&index).unwrap();
    let last = latest.lock().unwrap().unwrap();
    assert_eq!((last.phase, last.total), (Phase::Mappability, Some(last.done)));

    let stopped = mappability.stream(&index, |_| {
        monitor.cancel();
        Ok(())
    });
    assert!(matches!(stopped, Err(Error::Cancelled)));
}

#[test]
fn the_command_writes_bedgraph() {
    let folder = tempfile::tempdir().unwrap();
    let index = common::index_file(&common::three_records(), folder.path());
    let run = |args: &[&str]| succeeds(dublex().arg("mappability").arg(&index).args(args));
    // AC three times and GT once, and CA.
    let lines = "a\t0\t1\t0.25\na\t1\t2\t1\na\t5\t6\t0.25\nb\t0\t1\t0.25\nb\t3\t4\t0.25\n";
    assert_eq!(run(&["-k", "2"]).0, lines);
    assert_eq!(run(&["-k", "2", "--counts"]).0, lines.replace("0.25", "4"));
    let (lines, messages) = run(&["-k", "4"]);
    assert!(lines.is_empty() && messages.contains("no 4 bases in a row"), "{messages}");
    assert!(
        fails(dublex().arg("mappability").arg(&index).args(["-k", "0"]), 2).contains("1 or more")
    );
}

#[test]
#[ignore = "needs jellyfish and bedtools"]
fn unique_kmers_equal_jellyfish_and_bedtools_takes_the_track() {
    let folder = tempfile::tempdir().unwrap();
    let run = |command: &mut Command, args: &str| {
        succeeds(command.current_dir(&folder).args(args.split(' '))).0
    };
    let save = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    Builder::new().build([common::ecoli()], folder.path().join("ecoli.dbx")).unwrap();
    save("ecoli.fa", &succeeds(Command::new("gzip").arg("-dc").arg(common::ecoli())).0);
    let width = |line: &str| {
        let columns: Vec<u64> = line.split('\t').skip(1).take(2).flat_map(str::parse).collect();
        columns[1] - columns[0]
    };
    for k in [24, 25] {
        run(&mut Command::new("jellyfish"), &format!("count -C -m {k} -s 8M -t 2 ecoli.fa"));
        let stats = run(&mut Command::new("jellyfish"), "stats mer_counts.jf");
        let stat = |name| -> u64 {
            stats.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim().parse().unwrap()
        };
        let track = run(&mut dublex(), &format!("mappability ecoli.dbx -k {k}"));
        let unique = track.lines().filter(|line| line.ends_with("\t1"));
        assert_eq!(unique.map(width).sum::<u64>(), stat("Unique:"));

        save("track.bedgraph", &track);
        let merged = run(&mut Command::new("bedtools"), "merge -i track.bedgraph -c 4 -o max");
        assert!(merged.ends_with("\t1\n"), "{merged}");
        assert_eq!(merged.lines().map(width).sum::<u64>(), stat("Total:"));
    }
}
