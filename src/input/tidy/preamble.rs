//! Text before any header: a title if a header follows, else sequence. It is held until that shows.

use std::mem;

use super::{Layout, Purpose, State, Tidy, is_line_end};
use crate::Result;
use crate::input::chunk::Chunk;
use crate::input::{Cause, Oddity, foreign, lanes};

/// Text that goes on for longer than this without a header is no title.
const LONGEST: usize = 64 << 10;

impl Tidy {
    pub(super) fn preamble(&mut self, input: &[u8], out: &mut Chunk) -> Result<usize> {
        if input[0] == b'>' && ends_at_line_start(&self.held) {
            self.skip_title()?;
            return Ok(self.enter(State::LineStart, 0));
        }
        let len = memchr::memchr(b'>', &input[1..]).map_or(input.len(), |at| at + 1);
        let len = len.min(LONGEST - self.held.len());
        self.held.extend_from_slice(&input[..len]);
        if self.held.len() == LONGEST {
            self.read_as_sequence(out)?;
        }
        Ok(len)
    }

    fn take_preamble(&mut self) -> Result<Vec<u8>> {
        let text = mem::take(&mut self.held);
        match foreign::text(&text).or_else(|| lines(&text).find_map(foreign::line)) {
            Some(foreign) => Err(Cause::Foreign(foreign).of(&self.origin.label)),
            None => Ok(text),
        }
    }

    fn skip_title(&mut self) -> Result<()> {
        let text = self.take_preamble()?;
        self.warn(Oddity::Title, None);
        for line in lines(&text) {
            if !is_comment(line) && looks_like_dna(line) {
                return Err(self.refuse(Cause::DnaAboveHeader));
            }
            self.line += 1;
        }
        // The last is the start of the header's own line.
        self.line -= 1;
        Ok(())
    }

    pub(super) fn read_as_sequence(&mut self, out: &mut Chunk) -> Result<()> {
        let text = self.take_preamble()?;
        if self.purpose == Purpose::Queries {
            (self.layout, self.header_line) = (Layout::Patterns, self.line);
        } else if is_bare_dna(&text) {
            let origin = self.origin.clone();
            self.warn(Oddity::NoHeader, Some(&origin.name));
            (self.layout, self.name) = (Layout::Headerless, origin.name.clone().into_bytes());
            self.open(out);
        } else {
            return Err(self.refuse(Cause::NotSequence));
        }
        self.state = State::LineStart;
        self.feed(&text, out)
    }
}

fn ends_at_line_start(mut text: &[u8]) -> bool {
    let blanks = [b" ", b"\t", foreign::BOM];
    while let Some(rest) = blanks.iter().find_map(|blank| text.strip_suffix(*blank)) {
        text = rest;
    }
    text.last().is_some_and(|&byte| is_line_end(byte))
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|&byte| byte == b'\n');
    let count = lines.clone().count();
    lines.enumerate().flat_map(move |(at, line)| {
        let before_lf = line.strip_suffix(b"\r").filter(|_| at + 1 < count);
        before_lf.unwrap_or(line).split(|&byte| byte == b'\r')
    })
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b';' | b'#', ..])
}

/// The letters of the alphabet in `text`, and how many of them are A, C, G, T, U or N.
fn letter_counts(text: &[u8]) -> (usize, usize) {
    let is_plain = |byte: &&u8| b"ACGTUN".contains(&byte.to_ascii_uppercase());
    (
        text.iter().filter(|byte| byte.is_ascii_alphabetic()).count(),
        text.iter().filter(is_plain).count(),
    )
}

fn has_both_cases(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_lowercase) && text.iter().any(u8::is_ascii_uppercase)
}

/// Words such as "Human" and "My data" are spelled in IUPAC letters, so the share of plain ones
/// has to tell DNA from a title.
fn looks_like_dna(line: &[u8]) -> bool {
    let number = line.iter().take_while(|byte| byte.is_ascii_digit() || byte.is_ascii_whitespace());
    let line = line[number.count()..].trim_ascii_end();
    let (letters, plain) = letter_counts(line);
    let is_spaced_dna =
        line.iter().all(|&byte| lanes::is_letter(byte) || byte.is_ascii_whitespace());
    let is_one_word = line.iter().all(|&byte| lanes::is_letter(byte));
    letters > 0 && 5 * plain >= 4 * letters && (is_spaced_dna || letters >= 10)
        || letters >= 8 && is_one_word && !has_both_cases(line)
        || letters >= 20 && is_one_word
}

/// Whether the start of a file without a header is worth reading as DNA. Its first line must not
/// be a name that has lost its `>`, such as `chrX`.
fn is_bare_dna(text: &[u8]) -> bool {
    let first = lines(text).next().unwrap_or_default();
    let is_iupac = first.iter().all(|&byte| lanes::is_letter(byte) || byte <= b' ');
    let is_mostly_plain = |text| {
        let (letters, plain) = letter_counts(text);
        3 * plain >= 2 * letters
    };
    (looks_like_dna(first) || is_iupac && (!has_both_cases(first) || is_mostly_plain(first)))
        && (text.len() < LONGEST || is_mostly_plain(text))
}
