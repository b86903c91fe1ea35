//! Rows on text: what reads as the clean file, what is named or kept, and what is refused.

use dublex::input::{Cause, FastqFault, Foreign, Limit, Oddity};

use super::common::records;
use super::*;

const CLEAN: &str = ">a\nACGTacgtNNRY\n>é|b:1*2,3\nGGCC\n";

/// A kind of warning, and its count.
type Counted = (Oddity, u64);

/// Inputs that read as [`CLEAN`], with the warning that each gives.
fn as_clean() -> Vec<(Vec<u8>, Option<Counted>)> {
    let replaced = |from: &str, to: &str| CLEAN.replace(from, to).into_bytes();
    let above = |text: &str| format!("{text}{CLEAN}").into_bytes();
    let quiet = [
        replaced("\n", "\r\n"),
        replaced("\n", "\r"),
        ">a\rACGT\r\nacgt\nNN\n\rRY\r>é|b:1*2,3\r\r\nGGCC".into(),
        replaced("\n", "\n\n \t\n"),
        replaced("ACGTacgt", "A\nCGTac\ngt\n"),
        replaced("ACGTacgt", " AC\tGT ac\u{a0}gt \x0c"),
        replaced("ACGTacgt", "ACGUacgu"),
        replaced("GGCC\n", "GGCC\x1a"),
        replaced("GGCC\n", "GGCC\r\n\x1a\r\n"),
        replaced(">", "\u{feff}>"),
        replaced(">", "  > \t"),
        replaced(">a", ">a\tdescribed >here\x01too"),
        b">a caf\xe9\nACGTacgt\xa0NNRY\n>\xe9|b:1*2,3\nGGCC\n".to_vec(),
        replaced("\n", "\n;ACGT\r\n # >c\n"),
        above("; ACGTACGT\n#\n"),
        "@a\nACGTacgtNNRY\n+\n@>+IIIIIIIII\n@é|b:1*2,3 x\nGGCC\n+é|b:1*2,3 x\n;#@+".into(),
        "\u{feff}@a\r\nACGTa\r\ncgtNNRY\r\n+\r\n@IIIII\r\n+IIII\r\n@\r\n\r\n@é|b:1*2,3\rGG CC\r+\rIIII \r\x1a"
            .into(),
    ];
    let titles = ["My data\n", "Human\r\n\r\n# ACGT\n", "Génome -> v2\r \u{feff}", "====\n", "é\n"];
    let numbered = replaced("ACGTacgtNN", "        1 ACGT acgt\n9\tNN");
    let titled = titles.map(|title| (above(title), Some((Oddity::Title, 1))));
    let warned = titled.into_iter().chain([(numbered, Some((Oddity::PositionNumber, 2)))]);
    quiet.into_iter().map(|bytes| (bytes, None)).chain(warned).collect()
}

fn kinds(warnings: &[Warning]) -> Vec<Counted> {
    warnings.iter().map(|warning| (warning.kind, warning.count)).collect()
}

#[test]
fn untidy_text_gives_the_index_of_the_clean_file() {
    let clean = index_bytes(whole(CLEAN.as_bytes()));
    let expected = records(&[("a", "ACGTacgtNNRY"), ("é|b:1*2,3", "GGCC")]);
    for (bytes, warning) in as_clean() {
        let shown = bytes.escape_ascii();
        for (source, _) in arrivals(&bytes) {
            let (found, warnings) = read(source).unwrap_or_else(|error| panic!("{shown}: {error}"));
            assert_eq!((&found, kinds(&warnings)), (&expected, Vec::from_iter(warning)), "{shown}");
        }
        assert!(index_bytes(file(&bytes).path()) == clean, "{shown}");
    }
}

#[test]
fn utf16_gives_the_index_of_the_clean_file() {
    let clean = index_bytes(whole(CLEAN.as_bytes()));
    let long = format!(";{}\r\n{}", "𝔡".repeat(PADDING), CLEAN.replace(">é", "\u{feff}>é"));
    for text in [format!("\u{feff}{CLEAN}"), CLEAN.into(), format!("\u{feff}{long}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            for source in [whole(&bytes), trickled(&bytes), whole(&gzip(&bytes))] {
                assert!(index_bytes(source) == clean);
            }
        }
    }
}

#[test]
fn odd_records_are_kept_with_one_warning_of_each_kind() {
    type Case = (&'static str, &'static [(&'static str, &'static str)], &'static [Counted]);
    let cases: [Case; 8] = [
        (
            ">\nAC\n>b\nG\n> \t\nT",
            &[("unnamed_1", "AC"), ("b", "G"), ("unnamed_3", "T")],
            &[(Oddity::NoName, 2)],
        ),
        ("ACGT\r\nnnRY\n;x\nAC", &[("in", "ACGTnnRYAC")], &[(Oddity::NoHeader, 1)]),
        ("ARYKMC\x1a", &[("in", "ARYKMC")], &[(Oddity::NoHeader, 1)]),
        (
            "  1 acgt acgt\n  9 tt\n",
            &[("in", "acgtacgttt")],
            &[(Oddity::PositionNumber, 2), (Oddity::NoHeader, 1)],
        ),
        (
            ">e\n>n\nNNnn\n>a\nA\n>z",
            &[("e", ""), ("n", "NNnn"), ("a", "A"), ("z", "")],
            &[(Oddity::NoBases, 3)],
        ),
        (">a\nA\n>z\x1a", &[("a", "A"), ("z", "")], &[(Oddity::NoBases, 1)]),
        ("@e\n\n+\n\n@a\nA\n+\n@\n", &[("e", ""), ("a", "A")], &[(Oddity::NoBases, 1)]),
        (
            ">a\nA--C\n>b\nAX\n>c\n.G*",
            &[("a", "A--C"), ("b", "AX"), ("c", ".G*")],
            &[(Oddity::Gaps, 2)],
        ),
    ];
    for (text, expected, oddities) in cases {
        for (source, _) in arrivals(text.as_bytes()) {
            let (found, warnings) = read(source).unwrap();
            assert_eq!((found, &kinds(&warnings)[..]), (records(expected), oddities), "{text:?}");
        }
    }
    let (_, warnings) = read(whole(b">a\nA\n\n>e\n>f\n")).unwrap();
    assert_eq!(
        warnings[0].to_string(),
        "2 records with no base (empty or all N), kept (first: in.fa, line 4, record e)"
    );
}

#[test]
fn bad_text_is_refused_with_its_line_and_record() {
    let fastq = Cause::Fastq;
    let cases: [(&[u8], u64, Option<&str>, Cause); 22] = [
        (b">a\nACGT\n>p\r\n\r\nMKVL\n", 5, Some("p"), Cause::Letter('L')),
        (b">a\rAC\r\n\rAC1GT\n", 4, Some("a"), Cause::Letter('1')),
        (b">a\nAC\n12\n", 3, Some("a"), Cause::Letter('1')),
        (b">a\n40 40 38\n", 2, Some("a"), Cause::Letter('4')),
        (b">a\n;c\nACGT>b\nAC\n", 3, Some("a"), Cause::Letter('>')),
        (b">a\nACGT\xef\xbb\xbf>b\nAC\n", 2, Some("a"), Cause::Letter('>')),
        (b">\nAC\0\0GT\n", 2, Some("unnamed_1"), Cause::Letter('\0')),
        (b">a\nAC\x1aGT\n", 2, Some("a"), Cause::Letter('\x1a')),
        (">a\nAC–GT\n".as_bytes(), 2, Some("a"), Cause::Letter('–')),
        (b">a\nAC\xe9", 2, Some("a"), Cause::Letter('é')),
        (b">a x\0\0\nAC\n", 1, Some("a"), Cause::BinaryHeader),
        (b"Title\r\n\r\n>a\nE", 4, Some("a"), Cause::Letter('E')),
        (b"Title\nACGT\n>a\nAC\n", 2, None, Cause::DnaAboveHeader),
        (b"\nacgtacgtac1gt\n>a\nAC\n", 2, None, Cause::DnaAboveHeader),
        (b"This is no FASTA file.\n", 1, None, Cause::NotSequence),
        (b"chrX\nACGTACGT\n", 1, None, Cause::NotSequence),
        (b"@a\nAC\n+\nII\nb\nAC\n+\nII\n", 5, None, fastq(FastqFault::NoHeader)),
        (b"#c\n@a\nAC\n+\nII\n", 1, None, fastq(FastqFault::NoHeader)),
        (b"@a\nAC\n@b\nAC\n+\nII\n", 3, Some("a"), fastq(FastqFault::NoPlusLine)),
        (b"@a\nAC\n+\nII\n@b\nAC\n", 6, Some("b"), fastq(FastqFault::NoPlusLine)),
        (b"@a\nAC\n+b\nII\n", 3, Some("a"), fastq(FastqFault::OtherTitle)),
        (b"@a\nAC\n+\nI\x01\n", 4, Some("a"), fastq(FastqFault::QualityValue('\x01'))),
    ];
    for (bytes, line, record, cause) in cases {
        for (source, padding) in arrivals(bytes) {
            let error = refusal(read(source));
            let found = (error.line, error.record.as_deref(), &error.cause);
            assert_eq!(found, (Some(line + padding), record, &cause), "{}", bytes.escape_ascii());
        }
    }
}

#[test]
fn quality_of_the_wrong_length_is_refused() {
    for text in ["@a\nACG\n+\nII", "@a\nACG\n+\nIIII\n", "@a\nACG\n+\nII\n@b\nA\n+\nI\n"] {
        for (source, padding) in arrivals(text.as_bytes()) {
            let error = refusal(read(source));
            let Cause::Fastq(FastqFault::QualityLength { header_line, letters, .. }) = error.cause
            else {
                panic!("{error}");
            };
            assert_eq!((error.line, header_line, letters), (Some(4 + padding), 1 + padding, 3));
        }
    }
}

#[test]
fn messages_name_the_likely_cause() {
    let message = |text: &[u8]| refusal(read(whole(text))).to_string();
    assert!(message(b">p\nMEEP\n").starts_with("in.fa, line 2, record p: 'E' is not a DNA letter"));
    assert!(message(b">p\nMEEP\n").contains("protein"));
    assert!(message(b">a\nAC>b\nGT\n").contains("newline"));
}

#[test]
fn lines_are_counted_through_a_large_file_on_any_threads() {
    let line = [&common::random_bases(1, 61)[..], b"\r\n"].concat();
    let body = line.repeat(20_000);
    let fasta = file(&[b">a\r\n", &body[..], b"AJ\n", &body[..], b"Q"].concat());
    let headless = file(&[b"\n", &body[..], b">a\nAC\n"].concat());
    for threads in [1, 2, 7] {
        let error = refusal(common::with_threads(threads, || read(fasta.path())));
        assert_eq!((error.line, error.cause), (Some(20_002), Cause::Letter('J')));
        let error = refusal(common::with_threads(threads, || read(headless.path())));
        assert_eq!((error.line, error.cause), (Some(2), Cause::DnaAboveHeader));
    }
}

#[test]
fn duplicates_are_refused_with_both_places() {
    let many: String = (0..5000).map(|number| format!(">r{number}\nAC\n\n")).collect();
    let other = Source::reader("other.fa", &b"\n>x\nA\n>r4000 again\nC\n"[..]);
    let error = refusal(read_with(Builder::new(), vec![whole(many.as_bytes()), other]));
    let message = error.to_string();
    assert!(message.starts_with("other.fa, line 4, record r4000: duplicate name"), "{message}");
    assert!(message.contains("in.fa, line 12001") && message.contains("--rename-duplicates"));
}

#[test]
fn renaming_leaves_every_given_name_to_its_own_record() {
    let text = b">a\nA\n>a\nC\n>a_2\nG\n>a\nT\n>a_2\nAA\n>b\nCC\n>b\nGG\n>a_4\nTT\n";
    let builder = Builder::new().rename_duplicates(true);
    let (found, warnings) = read_with(builder, vec![whole(text)]).unwrap();
    let names: Vec<&str> = found.iter().map(|record| record.0.as_str()).collect();
    assert_eq!(names, ["a", "a_3", "a_2", "a_5", "a_2_2", "b", "b_2", "a_4"]);
    assert_eq!(kinds(&warnings), [(Oddity::Renamed, 4)]);
}

#[test]
fn given_records_follow_the_same_rules_and_forge_none() {
    let given = |list: &[(&str, &str)]| read_with(Builder::new(), common::sources(&records(list)));
    let (found, _) = given(&[(" a b", "AC\nG T"), ("c\n>d", "A"), (">e", ""), ("", "C")]).unwrap();
    assert_eq!(found, records(&[("a", "ACGT"), ("c", "A"), (">e", ""), ("unnamed_4", "C")]));
    for (letters, stray) in [("A\n>b\nC", '>'), ("A\n;C", ';'), ("1 AC", '1'), ("@a", '@')] {
        let error = refusal(given(&[("a", letters)]));
        assert_eq!((error.record.as_deref(), error.cause), (Some("a"), Cause::Letter(stray)));
    }
    let error = refusal(given(&[("a 1", "A"), ("a 2", "C")]));
    assert!(matches!(error.cause, Cause::Duplicate { .. }));
}

#[test]
fn nothing_to_index_is_refused() {
    for text in ["", " \r\n\n", "\u{feff}", "# only this", "\x1a"] {
        let sources = vec![whole(b">a\nAC"), whole(text.as_bytes())];
        assert_eq!(refusal(read_with(Builder::new(), sources)).cause, Cause::Empty);
    }
    assert_eq!(refusal(read(whole(&gzip(b"")))).cause, Cause::Empty);
    assert_eq!(refusal(read(whole(b">a\nNNRY\n>b\n"))).cause, Cause::NoBases);
    assert_eq!(refusal(read_with(Builder::new(), Vec::new())).cause, Cause::NoBases);
    assert_eq!(refusal(read(tempfile::tempdir().unwrap().path())).cause, Cause::Folder);
}

#[test]
fn other_formats_are_refused_by_name() {
    let tar = [&b"g.fa"[..], &[0; 253], b"ustar\0", &[0; 249], b">a\nACGT\n"].concat();
    let gtf = format!("#!{}\n1\tsrc\tgene\t1\t9\t.\t+\t.\tgene_id \"g\";\n", "x".repeat(600));
    let index = index_bytes(whole(CLEAN.as_bytes()));
    let cases: [(&[u8], Foreign, &str); 14] = [
        (&tar, Foreign::Tar, "tar"),
        (b"PK\x03\x04\x14\0", Foreign::Zip, "unzip"),
        (b"\x43\x27\x41\x1a\0\0\0\0", Foreign::TwoBit, "twoBitToFa"),
        (b"BAM\x01\0\0\0\0", Foreign::Bam, "samtools"),
        (b"@HD\tVN:1.6\n", Foreign::Sam, "SAM"),
        (b"LOCUS       X 4 bp\nORIGIN\n 1 acgt\n//\n", Foreign::GenBank, "GenBank"),
        (b"\xef\xbb\xbfID   X; SV 1; 4 BP.\n", Foreign::Embl, "EMBL"),
        (b"##gff-version 3\n##FASTA\n>a\nACGT\n", Foreign::Gff, "GFF"),
        (gtf.as_bytes(), Foreign::Gff, "GTF"),
        (b"\n<!DOCTYPE html>\n<pre>\n>a\nACGT\n", Foreign::Html, "HTML"),
        (b"{\\rtf1\\ansi\n>a\\\nACGT}", Foreign::Rtf, "plain text"),
        (b"version https://git-lfs.github.com/spec/v1\n", Foreign::LfsPointer, "git lfs pull"),
        (&index, Foreign::Index, "dublex extract"),
        (b"\x7fELF\x02\0\0\n>a\nAC", Foreign::Binary, "binary"),
    ];
    for (bytes, foreign, hint) in cases {
        for source in [whole(bytes), trickled(bytes), whole(&gzip(bytes))] {
            let error = refusal(read(source));
            assert_eq!(error.cause, Cause::Foreign(foreign));
            assert!(error.to_string().contains(hint), "{error}");
        }
    }
    let twice = whole(&gzip(&gzip(CLEAN.as_bytes())));
    assert_eq!(refusal(read(twice)).cause, Cause::Foreign(Foreign::CompressedTwice));
}

#[test]
fn a_header_may_be_as_long_as_the_limit_and_no_longer() {
    let name = "n".repeat(1 << 20);
    assert_eq!(read(whole(format!(">{name}\r\nAC").as_bytes())).unwrap().0[0].0, name);
    let error = refusal(read(whole(format!(">a\nA\n>{name} \nAC").as_bytes())));
    assert_eq!((error.line, error.cause), (Some(3), Cause::Limit(Limit::Header)));
}
