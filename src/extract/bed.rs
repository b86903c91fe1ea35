//! BED files, as people have them.

use std::fmt;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::Path;

use super::suggest::unknown_name;
use super::{Region, RegionError};
use crate::{Error, Index, Result};

/// Well above a longest name with any columns after it.
const LONGEST_LINE: usize = 16 << 20;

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

/// Streams a BED file.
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
pub struct BedReader {
    label: String,
    text: Box<dyn BufRead + Send>,
    line: String,
    number: u64,
    after_cr: bool,
}

impl BedReader {
    /// Opens a source.
    pub fn new(label: impl Into<String>, text: impl Read + Send + 'static) -> Result<Self> {
        let text = Box::new(BufReader::new(text));
        Ok(Self { label: label.into(), text, line: String::new(), number: 0, after_cr: false })
    }

    /// The next feature.
    pub fn next_feature(&mut self) -> Result<Option<Feature<'_>>> {
        loop {
            if !self.read_line()? {
                return Ok(None);
            } else if !is_remark(&self.line) {
                return parse(&self.line, self.number).map(Some).map_err(|why| self.refuse(why));
            }
        }
    }

    /// Reads up to the next LF, CRLF or CR, and says whether there was a line.
    fn read_line(&mut self) -> Result<bool> {
        let mut line = std::mem::take(&mut self.line).into_bytes();
        line.clear();
        self.number += 1;
        loop {
            let buffer = self.text.fill_buf().map_err(Error::io("read", Path::new(&self.label)))?;
            if buffer.is_empty() && line.is_empty() {
                return Ok(false);
            }
            if std::mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.text.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let len = end.unwrap_or(buffer.len());
            line.extend_from_slice(&buffer[..len]);
            self.after_cr = buffer.get(len) == Some(&b'\r');
            self.text.consume(len + usize::from(end.is_some()));
            if line.len() > LONGEST_LINE {
                return Err(self.refuse("it is longer than 16 MiB, so this is no BED file".into()));
            } else if end.is_some() || len == 0 {
                break;
            }
        }
        // Names that are not UTF-8 were read the same way when the index was built.
        self.line = String::from_utf8(line).unwrap_or_else(|legacy| {
            encoding_rs::WINDOWS_1252.decode_without_bom_handling(legacy.as_bytes()).0.into_owned()
        });
        self.line.retain(|letter| !matches!(letter, '\u{feff}' | '\x1a'));
        Ok(true)
    }

    fn refuse(&self, reason: String) -> Error {
        RegionError::Bed { file: self.label.clone(), line: self.number, reason }.into()
    }
}

impl fmt::Debug for BedReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BedReader").field("label", &self.label).finish_non_exhaustive()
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
