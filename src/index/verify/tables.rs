//! The rules of `docs/format.md` for the sections that hold the genome.

use std::ops::Range;

use crate::format::{DIRECTORY_STEP, Section};
use crate::{Index, Monitor, Result};

/// Each check may rely on those before it.
pub(super) fn check(index: &Index, monitor: &Monitor) -> Result<()> {
    let checks = [starts, names, stretches, directory, ambiguity, lower_case, bases];
    checks.into_iter().try_for_each(|check| monitor.check().and_then(|()| check(index)))
}

#[inline]
fn require(index: &Index, holds: bool, section: Section, item: u64, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(index.store.damaged(section, format!("item {item} {fault}"))) }
}

fn starts(index: &Index) -> Result<()> {
    let tables = [
        (Section::NameStarts, 1, index.store.len(Section::Names) as u64),
        (Section::RecordStarts, 0, index.letter_count()),
        (Section::StretchOffsets, 1, index.suffix_count()),
    ];
    for (section, least_step, total) in tables {
        let last = index.store.len(section) as u64 / 8 - 1;
        let mut least = 0;
        for item in 0..=last {
            let allowed = match item {
                0 => 0..=0,
                _ if item == last => total.max(least)..=total,
                _ => least..=total,
            };
            let value = index.store.number(section, item)?;
            require(index, allowed.contains(&value), section, item, "is out of order")?;
            least = value + least_step;
        }
    }
    Ok(())
}

fn names(index: &Index) -> Result<()> {
    for record in 0..index.record_count() {
        let is_word = !index.name_of(record)?.contains([' ', '\t', '\n', '\r']);
        require(index, is_word, Section::Names, record, "is more than one word")?;
    }
    index.names.table(index).map(drop)
}

fn stretch_positions(index: &Index, number: u64) -> Result<Range<u64>> {
    let stretch = index.stretch(number)?;
    let start = index.position_of(&stretch)?;
    Ok(start..start + (stretch.offsets.end - stretch.offsets.start))
}

fn stretches(index: &Index) -> Result<()> {
    let section = Section::StretchPositions;
    let (mut record, mut last_end) = (0, 0);
    for number in 0..index.stretch_count() {
        let positions = stretch_positions(index, number)?;
        while index.record_span(record)?.end <= positions.start {
            record += 1;
        }
        let span = index.record_span(record)?;
        let is_apart = positions.start >= last_end + u64::from(positions.start != span.start);
        require(index, is_apart, section, number, "has no break before it")?;
        require(index, positions.end <= span.end, section, number, "runs past its record")?;
        last_end = positions.end;
    }
    Ok(())
}

fn directory(index: &Index) -> Result<()> {
    let (section, bases) = (Section::StretchDirectory, index.suffix_count());
    for item in 0..=bases.div_ceil(DIRECTORY_STEP) {
        let number = index.store.number(section, item)?;
        let offset = (item * DIRECTORY_STEP).min(bases - 1);
        let holds =
            number < index.stretch_count() && index.stretch(number)?.offsets.contains(&offset);
        require(index, holds, section, item, "names the wrong stretch")?;
    }
    Ok(())
}

/// Answers, for ranges in rising order, whether they overlap any of `count` sorted ones.
fn overlaps(
    count: u64,
    range_of: impl Fn(u64) -> Result<Range<u64>>,
) -> impl FnMut(&Range<u64>) -> Result<bool> {
    let mut next = 0;
    move |asked| {
        while next < count {
            let range = range_of(next)?;
            if range.end > asked.start {
                return Ok(range.start < asked.end);
            }
            next += 1;
        }
        Ok(false)
    }
}

fn ambiguity(index: &Index) -> Result<()> {
    let section = Section::Ambiguity;
    let mut covers_base = overlaps(index.stretch_count(), |at| stretch_positions(index, at));
    let (mut last_end, mut last_letter) = (0, 0);
    for item in 0..index.run_count(section) {
        let (run, letter) = index.ambiguity_run(item)?;
        let is_apart = run.start >= last_end + u64::from(letter == last_letter);
        require(index, is_apart, section, item, "runs into the one before")?;
        require(index, !covers_base(&run)?, section, item, "covers a base")?;
        (last_end, last_letter) = (run.end, letter);
    }
    Ok(())
}

fn lower_case(index: &Index) -> Result<()> {
    let section = Section::LowerCase;
    // Gaps have no case. An empty range at 0 overlaps nothing.
    let mut covers_gap = overlaps(index.run_count(Section::Ambiguity), |at| {
        let (run, letter) = index.ambiguity_run(at)?;
        Ok(if letter.is_ascii_alphabetic() { 0..0 } else { run })
    });
    let mut least = 0;
    for item in 0..index.run_count(section) {
        let run = index.lower_run(item)?;
        require(index, run.start >= least, section, item, "runs into the one before")?;
        require(index, !covers_gap(&run)?, section, item, "covers a gap")?;
        least = run.end + 1;
    }
    Ok(())
}

fn bases(index: &Index) -> Result<()> {
    let (section, count) = (Section::Bases, index.suffix_count() as usize);
    let tail = index.store.get(section, count / 4..index.store.len(section))?;
    if tail[0] << (count % 4 * 2) != 0 || tail[1..].iter().any(|&byte| byte != 0) {
        return Err(index.store.damaged(section, "its padding is not zero"));
    }
    Ok(())
}
