//! A parallel genome indexer: FASTA in, one searchable suffix-array file out.
//!
//! [`Builder`] makes an index, and [`Index`] answers from one.
//!
//! ```
//! use dublex::{Builder, Index};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("ecoli.dbx");
//! Builder::new().build(["data/ecoli.fa.gz"], &path)?;
//!
//! let index = Index::open(&path)?;
//! for hit in index.search().mismatches(1).locate("ATGACCATGATTACGGATTC")? {
//!     let region = index.region(&format!("{}:{}-{}", hit.name, hit.start + 1, hit.end))?;
//!     assert_eq!(index.extract(&region)?, b"GAATCCGTAATCATGGTCAT");
//! }
//! assert_eq!(index.count("GCTGGTGG")?, 1008);
//! # Ok::<(), dublex::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | Build from paths, readers or sequences | [`Builder`], [`input`], [`shard`] |
//! | Count and locate patterns | [`Index::search`], [`search`] |
//! | Read sequence back | [`Index::extract`], [`extract`] |
//! | Read the suffix array, LCP array or BWT | [`Index::suffixes`], [`Index::lcp`], [`Index::bwt`] |
//! | Compare genomes, or map uniqueness | [`analysis`] |
//! | Show progress, or cancel | [`Monitor`] |
//! | Sort the suffixes of any bytes | [`doubling`] |
//!
//! Every call runs in the current rayon pool, prints nothing, and fails with an [`Error`].
//!
//! The bases are A, C, G and T (or U), in either case. Every other letter, and the end of each
//! record, is a *break*, which matches nothing. A *position* counts from 0 over the records laid end
//! to end, and a *row* is a place in the suffix array.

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
