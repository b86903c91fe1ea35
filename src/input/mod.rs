//! Bytes to records.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::dna::{Census, Genome, alphabet, packed};
use crate::pages::Pages;
use crate::{Error, Monitor, Result};

/// Why an input was refused.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

/// Something odd about the input that did not stop it being read.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Warning(String);

/// Where sequences come from.
pub struct Source(Result<Vec<u8>>);

impl Source {
    /// A file or named pipe.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self(std::fs::read(&path).map_err(Error::io("open", &path)))
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self::reader("stdin", std::io::stdin())
    }

    /// Any stream; `label` stands for it in messages.
    pub fn reader(label: impl Into<String>, mut reader: impl Read + Send + 'static) -> Self {
        let mut bytes = Vec::new();
        let read = reader.read_to_end(&mut bytes);
        Self(read.map(|_| bytes).map_err(Error::io("read", Path::new(&label.into()))))
    }

    /// One record.
    pub fn sequence(name: impl Into<String>, letters: impl Into<Vec<u8>>) -> Self {
        Self(Ok([b">", name.into().as_bytes(), b"\n", &letters.into()].concat()))
    }

    fn records(self) -> Result<Vec<(String, Vec<u8>)>> {
        let mut bytes = self.0?;
        if bytes.starts_with(&[0x1f, 0x8b]) {
            bytes = Self::reader(
                "gzip",
                flate2::read::MultiGzDecoder::new(std::io::Cursor::new(bytes)),
            )
            .0?;
        }
        let mut records: Vec<(String, Vec<u8>)> = Vec::new();
        let fasta = bytes.starts_with(b">");
        for line in bytes.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            let word = |text| {
                String::from_utf8_lossy(text).split_whitespace().next().unwrap_or("").to_owned()
            };
            match (line, records.last_mut()) {
                ([b'>', header @ ..], _) => records.push((word(header), Vec::new())),
                (_, Some(record)) if fasta => record.1.extend(line),
                _ => records.push((word(line), line.to_vec())),
            }
        }
        Ok(records)
    }
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self::path(path.as_ref())
    }
}

/// One record of a query file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Query<'a> {
    /// Its name, or its pattern if it has none.
    pub name: &'a str,
    /// Its letters, as written.
    pub letters: &'a [u8],
}

/// Streams a query file.
pub struct QueryReader(Vec<(String, Vec<u8>)>, usize);

impl QueryReader {
    /// Opens a source.
    pub fn new(source: impl Into<Source>) -> Result<Self> {
        Ok(Self(source.into().records()?, 0))
    }

    /// The next query.
    pub fn next_query(&mut self) -> Result<Option<Query<'_>>> {
        self.1 += 1;
        Ok(self.0.get(self.1 - 1).map(|(name, letters)| Query { name, letters }))
    }

    /// The warnings so far.
    pub fn warnings(&self) -> Vec<Warning> {
        Vec::new()
    }
}

pub(crate) struct Options<'a> {
    pub rename_duplicates: bool,
    pub monitor: &'a Monitor,
    /// What reading may take: buffers, decoders, the name table and the genome.
    pub memory: u64,
    /// Asked as the counts grow. After a no, the genome is dropped and the rest is only counted.
    pub worth_keeping: &'a (dyn Fn(&Census) -> bool + Sync),
}

pub(crate) struct Reading {
    /// `None` if it was dropped.
    pub genome: Option<Genome>,
    pub census: Census,
    /// The least [`Options::memory`] under which this input is kept, at any thread count.
    pub memory_needed: u64,
    pub warnings: Vec<Warning>,
}

pub(crate) fn read_genome(sources: Vec<Source>, options: &Options) -> Result<Reading> {
    options.monitor.start(crate::Phase::Read, None)?;
    let mut genome = Genome::default();
    let (mut position, mut offset) = (0, 0);
    for source in sources {
        for (name, letters) in source.records()? {
            genome.record_starts.push(position)?;
            genome.name_starts.push(genome.names.len() as u64)?;
            genome.names.extend_from_slice(name.as_bytes())?;
            genome.packed.grow_to(packed::size(offset + letters.len() as u64) as usize)?;
            let mut in_stretch = false;
            for letter in letters {
                let code = alphabet::code(letter);
                let upper = u64::from(letter.to_ascii_uppercase());
                if code < alphabet::BREAK {
                    if !in_stretch {
                        genome.stretch_offsets.push(offset)?;
                        genome.stretch_positions.push(position)?;
                    }
                    genome.packed[offset as usize / 4] |= code << (6 - offset % 4 * 2);
                    offset += 1;
                } else if upper != u64::from(b'N') {
                    match genome.ambiguity_runs.last_mut() {
                        Some(run)
                            if run[0] + (run[1] >> 8) == position && run[1] & 255 == upper =>
                        {
                            run[1] += 256
                        }
                        _ => genome.ambiguity_runs.push([position, 256 | upper])?,
                    }
                }
                if letter.is_ascii_lowercase() {
                    match genome.lower_runs.last_mut() {
                        Some(run) if run[1] == position => run[1] += 1,
                        _ => genome.lower_runs.push([position, position + 1])?,
                    }
                }
                in_stretch = code < alphabet::BREAK;
                position += 1;
            }
        }
    }
    if offset == 0 {
        return Err(InputError("no base at all".into()).into());
    }
    genome.record_starts.push(position)?;
    genome.name_starts.push(genome.names.len() as u64)?;
    genome.stretch_offsets.push(offset)?;
    genome.packed = Pages::copy_of(&genome.packed[..packed::size(offset) as usize])?;
    let census = genome.census();
    let genome = (options.worth_keeping)(&census).then_some(genome);
    Ok(Reading { genome, census, memory_needed: 0, warnings: Vec::new() })
}
