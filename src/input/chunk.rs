//! Tidied text on its way to needletail.
//!
//! A chunk is a small FASTA file of its own, with a line for each name and one for its letters.
//! Its first record is nameless and continues the last of the chunk before, so needletail never
//! holds more than a block of a long record.

use std::borrow::Cow;

use needletail::parser::{FastaReader, FastxReader};

use super::lanes::{self, CR, Classes, Kernel, LETTER, LF, WIDTH};
use crate::Result;
use crate::cpu::Simd;

/// A reusable buffer of clean FASTA.
pub(super) struct Chunk {
    simd: Simd,
    /// Longer than `len`, so that whole vectors can be stored.
    text: Vec<u8>,
    len: usize,
    /// The line in the user's file of each header, as its distance from `first_line`.
    lines: Vec<u32>,
    first_line: u64,
}

/// A record, or a part of one.
pub(super) struct Piece<'a> {
    /// The name, as written, and the line of a record that starts here.
    pub header: Option<(&'a [u8], u64)>,
    pub letters: &'a [u8],
}

/// What [`Chunk::copy_letters`] passed.
pub(super) struct Copied {
    pub read: usize,
    pub letters: usize,
    pub lines: u64,
}

impl Chunk {
    pub fn new(simd: Simd) -> Self {
        Self { simd, text: Vec::new(), len: 0, lines: Vec::new(), first_line: 0 }
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.lines.clear();
        self.room(2)[..2].copy_from_slice(b">\n");
        self.len = 2;
    }

    pub fn is_empty(&self) -> bool {
        self.len <= 2
    }

    #[inline]
    fn room(&mut self, bytes: usize) -> &mut [u8] {
        if self.text.len() < self.len + bytes {
            self.text.resize(self.len + bytes, 0);
        }
        &mut self.text[self.len..]
    }

    /// Starts a record. `name` holds no line end.
    #[inline]
    pub fn open(&mut self, name: &[u8], line: u64) {
        if self.lines.is_empty() {
            self.first_line = line;
        }
        self.lines.push((line - self.first_line) as u32);
        let room = self.room(name.len() + 3);
        room[..2].copy_from_slice(b"\n>");
        room[2..][..name.len()].copy_from_slice(name);
        room[2 + name.len()] = b'\n';
        self.len += name.len() + 3;
    }

    /// Appends the letters that `input` starts with, going on over line ends if `join`.
    #[inline]
    pub fn copy_letters(&mut self, input: &[u8], join: bool) -> Copied {
        let simd = self.simd;
        let copied = lanes::run(simd, Copy { input, out: self.room(input.len() + WIDTH), join });
        self.len += copied.letters;
        copied
    }

    /// Parses the chunk.
    pub fn for_each(&mut self, mut visit: impl FnMut(Piece) -> Result<()>) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        self.room(1)[0] = b'\n';
        let text = &self.text[..=self.len];
        // needletail takes a buffer that it cannot fill for the end of the input.
        let mut reader = FastaReader::with_capacity(text, text.len() + 1);
        let starts = self.lines.iter().map(|&line| Some(self.first_line + u64::from(line)));
        for line in [None].into_iter().chain(starts) {
            let record = reader.next().and_then(|parsed| parsed.ok()).expect("a chunk is clean");
            visit(Piece {
                header: line.map(|line| (record.id(), line)),
                letters: record.raw_seq(),
            })?;
        }
        Ok(())
    }
}

/// A name as text: UTF-8 where it is that, else Windows-1252.
pub(super) fn decode_name(name: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(name) {
        Ok(name) => name.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(name).0,
    }
}

/// The name in a genome of the record with this `number`, from 1.
pub(super) fn record_name(name: &[u8], number: u64) -> Cow<'_, str> {
    if name.is_empty() { format!("unnamed_{number}").into() } else { decode_name(name) }
}

struct Copy<'a> {
    input: &'a [u8],
    out: &'a mut [u8],
    join: bool,
}

impl Kernel for Copy<'_> {
    type Output = Copied;

    #[inline(always)]
    fn run<C: Classes>(self) -> Copied {
        let Self { input, out, join } = self;
        let (mut read, mut letters, mut lines, mut after_cr) = (0, 0, 0, 0);
        let mut tail;
        loop {
            // Twice the width, so that a whole vector can be copied from after any line end.
            let window: &[u8; 2 * WIDTH] = match input[read..].first_chunk() {
                Some(window) => window,
                None => {
                    tail = lanes::padded(&input[read..]);
                    &tail
                }
            };
            let classes = C::of(window.first_chunk().expect("a window is wider"));
            let (cr, lf) = if join { (classes.mask(CR), classes.mask(LF)) } else { (0, 0) };
            let stop = (classes.mask(LETTER) | cr | lf).trailing_ones() as usize;
            let mut ends = (cr | lf) & lanes::low_bits(stop);
            lines += u64::from((ends & !(lf & (cr << 1 | after_cr))).count_ones());
            after_cr = cr >> 63;

            let mut from = 0;
            loop {
                out[letters..][..WIDTH].copy_from_slice(&window[from..][..WIDTH]);
                if ends == 0 {
                    break;
                }
                let end = ends.trailing_zeros() as usize;
                letters += end - from;
                from = end + 1;
                ends &= ends - 1;
            }
            letters += stop - from;
            if stop < WIDTH {
                return Copied { read: read + stop, letters, lines };
            }
            read += WIDTH;
        }
    }
}
