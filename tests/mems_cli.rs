//! `dublex mems`: its formats, its plot, and its agreement with MUMmer.

mod common;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use common::{Records, dublex, fails, named, random_bases, records, succeeds};
use tempfile::TempDir;

/// A folder with `reference.fa`, its `index.dbx`, and `query.fa`.
struct Pair(TempDir);

impl Pair {
    fn new(reference: &Records, query: &Records) -> Self {
        Self::of_fasta(&common::fasta(reference), &common::fasta(query))
    }

    fn of_fasta(reference: &[u8], query: &[u8]) -> Self {
        let pair = Self(tempfile::tempdir().unwrap());
        fs::write(pair.path("reference.fa"), reference).unwrap();
        fs::write(pair.path("query.fa"), query).unwrap();
        dublex::Builder::new().build([pair.path("reference.fa")], pair.path("index.dbx")).unwrap();
        pair
    }

    fn example() -> Self {
        let reference = [("one", "CCGATTACAGGNNNNNNNNacgatcgTT"), ("another", "TTGATTACATT")];
        let query = [("q", "AGATTACACNNNNNNNNTCGATCGTC"), ("empty", ""), ("back", "CCTGTAATCC")];
        Self::new(&records(&reference), &records(&query))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn mems(&self, args: &str) -> Command {
        let mut command = dublex();
        command.current_dir(&self.0).args(["mems", "index.dbx"]).args(args.split(' '));
        command
    }

    fn plot(&self, min_len: u64) -> String {
        let mut command = self.mems(&format!("query.fa -l {min_len} --plot dots.svg"));
        succeeds(command.stdout(Stdio::null()));
        fs::read_to_string(self.path("dots.svg")).unwrap()
    }

    /// Checks that both modes print MUMmer's lines under MUMmer's headers, in whatever order.
    fn equals_mummer(&self, min_len: u64) {
        let sections = |text: String| -> Vec<(String, Vec<String>)> {
            let mut sections = Vec::new();
            for line in text.lines().map(String::from) {
                match sections.last_mut() {
                    Some((_, lines)) if !line.starts_with('>') => Vec::push(lines, line),
                    _ => sections.push((line, Vec::new())),
                }
            }
            sections.iter_mut().for_each(|section| section.1.sort());
            sections
        };
        for (theirs, ours) in [("-maxmatch", ""), ("-mumreference", " --unique")] {
            let args = format!("{theirs} -b -c -n -F -l {min_len} reference.fa query.fa");
            let theirs =
                succeeds(Command::new("mummer").current_dir(&self.0).args(args.split(' ')));
            let args = format!("query.fa -l {min_len} --format mummer{ours}");
            let (ours, theirs) = (sections(succeeds(&mut self.mems(&args)).0), sections(theirs.0));
            assert!(theirs.iter().any(|section| !section.1.is_empty()));
            assert!(ours == theirs, "{args} differs from MUMmer");
        }
    }
}

#[test]
fn paf_is_the_default() {
    let pair = Pair::example();
    let expected = [
        "q 26 1 8 + one 28 2 9 7 7 255\n",
        "q 26 1 8 + another 11 2 9 7 7 255\n",
        "q 26 18 25 + one 28 20 27 7 7 255\n",
        "q 26 18 25 - one 28 19 26 7 7 255\n",
        "back 10 0 9 - one 28 2 11 9 9 255\n",
        "back 10 2 9 - another 11 2 9 7 7 255\n",
    ]
    .map(|line| line.replace(' ', "\t"));
    assert_eq!(succeeds(&mut pair.mems("query.fa -l 7")).0, expected.concat());
    let query = File::open(pair.path("query.fa")).unwrap();
    assert_eq!(succeeds(pair.mems("- -l 7 --unique").stdin(query)).0, expected[2..5].concat());
}

#[test]
fn mummer_format_has_both_headers_for_every_query() {
    let expected = "\
> q
  one            21        19         7
> q Reverse
  one            20        25         7
> empty
> empty Reverse
> back
> back Reverse
  one             3         9         9
";
    let pair = Pair::example();
    assert_eq!(succeeds(&mut pair.mems("query.fa -l 7 --unique --format mummer")).0, expected);
}

#[test]
fn an_empty_query_file_has_no_matches() {
    let pair = Pair::of_fasta(b">a\nGATTACA\n", b"");
    assert_eq!(succeeds(&mut pair.mems("query.fa --format mummer")).0, "");
    assert!(pair.plot(20).contains("forward: 0 matches"));
}

#[test]
fn a_length_of_zero_is_wrong_usage() {
    assert!(fails(&mut Pair::example().mems("query.fa -l 0"), 2).contains("1 or more"));
}

#[test]
fn the_plot_puts_each_strand_in_its_place() {
    // The query's first half is the reference's second; its second half is the first, inverted.
    let reference = [("a<b>&", "AAAAAAAAAC"), ("c\u{ffff}", "CCCCCCCCAC")];
    let plot = Pair::new(&records(&reference), &records(&[("q", "CCCCCCCCACGTTTTTTTTT")])).plot(10);
    for part in [
        r#"class="forward" d="M440.0 870.0 800.0 510.0""#,
        r#"class="reverse" d="M80.0 150.0 440.0 510.0""#,
        ">a&lt;b&gt;&amp;<",
        ">c\u{fffd}<",
        "(Mbp)",
    ] {
        assert!(plot.contains(part), "{part} is not in {plot}");
    }
}

#[test]
fn the_plot_stays_small_with_many_matches_and_records() {
    let many = |first| named((first..first + 3000).map(|seed| random_bases(seed, 20)));
    let plot = Pair::new(&many(0), &many(5000)).plot(6);
    let legend = plot.split_once("forward: ").unwrap().1.split_once(' ').unwrap().0;
    assert!(legend.parse::<u64>().unwrap() > 300_000);
    assert!(plot.len() < 2_500_000, "{} bytes", plot.len());
    assert!((40..130).contains(&plot.matches("<text").count()));
}

#[test]
fn the_plot_is_drawn_even_if_the_pipe_closes() {
    let pair = Pair::example();
    let (_, closed) = std::io::pipe().unwrap();
    succeeds(pair.mems("query.fa -l 7 --plot dots.svg").stdout(closed));
    assert!(fs::read_to_string(pair.path("dots.svg")).unwrap().contains("reverse: 3 matches"));
}

#[test]
fn a_bad_plot_path_is_refused_before_any_match() {
    let pair = Pair::example();
    std::os::unix::fs::symlink("query.fa", pair.path("link.svg")).unwrap();
    let inputs = || ["query.fa", "index.dbx"].map(|name| fs::read(pair.path(name)).unwrap());
    let before = inputs();
    for (args, why) in [
        ("query.fa --plot query.fa", "not overwritten"),
        ("query.fa --plot link.svg", "not overwritten"),
        ("query.fa --plot ./index.dbx", "not overwritten"),
        ("- --plot query.fa", "not overwritten"),
        ("query.fa --plot nowhere/dots.svg", "No such file"),
        ("query.fa --plot .", "Is a directory"),
        ("missing.fa --plot dots.svg", "missing.fa"),
    ] {
        let mut command = pair.mems(&format!("-l 7 {args}"));
        command.stdin(File::open(pair.path("query.fa")).unwrap());
        let message = fails(command.stdout(File::create(pair.path("out")).unwrap()), 1);
        assert!(message.contains(why), "{args}: {message}");
        assert_eq!(fs::read(pair.path("out")).unwrap(), b"");
    }
    assert!(inputs() == before && !pair.path("dots.svg").exists());
}

#[test]
#[ignore = "needs mummer"]
fn records_breaks_and_lower_case_are_treated_as_mummer_does() {
    Pair::example().equals_mummer(7);
    for seed in 0..40 {
        // MUMmer refuses an empty reference record, and drops gaps where dublex counts them.
        let mut genome = common::genome(seed, 3000);
        genome.retain(|record| !record.1.is_empty());
        genome.push(("a_longer_name".into(), random_bases(seed, 300)));
        let letters = genome.iter_mut().flat_map(|record| &mut record.1);
        letters.filter(|letter| b"-Xx".contains(letter)).for_each(|letter| *letter = b'N');
        Pair::new(&genome, &genome).equals_mummer(4 + seed);
    }
}

#[test]
#[ignore = "needs mummer and ragout-examples"]
fn two_strains_of_e_coli_match_as_in_mummer() {
    let debian = "/usr/share/doc/ragout/examples/E.Coli/references/DH1.fasta.gz";
    let dh1 = std::env::var_os("DUBLEX_DH1").unwrap_or(debian.into());
    let unzipped =
        |path: &Path| succeeds(Command::new("gzip").arg("-dcf").arg(path)).0.into_bytes();
    Pair::of_fasta(&unzipped(&common::ecoli()), &unzipped(dh1.as_ref())).equals_mummer(20);
}
