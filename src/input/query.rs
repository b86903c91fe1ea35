//! Query files, a record at a time.

use std::fmt;

use super::blocks::{Block, Blocks};
use super::chunk::{self, Chunk};
use super::text::Text;
use super::tidy::Purpose;
use super::{Source, Warning};
use crate::cpu::Simd;
use crate::{Error, Result};

/// One record of a query file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query<'a> {
    /// Its name, or its pattern if it has none.
    pub name: &'a str,
    /// Its letters, as written: bases and breaks only, and perhaps none.
    pub letters: &'a [u8],
}

/// Streams a query file: FASTA, FASTQ or a pattern a line, compressed or not.
///
/// It runs on the calling thread and holds one block of the file, or one record if that is longer.
/// Names may repeat, and an empty file has no queries.
///
/// ```
/// use dublex::input::{QueryReader, Source};
///
/// let mut reader = QueryReader::new(Source::reader("primers", &b">fwd\nGATT\nACA\n>\nTTAGGG"[..]))?;
/// let mut found = Vec::new();
/// while let Some(query) = reader.next_query()? {
///     found.push(format!("{} {}", query.name, query.letters.len()));
/// }
/// assert_eq!(found, ["fwd 7", "TTAGGG 6"]);
/// # Ok::<(), dublex::Error>(())
/// ```
pub struct QueryReader {
    blocks: Blocks,
    block: Block,
    text: Text,
    chunk: Chunk,
    /// The records at hand, end to end.
    names: String,
    letters: Vec<u8>,
    /// Where each starts in those. The last marks the end of the whole ones: more of it may come.
    starts: Vec<(usize, usize)>,
    next: usize,
    /// How reading ended, once it has.
    end: Option<Result<()>>,
}

impl QueryReader {
    /// Checks that the source is there. Reading starts with the first query.
    pub fn new(source: impl Into<Source>) -> Result<Self> {
        let source = source.into();
        source.check()?;
        Ok(Self {
            blocks: Blocks::new(vec![source]),
            block: Block::default(),
            text: Text::new(Purpose::Queries),
            chunk: Chunk::new(Simd::detect()),
            names: String::new(),
            letters: Vec::new(),
            starts: Vec::new(),
            next: 0,
            end: None,
        })
    }

    /// The next query. An error comes after the queries before the faulty one, and ends the file.
    #[inline]
    pub fn next_query(&mut self) -> Result<Option<Query<'_>>> {
        while self.next + 1 >= self.starts.len() {
            if let Some(end) = &mut self.end {
                return std::mem::replace(end, Ok(())).map(|()| None);
            }
            self.end = match self.refill() {
                Ok(true) => None,
                Ok(false) => {
                    self.starts.push((self.names.len(), self.letters.len()));
                    Some(Ok(()))
                }
                Err(error) => Some(Err(error)),
            };
        }
        let (start, end) = (self.starts[self.next], self.starts[self.next + 1]);
        self.next += 1;
        let letters = &self.letters[start.1..end.1];
        let name = match &self.names[start.0..end.0] {
            "" => str::from_utf8(letters).expect("letters are ASCII"),
            name => name,
        };
        Ok(Some(Query { name, letters }))
    }

    /// The warnings so far, one for each kind.
    pub fn warnings(&self) -> Vec<Warning> {
        self.text.warnings().to_vec()
    }

    /// Forgets the queries given out and reads a block. False at the end.
    fn refill(&mut self) -> Result<bool> {
        if self.next > 0 {
            let (names, letters) = self.starts[self.next];
            self.names.drain(..names);
            self.letters.drain(..letters);
            self.starts.clear();
            self.starts.push((0, 0));
            self.next = 0;
        }
        if !self.blocks.next(&mut self.block, &())? {
            return Ok(false);
        }
        self.block.inflate()?;
        self.chunk.clear();
        let tidied = self.text.feed(&self.block, &mut self.chunk);
        self.chunk.for_each(|piece| {
            if let Some((name, _)) = piece.header {
                self.starts.push((self.names.len(), self.letters.len()));
                self.names.push_str(&chunk::decode_name(name));
            }
            let bytes = (self.letters.len() + piece.letters.len()) as u64;
            self.letters.try_reserve(piece.letters.len()).or(Err(Error::OutOfMemory { bytes }))?;
            self.letters.extend_from_slice(piece.letters);
            Ok(())
        })?;
        tidied.map(|()| true)
    }
}

impl fmt::Debug for QueryReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryReader").finish_non_exhaustive()
    }
}
