//! What is odd about an input without stopping it being read.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use super::error::Place;

/// A kind of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Oddity {
    /// Bytes after the last gzip stream were ignored. Counted in files.
    TrailingBytes,
    /// A title above the first header was skipped. Counted in files.
    Title,
    /// A position number at the start of a sequence line was skipped. Counted in lines.
    PositionNumber,
    /// DNA without a header was named after its file. Counted in files.
    NoHeader,
    /// A record without a name was named `unnamed_<record number>`.
    NoName,
    /// A record is empty or all N.
    NoBases,
    /// A record holds `-`, `.` or `*`.
    Gaps,
    /// A record with the name of an earlier one was renamed.
    Renamed,
}

/// All oddities of one kind, and where the first of them is. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What is odd.
    pub kind: Oddity,
    /// How many records, lines or files it concerns.
    pub count: u64,
    /// The file of the first.
    pub file: PathBuf,
    /// Its line, from 1.
    pub line: Option<u64>,
    /// The name of its record.
    pub record: Option<String>,
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, what) = match self.kind {
            Oddity::TrailingBytes => {
                ("file", "with trailing bytes after the gzip stream, which were ignored")
            }
            Oddity::Title => ("file", "with a title above the first header, which was skipped"),
            Oddity::PositionNumber => ("line", "with a position number, which was skipped"),
            Oddity::NoHeader => ("file", "of DNA with no header, named after the file"),
            Oddity::NoName => ("record", "with no name, named unnamed_<record number>"),
            Oddity::NoBases => ("record", "with no base (empty or all N), kept"),
            Oddity::Gaps => {
                ("record", "with gaps (- . *), kept as breaks; this looks like an alignment")
            }
            Oddity::Renamed => ("record", "with a duplicate name, renamed"),
        };
        let place = Place(&self.file, self.line, self.record.as_deref());
        match self.count {
            1 => write!(f, "1 {unit} {what} ({place})"),
            count => write!(f, "{count} {unit}s {what} (first: {place})"),
        }
    }
}

impl std::error::Error for Warning {}

/// One warning for each kind seen.
#[derive(Default)]
pub(super) struct Warnings(pub Vec<Warning>);

impl Warnings {
    pub fn note(&mut self, kind: Oddity, file: &Path, line: Option<u64>, record: Option<&str>) {
        match self.0.iter_mut().find(|warning| warning.kind == kind) {
            Some(warning) => warning.count += 1,
            None => {
                let record = record.map(str::to_owned);
                self.0.push(Warning { kind, count: 1, file: file.to_owned(), line, record });
            }
        }
    }
}
