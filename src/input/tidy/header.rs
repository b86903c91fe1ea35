//! Header lines: the name is the first word, and the rest is dropped.

use super::{Layout, Purpose, State, Tidy, fastq, is_line_end};
use crate::input::chunk::Chunk;
use crate::input::{Cause, Limit, Oddity};
use crate::{Error, Result};

/// Blanks end a name, and so do control characters, such as the Ctrl-A between NCBI's titles.
fn ends_name(byte: u8) -> bool {
    byte <= b' '
}

impl Tidy {
    /// Takes the `>`, `@` or `+` that starts a line, after which lines are of `layout`.
    #[inline]
    pub(super) fn start_header(&mut self, layout: Layout) -> usize {
        self.layout = layout;
        self.header_bytes = 0;
        self.word().clear();
        self.enter(State::BeforeName, 1)
    }

    fn is_plus_line(&self) -> bool {
        matches!(self.layout, Layout::Fastq(fastq::Part::Quality { .. }))
    }

    fn word(&mut self) -> &mut Vec<u8> {
        if self.is_plus_line() { &mut self.held } else { &mut self.name }
    }

    /// Reads on in a header line, to its end if `input` reaches that far.
    #[inline]
    pub(super) fn header(&mut self, input: &[u8], out: &mut Chunk) -> Result<usize> {
        let mut at = 0;
        if self.state == State::BeforeName {
            let is_blank = |byte: u8| ends_name(byte) && !is_line_end(byte) && byte != 0;
            at = input.iter().take_while(|&&byte| is_blank(byte)).count();
            if at < input.len() {
                self.state = State::Name;
            }
        }
        if self.state == State::Name {
            let rest = &input[at..];
            let len = rest.iter().position(|&byte| ends_name(byte)).unwrap_or(rest.len());
            self.word().extend_from_slice(&rest[..len]);
            at += len;
            if at < input.len() {
                self.state = State::Description;
                if self.is_plus_line() { self.check_plus_line()? } else { self.open(out) }
            }
        }
        if input.get(at).is_some_and(|&byte| byte != b'\n') {
            at += memchr::memchr3(b'\n', b'\r', 0, &input[at..]).unwrap_or(input.len() - at);
        }
        self.header_bytes += at;
        match input.get(at) {
            _ if self.header_bytes as u64 > Limit::Header.most() => Err(self.long_header()),
            Some(0) => Err(self.refuse(Cause::BinaryHeader)),
            Some(&byte) => Ok(at + self.end_line(byte)?),
            None => Ok(at),
        }
    }

    #[cold]
    fn long_header(&self) -> Error {
        Cause::Limit(Limit::Header).at(&self.origin.label, self.origin.line(self.line), None)
    }

    /// Starts the record called `self.name`.
    #[inline]
    pub(super) fn open(&mut self, out: &mut Chunk) {
        self.records += 1;
        (self.header_line, self.letters) = (self.line, 0);
        if self.name.is_empty() && self.purpose == Purpose::Genome {
            self.warn(Oddity::NoName, None);
        }
        out.open(&self.name, self.line);
    }

    /// Starts a record that was given with its name.
    pub(super) fn open_given(&mut self, out: &mut Chunk) -> Result<()> {
        let mut words = self.origin.name.as_bytes().split(|&byte| ends_name(byte));
        self.name = words.find(|word| !word.is_empty()).unwrap_or_default().to_vec();
        if self.name.len() as u64 > Limit::Header.most() {
            return Err(self.long_header());
        }
        self.layout = Layout::Given;
        self.open(out);
        Ok(())
    }
}
