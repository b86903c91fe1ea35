//! A stored file as a view over bytes. No byte is handed out before its block's checksum passed.

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::{Mmap, UncheckedAdvice};

use super::{BLOCK, FileProblem, Header, Kind, Section};
use crate::{Error, Monitor, Phase, Result, cpu};

/// The bytes that [`Store::stream`] takes at a time: the most that one fault can map.
const PIECE: usize = 2 << 20;
/// Parallel file systems are at their best with reads of a stripe or more.
const PRELOAD: usize = 8 << 20;

enum Bytes {
    Mapped(Mmap, File),
    Owned(Vec<u8>),
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map, _) => map,
            Self::Owned(bytes) => bytes,
        }
    }
}

pub(crate) struct Store {
    path: PathBuf,
    bytes: Bytes,
    header: Header,
    /// Start and length of each known section, by its number.
    places: [(usize, usize); Section::ALL.len() + 1],
    /// A bit for each block of the file whose checksum has passed.
    passed: Box<[AtomicU64]>,
}

impl Store {
    pub fn open(path: &Path, kind: Kind) -> Result<Self> {
        // Looked at before it is opened: opening a named pipe would wait for a writer.
        let metadata = path.metadata().map_err(Error::io("open", path))?;
        if !metadata.is_file() {
            let found = if metadata.is_dir() { "it is a folder" } else { "it is a pipe or device" };
            return Err(Error::File { path: path.into(), problem: FileProblem::Foreign { found } });
        }
        let file = File::open(path).map_err(Error::io("open", path))?;
        // SAFETY: dublex replaces its files by renaming and never writes to a finished one; the
        // docs of `Index::open` ask the same of the caller.
        let map: io::Result<Mmap> = unsafe { Mmap::map(&file) };
        Self::new(path.into(), Bytes::Mapped(map.map_err(Error::io("map", path))?, file), kind)
    }

    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new("<memory>".into(), Bytes::Owned(bytes), Kind::Index)
    }

    fn new(path: PathBuf, bytes: Bytes, kind: Kind) -> Result<Self> {
        let header = Header::decode(&bytes, kind)
            .and_then(|header| match kind {
                Kind::Index => header.check_index().map(|()| header),
                Kind::Plan | Kind::Shard => Ok(header),
            })
            .map_err(|problem| Error::File { path: path.clone(), problem })?;
        let mut places = [(0, 0); Section::ALL.len() + 1];
        for entry in header.sections.iter().filter(|entry| entry.section().is_some()) {
            places[entry.id as usize] = (entry.start as usize, entry.len as usize);
        }
        let passed = (0..=bytes.len() / BLOCK / 64).map(|_| AtomicU64::new(0)).collect();
        Ok(Self { path, bytes, header, places, passed })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// A section's size in bytes.
    #[inline(always)]
    pub fn len(&self, section: Section) -> usize {
        self.places[section as usize].1
    }

    /// Some bytes of a section. A range outside it is damage: only stored values lead there.
    #[inline(always)]
    pub fn get(&self, section: Section, range: Range<usize>) -> Result<&[u8]> {
        let (start, len) = self.places[section as usize];
        if range.start > range.end || range.end > len {
            return Err(self.damaged(section, "a stored value points outside it"));
        }
        let (from, to) = (start + range.start, start + range.end);
        let first = from / BLOCK;
        if to > (first + 1) * BLOCK || !self.has_passed(first) {
            self.check_blocks(first..to.div_ceil(BLOCK))?;
        }
        Ok(&self.bytes[from..to])
    }

    /// A whole section.
    pub fn all(&self, section: Section) -> Result<&[u8]> {
        self.get(section, 0..self.len(section))
    }

    /// Passes a section to `each` in pieces, each with its place, and leaves none resident.
    pub fn stream(
        &self,
        section: Section,
        mut each: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (start, len) = self.places[section as usize];
        for at in (0..len).step_by(PIECE) {
            let piece = self.get(section, at..len.min(at + PIECE))?;
            each(at, piece)?;
            if let Bytes::Mapped(map, _) = &self.bytes {
                // A fault maps the pages around it too, so go back further than this piece.
                let from = (start + at).saturating_sub(PIECE);
                let to = map.len().min(start + at + piece.len() + PIECE);
                // SAFETY: dropped pages of a read-only file mapping come back with the same bytes.
                let _ = unsafe {
                    map.unchecked_advise_range(UncheckedAdvice::DontNeed, from, to - from)
                };
            }
        }
        Ok(())
    }

    /// Reads the file in sequence, and checks its blocks.
    pub fn preload(&self, monitor: &Monitor) -> Result<()> {
        let Bytes::Mapped(map, file) = &self.bytes else { return Ok(()) };
        let meter = monitor.start(Phase::Read, Some(map.len() as u64))?;
        let mut buffer = vec![0; PRELOAD];
        // The checksums lie at the end and are needed first.
        let checksums = self.header.checksums_start as usize;
        for part in [checksums..map.len(), 0..checksums] {
            for start in part.clone().step_by(PRELOAD) {
                let end = part.end.min(start + PRELOAD);
                file.read_exact_at(&mut buffer[..end - start], start as u64)
                    .map_err(Error::io("read", &self.path))?;
                if end <= checksums {
                    self.check_blocks(start / BLOCK..end / BLOCK)?;
                }
                meter.advance((end - start) as u64)?;
            }
        }
        Ok(())
    }

    /// The most memory that streaming from a plan and a shard of this index takes.
    pub fn footprint(index: &Header) -> u64 {
        6 * PIECE as u64 + 2 * (index.file_len() - index.checksums_start)
    }

    /// Item `at` of a section of 64-bit numbers.
    #[inline(always)]
    pub fn number(&self, section: Section, at: u64) -> Result<u64> {
        let start = (at as usize).saturating_mul(8);
        let bytes = self.get(section, start..start.saturating_add(8))?;
        Ok(u64::from_le_bytes(bytes.try_into().expect("eight bytes")))
    }

    /// Starts loading a byte of a section into the cache.
    #[inline(always)]
    pub fn prefetch(&self, section: Section, byte: usize) {
        cpu::prefetch(&self.bytes, self.places[section as usize].0.wrapping_add(byte));
    }

    #[inline(always)]
    fn has_passed(&self, block: usize) -> bool {
        self.passed[block / 64].load(Relaxed) >> (block % 64) & 1 != 0
    }

    /// Checks blocks, numbered from the file's start: those with checksums are `1..=blocks()`.
    #[inline(never)]
    pub fn check_blocks(&self, blocks: Range<usize>) -> Result<()> {
        for block in blocks.filter(|&block| block > 0 && !self.has_passed(block)) {
            let stored = &self.checksums()[4 * (block - 1)..][..4];
            if crc32fast::hash(&self.bytes[block * BLOCK..][..BLOCK]).to_le_bytes() != stored {
                self.check_checksums()?;
                let at = (block * BLOCK) as u64;
                let entry = self.header.sections.iter().rfind(|entry| entry.start <= at);
                let name =
                    entry.and_then(|entry| entry.section()).map_or("optional", Section::name);
                return Err(
                    self.problem(name, format!("the block at byte {at} fails its checksum"))
                );
            }
            self.passed[block / 64].fetch_or(1 << (block % 64), Relaxed);
        }
        Ok(())
    }

    /// Checks the checksums themselves, with their padding.
    pub fn check_checksums(&self) -> Result<()> {
        if crc32fast::hash(self.checksums()) == self.header.fingerprint {
            return Ok(());
        }
        Err(self.problem("checksums", "it fails its own checksum".into()))
    }

    /// Checks that every byte of an index outside the header's fields, the sections and the
    /// checksums is zero.
    pub fn check_padding(&self) -> Result<()> {
        let header = &self.header;
        let damaged = |section| Err(self.problem(section, "its padding is not zero".into()));
        if self.bytes[..BLOCK] != header.encode(Kind::Index) {
            return damaged("header");
        }
        let sections = header.sections.iter().map(|entry| {
            (entry.section().map_or("optional", Section::name), entry.start + entry.len)
        });
        let checksums = ("checksums", header.checksums_start + 4 * header.blocks());
        for (section, end) in sections.chain([checksums]) {
            let padding = end as usize..(end as usize).next_multiple_of(BLOCK);
            if self.bytes[padding].iter().any(|&byte| byte != 0) {
                return damaged(section);
            }
        }
        Ok(())
    }

    fn checksums(&self) -> &[u8] {
        &self.bytes[self.header.checksums_start as usize..]
    }

    /// The error for content that passed its checksum and still cannot be right.
    #[cold]
    pub fn damaged(&self, section: Section, detail: impl Into<String>) -> Error {
        self.problem(section.name(), detail.into())
    }

    fn problem(&self, section: &'static str, detail: String) -> Error {
        Error::File { path: self.path.clone(), problem: FileProblem::Damaged { section, detail } }
    }
}
