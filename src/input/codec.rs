//! The four decompressors behind one interface, each for one stream.

use flate2::FlushDecompress;
use liblzma::stream as xz;
use zstd::stream::raw::{self as zstd_raw, DParameter, Operation};

use super::Compression;

/// The bytes that tell a stream's kind, and the memory it needs.
pub(super) const HEAD: usize = 18;

pub(super) const MAGICS: [(&[u8], Compression); 4] = [
    (b"\x1f\x8b", Compression::Gzip),
    (b"BZh", Compression::Bzip2),
    (b"\xfd7zXZ\0", Compression::Xz),
    (b"\x28\xb5\x2f\xfd", Compression::Zstd),
];

/// The kind of stream that starts with `head`.
pub(super) fn kind(head: &[u8]) -> Option<Compression> {
    match head {
        [0x1f, 0x8b, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', 2, 0, _, _, ..] => {
            Some(Compression::Bgzip)
        }
        // A skippable frame, which pzstd writes first.
        [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Compression::Zstd),
        _ => MAGICS.iter().find(|(magic, _)| head.starts_with(magic)).map(|known| known.1),
    }
}

/// The memory that a decoder of the stream at `head` starts with, beyond the buffers.
pub(super) fn memory(kind: Compression, head: &[u8]) -> u64 {
    match kind {
        // An xz decoder asks as it goes.
        Compression::Gzip | Compression::Bgzip | Compression::Xz => 0,
        Compression::Bzip2 => 4 << 20,
        Compression::Zstd => zstd_window(head).unwrap_or(0) + (1 << 20),
    }
}

/// The history that a frame needs, by its header (RFC 8878, 3.1.1.1).
fn zstd_window(head: &[u8]) -> Option<u64> {
    let [0x28, _, _, _, flags, rest @ ..] = head else { return None };
    let (window, rest) = if flags & 0x20 == 0 {
        let (descriptor, rest) = rest.split_first()?;
        ((128 << (descriptor >> 3)) * u64::from(8 + (descriptor & 7)), rest)
    } else {
        (u64::MAX, rest)
    };
    let width = [usize::from(flags & 0x20 != 0), 2, 4, 8][usize::from(flags >> 6)];
    let field = rest.get([0, 1, 2, 4][usize::from(flags & 3)]..)?.get(..width)?;
    let content = field.iter().rev().fold(0, |size, &byte| size << 8 | u64::from(byte));
    let needed = if width == 0 { window } else { window.min(content.saturating_add(256)) };
    // The decoder refuses a larger one before it allocates.
    (needed <= (1 << 31) + 256).then_some(needed)
}

pub(super) enum Decoder {
    Gzip(flate2::Decompress),
    Bzip2(bzip2::Decompress),
    Xz(xz::Stream),
    Zstd(zstd_raw::Decoder<'static>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Going,
    Ended,
    Damaged,
    /// The system refused the decoder's window.
    OutOfMemory,
    /// Its next step will take this much memory.
    Needs(u64),
}

pub(super) struct Step {
    pub read: usize,
    pub written: usize,
    pub status: Status,
}

impl Decoder {
    /// `None` if the system has no memory for it.
    pub fn new(kind: Compression) -> Option<Self> {
        Some(match kind {
            Compression::Gzip | Compression::Bgzip => Self::Gzip(flate2::Decompress::new_gzip(15)),
            Compression::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
            Compression::Xz => Self::Xz(xz::Stream::new_stream_decoder(1, 0).ok()?),
            Compression::Zstd => {
                let mut decoder = zstd_raw::Decoder::new().ok()?;
                decoder.set_parameter(DParameter::WindowLogMax(31)).ok()?;
                Self::Zstd(decoder)
            }
        })
    }

    pub fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let before = self.totals();
        let status = match self {
            Self::Gzip(gzip) => match gzip.decompress(input, out, FlushDecompress::None) {
                Ok(flate2::Status::StreamEnd) => Status::Ended,
                Ok(_) => Status::Going,
                Err(_) => Status::Damaged,
            },
            Self::Bzip2(bzip2) => match bzip2.decompress(input, out) {
                Ok(bzip2::Status::StreamEnd) => Status::Ended,
                Ok(_) => Status::Going,
                Err(_) => Status::Damaged,
            },
            Self::Xz(stream) => match stream.process(input, out, xz::Action::Run) {
                Ok(xz::Status::StreamEnd) => Status::Ended,
                Ok(_) => Status::Going,
                Err(xz::Error::MemLimit) => Status::Needs(xz_need(stream)),
                Err(xz::Error::Mem) => Status::OutOfMemory,
                Err(_) => Status::Damaged,
            },
            Self::Zstd(zstd) => {
                return match zstd.run_on_buffers(input, out) {
                    Ok(done) => Step {
                        read: done.bytes_read,
                        written: done.bytes_written,
                        status: if done.remaining == 0 { Status::Ended } else { Status::Going },
                    },
                    Err(error) => {
                        // The crate gives the library's message, but not its code.
                        let refused = error.to_string().starts_with("Allocation error");
                        let status = if refused { Status::OutOfMemory } else { Status::Damaged };
                        Step { read: 0, written: 0, status }
                    }
                };
            }
        };
        let after = self.totals();
        Step { read: (after.0 - before.0) as usize, written: (after.1 - before.1) as usize, status }
    }

    fn totals(&self) -> (u64, u64) {
        match self {
            Self::Gzip(gzip) => (gzip.total_in(), gzip.total_out()),
            Self::Bzip2(bzip2) => (bzip2.total_in(), bzip2.total_out()),
            Self::Xz(stream) => (stream.total_in(), stream.total_out()),
            Self::Zstd(_) => (0, 0),
        }
    }
}

/// Raises the limit of a stream that has hit it to the least that liblzma accepts.
fn xz_need(stream: &mut xz::Stream) -> u64 {
    let (mut refused, mut accepted) = (0, 1 << 40);
    while accepted - refused > 1 {
        let middle = u64::midpoint(refused, accepted);
        match stream.set_memlimit(middle) {
            Ok(()) => accepted = middle,
            Err(_) => refused = middle,
        }
    }
    accepted
}

/// The size of the bgzip block at `head`.
pub(super) fn bgzip_size(head: &[u8]) -> usize {
    usize::from(u16::from_le_bytes([head[16], head[17]])) + 1
}

/// Decodes one whole bgzip block into `out`, and returns its length; `None` if it is damaged.
pub(super) fn inflate_bgzip(
    inflater: &mut flate2::Decompress,
    block: &[u8],
    out: &mut [u8],
) -> Option<usize> {
    let (body, footer) = block.get(HEAD..)?.split_last_chunk::<8>()?;
    inflater.reset(false);
    let status = inflater.decompress(body, out, FlushDecompress::Finish).ok()?;
    let len = inflater.total_out();
    let expected = len << 32 | u64::from(crc32fast::hash(&out[..len as usize]));
    let whole = status == flate2::Status::StreamEnd && inflater.total_in() == body.len() as u64;
    (whole && u64::from_le_bytes(*footer) == expected).then_some(len as usize)
}
