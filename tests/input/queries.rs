//! Query files: the same decoding and tidying, without the rules on names and emptiness.

use dublex::input::{Cause, FastqFault, QueryReader};

use super::common::records;
use super::*;

fn queries(source: Source) -> (Records, dublex::Result<()>) {
    let mut reader = QueryReader::new(source).unwrap();
    let mut found = Vec::new();
    loop {
        match reader.next_query() {
            Ok(Some(query)) => found.push((query.name.to_owned(), query.letters.to_vec())),
            end => return (found, end.map(drop)),
        }
    }
}

#[test]
fn each_layout_gives_its_queries() {
    let cases: [(&str, &[(&str, &str)]); 6] = [
        ("", &[]),
        ("# none\r\n\r\n", &[]),
        ("\u{feff}ACG T\r\n\r\n# c\r\nRYn\ru\x1a", &[("ACGT", "ACGT"), ("RYn", "RYn"), ("u", "u")]),
        (">q 1\nAC\nGT\n>q\n>\nTT", &[("q", "ACGT"), ("q", ""), ("TT", "TT")]),
        ("Primers\n>é\nAC\n", &[("é", "AC")]),
        ("@q\nAC\nG\n+\n@I\nI\n@\nT\n+\n>", &[("q", "ACG"), ("T", "T")]),
    ];
    for (text, expected) in cases {
        for (source, _) in arrivals(text.as_bytes()).chain([(whole(&gzip(text.as_bytes())), 0)]) {
            let (found, end) = queries(source);
            assert_eq!((found, end.ok()), (records(expected), Some(())), "{text:?}");
        }
    }
}

#[test]
fn many_patterns_and_long_records_cross_blocks_whole() {
    let patterns: Vec<_> = (0..9000).map(|seed| common::random_bases(seed, 50)).collect();
    let (found, _) = queries(whole(&patterns.join(&b'\n')));
    assert!(found.into_iter().map(|query| query.1).eq(patterns));
    let long = common::named([300_000, 3, 70_000].map(|len| common::random_bases(1, len)));
    assert!(queries(whole(&common::fasta(&long))).0 == long);
}

#[test]
fn a_faulty_query_is_refused_after_those_before_it() {
    let cases = [
        ("AC\n\nGET\nAC\n", 3, Cause::Letter('E')),
        ("AC\n1 GT\n", 2, Cause::Letter('1')),
        (">AC\nAC\n>b\nG\nT?\n", 5, Cause::Letter('?')),
        ("@AC\nAC\n+\nII\n@b\nGT", 6, Cause::Fastq(FastqFault::NoPlusLine)),
    ];
    for (text, line, cause) in cases {
        for (source, padding) in arrivals(text.as_bytes()) {
            let (found, end) = queries(source);
            let error = refusal(end);
            assert_eq!(found, records(&[("AC", "AC")]));
            assert_eq!((error.line, &error.cause), (Some(line + padding), &cause));
        }
    }
}

#[test]
fn a_reader_can_move_to_another_thread() {
    let mut reader = QueryReader::new(whole(b"ACGT")).unwrap();
    let name = std::thread::spawn(move || reader.next_query().unwrap().unwrap().name.to_owned());
    assert_eq!(name.join().unwrap(), "ACGT");
}
