//! Prefix doubling on byte strings, against naive sorts.

mod common;

use common::{seeded, with_threads};
use dublex::doubling::{sort_cyclic_shifts, suffix_array};
use proptest::prelude::*;

fn check(text: &[u8]) {
    let twice = [text, text].concat();
    let mut suffixes: Vec<u32> = (0..text.len() as u32).collect();
    let mut shifts = suffixes.clone();
    suffixes.sort_by_key(|&start| &text[start as usize..]);
    shifts.sort_by_key(|&start| &twice[start as usize..][..text.len()]);
    for threads in [1, 2, 7] {
        with_threads(threads, || {
            assert_eq!(suffix_array(text).unwrap(), suffixes);
            assert_eq!(sort_cyclic_shifts(text).unwrap(), shifts);
        });
    }
}

#[test]
fn the_textbook_example() {
    assert_eq!(suffix_array(b"ababaa$").unwrap(), [6, 5, 4, 2, 0, 3, 1]);
    assert_eq!(sort_cyclic_shifts(b"ababaa$").unwrap(), [6, 5, 4, 2, 0, 3, 1]);
}

#[test]
fn periodic_strings_around_word_and_chunk_boundaries() {
    for len in [0, 1, 2, 3, 63, 64, 65, 127, 128, 129, 4095, 4096, 4097, 8192, 12_291] {
        for unit in [&b"\0"[..], b"\xff\0", b"aab", b"abaababa"] {
            check(&unit.iter().copied().cycle().take(len).collect::<Vec<u8>>());
        }
    }
}

#[test]
fn a_text_of_four_gigabytes_is_refused() {
    // Never written to, so it takes no memory.
    let error = suffix_array(&vec![0; 1 << 32]).unwrap_err();
    assert!(error.to_string().contains("the limit is 4294967295"), "{error}");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_bytes(text in prop::collection::vec(any::<u8>(), 0..600)) {
        check(&text);
    }

    #[test]
    fn repetitive_text(records in common::genomes(20_000)) {
        check(&common::fasta(&records));
    }
}
