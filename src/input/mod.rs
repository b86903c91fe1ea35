//! Bytes to records: where sequences come from, and what is accepted.
//!
//! A [`Source`] is FASTA, FASTQ or bare DNA, plain or compressed, told by its content and read
//! once. What is odd but harmless gives a [`Warning`]; what could be misread gives an
//! [`InputError`]. `docs/input.md` lists the rules.
//!
//! ```
//! use dublex::input::{Cause, Source};
//! use dublex::{Builder, Error};
//!
//! let protein = Source::reader("p53.fa", &b">p53\nMEEPQSDPSV\n"[..]);
//! let Err(Error::Input(error)) = Builder::new().build_in_memory([protein]) else { panic!() };
//! assert_eq!((error.line, error.cause), (Some(2), Cause::Letter('E')));
//! ```

// The data's way. Sources become blocks of decompressed bytes,
mod blocks;
mod codec;
mod source;
mod stored;
mod trailer;
// blocks become chunks of clean FASTA, which needletail parses,
mod chunk;
mod foreign;
mod text;
mod tidy;
// and records become a genome or queries.
mod collect;
mod names;
mod pack;
mod pipeline;
mod query;

mod error;
mod lanes;
#[cfg(test)]
mod tests;
mod warning;

pub use error::{Cause, Compression, FastqFault, InputError, Limit};
pub use foreign::Foreign;
pub use query::{Query, QueryReader};
pub use source::Source;
pub use warning::{Oddity, Warning};

pub(crate) use pipeline::read_genome;

use crate::Monitor;
use crate::dna::{Census, Genome};

/// How a genome is read.
pub(crate) struct Options<'a> {
    pub rename_duplicates: bool,
    pub monitor: &'a Monitor,
    /// What reading may take: buffers, decoders, the name table and the genome.
    pub memory: u64,
    /// Asked as the counts grow. After a no, the genome is dropped and the rest is only counted;
    /// names are still checked for as long as they fit in `memory`.
    pub worth_keeping: &'a (dyn Fn(&Census) -> bool + Sync),
}

/// What reading found.
pub(crate) struct Reading {
    /// `None` if it was dropped.
    pub genome: Option<Genome>,
    /// Exact, but for `name_bytes` where names to be renamed did not fit: then an upper bound.
    pub census: Census,
    /// The least [`Options::memory`] under which this input is kept, at any thread count.
    pub memory_needed: u64,
    pub warnings: Vec<Warning>,
}
