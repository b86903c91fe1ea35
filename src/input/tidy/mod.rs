//! Text as people have it to clean FASTA.
//!
//! This is the one stage that sees the user's lines, so it checks every byte and counts the lines
//! for messages. It is a state machine that can stop after any byte: nothing depends on where
//! blocks end. Runs of letters and line ends, nearly all of a genome, take the vector path.

mod fastq;
mod header;
mod preamble;

use std::sync::Arc;

use super::chunk::{self, Chunk};
use super::source::Origin;
use super::warning::Warnings;
use super::{Cause, FastqFault, Limit, Oddity, lanes};
use crate::{Error, Result};

const CTRL_Z: u8 = 0x1a;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Genome,
    Queries,
}

/// What the lines of a source are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// Only blanks and comments so far.
    Unknown,
    Fasta,
    /// One record without a header.
    Headerless,
    /// A query a line.
    Patterns,
    /// The letters of a given record.
    Given,
    Fastq(fastq::Part),
}

/// Where in a line the next byte is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Before anything but blanks.
    LineStart,
    /// After a CR, where an LF is the same line end.
    AfterCr,
    Comment,
    BeforeName,
    Name,
    Description,
    /// In a position number, which starts with this digit.
    Number(u8),
    Letters,
    Quality,
    /// In a character of several bytes.
    Wide {
        at_line_start: bool,
    },
    /// In text that may be a title or DNA without a header.
    Preamble,
    /// After a Ctrl-Z.
    Ended,
}

pub(super) struct Tidy {
    pub warnings: Warnings,
    purpose: Purpose,
    origin: Arc<Origin>,
    layout: Layout,
    state: State,
    line: u64,
    /// Records so far, in all sources.
    records: u64,
    /// The current record: its name as written, the line of its header, and its length.
    name: Vec<u8>,
    header_line: u64,
    letters: u64,
    /// Bytes so far in the current header line.
    header_bytes: usize,
    /// The line of the first comment.
    comment_line: Option<u64>,
    /// A wide character, a preamble, or the name on a `+` line, until it is whole.
    held: Vec<u8>,
    /// Bytes since the last that gave anything.
    filler: u64,
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

impl Tidy {
    pub fn new(purpose: Purpose) -> Self {
        Self {
            warnings: Warnings::default(),
            purpose,
            origin: Arc::default(),
            layout: Layout::Unknown,
            state: State::LineStart,
            line: 1,
            records: 0,
            name: Vec::new(),
            header_line: 0,
            letters: 0,
            header_bytes: 0,
            comment_line: None,
            held: Vec::new(),
            filler: 0,
        }
    }

    pub fn start(&mut self, origin: Arc<Origin>, out: &mut Chunk) -> Result<()> {
        let warnings = std::mem::take(&mut self.warnings);
        *self = Self { origin, warnings, records: self.records, ..Self::new(self.purpose) };
        if self.origin.is_record { self.open_given(out) } else { Ok(()) }
    }

    pub fn feed(&mut self, mut input: &[u8], out: &mut Chunk) -> Result<()> {
        self.filler += input.len() as u64;
        while let Some(&byte) = input.first() {
            let used = match self.state {
                State::LineStart => self.line_start(byte, out)?,
                State::AfterCr => self.enter(State::LineStart, usize::from(byte == b'\n')),
                State::Comment => match memchr::memchr2(b'\n', b'\r', input) {
                    Some(at) => at + self.end_line(input[at])?,
                    None => input.len(),
                },
                State::BeforeName | State::Name | State::Description => self.header(input, out)?,
                State::Number(_) if byte.is_ascii_digit() => 1,
                State::Number(digit) if is_line_end(byte) => return Err(self.stray(digit.into())),
                State::Number(_) => {
                    self.warn(Oddity::PositionNumber, None);
                    self.enter(State::Letters, 0)
                }
                State::Letters => self.letters(input, out)?,
                State::Quality => self.quality(input)?,
                State::Wide { at_line_start } => self.wide(byte, at_line_start)?,
                State::Preamble => self.preamble(input, out)?,
                State::Ended if byte == CTRL_Z || byte.is_ascii_whitespace() => 1,
                State::Ended => return Err(self.stray(CTRL_Z.into())),
            };
            input = &input[used..];
        }
        if !out.is_empty() {
            self.filler = 0;
        } else if self.filler > Limit::Filler.most() {
            return Err(Cause::Limit(Limit::Filler).of(&self.origin.label));
        }
        Ok(())
    }

    /// Ends the source.
    pub fn finish(&mut self, out: &mut Chunk) -> Result<()> {
        if self.state == State::Preamble {
            self.read_as_sequence(out)?;
        }
        let last_line =
            self.line - u64::from(matches!(self.state, State::LineStart | State::AfterCr));
        if self.state == State::Ended {
            self.state = State::LineStart;
        }
        self.feed(b"\n", out)?;
        match self.layout {
            _ if self.state == State::Preamble => Err(self.refuse(Cause::NotSequence)),
            Layout::Unknown if self.purpose == Purpose::Genome => {
                Err(Cause::Empty.of(&self.origin.label))
            }
            Layout::Fastq(part) => self.finish_fastq(part, last_line),
            _ => Ok(()),
        }
    }

    /// Moves to `state`, having `used` some bytes.
    fn enter(&mut self, state: State, used: usize) -> usize {
        self.state = state;
        used
    }

    #[inline]
    fn end_line(&mut self, byte: u8) -> Result<usize> {
        self.line += 1;
        Ok(self.enter(if byte == b'\r' { State::AfterCr } else { State::LineStart }, 1))
    }

    #[inline]
    fn line_start(&mut self, byte: u8, out: &mut Chunk) -> Result<usize> {
        if matches!(byte, b'\t'..=b'\r' | b' ' | CTRL_Z | 0x80..) {
            return self.between_letters(byte);
        }
        Ok(match (self.layout, byte) {
            (Layout::Fastq(part), _) => self.fastq_line(part, byte)?,
            (Layout::Given, _) => self.enter(State::Letters, 0),
            (_, b';' | b'#') => {
                self.comment_line.get_or_insert(self.line);
                self.enter(State::Comment, 1)
            }
            (Layout::Unknown | Layout::Fasta, b'>') => self.start_header(Layout::Fasta),
            (_, b'>') => {
                let cause = Cause::DnaAboveHeader;
                return Err(cause.at(&self.origin.label, Some(self.header_line), None));
            }
            (Layout::Unknown, b'@') => match self.comment_line {
                Some(line) => return Err(self.refuse_at(line, Cause::Fastq(FastqFault::NoHeader))),
                None => self.start_header(Layout::Fastq(fastq::Part::Sequence)),
            },
            (Layout::Unknown, _) => self.enter(State::Preamble, 0),
            (Layout::Patterns, _) => {
                self.records += 1;
                out.open(b"", self.line);
                self.enter(State::Letters, 0)
            }
            (_, b'0'..=b'9') => self.enter(State::Number(byte), 1),
            _ => self.enter(State::Letters, 0),
        })
    }

    #[inline]
    fn letters(&mut self, input: &[u8], out: &mut Chunk) -> Result<usize> {
        if !lanes::is_letter(input[0]) {
            return self.between_letters(input[0]);
        }
        let copied = out.copy_letters(input, self.layout != Layout::Patterns);
        self.letters += copied.letters as u64;
        self.line += copied.lines;
        let state = match input[copied.read - 1] {
            b'\n' => State::LineStart,
            b'\r' => State::AfterCr,
            _ => State::Letters,
        };
        Ok(self.enter(state, copied.read))
    }

    /// Takes a byte that is neither a letter nor a quality value.
    #[inline]
    fn between_letters(&mut self, byte: u8) -> Result<usize> {
        match byte {
            b'\n' | b'\r' => self.end_line(byte),
            CTRL_Z => Ok(self.enter(State::Ended, 1)),
            // The last is the no-break space of the legacy code pages.
            b'\t'..=b'\r' | b' ' | 0xa0 => Ok(1),
            0x80.. => {
                self.held.clear();
                Ok(self.enter(State::Wide { at_line_start: self.state == State::LineStart }, 0))
            }
            _ => Err(self.stray(byte.into())),
        }
    }

    #[cold]
    fn wide(&mut self, byte: u8, at_line_start: bool) -> Result<usize> {
        self.held.push(byte);
        let state = match str::from_utf8(&self.held) {
            Err(error) if error.error_len().is_none() => self.state,
            // A byte-order mark, or a space as web pages have them.
            Ok("\u{feff}" | "\u{a0}" | "\u{200b}") => match self.layout {
                _ if at_line_start => State::LineStart,
                Layout::Fastq(fastq::Part::Quality { .. }) => State::Quality,
                _ => State::Letters,
            },
            _ if self.layout == Layout::Unknown => {
                // The byte that showed this to be text may be a line end: it is read again.
                self.held.pop();
                return Ok(self.enter(State::Preamble, 0));
            }
            _ => {
                let found = chunk::decode_name(&self.held).chars().next();
                return Err(self.stray(found.unwrap_or_default()));
            }
        };
        if state != self.state {
            self.held.clear();
        }
        Ok(self.enter(state, 1))
    }

    /// The error for a character that cannot stand where it does.
    #[cold]
    fn stray(&self, found: char) -> Error {
        self.refuse(match self.layout {
            Layout::Fastq(fastq::Part::Quality { .. }) => {
                Cause::Fastq(FastqFault::QualityValue(found))
            }
            _ => Cause::Letter(found),
        })
    }

    fn refuse(&self, cause: Cause) -> Error {
        self.refuse_at(self.line, cause)
    }

    #[cold]
    fn refuse_at(&self, line: u64, cause: Cause) -> Error {
        let is_named = match self.purpose {
            _ if matches!(cause, Cause::Fastq(FastqFault::NoHeader)) => false,
            Purpose::Genome => self.layout != Layout::Unknown,
            Purpose::Queries => !self.name.is_empty(),
        };
        let record = is_named.then(|| chunk::record_name(&self.name, self.records).into_owned());
        cause.at(&self.origin.label, self.origin.line(line), record)
    }

    fn warn(&mut self, kind: Oddity, record: Option<&str>) {
        self.warnings.note(kind, &self.origin.label, self.origin.line(self.line), record);
    }
}
