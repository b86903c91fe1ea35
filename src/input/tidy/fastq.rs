//! FASTQ, wrapped or not. A quality line may start with `@`, so only the count of quality values
//! tells where a record ends.

use super::{Layout, State, Tidy};
use crate::input::{Cause, FastqFault};
use crate::{Error, Result};

/// What the next line of a record is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    /// Letters, or the `+` line.
    Sequence,
    /// Quality values, from `first_line` on; the next header once none are `left`.
    Quality { left: u64, first_line: u64 },
}

impl Tidy {
    /// Takes the first byte of a line that is not blank.
    #[inline]
    pub(super) fn fastq_line(&mut self, part: Part, byte: u8) -> Result<usize> {
        Ok(match (part, byte) {
            (Part::Sequence, b'+') => {
                let part = Part::Quality { left: self.letters, first_line: self.line + 1 };
                self.start_header(Layout::Fastq(part))
            }
            (Part::Sequence, b'@') => return Err(self.refuse(Cause::Fastq(FastqFault::NoPlusLine))),
            (Part::Sequence, _) => self.enter(State::Letters, 0),
            (Part::Quality { left: 0, .. }, b'@') => {
                self.start_header(Layout::Fastq(Part::Sequence))
            }
            (Part::Quality { left: 0, .. }, _) => {
                return Err(self.refuse(Cause::Fastq(FastqFault::NoHeader)));
            }
            (Part::Quality { .. }, _) => self.enter(State::Quality, 0),
        })
    }

    pub(super) fn check_plus_line(&self) -> Result<()> {
        if self.held.is_empty() || self.held == self.name {
            return Ok(());
        }
        Err(self.refuse(Cause::Fastq(FastqFault::OtherTitle)))
    }

    #[inline]
    pub(super) fn quality(&mut self, input: &[u8]) -> Result<usize> {
        let Layout::Fastq(Part::Quality { left, first_line }) = &mut self.layout else {
            unreachable!("quality values follow a '+' line");
        };
        // Most often all that are left stand in a row, which a loop without exits checks fastest.
        let span = &input[..input.len().min(*left as usize).min(256)];
        let values = match span.iter().fold(true, |all, byte| all & byte.is_ascii_graphic()) {
            true => span.len(),
            false => span.iter().take_while(|byte| byte.is_ascii_graphic()).count(),
        };
        if values > 0 {
            *left -= values as u64;
            self.filler = 0;
            Ok(values)
        } else if input[0].is_ascii_graphic() {
            let line = *first_line;
            Err(self.quality_length(line))
        } else {
            self.between_letters(input[0])
        }
    }

    pub(super) fn finish_fastq(&self, part: Part, last_line: u64) -> Result<()> {
        match part {
            Part::Sequence => Err(self.refuse_at(last_line, Cause::Fastq(FastqFault::NoPlusLine))),
            Part::Quality { left: 0, .. } => Ok(()),
            Part::Quality { first_line, .. } => Err(self.quality_length(first_line.min(last_line))),
        }
    }

    fn quality_length(&self, line: u64) -> Error {
        let (header_line, letters) = (self.header_line, self.letters);
        self.refuse_at(line, Cause::Fastq(FastqFault::QualityLength { header_line, letters }))
    }
}
