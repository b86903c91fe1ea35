//! The genome's arrays against a letter-by-letter reading, and the memory contract.

use std::io::Write;

use super::chunk::Chunk;
use super::pack::Packer;
use super::*;
use crate::cpu::Simd;
use crate::dna::{alphabet, packed};
use crate::{Error, Result};

#[derive(Debug, Default, PartialEq)]
struct Arrays {
    packed: Vec<u8>,
    stretch_offsets: Vec<u64>,
    stretch_positions: Vec<u64>,
    record_starts: Vec<u64>,
    lower_runs: Vec<[u64; 2]>,
    ambiguity_runs: Vec<[u64; 2]>,
}

fn arrays(genome: &Genome) -> Arrays {
    Arrays {
        packed: genome.packed.to_vec(),
        stretch_offsets: genome.stretch_offsets.to_vec(),
        stretch_positions: genome.stretch_positions.to_vec(),
        record_starts: genome.record_starts.to_vec(),
        lower_runs: genome.lower_runs.to_vec(),
        ambiguity_runs: genome.ambiguity_runs.to_vec(),
    }
}

fn naive(records: &[Vec<u8>]) -> Arrays {
    let (mut all, mut codes, mut position) = (Arrays::default(), Vec::new(), 0);
    for record in records {
        all.record_starts.push(position);
        for (at, &letter) in record.iter().enumerate() {
            let upper = u64::from(letter.to_ascii_uppercase());
            if alphabet::code(letter) < alphabet::BREAK {
                if at == 0 || alphabet::code(record[at - 1]) == alphabet::BREAK {
                    all.stretch_offsets.push(codes.len() as u64);
                    all.stretch_positions.push(position);
                }
                codes.push(alphabet::code(letter));
            } else if upper != u64::from(b'N') {
                match all.ambiguity_runs.last_mut() {
                    Some([start, run]) if *run == (position - *start) << 8 | upper => *run += 256,
                    _ => all.ambiguity_runs.push([position, 256 | upper]),
                }
            }
            if letter.is_ascii_lowercase() {
                match all.lower_runs.last_mut() {
                    Some([_, end]) if *end == position => *end += 1,
                    _ => all.lower_runs.push([position, position + 1]),
                }
            }
            position += 1;
        }
    }
    all.record_starts.push(position);
    all.stretch_offsets.push(codes.len() as u64);
    all.packed = vec![0; packed::size(codes.len() as u64) as usize];
    for (offset, code) in codes.iter().enumerate() {
        all.packed[offset / 4] |= code << (6 - offset % 4 * 2);
    }
    all
}

/// Records made of runs of every kind of letter, of lengths around the vector's.
fn records(seed: u64, count: usize, runs: usize) -> Vec<Vec<u8>> {
    let kinds: [&[u8]; 8] = [b"ACGT", b"ACGT", b"acgtu", b"N", b"n", b"Rr", b"-", b"AcGUNnryX.*"];
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut records = vec![Vec::new(); count];
    records[0].push(b'g');
    for _ in 0..runs {
        let (kind, longest) = (kinds[rng.usize(..8)], [3, 70, 300][rng.usize(..3)]);
        let record = &mut records[rng.usize(..count)];
        record.extend((0..rng.usize(..longest)).map(|_| kind[rng.usize(..kind.len())]));
    }
    records
}

fn fasta(records: &[Vec<u8>], width: usize) -> Vec<u8> {
    let mut text = Vec::new();
    for (number, record) in records.iter().enumerate() {
        writeln!(text, ">r{number}").unwrap();
        record.chunks(width).for_each(|line| text.extend([line, b"\n"].concat()));
    }
    text
}

fn read(bytes: &[u8], threads: usize, memory: u64, keep: bool) -> Result<Reading> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let (monitor, worth_keeping) = (&Monitor::new(), &|_: &Census| keep);
    let options = Options { rename_duplicates: false, monitor, memory, worth_keeping };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| read_genome(vec![file.path().into()], &options))
}

#[test]
fn every_instruction_set_packs_as_the_naive_code() {
    for seed in 0..200 {
        let records = records(seed, 1 + seed as usize % 4, seed as usize % 40);
        for simd in Simd::all() {
            let (mut packer, mut genome) = (Packer::new(simd), Genome::default());
            for record in &records {
                packer.open_record();
                for letters in record.chunks(1 + seed as usize) {
                    packer.add(letters);
                    packer.flush(Some(&mut genome)).unwrap();
                }
            }
            packer.finish();
            packer.flush(Some(&mut genome)).unwrap();
            assert_eq!(arrays(&genome), naive(&records), "seed {seed}, {simd:?}");
        }
    }
}

#[test]
fn every_instruction_set_joins_and_counts_lines() {
    let mut rng = fastrand::Rng::with_seed(1);
    for len in 0..400 {
        let bytes = &b"\r\nACGTnACGTacgtRYACGT"[..[2, 4, 21][len % 3]];
        let text: Vec<u8> = (0..len).map(|_| bytes[rng.usize(..bytes.len())]).collect();
        let letters: Vec<u8> = text.iter().copied().filter(u8::is_ascii_alphabetic).collect();
        let lines = str::from_utf8(&text).unwrap().replace("\r\n", "\n").len() - letters.len();
        for (simd, rest) in Simd::all().flat_map(|simd| [(simd, &b""[..]), (simd, b">\nAC")]) {
            let (mut chunk, mut found) = (Chunk::new(simd), Vec::new());
            chunk.clear();
            let copied = chunk.copy_letters(&[&text, rest].concat(), true);
            let parsed = chunk.for_each(|piece| {
                found.extend_from_slice(piece.letters);
                Ok(())
            });
            parsed.unwrap();
            assert_eq!((copied.read, copied.lines, &found), (len, lines as u64, &letters));
        }
    }
}

#[test]
fn the_genome_depends_on_neither_line_width_nor_threads() {
    for (count, width, threads) in [(1, 60, 1), (3, 1, 2), (9000, 63, 7), (2, usize::MAX, 3)] {
        let records = records(count as u64, count, 12_000);
        let reading = read(&fasta(&records, width), threads, u64::MAX, true).unwrap();
        let genome = reading.genome.unwrap();
        assert!(arrays(&genome) == naive(&records), "{count} records");
        assert_eq!(reading.census, genome.census());
        let names = genome.name_starts.windows(2).map(|at| &genome.names[at[0] as _..at[1] as _]);
        assert!(names.eq((0..count).map(|number| format!("r{number}").into_bytes())));
    }
}

#[test]
fn the_memory_named_is_the_least_that_keeps_the_genome() {
    let plain = fasta(&records(5, 20_000, 30_000), 80);
    for bytes in [zstd::encode_all(&plain[..], 3).unwrap(), plain] {
        let kept = read(&bytes, 1, u64::MAX, true).unwrap();
        let needed = kept.memory_needed;
        for (threads, memory, keep) in
            [(7, needed, true), (2, needed - 1, true), (2, 8 << 20, true), (3, u64::MAX, false)]
        {
            let again = read(&bytes, threads, memory, keep).unwrap();
            assert_eq!((again.census, again.memory_needed), (kept.census, needed));
            assert_eq!(again.genome.is_some(), keep && memory >= needed);
        }
    }
}

#[test]
fn a_decoder_that_cannot_fit_names_its_need() {
    let bytes = liblzma::encode_all(&b">a\nACGT\n"[..], 6).unwrap();
    let Err(Error::MemoryLimit { needed, .. }) = read(&bytes, 2, 8 << 20, true) else {
        panic!("the 8 MiB dictionary of `xz -6` was let in");
    };
    assert!((8 << 20..16 << 20).contains(&needed));
    assert_eq!(read(&bytes, 2, needed, true).unwrap().census.bases, 4);
}
