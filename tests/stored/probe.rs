//! Asks an index everything that the library can. The fuzz target shares this file.

use std::fmt::Debug;

use dublex::analysis::{Mappability, Mems};
use dublex::input::Source;
use dublex::{Index, Monitor, Result};

/// A forged record may rightly hold 2^40 Ns, so only so much of each is read.
const MOST_LETTERS: u64 = 1 << 13;

fn shown(value: impl Debug) -> String {
    format!("{value:?}")
}

/// The answers, `verify`'s last. `sample` is at least 100 letters of the undamaged genome.
pub fn answers(index: &Index, sample: &[u8]) -> Vec<Result<String>> {
    let monitor = Monitor::new();
    let (rows, letters) = (index.suffix_count(), index.letter_count());
    let mut all = vec![
        Ok(shown((index.record_count(), letters, rows, index.stretch_count(), index.file_size()))),
        index.records().collect::<Result<Vec<_>>>().map(shown),
        index.suffixes(..).map(shown),
        index.suffix(rows / 2).map(shown),
        index.resolve(letters / 2).map(shown),
        index.resolve(letters - 1).map(shown),
        index.letters(..letters.min(MOST_LETTERS)).map(shown),
        index.letters(letters.saturating_sub(50)..).map(shown),
        index.lcp(&monitor).and_then(|lcp| lcp.values(..)).map(shown),
        index.bwt().and_then(|bwt| bwt.letters(..)).map(shown),
        index.interval(&sample[..3]).map(shown),
        index.preload(&monitor).map(shown),
    ];
    // Enough names that both ways of finding one are taken.
    for text in
        ["chr1:5-2000", "chr2:-8000", "{chr2}:290-310", "1", "gap:1-3", "r0:2-9", "chr1:1-9"]
    {
        let letters = index.region(text).and_then(|it| index.extract(&it.reverse_complement()));
        all.push(letters.map(shown));
    }
    let patterns = [&sample[..2], &sample[..9], &sample[5..25], &sample[10..90], b"ACACACACACAC"];
    for (mismatches, degenerate) in [(0, false), (1, true), (3, false)] {
        let search = index.search().mismatches(mismatches).degenerate(degenerate).max_hits(40);
        all.push(search.count_many(&patterns).map(shown));
        all.push(search.locate_many(&patterns).map(shown));
        all.push(search.locate("GATNNCRGG").map(shown));
    }
    for (min_len, unique) in [(6, false), (20, false), (12, true)] {
        let query = Source::sequence("query", [sample, b"ACACACACACACACACACACACAC"].concat());
        all.push(Mems::new().min_len(min_len).unique(unique).find(index, query).map(shown));
    }
    all.extend([3, 24, 70].map(|k| Mappability::new(k).runs(index).map(shown)));
    all.push(index.verify(&monitor).map(shown));
    all
}
