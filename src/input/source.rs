//! Where sequences come from.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Cause;
use super::stored::{Stored, Supply};
use crate::{Error, Result};

/// Endings that are no part of the name of a record that is named after its file.
const ENDINGS: [&[&str]; 2] = [
    &["gz", "bgz", "bgzf", "bz2", "xz", "zst", "zstd"],
    &["fa", "fasta", "fna", "fas", "fsa", "ffn", "fq", "fastq", "seq", "txt"],
];

/// Where sequences come from. Nothing is opened until it is read, and it is read once.
///
/// Anything that names a path converts into one.
///
/// ```
/// use dublex::{Builder, input::Source};
///
/// let index = Builder::new().build_in_memory([
///     Source::reader("download", &b">chr1 a description\r\nGATT\r\naca\r\n"[..]),
///     Source::sequence("plasmid", "ACGTNNAC"),
/// ])?;
/// assert_eq!(index.suffix_count(), 13);
/// # Ok::<(), dublex::Error>(())
/// ```
pub struct Source {
    label: PathBuf,
    kind: Kind,
}

enum Kind {
    Path,
    Stdin,
    Reader(Box<dyn Read + Send>),
    Sequence { name: String, letters: Vec<u8> },
}

/// What the later stages know of a source.
#[derive(Debug, Default)]
pub(super) struct Origin {
    pub label: PathBuf,
    /// The name of DNA without a header, or that of a given record.
    pub name: String,
    /// Whether the bytes are the letters of one given record, and no file.
    pub is_record: bool,
    /// Whether it is a regular file, so that reading on cannot stall.
    pub is_regular: bool,
}

impl Origin {
    /// `line` as messages give it: a given record has no lines.
    pub fn line(&self, line: u64) -> Option<u64> {
        (!self.is_record).then_some(line)
    }
}

impl Source {
    /// A file or named pipe.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self { label: path.into(), kind: Kind::Path }
    }

    /// Standard input, read from its descriptor: what [`io::stdin`] has buffered is not seen.
    pub fn stdin() -> Self {
        Self { label: "stdin".into(), kind: Kind::Stdin }
    }

    /// Any stream; `label` stands for its file name. A call cannot be cancelled while the stream
    /// blocks, and so as never to wait for bytes it may not need, reads it on one thread.
    pub fn reader(label: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self { label: label.into().into(), kind: Kind::Reader(Box::new(reader)) }
    }

    /// One record. As in a file, its name is the first word of `name`, blanks and newlines among
    /// the letters are skipped, and anything else that is no DNA letter is refused.
    pub fn sequence(name: impl Into<String>, letters: impl Into<Vec<u8>>) -> Self {
        let kind = Kind::Sequence { name: name.into(), letters: letters.into() };
        Self { label: "<sequence>".into(), kind }
    }

    /// Whether a read from it might block beyond our reach.
    pub(super) fn is_reader(&self) -> bool {
        matches!(self.kind, Kind::Reader(_))
    }

    /// Checks that it can be read, without opening a pipe. Returns its size where that is known.
    pub(super) fn check(&self) -> Result<Option<u64>> {
        match &self.kind {
            Kind::Path => {
                let about = fs::metadata(&self.label).map_err(Error::io("open", &self.label))?;
                if about.is_dir() {
                    return Err(Cause::Folder.of(&self.label));
                }
                if about.is_file() {
                    File::open(&self.label).map_err(Error::io("open", &self.label))?;
                }
                Ok(about.is_file().then_some(about.len()))
            }
            Kind::Sequence { letters, .. } => Ok(Some(letters.len() as u64)),
            Kind::Stdin | Kind::Reader(_) => Ok(None),
        }
    }

    pub(super) fn open(self) -> Result<Stored> {
        let mut origin = Origin { name: stem(&self.label), label: self.label, ..Origin::default() };
        let supply = match self.kind {
            Kind::Path => {
                // Opening a named pipe would wait for its writer; on Linux, polling it does that.
                let flags = if cfg!(target_os = "linux") { libc::O_NONBLOCK } else { 0 };
                let file = File::options().read(true).custom_flags(flags).open(&origin.label);
                supply(file, &mut origin)?
            }
            Kind::Stdin => {
                supply(io::stdin().as_fd().try_clone_to_owned().map(File::from), &mut origin)?
            }
            Kind::Reader(reader) => Supply::Reader(reader),
            Kind::Sequence { name, letters } => {
                (origin.name, origin.is_record) = (name, true);
                Supply::Reader(Box::new(Cursor::new(letters)))
            }
        };
        Ok(Stored::new(supply, Arc::new(origin)))
    }
}

fn supply(file: io::Result<File>, origin: &mut Origin) -> Result<Supply> {
    let file = file.map_err(Error::io("open", &origin.label))?;
    let about = file.metadata().map_err(Error::io("open", &origin.label))?;
    if about.is_dir() {
        return Err(Cause::Folder.of(&origin.label));
    }
    origin.is_regular = about.is_file();
    if origin.is_regular {
        return Ok(Supply::Reader(Box::new(file)));
    }
    origin.name = "stdin".into();
    Ok(Supply::Pipe(file))
}

/// A file's name, less its endings, as one word.
fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut name = &*name;
    for endings in ENDINGS {
        if let Some((stem, ending)) = name.rsplit_once('.')
            && !stem.is_empty()
            && endings.iter().any(|known| known.eq_ignore_ascii_case(ending))
        {
            name = stem;
        }
    }
    name.replace(|found| found <= ' ', "_")
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self::path(path.as_ref())
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Source").field(&self.label).finish()
    }
}
