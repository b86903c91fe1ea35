//! The proof of the suffix array and the lookup table.
//!
//! Suffixes that start with one base lie together, ordered as what follows that base is. So each
//! stretch's last base, in order, and then the base before each row's suffix, in order, must claim
//! the next free row of that base's bucket and find its own offset there. If all do, every offset
//! is in the array (by induction from the stretches' ends) and the array is sorted (by induction
//! on length). No inverse array is needed.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use crate::format::Section;
use crate::index::text::{PIECE, Text, pieces, prefetched};
use crate::{Error, Index, Monitor, Phase, Result};

/// For each base, the offsets that the next rows of its bucket must hold.
type Claims = [Vec<u64>; 4];

pub(in crate::index) fn prove_order(index: &Index, text: &Text, monitor: &Monitor) -> Result<()> {
    let meter = monitor.start(Phase::Verify, Some(index.suffix_count()))?;
    let mut buckets = buckets(index)?;
    settle(index, &mut buckets, index.stretch_count(), |stretches, claims| {
        for number in stretches {
            let last = index.stretch(number)?.offsets.end - 1;
            claims[text.base(last) as usize].push(last);
        }
        Ok(())
    })?;

    // The table is judged by the array, so it is to blame only once the array is proved.
    let bad_lookup = OnceLock::new();
    let depth = index.lookup_depth();
    let kmers_through = |row| Ok::<_, Error>(text.head(index.offset_in_row(row)?).kmer(depth) + 1);
    let check_lookup = |kmers: Range<u64>, row| {
        if bad_lookup.get().is_none()
            && let Err(error) = check_lookup(index, kmers, row)
        {
            bad_lookup.get_or_init(|| error);
        }
    };
    settle(index, &mut buckets, index.suffix_count(), |rows, claims| {
        let offsets = index.offsets_in_rows(rows.clone())?;
        let mut checked = rows.start.checked_sub(1).map_or(Ok(0), kmers_through)?;
        for (row, offset) in rows.zip(prefetched(text, &offsets)) {
            if let Some(base) = text.base_before(offset) {
                claims[base as usize].push(offset - 1);
            }
            let kmer = text.head(offset).kmer(depth);
            if kmer >= checked {
                check_lookup(checked..kmer + 1, row);
                checked = kmer + 1;
            }
        }
        meter.advance(offsets.len() as u64)
    })?;
    let rows = index.suffix_count();
    check_lookup(kmers_through(rows - 1)?..1 << (2 * depth), rows);
    bad_lookup.into_inner().map_or(Ok(()), Err)
}

/// The rows of the suffixes that start with each base.
fn buckets(index: &Index) -> Result<[Range<u64>; 4]> {
    const LOW: u64 = 0x5555_5555_5555_5555;
    let (words, _) = index.store.all(Section::Bases)?.as_chunks();
    let [c, g, t] = words
        .par_chunks(1 << 14)
        .map(|words| {
            words.iter().map(|&word| u64::from_le_bytes(word)).fold([0; 3], |[c, g, t], word| {
                let (high, low) = (word >> 1 & LOW, word & LOW);
                let count = |bits: u64| u64::from(bits.count_ones());
                [c + count(low & !high), g + count(high & !low), t + count(high & low)]
            })
        })
        .reduce(|| [0; 3], |a, b| std::array::from_fn(|base| a[base] + b[base]));
    // The padding reads as A.
    let a = (index.suffix_count().checked_sub(c + g + t))
        .ok_or_else(|| index.store.damaged(Section::Bases, "its padding is not zero"))?;
    Ok([0..a, a..a + c, a + c..a + c + g, a + c + g..a + c + g + t])
}

/// Gathers the claims of `count` items, a wave of pieces at a time, takes their rows from the
/// front of `buckets`, and checks them.
fn settle(
    index: &Index,
    buckets: &mut [Range<u64>; 4],
    count: u64,
    gather: impl Fn(Range<u64>, &mut Claims) -> Result<()> + Sync,
) -> Result<()> {
    let wrong = |row: u64| {
        let detail = format!("it is not in the order of the bases, as seen at row {row}");
        Err(index.store.damaged(Section::SuffixArray, detail))
    };
    let wave = 8 * PIECE * rayon::current_num_threads() as u64;
    // Kept from wave to wave, as first touches of fresh memory are dear.
    let mut buffers = vec![Claims::default(); count.min(wave).div_ceil(PIECE) as usize];
    for start in (0..count).step_by(wave as usize) {
        let items = pieces(start..count.min(start + wave), PIECE);
        let gathered = &mut buffers[..items.len()];
        items.zip(&mut *gathered).try_for_each(|(items, claims)| {
            claims.iter_mut().for_each(Vec::clear);
            gather(items, claims)
        })?;
        let mut placed = Vec::new();
        for claims in &*gathered {
            for (offsets, bucket) in claims.iter().zip(buckets.iter_mut()) {
                let rows = bucket.start..bucket.start + offsets.len() as u64;
                if rows.end > bucket.end {
                    return wrong(bucket.end);
                }
                bucket.start = rows.end;
                placed.push((rows, offsets));
            }
        }
        placed.into_par_iter().try_for_each(|(rows, claimed)| {
            let stored = index.offsets_in_rows(rows.clone())?;
            if stored == *claimed {
                return Ok(());
            }
            let equal = stored.iter().zip(claimed).take_while(|(a, b)| a == b).count();
            wrong(rows.start + equal as u64)
        })?;
    }
    Ok(())
}

/// Checks that each of `kmers` starts at `row`.
#[inline]
fn check_lookup(index: &Index, kmers: Range<u64>, row: u64) -> Result<()> {
    for kmer in kmers {
        let found = index.entry(Section::Lookup, kmer, u64::MAX)?;
        if found != row {
            let detail = format!("entry {kmer} is {found} and should be {row}");
            return Err(index.store.damaged(Section::Lookup, detail));
        }
    }
    Ok(())
}
