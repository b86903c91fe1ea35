//! BED files, as people have them.

use std::fmt;
use std::io::Read;
use std::ops::Range;

use super::lines::Lines;
use super::suggest::unknown_name;
use super::{Region, RegionError};
use crate::{Index, Result};

/// One line of a BED file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Feature<'a> {
    /// The first column: a record's name.
    pub record: &'a str,
    /// The second and third columns: 0-based, and without the end.
    pub range: Range<u64>,
    /// The sixth column; empty if there is none.
    pub strand: &'a str,
    /// The line's number, from 1.
    pub line: u64,
}

impl Feature<'_> {
    /// Its place in an index: on the reverse strand if [`strand`](Self::strand) is `-`.
    pub fn region<'a>(&self, index: &'a Index) -> Result<Region<'a>> {
        let record = index.record_named(self.record)?;
        let record = record.ok_or_else(|| unknown_name(index, self.record))?;
        if self.range.end > record.len() {
            let (name, length) = (self.record.into(), record.len());
            return Err(RegionError::PastEnd { name, letter: self.range.end, length }.into());
        }
        let region = Region::new(record, self.range.clone())?;
        Ok(if self.strand == "-" { region.reverse_complement() } else { region })
    }
}

/// Streams a BED file, plain or gzipped, in UTF-8, UTF-16 or Windows-1252.
///
/// Blank lines, `#` comments and `track` and `browser` lines are skipped. Columns are split at
/// tabs, or at blanks in a line that has no tab.
///
/// ```
/// use dublex::{Builder, extract::BedReader, input::Source};
///
/// let index = Builder::new().build_in_memory([Source::sequence("chr1", "GATTACA")])?;
/// let mut bed = BedReader::new("genes.bed", &b"chr1\t0\t3\tgene\t0\t-\n"[..])?;
/// let feature = bed.next_feature()?.expect("one line");
/// assert_eq!(index.extract(&feature.region(&index)?)?, b"ATC");
/// # Ok::<(), dublex::Error>(())
/// ```
pub struct BedReader(Lines);

impl BedReader {
    /// Reads from any stream; `label` stands for it in messages.
    pub fn new(label: impl Into<String>, bytes: impl Read + Send + 'static) -> Result<Self> {
        Ok(Self(Lines::new(label.into(), Box::new(bytes))?))
    }

    /// The next feature.
    pub fn next_feature(&mut self) -> Result<Option<Feature<'_>>> {
        let lines = &mut self.0;
        while lines.advance()? {
            if !is_remark(&lines.line) {
                return parse(&lines.line, lines.number).map(Some).map_err(|why| lines.refuse(why));
            }
        }
        Ok(None)
    }
}

impl fmt::Debug for BedReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BedReader").field("label", &self.0.label).finish_non_exhaustive()
    }
}

fn columns(line: &str) -> impl Iterator<Item = &str> {
    let has_tabs = line.contains('\t');
    let columns = line.split(if has_tabs { '\t' } else { ' ' });
    columns.filter(move |column| has_tabs || !column.is_empty()).map(|column| {
        // R and spreadsheets put text in quotes.
        let column = column.trim();
        column.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(column)
    })
}

fn is_remark(line: &str) -> bool {
    let mut words = line.split_whitespace();
    match words.next().map(|word| word.trim_start_matches('"')) {
        // A record can have such a name too.
        Some("track" | "browser") => words.next().is_none_or(|word| word.parse::<u64>().is_err()),
        Some(word) => word.starts_with('#'),
        None => true,
    }
}

fn parse(line: &str, number: u64) -> Result<Feature<'_>, String> {
    let mut columns = columns(line.trim());
    let (Some(record), Some(start), Some(end)) = (columns.next(), columns.next(), columns.next())
    else {
        return Err("BED needs a name, a start and an end, with tabs between them".into());
    };
    let coordinate = |text: &str| {
        text.parse::<u64>().map_err(|_| {
            let text: String = text.chars().take(40).collect();
            format!(
                "{text:?} is no BED coordinate; columns 2 and 3 hold plain digits, and a line of \
                 titles needs a # in front"
            )
        })
    };
    let range = coordinate(start)?..coordinate(end)?;
    if range.start > range.end {
        return Err("it ends before it starts; the reverse strand is a - in column 6".into());
    }
    Ok(Feature { record, range, strand: columns.nth(2).unwrap_or(""), line: number })
}
