//! Why an input is refused.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use super::Foreign;
use crate::Error;
use crate::dna::{MAX_BASES, MAX_LETTERS, MAX_RECORDS};

/// Where and why an input was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", Place(file, *line, record.as_deref()))]
#[non_exhaustive]
pub struct InputError {
    /// The file, or the label of another source.
    pub file: PathBuf,
    /// The line of that file once decompressed, from 1.
    pub line: Option<u64>,
    /// The name of the record.
    pub record: Option<String>,
    /// What is wrong.
    pub cause: Cause,
}

/// What is wrong with an input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The path is a folder.
    #[error("this is a folder; name the FASTA files in it")]
    Folder,
    /// The file holds nothing but blanks and comments.
    #[error("the file is empty; check the download or the command that made it")]
    Empty,
    /// No record of any input holds a base.
    #[error("the input has no base at all (A, C, G, T or U), so there is nothing to index")]
    NoBases,
    /// The file is of another format.
    #[error("this is {0}")]
    Foreign(Foreign),
    /// Compressed data stops in the middle of a stream.
    #[error("the {0} data is truncated; download or copy the file again")]
    Truncated(Compression),
    /// Compressed data does not decode, or fails its checksum.
    #[error("the {0} data is damaged; download or copy the file again")]
    Damaged(Compression),
    /// bgzip data stops without the empty block that ends it.
    #[error("the bgzip data is truncated: its end block is missing; download or copy it again")]
    MissingEndBlock,
    /// Sequence text or another stream lies in the bytes after the compressed data.
    #[error(
        "the bytes after the end of the gzip stream hold FASTA text or another stream, whose \
         sequence would be lost; give the parts as separate files"
    )]
    TrailingSequence,
    /// A character in a sequence is no DNA letter.
    #[error("{:?} is not a DNA letter; {}", .0, likely_cause(*.0))]
    Letter(char),
    /// DNA stands above the first header.
    #[error("DNA above the first header belongs to no record; give it a '>' line, or remove it")]
    DnaAboveHeader,
    /// The file has no header, and is not DNA either.
    #[error(
        "not FASTA or FASTQ: there is no '>' header line, and this is not DNA (protein, or other \
         text?)"
    )]
    NotSequence,
    /// A header holds a zero byte.
    #[error("the header holds a zero byte; the file is damaged or not text")]
    BinaryHeader,
    /// A FASTQ record is malformed.
    #[error("malformed FASTQ: {0}")]
    Fastq(FastqFault),
    /// An earlier record has the same name.
    #[error(
        "duplicate name, first used in {}; make the names differ in their first word, or pass \
         --rename-duplicates",
        Place(first_file, *first_line, None)
    )]
    #[non_exhaustive]
    Duplicate {
        /// The file of the earlier record.
        first_file: PathBuf,
        /// The line of its header.
        first_line: Option<u64>,
    },
    /// The input passes a limit.
    #[error("{0}")]
    Limit(Limit),
}

fn likely_cause(found: char) -> &'static str {
    match found {
        '>' => "a newline is probably missing before this header, as after `cat` of two files",
        '\x1f' => "compressed data seems to follow plain text; give the parts as separate files",
        'A'..='Z' | 'a'..='z' => "this looks like protein or other text, and dublex reads DNA",
        '0'..='9' => "a number may only start a line of FASTA sequence, as a position",
        '@' | '+' => "FASTQ seems to be mixed with other text; give the parts as separate files",
        _ if found.is_control() => "the file is damaged or not plain text",
        _ => "remove it, or write N for an unknown base",
    }
}

/// A way of compressing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// gzip.
    Gzip,
    /// gzip in independent blocks, as `bgzip` writes it.
    Bgzip,
    /// bzip2.
    Bzip2,
    /// xz.
    Xz,
    /// Zstandard.
    Zstd,
}

impl Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What is wrong with a FASTQ record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FastqFault {
    /// A record does not start with `@`.
    #[error("a record must start here, with '@'")]
    NoHeader,
    /// The sequence is not followed by a `+` line.
    #[error("the '+' line is missing, or the file is truncated")]
    NoPlusLine,
    /// The `+` line names another record.
    #[error("the '+' line names another record than the '@' line")]
    OtherTitle,
    /// There are more or fewer quality values than letters.
    #[error(
        "the record at line {header_line} has {letters} letters but another number of quality \
         values; the file may be truncated"
    )]
    #[non_exhaustive]
    QualityLength {
        /// The line of the record's header.
        header_line: u64,
        /// The length of its sequence.
        letters: u64,
    },
    /// A quality value is not printable ASCII.
    #[error("{0:?} is not a quality value")]
    QualityValue(char),
}

/// A limit on the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Letters in a genome.
    Letters,
    /// Bases in a genome.
    Bases,
    /// Records in a genome.
    Records,
    /// Bytes in a header line.
    Header,
    /// Bytes in a row that hold no sequence: blanks, comments, or what follows a gzip stream.
    Filler,
}

impl Limit {
    /// The most that is accepted.
    pub const fn most(self) -> u64 {
        match self {
            Self::Letters => MAX_LETTERS,
            Self::Bases => MAX_BASES,
            Self::Records => MAX_RECORDS,
            Self::Header => 1 << 20,
            Self::Filler => 64 << 20,
        }
    }
}

impl Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let most = self.most();
        let things = match self {
            Self::Letters => "letters",
            Self::Bases => "bases",
            Self::Records => "records",
            Self::Header => {
                return write!(
                    f,
                    "the header line is longer than the limit of {} MiB; are its newlines missing?",
                    most >> 20
                );
            }
            Self::Filler => {
                return write!(
                    f,
                    "no sequence for longer than the limit of {} MiB; is this the right file?",
                    most >> 20
                );
            }
        };
        write!(f, "more than the limit of {most} {things}; split the input into several indexes")
    }
}

impl Cause {
    /// The error for a whole file.
    pub(super) fn of(self, file: &Path) -> Error {
        self.at(file, None, None)
    }

    pub(super) fn at(self, file: &Path, line: Option<u64>, record: Option<String>) -> Error {
        InputError { file: file.to_owned(), line, record, cause: self }.into()
    }
}

/// A file, a line and a record's name, as messages give them.
pub(super) struct Place<'a>(pub &'a Path, pub Option<u64>, pub Option<&'a str>);

impl Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 120;
        write!(f, "{}", self.0.display())?;
        if let Some(line) = self.1 {
            write!(f, ", line {line}")?;
        }
        if let Some(name) = self.2 {
            let cut = if name.chars().nth(SHOWN).is_some() { "..." } else { "" };
            write!(f, ", record {name:.SHOWN$}{cut}")?;
        }
        Ok(())
    }
}
