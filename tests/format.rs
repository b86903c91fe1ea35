//! The file format is a promise: `docs/format.md` is enough to read it, and old files stay readable.

mod common;
mod stored;

use std::collections::HashMap;
use std::fs;

use dublex::{Error, FileProblem, Index, Monitor};
use proptest::prelude::*;

use common::{Records, dublex, fails};
use stored::forge::{self, put, with_unknown_section};
use stored::{blamed, index_bytes, varied};

/// Written by dublex 0.1.0 from `>a ACANNAC`, `>e` and `>b acRGT`. Never write it anew.
const FORMAT_1: &[u8] = include_bytes!("stored/format-1.dbx");

/// A reader that follows `docs/format.md` and shares no code with dublex.
struct Reader<'a> {
    file: &'a [u8],
    sections: HashMap<usize, &'a [u8]>,
}

fn number(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

fn crc32(bytes: &[u8]) -> usize {
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step)) as usize
}

fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

impl<'a> Reader<'a> {
    fn new(file: &'a [u8]) -> Self {
        assert_eq!(crc32(b"123456789"), 0xCBF4_3926);
        assert_eq!(file[..12], [0x89, 0x44, 0x42, 0x58, 0x0D, 0x0A, 0x1A, 0x0A, 1, 0, 0, 0]);
        assert_eq!(number(&file[4092..4096]), crc32(&file[..4092]));
        let (table, rest) = file[72..4092].split_at(24 * number(&file[64..72]));
        assert!(is_zero(rest));

        let (mut sections, mut next) = (HashMap::new(), 4096);
        for row in table.chunks(24) {
            assert_eq!((number(&row[4..8]), number(&row[8..16])), (1, next));
            let end = next + number(&row[16..]);
            sections.insert(number(&row[..4]), &file[next..end]);
            next = end.next_multiple_of(4096);
            assert!(is_zero(&file[end..next]));
        }
        assert_eq!((sections.len(), number(&file[52..60])), (11, next));

        let sums = file[4096..next].chunks(4096).map(|block| crc32(block) as u32);
        let mut sums: Vec<u8> = sums.flat_map(u32::to_le_bytes).collect();
        sums.resize(sums.len().next_multiple_of(4096), 0);
        assert!(file[next..] == sums);
        assert_eq!(number(&file[60..64]), crc32(&sums));
        Self { file, sections }
    }

    fn field(&self, at: usize, size: usize) -> usize {
        number(&self.file[at..at + size])
    }

    fn words(&self, id: usize) -> Vec<usize> {
        self.sections[&id].chunks(8).map(number).collect()
    }

    fn entries(&self, id: usize) -> Vec<usize> {
        self.sections[&id].chunks(self.field(44, 4)).map(number).collect()
    }

    fn records(&self) -> Records {
        let (offsets, positions, packed) = (self.words(4), self.words(5), self.sections[&9]);
        assert_eq!(packed.len(), self.field(28, 8).div_ceil(4) + 256);
        assert_eq!(positions.len(), self.field(36, 8));
        let mut letters = vec![b'N'; self.field(20, 8)];
        for (span, position) in offsets.windows(2).zip(positions) {
            for (letter, offset) in letters[position..].iter_mut().zip(span[0]..span[1]) {
                *letter = b"ACGT"[usize::from((packed[offset / 4] >> (6 - 2 * (offset % 4))) & 3)];
            }
        }
        for run in self.words(8).chunks(2) {
            letters[run[0]..][..run[1] / 256].fill(run[1] as u8);
        }
        for run in self.words(7).chunks(2) {
            letters[run[0]..run[1]].make_ascii_lowercase();
        }
        let (names, starts) = (self.words(2), self.words(3));
        let record = |at: usize| {
            let name = str::from_utf8(&self.sections[&1][names[at]..names[at + 1]]).unwrap();
            (name.to_owned(), letters[starts[at]..starts[at + 1]].to_vec())
        };
        (0..self.field(12, 8)).map(record).collect()
    }

    fn suffix_array(&self) -> Vec<u64> {
        let (offsets, positions, directory) = (self.words(4), self.words(5), self.words(6));
        let position = |offset: usize| {
            let near = directory[offset / 1024]..=directory[offset / 1024 + 1];
            let stretch = near.rev().find(|&stretch| offsets[stretch] <= offset).unwrap();
            (positions[stretch] + offset - offsets[stretch]) as u64
        };
        self.entries(11).into_iter().map(position).collect()
    }
}

fn naive_lookup(records: &Records, depth: usize) -> Vec<usize> {
    let digit = |base: &u8| b"ACGT".iter().position(|known| known == base).unwrap();
    let key = |bases: &[u8]| (0..depth).fold(0, |key, at| 4 * key + bases.get(at).map_or(0, digit));
    let stretches = common::stretches(records);
    let keys: Vec<usize> = common::sorted_suffixes(&stretches).iter().map(|it| key(it.0)).collect();
    (0..1 << (2 * depth)).map(|k| keys.iter().filter(|&&key| key < k).count()).collect()
}

proptest! {
    #![proptest_config(common::seeded(60))]

    #[test]
    fn the_specification_is_enough_to_read_an_index(records in common::genomes(6000), wide: bool) {
        let file = index_bytes(&records, wide);
        let reader = Reader::new(&file);
        prop_assert_eq!(reader.field(44, 4), if wide { 5 } else { 4 });
        prop_assert_eq!(reader.suffix_array(), common::naive_suffix_array(&records));
        prop_assert_eq!(reader.entries(10), naive_lookup(&records, reader.field(48, 4)));
        prop_assert_eq!(reader.records(), records);
    }
}

#[test]
fn a_kept_index_of_format_1_still_answers() {
    assert_eq!(Reader::new(FORMAT_1).records(), common::three_records());
    let index = Index::from_bytes(FORMAT_1.to_vec()).unwrap();
    index.verify(&Monitor::new()).unwrap();
    assert_eq!((index.format_version(), index.file_size()), (1, 53_248));
    let records = index.records().map(|record| record.map(|it| (it.name(), it.len())).unwrap());
    assert_eq!(records.collect::<Vec<_>>(), [("a", 7), ("e", 0), ("b", 5)]);
    assert_eq!(index.letters(..).unwrap(), b"ACANNACacRGT");
    assert_eq!(index.suffixes(..).unwrap(), [2, 5, 7, 0, 6, 8, 1, 10, 11]);
    assert_eq!(
        index.lcp(&Monitor::new()).unwrap().values(..).unwrap(),
        [0, 1, 2, 2, 0, 1, 1, 0, 0]
    );
    assert_eq!(index.bwt().unwrap().letters(..).unwrap(), b"ACCTC$$$AAA$G");
    let hits: Vec<_> =
        index.locate("AC").unwrap().iter().map(|hit| (hit.name, hit.start)).collect();
    assert_eq!(hits, [("a", 0), ("a", 5), ("b", 0), ("b", 3)]);
}

#[test]
fn an_unknown_optional_section_is_skipped_but_still_checked() {
    let mut file = with_unknown_section(&index_bytes(&varied(), false), false, &[7; 5000]);
    let index = Index::from_bytes(file.clone()).unwrap();
    index.verify(&Monitor::new()).unwrap();
    assert_eq!(index.suffixes(..).unwrap(), common::naive_suffix_array(&varied()));
    let at = file.len() - 2 * forge::BLOCK;
    file[at] ^= 1;
    assert_eq!(blamed(file).0, "optional");
}

#[test]
fn truncated_foreign_and_newer_files_each_get_their_message() {
    let mut newer = FORMAT_1.to_vec();
    put(&mut newer, forge::VERSION, 4, 2);
    forge::repair(&mut newer);
    let cases = [
        (FORMAT_1[..5].to_vec(), "truncated: it has 5 bytes", "copy or build it again"),
        (FORMAT_1[..50_000].to_vec(), "truncated: it has 50000 bytes and needs 53248", "copy or"),
        ([FORMAT_1, b"\n"].concat(), "gives 53248 bytes, but the file has 53249", "copy or"),
        (Vec::new(), "not a dublex index (the file is empty)", "`dublex build`"),
        (common::fasta(&varied()), "not a dublex index (it looks like FASTA", "`dublex build`"),
        (fs::read(common::ecoli()).unwrap(), "not a dublex index (it is gzip", "`dublex build`"),
        (vec![0; 10_000], "not a dublex index (its magic number", "`dublex build`"),
        (newer, "newer format than this dublex reads (format 2", "upgrade dublex"),
        (with_unknown_section(FORMAT_1, true, b"new"), "newer format", "upgrade dublex"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("odd.dbx");
    for (bytes, cause, mend) in cases {
        fs::write(&path, bytes).unwrap();
        let log = fails(dublex().arg("info").arg(&path), 1);
        assert!(log.contains("odd.dbx: ") && log.contains(cause) && log.contains(mend), "{log}");
    }
    assert!(fails(dublex().arg("info").arg(folder.path()), 1).contains("it is a folder"));
}

#[test]
fn a_file_cut_anywhere_is_called_truncated() {
    for len in (1..FORMAT_1.len()).step_by(61) {
        let Err(Error::File { problem, .. }) = Index::from_bytes(FORMAT_1[..len].to_vec()) else {
            panic!("{len} bytes were opened");
        };
        assert!(matches!(problem, FileProblem::Truncated { found, .. } if found == len as u64));
    }
}

#[test]
fn impossible_counts_in_a_sealed_header_are_damage() {
    use forge::{BASES, CHECKSUMS_START, ENTRY_BYTES, LETTERS, LOOKUP_DEPTH, RECORDS, STRETCHES};
    let fields = [RECORDS, LETTERS, BASES, STRETCHES, ENTRY_BYTES, LOOKUP_DEPTH, CHECKSUMS_START];
    for at in fields.into_iter().chain([forge::SECTION_COUNT]) {
        for value in [0, 1 << 62, u64::MAX] {
            let mut file = FORMAT_1.to_vec();
            put(&mut file, at, 8, value);
            forge::repair(&mut file);
            assert_eq!(blamed(file).0, "header", "{value} at byte {at}");
        }
    }
}
