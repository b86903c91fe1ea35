//! The suffix array, the LCP array and the BWT, from the library and from `export`.

mod common;
mod stored;

use std::fs;
use std::io::Read;
use std::ops::Range;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::ptr::null_mut;

use dublex::{Builder, Error, Monitor};
use proptest::prelude::*;
use tempfile::TempDir;

use common::{Records, dublex, fails, naive_suffix_array, succeeds, three_records, with_threads};
use stored::forge::{self, forged, get, put};
use stored::{index_bytes, naive_bwt, naive_lcp, varied};

fn export(index: &Path, args: &[&str]) -> Command {
    let mut command = dublex();
    command.current_dir(index.parent().unwrap()).arg("export").arg(index).args(args);
    command
}

fn saved(bytes: &[u8]) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.dbx");
    fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn files_in(folder: &TempDir) -> usize {
    fs::read_dir(folder).unwrap().count()
}

fn numbers(bytes: &[u8], width: usize) -> Vec<u64> {
    bytes.chunks(width).map(|number| get(number, 0, width)).collect()
}

/// Compares the whole arrays, and the part `cut` of each.
fn check(records: &Records, wide: bool, cut: Range<usize>) {
    let index =
        Builder::new().wide_entries(wide).build_in_memory(common::sources(records)).unwrap();
    let (sa, lcp, bwt) = (naive_suffix_array(records), naive_lcp(records), naive_bwt(records));
    let (our_lcp, our_bwt) = (index.lcp(&Monitor::new()).unwrap(), index.bwt().unwrap());
    assert_eq!(index.suffixes(..).unwrap(), sa);
    assert_eq!(our_lcp.values(..).unwrap(), lcp);
    assert_eq!(our_bwt.letters(..).unwrap(), bwt);

    let (start, end) = (cut.start % sa.len(), cut.end % (sa.len() + 1));
    let part = start.min(end)..end.max(start);
    let rows = part.start as u64..part.end as u64;
    assert_eq!(index.suffix(start as u64).unwrap(), sa[start]);
    assert_eq!(index.suffixes(rows.clone()).unwrap(), sa[part.clone()]);
    assert_eq!(our_lcp.values(rows.clone()).unwrap(), lcp[part.clone()]);
    assert_eq!(our_bwt.letters(rows).unwrap(), bwt[part]);
}

proptest! {
    #![proptest_config(common::seeded(300))]

    #[test]
    fn arrays_equal_the_naive_ones(
        records in common::genomes(2500),
        wide: bool,
        threads in prop::sample::select(&[1, 2, 7][..]),
        cut: Range<usize>,
    ) {
        with_threads(threads, || check(&records, wide, cut));
    }
}

#[test]
fn a_common_prefix_ends_at_a_break_of_any_distance() {
    // Equal stretches, whose packed text runs on equal past their ends.
    for len in (1..=130).chain([447, 448, 449, 511, 512, 513, 575, 576, 577]) {
        let unit = common::random_bases(len as u64, len);
        check(&common::named([unit.clone(), unit.clone(), unit]), false, 0..0);
        check(&common::named(vec![vec![b'A'; len]; 2]), false, 0..0);
    }
}

#[test]
fn many_stretches_of_uneven_length() {
    let lengths = (0..600).map(|at| if at % 100 == 0 { 700 } else { 1 + at % 3 });
    check(&common::named(lengths.map(|len| common::random_bases(len as u64, len))), false, 5..9);
}

#[test]
fn lcp_of_one_long_run_counts_up() {
    let len = 300_000;
    let index = common::index(&common::named([vec![b'A'; len]]));
    let lcp = index.lcp(&Monitor::new()).unwrap().values(..).unwrap();
    assert!(lcp.into_iter().eq(0..len as u64));
}

#[test]
fn lcp_can_be_read_again_and_again() {
    // Enough comparing to make it prove the order, which must pass.
    let unit = common::random_bases(5, 20_000);
    let records = common::named([[b"A", &unit[..]].concat(), [b"C", &unit[..]].concat()]);
    let (index, expected) = (common::index(&records), naive_lcp(&records));
    let lcp = index.lcp(&Monitor::new()).unwrap();
    (0..20).for_each(|_| assert!(lcp.values(..).unwrap() == expected));
}

#[test]
fn rows_outside_the_array_are_refused() {
    let index = common::index(&three_records());
    let errors = [
        (index.suffix(9).unwrap_err(), "no row 9"),
        (index.suffixes(3..10).unwrap_err(), "rows 3..10 do not lie within 0..9"),
        (index.suffixes(..=u64::MAX).unwrap_err(), "do not lie within 0..9"),
        (index.lcp(&Monitor::new()).unwrap().values(10..).unwrap_err(), "rows 10..9"),
        (index.bwt().unwrap().letters(..14).unwrap_err(), "within 0..13"),
    ];
    for (error, reason) in errors {
        assert!(matches!(&error, Error::InvalidArgument(text) if text.contains(reason)), "{error}");
    }
}

#[test]
fn the_three_record_example() {
    let (_folder, index) = saved(&index_bytes(&three_records(), false));
    let text = |array| succeeds(&mut export(&index, &[array])).0;
    assert_eq!(text("sa"), "2\n5\n7\n0\n6\n8\n1\n10\n11\n");
    assert_eq!(text("lcp"), "0\n1\n2\n2\n0\n1\n1\n0\n0\n");
    assert_eq!(text("bwt"), "ACCTC$$$AAA$G\n");
}

#[test]
fn every_format_holds_the_array() {
    let records =
        common::named((0..150).flat_map(|seed| common::genome(seed, 1500)).map(|it| it.1));
    let (folder, index) = saved(&index_bytes(&records, false));
    for (array, expected) in [("sa", naive_suffix_array(&records)), ("lcp", naive_lcp(&records))] {
        assert!(expected.len() > 1 << 16, "the output comes in several waves");
        let written = |format, threads| {
            succeeds(&mut export(&index, &[array, "--format", format, "-t", threads, "-o", "out"]));
            fs::read(folder.path().join("out")).unwrap()
        };
        let text = String::from_utf8(written("text", "1")).unwrap();
        assert!(text.lines().map(|line| line.parse::<u64>().unwrap()).eq(expected.clone()));
        assert!(numbers(&written("u32", "2"), 4) == expected);
        assert!(numbers(&written("u64", "7"), 8) == expected);
        let npy = written("npy", "2");
        assert!(npy.starts_with(b"\x93NUMPY\x01\x00\x76\x00{'descr': '<u8'"));
        assert!(numbers(&npy[128..], 8) == expected);
    }
    let bwt = succeeds(&mut export(&index, &["bwt", "-o", "/dev/stdout"])).0;
    assert!(bwt.trim_end().as_bytes() == naive_bwt(&records));
    assert_eq!(files_in(&folder), 2);
}

/// The index of `gap` Ns, then `CA`, then 9 Ns.
fn far_out(gap: u64) -> Vec<u8> {
    let mut file = index_bytes(&common::records(&[("a", "CA")]), true);
    put(&mut file, forge::LETTERS, 8, gap + 11);
    let file = forged(&file, "record starts", |starts| put(starts, 8, 8, gap + 11));
    forged(&file, "stretch positions", |positions| put(positions, 0, 8, gap))
}

#[test]
fn u32_is_refused_exactly_where_a_value_does_not_fit() {
    let (folder, index) = saved(&far_out((1 << 32) - 2));
    succeeds(&mut export(&index, &["sa", "--format", "u32", "-o", "out"]));
    let written = fs::read(folder.path().join("out")).unwrap();
    assert_eq!(numbers(&written, 4), [(1 << 32) - 1, (1 << 32) - 2]);

    let (_folder, index) = saved(&far_out((1 << 32) - 1));
    succeeds(dublex().arg("verify").arg(&index));
    let refused = export(&index, &["sa", "--format", "u32"]).output().unwrap();
    assert_eq!((refused.status.code(), refused.stdout.len()), (Some(1), 0));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("4294967296 does not fit in u32"));
    assert_eq!(succeeds(&mut export(&index, &["sa"])).0, "4294967296\n4294967295\n");
    assert_eq!(succeeds(&mut export(&index, &["lcp", "--format", "u32"])).0, "\0".repeat(8));
}

#[test]
fn binary_is_not_written_to_a_terminal() {
    let (_folder, index) = saved(&index_bytes(&three_records(), false));
    let (mut master, mut slave) = (0, 0);
    // SAFETY: the call fills two descriptors, which nothing else owns; null is allowed for the rest.
    let (_master, slave) = unsafe {
        assert_eq!(libc::openpty(&mut master, &mut slave, null_mut(), null_mut(), null_mut()), 0);
        (OwnedFd::from_raw_fd(master), OwnedFd::from_raw_fd(slave))
    };
    for args in [&["--format", "u32"][..], &["--format", "npy", "-o", "/dev/stdout"]] {
        let log = fails(export(&index, &["sa"]).args(args).stdout(slave.try_clone().unwrap()), 2);
        assert!(log.contains("not written to a terminal"), "{log}");
    }
    succeeds(export(&index, &["sa"]).stdout(slave));
    assert!(fails(&mut export(&index, &["bwt", "--format", "npy"]), 2).contains("text only"));
}

#[test]
fn no_index_is_overwritten() {
    let file = index_bytes(&three_records(), false);
    let (folder, index) = saved(&file);
    std::os::unix::fs::symlink(&index, folder.path().join("soft")).unwrap();
    fs::hard_link(&index, folder.path().join("hard")).unwrap();
    fs::copy(&index, folder.path().join("other")).unwrap();
    for name in ["index.dbx", "./index.dbx", "soft", "hard", "other"] {
        assert!(fails(&mut export(&index, &["sa", "-o", name]), 1).contains("is a dublex index"));
        assert!(fs::read(folder.path().join(name)).unwrap() == file);
    }
}

#[test]
fn a_failed_export_leaves_the_old_file() {
    let mut file = index_bytes(&common::named([common::random_bases(1, 100_000)]), false);
    let end = forge::section(&file, "suffix array").end;
    file[end - 1] ^= 1;
    let (folder, index) = saved(&file);
    fs::write(folder.path().join("out"), "old").unwrap();
    assert!(fails(&mut export(&index, &["sa", "-o", "out"]), 1).contains("damaged"));
    assert_eq!(fs::read(folder.path().join("out")).unwrap(), b"old");
    assert_eq!(files_in(&folder), 2);
    let log = fails(&mut export(&index, &["sa", "-o", "missing/out"]), 1);
    assert!(log.contains("cannot write missing/out: No such file"), "{log}");
}

#[test]
fn an_interrupted_export_leaves_no_file() {
    let records = common::named([common::random_bases(1, 4_000_000)]);
    let (folder, index) = saved(&index_bytes(&records, false));
    let mut child = export(&index, &["lcp", "-t", "1", "-o", "out"]).spawn().unwrap();
    while files_in(&folder) == 1 {
        assert!(child.try_wait().unwrap().is_none());
    }
    // SAFETY: the child has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert_eq!(files_in(&folder), 1);
}

#[test]
fn a_full_disk_is_an_error_and_a_closed_pipe_is_not() {
    let (_folder, index) = saved(&index_bytes(&varied(), false));
    if cfg!(target_os = "linux") {
        let log = fails(&mut export(&index, &["sa", "-o", "/dev/full"]), 1);
        assert!(log.contains("No space left"), "{log}");
    }
    let (_folder, index) =
        saved(&index_bytes(&common::named([common::random_bases(1, 100_000)]), false));
    let mut command = export(&index, &["sa", "-q"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

/// Loads the arrays, and checks them against the FASTA file without dublex's help.
const NUMPY_CHECK: &str = "
import gzip, sys, numpy
text = b''.join(line.strip() for line in gzip.open(sys.argv[1]) if not line.startswith(b'>'))
sa, lcp = numpy.load('sa.npy', mmap_mode='r'), numpy.load('lcp.npy')
assert sa.dtype == lcp.dtype == '<u8' and sa.shape == lcp.shape == (len(text),)
assert (numpy.sort(sa) == numpy.arange(len(text))).all()
letters = numpy.frombuffer(text + bytes(1), 'u1')
assert (letters[sa[:-1] + lcp[1:]] < letters[sa[1:] + lcp[1:]]).all()
for a, b, n in zip(sa[:-1].tolist(), sa[1:].tolist(), lcp[1:].tolist()):
    assert text[a : a + n] == text[b : b + n]
print(len(sa))
";

#[test]
#[ignore = "needs NumPy"]
fn numpy_loads_the_arrays() {
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("ecoli.dbx");
    Builder::new().build([common::ecoli()], &index).unwrap();
    succeeds(&mut export(&index, &["sa", "--format", "npy", "-o", "sa.npy"]));
    succeeds(&mut export(&index, &["lcp", "--format", "npy", "-o", "lcp.npy"]));
    let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("/usr/bin/python3".into()));
    python.current_dir(&folder).args(["-c", NUMPY_CHECK]).arg(common::ecoli());
    assert_eq!(succeeds(&mut python).0, "4639675\n");
}
