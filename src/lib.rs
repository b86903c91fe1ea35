//! A parallel genome indexer: FASTA in, one searchable suffix-array file out.
//!
//! [`Builder`] makes an index, and [`Index`] answers from one.
//!
//! ```
//! use dublex::{Builder, input::Source};
//!
//! let index = Builder::new().build_in_memory([Source::sequence("a", "GATTACA")])?;
//! assert_eq!(index.suffix_count(), 7);
//! # Ok::<(), dublex::Error>(())
//! ```

#[cfg(not(all(unix, target_endian = "little", target_pointer_width = "64")))]
compile_error!("dublex needs a 64-bit little-endian Unix system");

mod bits;
mod cpu;
mod error;
mod monitor;
mod pages;
mod quicksort;

// Each layer uses only those above it.
mod dna;

pub mod input;

pub mod doubling;

mod sort;

mod format;

mod index;

pub mod extract;
pub mod search;

mod build;

pub mod analysis;

pub use build::{Builder, Estimate, Summary, shard};
pub use error::{Error, Result};
pub use format::FileProblem;
pub use index::*;
pub use monitor::{Monitor, Phase, Progress};
