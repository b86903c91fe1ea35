//! The file as a whole, for what lies outside its sections' content.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::format::{BLOCK, Header, Kind, Section, Store};
use crate::{Error, FileProblem, Monitor, Phase, Result};

/// Parallel file systems are at their best with reads of a stripe or more.
const READ: usize = 8 << 20;

/// Where an index came from.
pub(super) enum Origin {
    File(PathBuf, File),
    /// Holds the first section with bad padding, found while the bytes were at hand.
    Memory(Option<&'static str>),
}

impl Origin {
    pub fn file(path: &Path) -> Result<Self> {
        Ok(Self::File(path.into(), File::open(path).map_err(Error::io("open", path))?))
    }

    pub fn memory(bytes: &[u8]) -> Self {
        let read = |range: Range<u64>| Ok(bytes[range.start as usize..range.end as usize].to_vec());
        let header = Header::decode(bytes, Kind::Index).ok();
        Self::Memory(header.and_then(|header| bad_padding(&header, read).ok()?))
    }

    pub fn preload(&self, store: &Store, monitor: &Monitor) -> Result<()> {
        let Self::File(path, file) = self else { return Ok(()) };
        let header = store.header();
        let meter = monitor.start(Phase::Read, Some(header.file_len()))?;
        let mut buffer = vec![0; READ];
        // The checksums lie at the end and are needed first.
        for part in [header.checksums_start..header.file_len(), 0..header.checksums_start] {
            for start in part.clone().step_by(READ) {
                let len = READ.min((part.end - start) as usize);
                file.read_exact_at(&mut buffer[..len], start).map_err(Error::io("read", path))?;
                if part.start == 0 {
                    store.check_blocks(start as usize / BLOCK..(start as usize + len) / BLOCK)?;
                }
                meter.advance(len as u64)?;
            }
        }
        Ok(())
    }

    /// Checks that every byte outside the header's fields, the sections and the checksums is zero.
    pub fn check_padding(&self, header: &Header) -> Result<()> {
        let (path, section) = match self {
            Self::Memory(section) => (Path::new("<memory>"), *section),
            Self::File(path, file) => {
                let read = |range: Range<u64>| {
                    let mut bytes = vec![0; (range.end - range.start) as usize];
                    file.read_exact_at(&mut bytes, range.start).map(|()| bytes)
                };
                (path.as_path(), bad_padding(header, read).map_err(Error::io("read", path))?)
            }
        };
        let Some(section) = section else { return Ok(()) };
        let problem = FileProblem::Damaged { section, detail: "its padding is not zero".into() };
        Err(Error::File { path: path.into(), problem })
    }
}

fn bad_padding(
    header: &Header,
    read: impl Fn(Range<u64>) -> io::Result<Vec<u8>>,
) -> io::Result<Option<&'static str>> {
    if read(0..BLOCK as u64)? != header.encode(Kind::Index) {
        return Ok(Some("header"));
    }
    let sections = header
        .sections
        .iter()
        .map(|entry| (entry.section().map_or("optional", Section::name), entry.start + entry.len));
    let checksums = ("checksums", header.checksums_start + 4 * header.blocks());
    for (name, end) in sections.chain([checksums]) {
        if read(end..end.next_multiple_of(BLOCK as u64))?.iter().any(|&byte| byte != 0) {
            return Ok(Some(name));
        }
    }
    Ok(None)
}
