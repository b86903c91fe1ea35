//! The bytes after the last gzip stream: harmless, unless sequence would be lost with them.

use super::codec::{self, Decoder, Status};
use super::stored::{BLOCK, Host, Stored};
use super::{Cause, Compression, Limit};
use crate::Result;

/// How far a stream is followed to see whether it decodes.
const TRIAL: usize = BLOCK / 2;
/// More false starts of streams than chance gives in the longest trailer.
const MOST_TRIALS: u32 = 4096;

/// Reads to the end, and fails if the bytes hold FASTA text or a stream that decodes.
pub(super) fn check(stored: &mut Stored, host: &dyn Host) -> Result<()> {
    let origin = stored.origin.clone();
    let start = stored.consumed;
    let mut text = TextFinder::default();
    let mut trials = 0;
    let refusal = 'scan: loop {
        let bytes = stored.peek(BLOCK, host)?;
        let is_last = bytes.len() < BLOCK;
        let len = if is_last { bytes.len() } else { bytes.len() - TRIAL };
        for at in 0..len {
            if text.finds(bytes[at]) {
                break 'scan Cause::TrailingSequence;
            }
            if matches!(bytes[at], 0x1f | b'B' | 0xfd | 0x28)
                && let Some(kind) = codec::kind(&bytes[at..])
            {
                trials += 1;
                if trials > MOST_TRIALS {
                    break 'scan Cause::Damaged(Compression::Gzip);
                } else if decodes(kind, &bytes[at..bytes.len().min(at + TRIAL)]) {
                    break 'scan Cause::TrailingSequence;
                }
            }
        }
        stored.consume(len);
        if is_last && text.is_short_record() {
            break Cause::TrailingSequence;
        } else if is_last {
            return Ok(());
        } else if stored.consumed - start > Limit::Filler.most() {
            break Cause::Limit(Limit::Filler);
        }
    };
    Err(refusal.of(&origin.label))
}

/// Whether `head` is the start of a gzip stream with one of its first three bytes changed.
pub(super) fn is_damaged_gzip(head: &[u8]) -> bool {
    head.len() >= codec::HEAD
        && head.iter().zip([0x1f, 0x8b, 8]).filter(|(a, b)| *a == b).count() == 2
}

fn decodes(kind: Compression, bytes: &[u8]) -> bool {
    let Some(mut decoder) = Decoder::new(kind) else { return true };
    let mut out = [0; 256];
    let step = decoder.step(bytes, &mut out);
    let is_text =
        out[..step.written].iter().all(|byte| matches!(byte, b'\t'..=b'\r' | b' '..=b'~'));
    match step.status {
        Status::Ended => step.written > 0,
        Status::Needs(_) | Status::OutOfMemory => true,
        // bzip2 and zstd give nothing before the end of a block; gzip may only be in a long name.
        Status::Going if step.written == 0 => kind != Compression::Gzip && bytes.len() == TRIAL,
        Status::Going => is_text || step.written == out.len(),
        Status::Damaged => is_text && step.written >= 8,
    }
}

/// Tells FASTA and FASTQ text from junk, such as the binary index that razip appends.
#[derive(Default)]
struct TextFinder {
    /// Plain DNA letters in a row, over line ends and blanks.
    run: usize,
    /// Whether all since a `>` or `@` is printable, and on its line.
    in_header: bool,
    /// Whether `run` started on the line below such a header.
    below_header: bool,
    /// The first byte that is not blank.
    first: Option<u8>,
    /// Bytes that are not blank.
    visible: usize,
    binary: bool,
}

impl TextFinder {
    fn finds(&mut self, byte: u8) -> bool {
        match byte {
            b'\n' | b'\r' if self.in_header => {
                (self.in_header, self.below_header, self.run) = (false, true, 0);
            }
            b'\n' | b'\r' | b' ' | b'\t' => {}
            _ => {
                self.first.get_or_insert(byte);
                self.visible += 1;
                if matches!(byte.to_ascii_uppercase(), b'A' | b'C' | b'G' | b'T' | b'U' | b'N') {
                    self.run += 1;
                } else {
                    (self.run, self.below_header) = (0, false);
                    self.binary |= byte < b' ';
                    self.in_header = matches!(byte, b'>' | b'@') || self.in_header && byte > b' ';
                }
            }
        }
        self.run >= if self.below_header { 4 } else { 20 }
    }

    /// At the end: whether it was all a record, or DNA, too short for `finds` to be sure of.
    fn is_short_record(&self) -> bool {
        self.first == Some(b'>') && !self.binary || self.run > 0 && self.run == self.visible
    }
}
