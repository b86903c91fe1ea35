//! Prefix doubling: sorts the suffixes or cyclic shifts of any string.
//!
//! Two arrays are kept. `order` lists the starts, sorted by their first L letters; `class` is equal
//! for two starts exactly when those letters are. Four steps fill them, each chunked over rayon:
//!
//! 1. `sort_characters`: a counting sort gives `order` for one letter.
//! 2. `compute_char_classes`: a class opens wherever the letter changes.
//! 3. `sort_doubled`: sorts by the pair (`class[i]`, `class[i + L]`), the first 2L letters at `i`.
//! 4. `update_classes`: a class opens wherever the pair changes. L doubles; back to 3.
//!
//! A genome build runs these steps on a sample of its suffixes. The functions here run them on
//! every position of a byte string, which takes about 12 bytes of memory a letter.

mod classes;
mod histogram;
mod steps;

pub(crate) use histogram::Histogram;
pub(crate) use steps::{Doubling, End, sort_characters};

use rayon::prelude::*;

use crate::{Error, Monitor, Result};

/// The starts of all suffixes of `text`, in the order of the suffixes.
///
/// No sentinel is added or needed: a suffix comes before every longer one that begins with it.
/// A text of 2<sup>32</sup> bytes or more is refused.
///
/// ```
/// assert_eq!(dublex::doubling::suffix_array(b"banana")?, [5, 3, 1, 0, 4, 2]);
/// # Ok::<(), dublex::Error>(())
/// ```
pub fn suffix_array(text: &[u8]) -> Result<Vec<u32>> {
    sort(text, End::Stop)
}

/// The starts of all cyclic shifts of `text`, in the order of the shifts.
///
/// No sentinel is added. Equal shifts, which a periodic text has, are ordered by start.
/// A text of 2<sup>32</sup> bytes or more is refused.
///
/// ```
/// assert_eq!(dublex::doubling::sort_cyclic_shifts(b"abab")?, [0, 2, 1, 3]);
/// # Ok::<(), dublex::Error>(())
/// ```
pub fn sort_cyclic_shifts(text: &[u8]) -> Result<Vec<u32>> {
    sort(text, End::Wrap)
}

fn sort(text: &[u8], end: End) -> Result<Vec<u32>> {
    if u32::try_from(text.len()).is_err() {
        let message =
            format!("a text of {} bytes is too long; the limit is {}", text.len(), u32::MAX);
        return Err(Error::InvalidArgument(message));
    }
    let mut doubling = first_classes(text)?;
    doubling.finish(end, &Monitor::new())?;
    Ok(doubling.into_order().par_iter().map(|&row| row as u32).collect())
}

fn first_classes(text: &[u8]) -> Result<Doubling> {
    let chunks = 4 * rayon::current_num_threads();
    let (order, _) = sort_characters(text.len(), 256, chunks, |starts| {
        starts.map(|start| (text[start] as usize, u64::from(text[start]) << 32 | start as u64))
    })?;
    Doubling::compute_char_classes(order, |above, row| above >> 32 != row >> 32)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The order, and the classes numbered densely.
    fn table_row(doubling: &Doubling) -> (Vec<u32>, Vec<usize>) {
        let (order, class) = doubling.arrays();
        let mut names = class.to_vec();
        names.sort();
        names.dedup();
        let dense = class.iter().map(|class| names.binary_search(class).unwrap());
        (order.iter().map(|&row| row as u32).collect(), dense.collect())
    }

    #[test]
    fn each_round_of_the_textbook_example() {
        let mut doubling = first_classes(b"ababaa$").unwrap();
        assert_eq!(table_row(&doubling), (vec![6, 0, 2, 4, 5, 1, 3], vec![1, 2, 1, 2, 1, 1, 0]));
        doubling.sort_doubled(1, End::Wrap);
        doubling.update_classes().unwrap();
        assert_eq!(table_row(&doubling), (vec![6, 5, 4, 0, 2, 1, 3], vec![3, 4, 3, 4, 2, 1, 0]));
        doubling.sort_doubled(2, End::Wrap);
        doubling.update_classes().unwrap();
        assert_eq!(table_row(&doubling), (vec![6, 5, 4, 2, 0, 3, 1], vec![4, 6, 3, 5, 2, 1, 0]));
    }
}
