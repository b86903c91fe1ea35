//! Sources to blocks of decompressed bytes: every stream of every source, in order.

use std::sync::Arc;

use super::codec::{self, Decoder, Status};
use super::source::Origin;
use super::stored::{BLOCK, Host, Stored};
use super::{Cause, Compression, Limit, Source, trailer};
use crate::{Error, Result};

/// What starting a stream counts for as filler, so that endless empty streams end soon.
const STREAM_COST: u64 = 512;

/// A reusable buffer for the next bytes of a source.
#[derive(Default)]
pub(super) struct Block {
    pub origin: Arc<Origin>,
    buffer: Vec<u8>,
    len: usize,
    /// Whether the source ends here.
    pub is_last: bool,
    /// Whether bytes after the source's last stream were ignored.
    pub had_trailer: bool,
    /// Whether a checksum further on covers these bytes.
    pub is_unchecked: bool,
    /// A bgzip block that is still to be inflated.
    deflated: Vec<u8>,
    inflater: Option<flate2::Decompress>,
}

impl Block {
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    pub fn is_deflated(&self) -> bool {
        !self.deflated.is_empty()
    }

    /// Does the part of the decoding that needs no other block, and so can run beside others.
    pub fn inflate(&mut self) -> Result<()> {
        if self.is_deflated() {
            let inflater = self.inflater.get_or_insert_with(|| flate2::Decompress::new(false));
            self.len = codec::inflate_bgzip(inflater, &self.deflated, &mut self.buffer)
                .ok_or_else(|| Cause::Damaged(Compression::Bgzip).of(&self.origin.label))?;
        }
        Ok(())
    }
}

pub(super) struct Blocks {
    waiting: std::vec::IntoIter<Source>,
    current: Option<Streams>,
}

impl Blocks {
    pub fn new(sources: Vec<Source>) -> Self {
        Self { waiting: sources.into_iter(), current: None }
    }

    /// Refills `block`, perhaps with nothing. False after the last source, and after an error.
    pub fn next(&mut self, block: &mut Block, host: &dyn Host) -> Result<bool> {
        let more = self.try_next(block, host);
        if more.is_err() {
            *self = Self::new(Vec::new());
        }
        more
    }

    fn try_next(&mut self, block: &mut Block, host: &dyn Host) -> Result<bool> {
        let streams = match &mut self.current {
            Some(streams) => streams,
            none => match self.waiting.next() {
                Some(source) => none.insert(Streams::new(source.open()?)),
                None => return Ok(false),
            },
        };
        if block.buffer.is_empty() {
            block.buffer = vec![0; BLOCK];
        }
        block.origin = streams.stored.origin.clone();
        block.deflated.clear();
        (block.len, block.is_last, block.had_trailer, block.is_unchecked) =
            (0, false, false, false);
        streams.fill(block, host)?;
        if block.is_last {
            self.current = None;
        }
        Ok(true)
    }
}

enum State {
    Plain,
    /// Before the first stream, or after one of the given kind.
    Between(Option<Compression>),
    Inside(Compression, Decoder),
}

/// The streams of one source.
struct Streams {
    stored: Stored,
    state: State,
    /// Whether the last stream was a bgzip block other than the empty one that ends a file.
    owes_end_block: bool,
    /// Where in the stored bytes the last output came from, and the streams started since.
    fruitful_at: u64,
    barren_streams: u64,
    /// The memory last asked for.
    decoder_bytes: u64,
}

impl Streams {
    fn new(stored: Stored) -> Self {
        let state = if stored.origin.is_record { State::Plain } else { State::Between(None) };
        Self {
            stored,
            state,
            owes_end_block: false,
            fruitful_at: 0,
            barren_streams: 0,
            decoder_bytes: 0,
        }
    }

    fn refuse<T>(&self, cause: Cause) -> Result<T> {
        Err(cause.of(&self.stored.origin.label))
    }

    fn admit(&mut self, bytes: u64, host: &dyn Host) -> Result<()> {
        self.decoder_bytes = bytes;
        host.admit_decoder(bytes)
    }

    fn fill(&mut self, block: &mut Block, host: &dyn Host) -> Result<()> {
        while block.len == 0 && !block.is_last && !block.is_deflated() {
            match &mut self.state {
                State::Plain => {
                    block.len = self.stored.read(&mut block.buffer, host)?;
                    block.is_last = block.len == 0;
                }
                &mut State::Between(previous) => self.start_stream(previous, block, host)?,
                State::Inside(kind, decoder) => {
                    let (kind, input) = (*kind, self.stored.peek(1, host)?);
                    let step = decoder.step(input, &mut block.buffer);
                    let stuck = step.read == 0 && step.written == 0;
                    match step.status {
                        Status::Going if stuck && input.is_empty() => {
                            return self.refuse(Cause::Truncated(kind));
                        }
                        Status::Going if !stuck => {}
                        Status::Going | Status::Damaged => {
                            return self.refuse(Cause::Damaged(kind));
                        }
                        Status::Ended => self.state = State::Between(Some(kind)),
                        Status::Needs(bytes) => self.admit(bytes, host)?,
                        Status::OutOfMemory => {
                            return Err(Error::OutOfMemory { bytes: self.decoder_bytes });
                        }
                    }
                    self.stored.consume(step.read);
                    (block.len, block.is_unchecked) = (step.written, true);
                    // A few stored bytes may decode to a great many.
                    host.advance(0)?;
                }
            }
            let barren =
                self.stored.consumed - self.fruitful_at + STREAM_COST * self.barren_streams;
            if barren > Limit::Filler.most() {
                return self.refuse(Cause::Limit(Limit::Filler));
            }
        }
        if block.len > 0 || self.owes_end_block {
            (self.fruitful_at, self.barren_streams) = (self.stored.consumed, 0);
        }
        Ok(())
    }

    fn start_stream(
        &mut self,
        previous: Option<Compression>,
        block: &mut Block,
        host: &dyn Host,
    ) -> Result<()> {
        let head = self.stored.peek(codec::HEAD, host)?;
        let Some(kind) = codec::kind(head) else {
            return match previous {
                Some(previous) => self.finish(previous, block, host),
                None => {
                    self.state = State::Plain;
                    Ok(())
                }
            };
        };
        self.barren_streams += 1;
        if kind == Compression::Bgzip {
            let size = codec::bgzip_size(head);
            let Some(bytes) = self.stored.peek(size, host)?.get(..size) else {
                return self.refuse(Cause::Truncated(kind));
            };
            block.deflated.extend_from_slice(bytes);
            self.owes_end_block = !bytes.ends_with(&[0; 4]);
            self.stored.consume(size);
            self.state = State::Between(Some(kind));
        } else if self.owes_end_block {
            return self.refuse(Cause::MissingEndBlock);
        } else {
            let bytes = codec::memory(kind, head);
            if bytes > 0 {
                self.admit(bytes, host)?;
            }
            let decoder = Decoder::new(kind).ok_or(Error::OutOfMemory { bytes })?;
            self.state = State::Inside(kind, decoder);
        }
        Ok(())
    }

    /// Deals with what follows a stream and is not another.
    fn finish(&mut self, previous: Compression, block: &mut Block, host: &dyn Host) -> Result<()> {
        let head = self.stored.peek(codec::HEAD, host)?;
        let is_gzip = matches!(previous, Compression::Gzip | Compression::Bgzip);
        if self.owes_end_block {
            let is_cut = head.len() < codec::HEAD;
            let cause = if is_cut { Cause::MissingEndBlock } else { Cause::Damaged(previous) };
            return self.refuse(cause);
        } else if head.is_empty() {
            block.is_last = true;
        } else if codec::MAGICS.iter().any(|(magic, _)| magic.starts_with(head)) {
            return self.refuse(Cause::Truncated(previous));
        } else if is_gzip && !trailer::is_damaged_gzip(head) {
            trailer::check(&mut self.stored, host)?;
            (block.is_last, block.had_trailer) = (true, true);
            self.fruitful_at = self.stored.consumed;
        } else if head[0] == 0 && !is_gzip {
            // Padding, which xz allows between streams.
            let zeros = head.iter().take_while(|&&byte| byte == 0).count();
            self.stored.consume(zeros);
        } else {
            return self.refuse(Cause::Damaged(previous));
        }
        Ok(())
    }
}
