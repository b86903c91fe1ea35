//! `dublex count` and `dublex locate`, also against seqkit and bedtools.
#![cfg(feature = "cli")]

mod common;

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use common::{Records, dublex, fails, named, random_bases, succeeds};
use tempfile::TempDir;

/// A folder with `index.dbx`, in which commands run.
struct Lab(TempDir);

impl Lab {
    fn new(records: &Records) -> Self {
        let folder = TempDir::new().unwrap();
        common::index_file(records, folder.path());
        Self(folder)
    }

    fn small() -> Self {
        Self::new(&common::records(&[("a", "GATTACANNGAATTC"), ("e", ""), ("HLA*1:2", "tgtaatc")]))
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        fs::write(&path, content).unwrap();
        path
    }

    fn command(&self, mut program: Command, words: &str) -> Command {
        program.current_dir(self.0.path()).args(words.split(' '));
        program
    }

    fn dublex(&self, words: &str) -> Command {
        self.command(dublex(), words)
    }

    fn run(&self, words: &str) -> (String, String) {
        succeeds(&mut self.dublex(words))
    }

    fn tool(&self, program: &str, words: &str) -> String {
        succeeds(&mut self.command(Command::new(program), words)).0
    }
}

#[test]
fn count_prints_a_line_for_each_query() {
    let lab = Lab::small();
    let (out, said) = lab.run("count index.dbx GATTACA gaauuc CCC GATTACA");
    assert_eq!((&*out, &*said), ("GATTACA\t2\ngaauuc\t2\nCCC\t0\nGATTACA\t2\n", ""));
    assert_eq!(lab.run("count index.dbx --strand forward A").0, "A\t7\n");
    assert_eq!(lab.run("count index.dbx --strand reverse GG -m 1").0, "GG\t4\n");
}

#[test]
fn locate_prints_bed() {
    let lab = Lab::small();
    let expected = "a\t9\t15\tGAATTC\t0\t+\na\t9\t15\tGAATTC\t0\t-\n\
                    a\t0\t7\tGAYTACC\t1\t+\nHLA*1:2\t0\t7\tGAYTACC\t1\t-\n";
    assert_eq!(lab.run("locate index.dbx GAATTC GAYTACC -d -m 1"), (expected.into(), "".into()));
}

#[test]
fn max_hits_keeps_the_first_and_says_how_many_queries_it_cut() {
    let (out, said) = Lab::small().run("locate index.dbx A GATTACA TC --max-hits 2");
    let starts: Vec<_> = out.lines().map(|line| line.split('\t').nth(1).unwrap()).collect();
    assert_eq!(starts, ["1", "2", "0", "0", "0", "9"]);
    assert!(said.contains("--max-hits 2 cut the hits of 2 queries"), "{said}");
}

#[test]
fn queries_come_from_any_kind_of_file_after_those_of_the_command_line() {
    let lab = Lab::small();
    for (content, expected) in [
        (">q one\nGATT\nACA\n>q\nccc\n", "q\t2\nq\t0\n"),
        ("@r/1\nGATTACA\n+\nIIIIIII\n", "r/1\t2\n"),
        ("GATTACA\r\n\r\nCCC", "GATTACA\t2\nCCC\t0\n"),
        (">\nGATTACA\n", "GATTACA\t2\n"),
        ("", ""),
    ] {
        let path = lab.write("queries", content);
        assert_eq!(lab.run("count index.dbx -f queries TTC").0, format!("TTC\t2\n{expected}"));
        let mut piped = lab.dublex("count index.dbx -f -");
        assert_eq!(succeeds(piped.stdin(File::open(path).unwrap())).0, expected);
    }
}

#[test]
fn queries_that_cannot_match_get_one_warning_of_each_kind() {
    let lab = Lab::small();
    lab.write("queries", ">n\nGANTACA\n>empty\n>r\nGRTTACA\n>gap\nGAT-ACA\n");
    let (out, said) = lab.run("count index.dbx -f queries -m 1");
    assert_eq!(out, "n\t0\nempty\t0\nr\t0\ngap\t0\n");
    let said: Vec<_> = said.lines().collect();
    assert_eq!(said.len(), 3, "{said:?}");
    assert!(said[0].contains("2 queries") && said[0].contains("--degenerate"), "{said:?}");
    assert!(said[1].contains("'gap'") && said[2].contains("'empty'"), "{said:?}");

    let (out, said) = lab.run("count index.dbx -f queries -d");
    assert_eq!(out, "n\t2\nempty\t0\nr\t2\ngap\t0\n");
    assert!(!said.contains("--degenerate"), "{said}");
    assert_eq!(lab.run("locate index.dbx -f queries -q"), Default::default());
}

#[test]
fn wrong_queries_are_refused_with_the_reason() {
    let lab = Lab::small();
    lab.write("protein.fa", ">good\nACA\n>kinase\nMKVLE\n");
    for (words, status, reason) in [
        ("count index.dbx", 2, "<PATTERN>"),
        ("count index.dbx ", 2, "the pattern is empty"),
        ("locate index.dbx ACGT ACJT", 2, "letter 3 of the pattern, 'J', is not DNA"),
        ("count index.dbx protein.fa", 2, "needs -f"),
        ("count index.dbx -", 2, "`-f -`"),
        ("count index.dbx ACGT -m 4", 2, "0..=3"),
        ("locate index.dbx ACGT --max-hits 0", 2, "--max-hits"),
        ("locate index.dbx -f protein.fa", 1, "kinase"),
        ("count index.dbx -f missing.fa", 1, "missing.fa"),
        ("count protein.fa ACGT", 1, "not a dublex index"),
    ] {
        let said = fails(&mut lab.dublex(words), status);
        assert!(said.contains(reason), "{words}: {said}");
    }
}

#[test]
fn many_queries_keep_their_order_at_any_thread_count() {
    let bases = random_bases(1, 40_000);
    let lab = Lab::new(&named([bases.clone()]));
    let (mut queries, mut bed, mut counts) = (String::new(), String::new(), String::new());
    for number in 0..40_000 {
        let start = number * 7919 % 39_000;
        queries += &format!(">q{number}\n{}\n", bases[start..start + 30].escape_ascii());
        bed += &format!("r0\t{start}\t{}\tq{number}\t0\t+\n", start + 30);
        counts += &format!("q{number}\t1\n");
    }
    lab.write("queries", queries);
    for threads in [1, 2, 7] {
        assert!(lab.run(&format!("locate index.dbx -f queries -t {threads}")).0 == bed);
        assert!(lab.run(&format!("count index.dbx -f queries -t {threads}")).0 == counts);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let lab = Lab::new(&named([random_bases(1, 100_000)]));
    let mut command = lab.dublex("locate index.dbx A");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ended = child.wait_with_output().unwrap();
    assert!(first.starts_with("r0\t"), "{first}");
    assert_eq!((ended.status.code(), &ended.stderr[..]), (Some(0), &b""[..]));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let lab = Lab::small();
    let full = File::options().write(true).open("/dev/full").unwrap();
    let said = fails(lab.dublex("locate index.dbx A").stdout(full), 1);
    assert!(said.contains("cannot write the output"), "{said}");
}

/// E. coli as `genome.fa` and its index; and queries of `lengths`, cut from it, as `queries.fa`.
fn ecoli_lab(lengths: &[usize]) -> (Lab, Records) {
    let mut text = String::new();
    let mut decoder = flate2::read::GzDecoder::new(File::open(common::ecoli()).unwrap());
    std::io::Read::read_to_string(&mut decoder, &mut text).unwrap();
    let (header, lines) = text.split_once('\n').unwrap();
    let bases = lines.replace('\n', "").into_bytes();
    // The first lies in a ribosomal RNA gene, which has copies on both strands.
    let starts = (0..).map(|number| (224_000 + number * 611_953) % (bases.len() - 1000));
    let queries = named(starts.zip(lengths).map(|(start, len)| bases[start..][..*len].to_vec()));
    let lab = Lab::new(&vec![(header[1..].to_owned(), bases)]);
    lab.write("genome.fa", &text);
    lab.write("queries.fa", common::fasta(&queries));
    (lab, queries)
}

fn assert_same_as_seqkit(lab: &Lab, options: &str) {
    let without_scores = |bed: String| {
        let fields = |line: &str| {
            let mut fields: Vec<_> = line.split('\t').collect();
            fields.remove(4);
            fields.join("\t")
        };
        let mut lines: Vec<_> = bed.lines().map(fields).collect();
        lines.sort();
        lines
    };
    let ours = without_scores(lab.run(&format!("locate index.dbx {options}")).0);
    let theirs = without_scores(lab.tool("seqkit", &format!("locate --bed {options} genome.fa")));
    assert!(theirs.len() > 100, "only {} hits", theirs.len());
    assert!(ours == theirs, "{} hits, and seqkit has {}", ours.len(), theirs.len());
}

#[test]
#[ignore = "needs seqkit"]
fn exact_hits_are_those_of_seqkit() {
    let (lab, _) = ecoli_lab(&[50, 3, 6, 8, 9, 10, 11, 12, 20, 28, 29, 57, 300]);
    assert_same_as_seqkit(&lab, "-f queries.fa");
}

#[test]
#[ignore = "needs seqkit"]
fn hits_with_mismatches_are_those_of_seqkit() {
    let (lab, _) = ecoli_lab(&[50, 9, 11, 12, 14, 16, 20, 23, 100]);
    assert_same_as_seqkit(&lab, "-m 2 -f queries.fa");
}

#[test]
#[ignore = "needs seqkit"]
fn degenerate_hits_are_those_of_seqkit() {
    let (lab, _) = ecoli_lab(&[]);
    let primers = ">515F\nGTGYCAGCMGCCGCGGTAA\n>806R\nGGACTACNVGGGTWTCTAAT\n>BglI\nGCCNNNNNGGC\n\
                   >rest\nRSKBDHACGT\n";
    lab.write("primers.fa", primers);
    assert_same_as_seqkit(&lab, "-d -f primers.fa");
}

#[test]
#[ignore = "needs bedtools"]
fn bedtools_turns_the_hits_back_into_the_queries() {
    let (lab, queries) = ecoli_lab(&[50, 7, 10, 12, 20, 300]);
    let bed = lab.run("locate index.dbx -f queries.fa").0;
    assert!(bed.contains("\t+\n") && bed.contains("\t-\n"));
    lab.write("hits.bed", &bed);
    let table = lab.tool("bedtools", "getfasta -s -tab -fi genome.fa -bed hits.bed");
    assert_eq!(table.lines().count(), bed.lines().count());
    for (hit, row) in bed.lines().zip(table.lines()) {
        let name = hit.split('\t').nth(3).unwrap();
        let (_, letters) = queries.iter().find(|query| query.0 == name).unwrap();
        assert_eq!(row.split_once('\t').unwrap().1.as_bytes(), letters, "{hit}");
    }
}
