//! The bytes of a source as they are stored, with look-ahead.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::sync::Arc;

use super::source::Origin;
use crate::{Error, Result};

/// The bytes that go through the stages together: few enough to stay in the cache, and as many as
/// a bgzip block holds.
pub(super) const BLOCK: usize = 64 << 10;
/// How long a silent pipe is waited for between two looks for cancellation.
const PATIENCE_MS: i32 = 20;

/// Whom the reading is done for.
pub(super) trait Host {
    /// Reports stored bytes read, perhaps none. Fails if reading should stop.
    fn advance(&self, _bytes: u64) -> Result<()> {
        Ok(())
    }

    /// Asks for the memory of a decoder before it is taken.
    fn admit_decoder(&self, _bytes: u64) -> Result<()> {
        Ok(())
    }
}

/// A host without limits.
impl Host for () {}

pub(super) enum Supply {
    Reader(Box<dyn Read + Send>),
    /// Polled, so that a silent writer cannot hold up an error or a cancellation.
    Pipe(File),
    Ended,
}

impl Supply {
    fn read(&mut self, out: &mut [u8], origin: &Origin, host: &dyn Host) -> Result<usize> {
        loop {
            let read = match self {
                Self::Reader(reader) => reader.read(out),
                Self::Pipe(pipe) => wait_for(pipe).and_then(|()| pipe.read(out)),
                Self::Ended => return Ok(0),
            };
            let polled = matches!(self, Self::Pipe(_));
            match read {
                Ok(0) => *self = Self::Ended,
                Ok(len) => return host.advance(len as u64).map(|()| len),
                Err(error) if error.kind() == ErrorKind::Interrupted => host.advance(0)?,
                Err(error) if error.kind() == ErrorKind::WouldBlock && polled => host.advance(0)?,
                Err(error) => return Err(Error::io("read", &origin.label)(error)),
            }
        }
    }
}

fn wait_for(pipe: &File) -> io::Result<()> {
    let mut request = libc::pollfd { fd: pipe.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one live `pollfd`, as the count says.
    match unsafe { libc::poll(&mut request, 1, PATIENCE_MS) } {
        0 => Err(ErrorKind::WouldBlock.into()),
        1.. => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

pub(super) struct Stored {
    pub origin: Arc<Origin>,
    supply: Supply,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The bytes passed to [`consume`](Self::consume) so far.
    pub consumed: u64,
}

impl Stored {
    pub fn new(supply: Supply, origin: Arc<Origin>) -> Self {
        Self { origin, supply, buffer: Vec::new(), start: 0, end: 0, consumed: 0 }
    }

    /// The next bytes: at least `wanted`, unless the source ends first.
    pub fn peek(&mut self, wanted: usize, host: &dyn Host) -> Result<&[u8]> {
        if self.end - self.start < wanted {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            // The first look only tells the kind, and a tiny file needs no more room.
            let room = if self.consumed == 0 { 4096 } else { BLOCK };
            self.buffer.resize(self.buffer.len().max(room).max(wanted), 0);
            while self.end < wanted {
                match self.supply.read(&mut self.buffer[self.end..], &self.origin, host)? {
                    0 => break,
                    len => self.end += len,
                }
            }
        }
        Ok(&self.buffer[self.start..self.end])
    }

    pub fn consume(&mut self, len: usize) {
        self.start += len;
        self.consumed += len as u64;
    }

    /// Moves the next bytes to `out`; none only at the end.
    pub fn read(&mut self, out: &mut [u8], host: &dyn Host) -> Result<usize> {
        let len = out.len().min(self.end - self.start);
        if len == 0 {
            return self.supply.read(out, &self.origin, host);
        }
        out[..len].copy_from_slice(&self.buffer[self.start..][..len]);
        self.consume(len);
        Ok(len)
    }
}
