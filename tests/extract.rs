//! Records and their letters, from the library and from `info` and `extract`.

mod common;
mod stored;

use std::fmt::Write;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use dublex::extract::{Region, RegionError};
use dublex::{Error, Index};
use proptest::prelude::*;
use serde_json::json;
use tempfile::TempDir;

use common::{Records, dublex, fails, records, succeeds, three_records};

const IUPAC: &str = "ACGTRYSWKMBDHVNXacgtryswkmbdhvnx-.*";

fn reverse_complement(letters: &[u8]) -> Vec<u8> {
    let complements = b"TGCAYRSWMKVHDBNXtgcayrswmkvhdbnx-.*";
    letters.iter().rev().map(|&letter| complements[IUPAC.find(letter as char).unwrap()]).collect()
}

fn awkward() -> Records {
    let names = ["a:1-5", "HLA-A*01:01", "{b}", "c,d", "track"];
    let mut all = records(&[("a", IUPAC), ("e", ""), ("long", &"GATTACAnnc".repeat(200))]);
    all.extend(records(&names.map(|name| (name, "CCCCCAAAAA"))));
    all
}

/// A folder with `index.dbx`, in which commands run.
struct Folder(TempDir);

impl Folder {
    fn new(records: &Records) -> Self {
        let folder = tempfile::tempdir().unwrap();
        common::index_file(records, folder.path());
        Self(folder)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.0.path().join(name), bytes).unwrap();
        self.0.path().join(name)
    }

    fn dublex(&self, subcommand: &str, args: &[&str]) -> Command {
        let mut command = dublex();
        command.current_dir(&self.0).args([subcommand, "index.dbx"]).args(args);
        command
    }

    fn extract(&self, args: &[&str]) -> (String, String) {
        succeeds(&mut self.dublex("extract", args))
    }

    fn bed(&self, bytes: impl AsRef<[u8]>) -> Command {
        self.write("in.bed", bytes);
        self.dublex("extract", &["--bed", "in.bed"])
    }
}

#[track_caller]
fn refusal(index: &Index, text: &str) -> RegionError {
    match index.region(text) {
        Err(Error::Region(error)) => *error,
        other => panic!("{text}: {other:?}"),
    }
}

proptest! {
    #![proptest_config(common::seeded(300))]

    #[test]
    fn gives_back_the_records(records in common::genomes(1500), seed: u64) {
        let index = common::index(&records);
        let mut rng = fastrand::Rng::with_seed(seed);
        let all: Vec<u8> = records.iter().flat_map(|record| record.1.clone()).collect();
        prop_assert_eq!(index.letters(..)?, all);
        let mut start = 0;
        for (record, (name, letters)) in index.records().zip(&records) {
            let (record, len) = (record?, letters.len());
            prop_assert_eq!((record.name(), record.positions()), (&name[..], start..start + len as u64));
            prop_assert_eq!(&index.extract(&record.into())?, letters);
            for _ in 0..len.min(20) {
                let from = rng.usize(..len);
                let to = len.min(from + 1 + rng.usize(..[9, len][from % 2]));
                let region = index.region(&format!("{name}:{}-{to}", from + 1))?;
                prop_assert_eq!(region, Region::new(record, from as u64..to as u64)?);
                prop_assert_eq!(index.extract(&region)?, &letters[from..to]);
                let reverse = index.extract(&region.reverse_complement())?;
                prop_assert_eq!(reverse, reverse_complement(&letters[from..to]));
                prop_assert_eq!(index.resolve(start + from as u64)?, (record, from as u64));
            }
            start += len as u64;
        }
    }

    #[test]
    fn any_text_is_a_region_or_an_error(text in "(a|long|\\{a\\}|é)?[:{}0-9,.ekG+ é-]{0,24}") {
        static INDEX: std::sync::LazyLock<Index> = std::sync::LazyLock::new(|| common::index(&awkward()));
        match INDEX.region(&text) {
            Ok(region) => prop_assert_eq!(INDEX.extract(&region)?.len() as u64, region.len()),
            Err(error) => prop_assert!(matches!(error, Error::Region(_)), "{error}"),
        }
    }
}

#[test]
fn numbers_outside_the_index_are_refused() {
    let index = common::index(&three_records());
    let errors = [
        (index.record(3).unwrap_err(), "no record 3: they run from 0 to 2"),
        (index.resolve(12).unwrap_err(), "no position 12"),
        (index.letters(5..13).unwrap_err(), "5..13 do not lie within 0..12"),
        (Region::new(index.record(2).unwrap(), ..6).unwrap_err(), "0..6 do not lie within 0..5"),
    ];
    for (error, reason) in errors {
        assert!(matches!(&error, Error::InvalidArgument(text) if text.contains(reason)), "{error}");
    }
}

#[test]
fn finds_names_by_scan_and_by_table() {
    let index = common::index(&common::named(vec![b"A".to_vec(); 500]));
    let number = |name: &str| index.record_named(name).unwrap().map(|record| record.number());
    for at in (0..500).rev() {
        assert_eq!(number(&format!("r{at}")), Some(at));
        assert_eq!([number(&format!("R{at}")), number("r"), number("")], [None; 3]);
    }
}

#[test]
fn reads_regions_as_samtools_does() {
    let index = common::index(&awkward());
    let cases = [
        ("a", "a", 0..35),
        ("a:", "a", 0..35),
        ("a:2", "a", 1..35),
        ("a:2-", "a", 1..35),
        ("a:-3", "a", 0..3),
        ("a:35-35", "a", 34..35),
        ("a:+3- 5", "a", 2..5),
        ("e", "e", 0..0),
        ("long:1,000-1,2,00", "long", 999..1200),
        ("long:1k-1.5K", "long", 999..1500),
        ("long:1e2-0.002M", "long", 99..2000),
        ("{a}:1-5", "a", 0..5),
        ("{a:1-5}", "a:1-5", 0..10),
        ("a:1-5:2", "a:1-5", 1..10),
        ("HLA-A*01:01", "HLA-A*01:01", 0..10),
        ("HLA-A*01:01:2-3", "HLA-A*01:01", 1..3),
        ("{{b}}:4", "{b}", 3..10),
        ("{b}:4", "{b}", 3..10),
        ("c,d:2", "c,d", 1..10),
    ];
    for (text, name, range) in cases {
        let region = index.region(text).unwrap();
        assert_eq!(
            (region.record().name(), region.range(), region.was_cut()),
            (name, range, false)
        );
    }
    for text in ["a:30-36", "a:30-99999999999999999999999", "a:30-1e99"] {
        let region = index.region(text).unwrap();
        assert_eq!((region.range(), region.was_cut()), (29..35, true));
    }
    let refused = [
        ("a:0", "counted from 1"),
        ("a:0-3", "counted from 1"),
        ("a:5-4", "ends before it starts"),
        ("a:3-0", "ends before it starts"),
        ("a:36", "no letter 36 in a, which has 35"),
        ("e:1-1", "no letter 1 in e, which has 0"),
        ("a:3-5x", "expected NAME"),
        ("a:3..5", "expected NAME"),
        ("a:3--5", "expected NAME"),
        ("long:1.000-2.000", "whole numbers"),
        ("long:1.2345k", "whole numbers"),
        ("a:1-5", "write {a:1-5} for the record of that name, or {a}:1-5"),
        ("{zz}:1-5", "no record is named \"zz\"; `dublex info"),
        ("", "no record is named \"\""),
    ];
    for (text, reason) in refused {
        let message = refusal(&index, text).to_string();
        assert!(message.contains(reason), "{text}: {message}");
    }
}

#[test]
fn suggests_near_names() {
    let names = ["chr1", "chr10", "2", "chrM", "NC_000913.3", "gi|49|ref|NC_1.2|", "scaffold_12"];
    let index = common::index(&records(&names.map(|name| (name, "A"))));
    let cases: [(&str, &[&str]); 10] = [
        ("1", &["chr1"]),
        ("1:5-10", &["chr1"]),
        ("chr2", &["2"]),
        ("Chr10", &["chr10"]),
        ("MT", &["chrM"]),
        ("NC_000913", &["NC_000913.3"]),
        ("NC_1.2", &["gi|49|ref|NC_1.2|"]),
        ("scafold12", &["scaffold_12"]),
        ("chr11", &["chr1", "chr10"]),
        ("plasmid", &[]),
    ];
    for (text, expected) in cases {
        let RegionError::UnknownName { similar, .. } = refusal(&index, text) else {
            panic!("{text}")
        };
        assert_eq!(similar, expected, "{text}");
    }
}

#[test]
fn prints_fasta() {
    let folder = Folder::new(&records(&[("a", "ACANNAC"), ("e", ""), ("b", "acRGU")]));
    assert_eq!(folder.extract(&[]).0, ">a\nACANNAC\n>e\n>b\nacRGT\n");
    assert_eq!(folder.extract(&["-i", "b:2-4", "e"]).0, ">b:2-4/rc\nCYg\n>e/rc\n");
    assert_eq!(folder.extract(&["-n", "3", "a:2"]).0, ">a:2\nCAN\nNAC\n");

    let (out, log) = folder.extract(&["a:6-9", "b:5-9"]);
    assert_eq!(out, ">a:6-9\nAC\n>b:5-9\nT\n");
    assert!(log.lines().count() == 1 && log.contains("2; the first is a:6-9, cut at 7"), "{log}");

    let refused = folder.dublex("extract", &["a", "chrb"]).output().unwrap();
    assert_eq!((refused.status.code(), refused.stdout.len()), (Some(1), 0));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("did you mean \"b\"?"));
}

#[test]
fn wraps_a_long_record_across_its_pieces() {
    let letters: Vec<u8> =
        (0..900).flat_map(|seed| common::genome(seed, 700)).flat_map(|it| it.1).collect();
    assert!(letters.len() > 2 << 17);
    let folder = Folder::new(&common::named([letters.clone()]));
    let wrapped = |letters: &[u8]| letters.chunks(60).collect::<Vec<_>>().join(&b'\n');
    assert!(folder.extract(&[]).0.as_bytes() == [b">r0\n", &wrapped(&letters)[..], b"\n"].concat());
    let reverse = wrapped(&reverse_complement(&letters));
    assert!(folder.extract(&["-i"]).0.as_bytes() == [b">r0/rc\n", &reverse[..], b"\n"].concat());
}

#[test]
fn reads_bed_files_as_people_have_them() {
    let folder = Folder::new(&records(&[("é", "GATTacaR"), ("track", "CCA")]));
    let clean = "é\t0\t3\tone two\t0\t+\né\t4\t8\t\t0\t-\ntrack\t1\t3\n";
    let expected = ">é:0-3(+)\nGAT\n>é:4-8(-)\nYtgt\n>track:1-3()\nCA\n";
    let utf16 = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut gzip = Vec::new();
    flate2::read::GzEncoder::new(clean.as_bytes(), Default::default())
        .read_to_end(&mut gzip)
        .unwrap();
    let variants: [Vec<u8>; 11] = [
        clean.into(),
        clean.trim_end().into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', " \n\n \t\n\u{feff}").into(),
        format!("\u{feff}# note\nbrowser hide all\ntrack name=\"x y\"\n{clean}\x1a").into(),
        clean.replace("é", "\"é\"").replace('-', "\"-\"").into(),
        "é 0 3 one 0 +\n é  4  8  . 0 -\ntrack 1 3".into(),
        clean.chars().map(|letter| letter as u8).collect(),
        utf16,
        gzip,
    ];
    for bytes in variants {
        assert_eq!(succeeds(&mut folder.bed(&bytes)), (expected.into(), "".into()), "{bytes:?}");
    }
    let stdin = fs::File::open(folder.write("in.bed", clean)).unwrap();
    assert_eq!(succeeds(folder.dublex("extract", &["--bed", "-"]).stdin(stdin)).0, expected);
    assert_eq!(succeeds(&mut folder.bed("")).0, "");
}

#[test]
fn says_what_is_wrong_with_a_bed_file() {
    let folder = Folder::new(&three_records());
    let refused = [
        ("\0\x01", "it is not text"),
        ("a,0,3", "BED needs a name, a start and an end"),
        ("chrom\tstart\tend", "\"start\" is no BED coordinate"),
        ("a\t-1\t3", "\"-1\" is no BED coordinate"),
        ("a\t0\t1e+05", "\"1e+05\" is no BED coordinate"),
        ("a\t3\t2", "it ends before it starts"),
        ("chra\t0\t1\nzz\t0\t1", "no record is named \"chra\"; did you mean \"a\"?"),
    ];
    for (line, reason) in refused {
        let log = fails(&mut folder.bed(format!("#\r\n\r\na\t0\t1\r\n{line}")), 1);
        assert!(log.contains(&format!("in.bed, line 4: {reason}")), "{log}");
    }
    let (out, log) = succeeds(&mut folder.bed("a\t2\t2\nb\t0\t6\nb\t9\t10\na\t0\t2\tx\t0\t-1\n"));
    assert_eq!(out, ">a:0-2(-1)\nAC\n");
    for warning in ["are empty: 1", "past their record: 2", "is not +, - or .: 1"] {
        assert!(log.contains(warning), "{log}");
    }
}

#[test]
fn info_gives_counts_and_records() {
    let folder = Folder::new(&records(&[("a", "ACANNAC"), ("e\"\\", ""), ("b", "acRGT")]));
    let info = |args| succeeds(&mut folder.dublex("info", args)).0;
    assert_eq!(info(&["--records", "--preload"]), "a\t7\ne\"\\\t0\nb\t5\n");
    assert!(info(&[]).contains("\nletters         12\n"));
    let mut expected = json!({
        "format_version": 1, "records": 3, "letters": 12, "suffixes": 9, "stretches": 4,
        "file_bytes": folder.0.path().join("index.dbx").metadata().unwrap().len(),
    });
    assert_eq!(info(&["--json"]).parse::<serde_json::Value>().unwrap(), expected);
    expected["record_list"] = [("a", 7), ("e\"\\", 0), ("b", 5)]
        .map(|(name, length)| json!({"name": name, "length": length}))
        .into();
    assert_eq!(info(&["--json", "--records"]).parse::<serde_json::Value>().unwrap(), expected);
}

/// E. coli and the awkward records, indexed and as `genome.fa`, with random parts of them.
fn beside_a_peer() -> (Folder, Vec<(String, usize, usize)>) {
    let mut text = String::new();
    let gzip = fs::File::open(common::ecoli()).unwrap();
    flate2::read::MultiGzDecoder::new(gzip).read_to_string(&mut text).unwrap();
    let mut records = awkward();
    records.retain(|(name, letters)| !letters.is_empty() && !["track", "{b}"].contains(&&name[..]));
    records.push(("ecoli".into(), text.lines().skip(1).flat_map(str::bytes).collect()));
    let folder = Folder::new(&records);
    // Newer versions of samtools keep the file's line width.
    let lines = |letters: &[u8]| letters.chunks(60).collect::<Vec<_>>().join(&b'\n');
    let wrapped = records.iter().map(|(name, letters)| (name.clone(), lines(letters))).collect();
    folder.write("genome.fa", common::fasta(&wrapped));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut parts = Vec::new();
    for (name, letters) in records.iter().cycle().take(2000) {
        let start = rng.usize(..letters.len());
        parts.push((name.clone(), start, start + rng.usize(..letters.len().min(400))));
    }
    (folder, parts)
}

fn peer(folder: &Path, program: &str, args: &[&str]) -> String {
    succeeds(Command::new(program).current_dir(folder).args(args)).0
}

#[test]
#[ignore = "needs samtools"]
fn prints_the_bytes_of_samtools_faidx() {
    let (folder, parts) = beside_a_peer();
    let parts =
        parts.iter().map(|(name, start, end)| format!("{{{name}}}:{}-{}", start + 1, end + 1));
    let parts: Vec<String> = parts.collect();
    let mut regions =
        vec!["ecoli", "a", "a:", "a:2", "a:2-", "a:-3", "a:1-5:2", "c,d", "HLA-A*01:01"];
    regions.extend(["ecoli:1,000-1,119", "ecoli:4.6M", "ecoli:1e3-2k", "HLA-A*01:01:2-3"]);
    regions.extend(parts.iter().map(String::as_str));
    for flags in [&[][..], &["-i"], &["-n", "7"]] {
        let args = [flags, &regions].concat();
        let expected =
            peer(folder.0.path(), "samtools", &[&["faidx", "genome.fa"], &args[..]].concat());
        assert!(folder.extract(&args).0 == expected, "{flags:?}");
    }
}

#[test]
#[ignore = "needs bedtools"]
fn prints_the_bytes_of_bedtools_getfasta() {
    let (folder, parts) = beside_a_peer();
    for strands in [&[""][..], &["\tx\t0\t+", "\tx\t0\t-", "\tx\t0\t."]] {
        let mut bed = String::from("track name=parts\n");
        for ((name, start, end), rest) in
            parts.iter().zip(strands.iter().cycle().skip(1).step_by(2))
        {
            writeln!(bed, "{name}\t{start}\t{end}{rest}").unwrap();
        }
        let ours = succeeds(&mut folder.bed(bed)).0;
        let args = ["getfasta", "-s", "-fi", "genome.fa", "-bed", "in.bed"];
        assert!(ours.len() > 100_000 && ours == peer(folder.0.path(), "bedtools", &args));
    }
}
