//! Regions as samtools writes them.

use super::suggest::unknown_name;
use super::{Region, RegionError};
use crate::{Index, Record, Result};

const FORM: &str = "expected NAME, NAME:START or NAME:START-END, with whole numbers";

/// The first and the last letter, counted from 1, where they are given.
type Ends = (Option<u64>, Option<u64>);

impl Index {
    /// Reads a region in the syntax of samtools: `NAME`, `NAME:START`, `NAME:START-END` or
    /// `NAME:-END`, counted from 1 and inclusive.
    ///
    /// Numbers may be written as `1,500`, `1.5k` or `15e2`. A name may hold colons; where that
    /// leaves two readings, `{NAME}` settles it. A start of 0 or past the record's end is an
    /// error, and an end past it is [cut](Region::was_cut).
    pub fn region(&self, text: &str) -> Result<Region<'_>> {
        let syntax = |reason| RegionError::Syntax { region: text.into(), reason };
        let (record, (first, last)) = self.split_region(text)?;
        let start = first.unwrap_or(1).checked_sub(1);
        let start = start.ok_or_else(|| syntax("letters are counted from 1, not 0"))?;
        if last.is_some_and(|last| last <= start) {
            return Err(syntax("it ends before it starts").into());
        }
        if first.is_some() && start >= record.len() {
            let (name, length) = (record.name().into(), record.len());
            return Err(RegionError::PastEnd { name, letter: start + 1, length }.into());
        }
        Region::cut_to_fit(record, start..last.unwrap_or(record.len()))
    }

    fn split_region(&self, text: &str) -> Result<(Record<'_>, Ends)> {
        let malformed = || RegionError::Syntax { region: text.into(), reason: FORM };
        let braced = text.strip_prefix('{').and_then(|rest| match rest.rsplit_once('}')? {
            (name, "") => Some((name, "")),
            (name, rest) => Some((name, rest.strip_prefix(':')?)),
        });
        if let Some((name, range)) = braced
            && let Some(record) = self.record_named(name)?
        {
            return Ok((record, ends(range).ok_or_else(malformed)?));
        }
        let whole = self.record_named(text)?;
        let Some((name, range)) = text.rsplit_once(':') else {
            let unknown = || unknown_name(self, braced.map_or(text, |braced| braced.0));
            return Ok((whole.ok_or_else(unknown)?, (None, None)));
        };
        match (whole, self.record_named(name)?, ends(range)) {
            (Some(_), Some(_), Some(_)) => {
                Err(RegionError::Ambiguous { name: name.into(), range: range.into() }.into())
            }
            (Some(record), ..) => Ok((record, (None, None))),
            (None, Some(record), ends) => Ok((record, ends.ok_or_else(malformed)?)),
            (None, None, ends) => {
                let plain = if ends.is_some() { name } else { text };
                Err(unknown_name(self, braced.map_or(plain, |braced| braced.0)))
            }
        }
    }
}

fn ends(range: &str) -> Option<Ends> {
    let (first, last) = range.split_once('-').unwrap_or((range, ""));
    let end = |text: &str| if text.is_empty() { Some(None) } else { number(text).map(Some) };
    Some((end(first.trim())?, end(last.trim())?))
}

/// A whole number; one too large for 64 bits is `u64::MAX`.
fn number(text: &str) -> Option<u64> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let is_mantissa = |letter: char| letter.is_ascii_digit() || matches!(letter, ',' | '.');
    let (mantissa, scale) = text.split_at(text.find(|c| !is_mantissa(c)).unwrap_or(text.len()));
    let exponent: u32 = match scale {
        // `1.000` is a thousand to half the world.
        "" if mantissa.contains('.') => return None,
        "" => 0,
        "k" | "K" => 3,
        "m" | "M" => 6,
        "g" | "G" => 9,
        _ => scale.strip_prefix(['e', 'E'])?.parse().ok()?,
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let zeros = exponent.checked_sub(fraction.len().try_into().ok()?)?;
    let mut value = None;
    for digit in whole.chars().filter(|&letter| letter != ',').chain(fraction.chars()) {
        let tens = value.unwrap_or(0u64).saturating_mul(10);
        value = Some(tens.saturating_add(digit.to_digit(10)?.into()));
    }
    Some(value?.saturating_mul(10u64.saturating_pow(zeros)))
}
