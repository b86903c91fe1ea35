//! The names that a wrong one may have meant.

use super::RegionError;
use crate::{Error, Index, Result};

const SUGGESTIONS: usize = 3;
/// Edit distance takes quadratic time, so names that differ over more bytes are not compared.
const LONGEST_DIFFERENCE: usize = 32;

/// The error for a name that no record has, or the damage met while looking for similar ones.
pub(super) fn unknown_name(index: &Index, name: &str) -> Error {
    match similar_names(index, name) {
        Ok(similar) => RegionError::UnknownName { name: name.into(), similar }.into(),
        Err(damage) => damage,
    }
}

fn similar_names(index: &Index, wrong: &str) -> Result<Vec<String>> {
    let mut best = (usize::MAX, Vec::new());
    for record in 0..index.record_count() {
        let name = index.name_of(record)?;
        let worst = best.0 - usize::from(best.1.len() == SUGGESTIONS);
        match distance(wrong, name, worst) {
            Some(found) if found < best.0 => best = (found, vec![name.to_owned()]),
            Some(_) => best.1.push(name.to_owned()),
            None => {}
        }
    }
    Ok(best.1)
}

/// 1 for the same sequence under another convention, and more for each slip of the finger.
fn distance(wrong: &str, name: &str, worst: usize) -> Option<usize> {
    let wanted = stem(wrong);
    let is_alias = |part: &str| !part.is_empty() && stem(part).eq_ignore_ascii_case(wanted);
    // `gi|49175990|ref|NC_000913.2|` is often asked for by one of its fields.
    if is_alias(name) || name.split('|').any(is_alias) {
        return (worst >= 1).then_some(1);
    }
    let slips = (wrong.len() / 4).min(2).min(worst.saturating_sub(1));
    if slips == 0 || wrong.len().abs_diff(name.len()) > slips {
        return None;
    }
    let (a, b) = (wrong.as_bytes(), name.as_bytes());
    let lead = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a[lead..], &b[lead..]);
    let tail = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a[..a.len() - tail], &b[..b.len() - tail]);
    let strangers = || a.iter().filter(|byte| !b.contains(byte)).count();
    if a.len() > LONGEST_DIFFERENCE || strangers() > slips {
        return None;
    }
    let edits = strsim::osa_distance(&String::from_utf8_lossy(a), &String::from_utf8_lossy(b));
    (edits <= slips).then_some(1 + edits)
}

/// A name without what UCSC, Ensembl and NCBI disagree on: `chr`, `MT` and a version.
fn stem(name: &str) -> &str {
    let name = match name.rsplit_once('.') {
        Some((stem, version)) if version.bytes().all(|byte| byte.is_ascii_digit()) => stem,
        _ => name,
    };
    let name = match name.split_at_checked(3) {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case("chr") && !rest.is_empty() => rest,
        _ => name,
    };
    if name.eq_ignore_ascii_case("MT") { "M" } else { name }
}
