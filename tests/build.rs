//! The suffix array against a naive sort.

mod common;

use common::*;

#[test]
fn counts_of_the_three_record_example() {
    let index = index(&three_records());
    assert_eq!((index.record_count(), index.letter_count(), index.suffix_count()), (3, 12, 9));
}
