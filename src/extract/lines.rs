//! The lines of a BED file, whatever its compression, encoding and line ends.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::mem;
use std::path::Path;

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::RegionError;
use crate::{Error, Result};

/// Well above the longest name with any columns after it.
const LONGEST_LINE: usize = 16 << 20;

type Bytes = Box<dyn Read + Send>;

pub(super) struct Lines {
    pub label: String,
    /// The line at hand, without its end.
    pub line: String,
    pub number: u64,
    text: BufReader<Bytes>,
    after_cr: bool,
}

impl Lines {
    pub fn new(label: String, bytes: Bytes) -> Result<Self> {
        let text = BufReader::new(decode(bytes).map_err(Error::io("read", Path::new(&label)))?);
        Ok(Self { label, line: String::new(), number: 0, text, after_cr: false })
    }

    /// Reads up to the next LF, CRLF or CR, and says whether there was a line.
    pub fn advance(&mut self) -> Result<bool> {
        let mut line = mem::take(&mut self.line).into_bytes();
        line.clear();
        self.number += 1;
        loop {
            let buffer = match self.text.fill_buf() {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                filled => filled.map_err(Error::io("read", Path::new(&self.label)))?,
            };
            if buffer.is_empty() && line.is_empty() {
                return Ok(false);
            } else if mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.text.consume(1);
                continue;
            }
            let len = memchr::memchr3(b'\n', b'\r', 0, buffer).unwrap_or(buffer.len());
            let end = buffer.get(len).copied();
            line.extend_from_slice(&buffer[..len]);
            self.after_cr = end == Some(b'\r');
            self.text.consume(len + usize::from(end.is_some()));
            if end == Some(0) || line.len() > LONGEST_LINE {
                return Err(self.refuse("it is not text; give a BED file, plain or gzipped".into()));
            } else if end.is_some() || len == 0 {
                break;
            }
        }
        // Names that are not UTF-8 were read the same way when the index was built.
        self.line = String::from_utf8(line).unwrap_or_else(|legacy| {
            WINDOWS_1252.decode_without_bom_handling(legacy.as_bytes()).0.into_owned()
        });
        if !self.line.is_ascii() || self.line.contains('\x1a') {
            self.line.retain(|letter| !matches!(letter, '\u{feff}' | '\x1a'));
        }
        Ok(true)
    }

    pub fn refuse(&self, reason: String) -> Error {
        RegionError::Bed { file: self.label.clone(), line: self.number, reason }.into()
    }
}

fn decode(bytes: Bytes) -> io::Result<Bytes> {
    let (head, bytes) = match peek(bytes)? {
        (head, bytes) if head.starts_with(&[0x1f, 0x8b]) => {
            peek(Box::new(MultiGzDecoder::new(bytes)))?
        }
        plain => plain,
    };
    let encoding = match head[..] {
        [0xff, 0xfe] | [1..0x80, 0] => UTF_16LE,
        [0xfe, 0xff] | [0, 1..0x80] => UTF_16BE,
        _ => return Ok(bytes),
    };
    Ok(Box::new(Utf16 { bytes: BufReader::new(bytes), decoder: encoding.new_decoder() }))
}

/// The first two bytes, and the stream with them put back.
fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    bytes.by_ref().take(2).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

/// Gives UTF-8, to a reader that offers room for four bytes or more.
struct Utf16 {
    bytes: BufReader<Bytes>,
    decoder: Decoder,
}

impl Read for Utf16 {
    fn read(&mut self, utf8: &mut [u8]) -> io::Result<usize> {
        loop {
            let (_, read, written, _) =
                self.decoder.decode_to_utf8(self.bytes.fill_buf()?, utf8, false);
            self.bytes.consume(read);
            if read == 0 || written > 0 {
                return Ok(written);
            }
        }
    }
}
