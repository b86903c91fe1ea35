//! A FASTA file as the text that a general suffix sorter takes. Nothing here comes from dublex.

use std::path::Path;

use anyhow::{Result, ensure};
use memmap2::MmapMut;

use crate::disk;

/// The longest text that 32-bit libsais takes, less the spare room it likes.
const MAX_LEN: usize = i32::MAX as usize - crate::peers::SPARE_ENTRIES;

/// Upper-case bases, with one zero after each unbroken stretch of them.
pub struct Text {
    map: MmapMut,
    len: usize,
}

impl Text {
    pub fn read(fasta: &Path) -> Result<Self> {
        let mut text = Self { map: disk::huge_pages(MAX_LEN)?, len: 0 };
        for_each_record(fasta, |letters| {
            ensure!(text.len + letters.len() < MAX_LEN, "too long for 32-bit libsais");
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', letters).chain([letters.len()]) {
                text.push_line(&letters[start..end]);
                start = end + 1;
            }
            text.push_break();
            Ok(())
        })?;
        Ok(text)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map[..self.len]
    }

    /// The text, padded to whole blocks.
    pub fn blocks(&self) -> &[u8] {
        &self.map[..self.len.next_multiple_of(disk::BLOCK)]
    }

    fn push_line(&mut self, line: &[u8]) {
        // Most lines are bases only, and this loop becomes vector code.
        let mut plain = true;
        for (slot, letter) in self.map[self.len..].iter_mut().zip(line) {
            let upper = letter & !0x20;
            *slot = upper;
            plain &= (upper == b'A') | (upper == b'C') | (upper == b'G') | (upper == b'T');
        }
        if plain {
            self.len += line.len();
            return;
        }
        for letter in line.iter().filter(|letter| !letter.is_ascii_whitespace()) {
            match base(*letter) {
                Some(base) => self.push(base),
                None => self.push_break(),
            }
        }
    }

    fn push_break(&mut self) {
        if self.bytes().last().is_some_and(|&last| last != 0) {
            self.push(0);
        }
    }

    fn push(&mut self, byte: u8) {
        self.map[self.len] = byte;
        self.len += 1;
    }
}

pub fn base(letter: u8) -> Option<u8> {
    match letter.to_ascii_uppercase() {
        b'U' => Some(b'T'),
        upper @ (b'A' | b'C' | b'G' | b'T') => Some(upper),
        _ => None,
    }
}

/// Hands over each record's sequence lines as they are in the file.
pub fn for_each_record(fasta: &Path, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut reader = needletail::parse_fastx_file(fasta)?;
    while let Some(record) = reader.next() {
        visit(record?.raw_seq())?;
    }
    Ok(())
}

/// The genome's length, N included.
pub fn letters(fasta: &Path) -> Result<u64> {
    let mut count = 0;
    for_each_record(fasta, |lines| {
        count += lines.iter().filter(|letter| !letter.is_ascii_whitespace()).count() as u64;
        Ok(())
    })?;
    Ok(count)
}
