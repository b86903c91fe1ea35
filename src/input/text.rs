//! Blocks to chunks: tells each source's kind and encoding, and has its text tidied.

use std::mem;

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};

use super::blocks::Block;
use super::chunk::Chunk;
use super::tidy::{Purpose, Tidy};
use super::{Cause, Oddity, Warning, foreign};
use crate::{Error, Result};

/// How far compressed data is read past a fault in its text, to see whether damage is the cause.
const BENEFIT_OF_DOUBT: usize = 32 << 20;

enum State {
    /// No block of the next source has come yet.
    Between,
    /// Gathering the bytes that tell the kind.
    Head,
    Bytes,
    Utf16(Decoder),
    /// Holding back an error, for so many more bytes.
    Doubting(Error, usize),
}

pub(super) struct Text {
    tidy: Tidy,
    state: State,
    head: Vec<u8>,
    utf8: Vec<u8>,
}

impl Text {
    pub fn new(purpose: Purpose) -> Self {
        Self { tidy: Tidy::new(purpose), state: State::Between, head: Vec::new(), utf8: Vec::new() }
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.tidy.warnings.0
    }

    /// Appends the block's text to `chunk`. After an error, that holds what came before the fault.
    pub fn feed(&mut self, block: &Block, chunk: &mut Chunk) -> Result<()> {
        let (error, patience) = match mem::replace(&mut self.state, State::Between) {
            State::Doubting(error, left) => (error, left.saturating_sub(block.bytes().len())),
            state => {
                self.state = state;
                match self.tidy_block(block, chunk) {
                    Ok(()) => return Ok(()),
                    Err(error) if is_sure(&error) => return Err(error),
                    Err(error) => (error, BENEFIT_OF_DOUBT),
                }
            }
        };
        if patience == 0 || block.is_last || !block.is_unchecked || !block.origin.is_regular {
            return Err(error);
        }
        self.state = State::Doubting(error, patience);
        Ok(())
    }

    fn tidy_block(&mut self, block: &Block, chunk: &mut Chunk) -> Result<()> {
        let (origin, mut bytes) = (&block.origin, block.bytes());
        if let State::Between = self.state {
            self.tidy.start(origin.clone(), chunk)?;
            self.state = if origin.is_record { State::Bytes } else { State::Head };
        }
        if let State::Head = self.state {
            let taken = bytes.len().min(foreign::HEAD - self.head.len());
            self.head.extend_from_slice(&bytes[..taken]);
            bytes = &bytes[taken..];
            if self.head.len() < foreign::HEAD && !block.is_last {
                return Ok(());
            }
            let head = mem::take(&mut self.head);
            self.state = sniff(&head).map_err(|cause| cause.of(&origin.label))?;
            self.pass(&head, false, chunk)?;
        }
        self.pass(bytes, block.is_last, chunk)?;
        if block.had_trailer {
            self.tidy.warnings.note(Oddity::TrailingBytes, &origin.label, None, None);
        }
        if block.is_last {
            self.state = State::Between;
            self.tidy.finish(chunk)?;
        }
        Ok(())
    }

    fn pass(&mut self, bytes: &[u8], is_last: bool, chunk: &mut Chunk) -> Result<()> {
        let State::Utf16(decoder) = &mut self.state else { return self.tidy.feed(bytes, chunk) };
        let room = decoder.max_utf8_buffer_length(bytes.len()).expect("a block is small");
        self.utf8.resize(room.max(self.utf8.len()), 0);
        let (_, _, len, _) = decoder.decode_to_utf8(bytes, &mut self.utf8, is_last);
        self.tidy.feed(&self.utf8[..len], chunk)
    }
}

/// Whether damage to compressed data could not have caused `error`.
fn is_sure(error: &Error) -> bool {
    matches!(error, Error::Input(error) if matches!(error.cause, Cause::Foreign(_) | Cause::Limit(_)))
}

fn sniff(head: &[u8]) -> Result<State, Cause> {
    let utf16 = match head {
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let foreign = foreign::binary(head).or_else(|| match utf16 {
        Some(encoding) => foreign::text(encoding.decode(head).0.as_bytes()),
        None => foreign::text(head),
    });
    match (foreign, utf16) {
        (Some(foreign), _) => Err(Cause::Foreign(foreign)),
        (None, Some(encoding)) => Ok(State::Utf16(encoding.new_decoder_with_bom_removal())),
        (None, None) => Ok(State::Bytes),
    }
}
