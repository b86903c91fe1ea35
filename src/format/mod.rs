//! The file format, as `docs/format.md` specifies it: a header, sections, and block checksums.
//!
//! The plans and shards of a sharded build use the same container under other magic numbers.

mod atomic;
mod header;
mod layout;
mod problem;
mod reader;
mod sink;
mod writer;

pub(crate) use atomic::{Replace, Target};
pub(crate) use header::{BLOCK, Header, Kind, Section, VERSION};
pub(crate) use layout::{DIRECTORY_STEP, genome_sections};
pub use problem::FileProblem;
pub(crate) use reader::Store;
pub(crate) use sink::{Disk, Memory};
pub(crate) use writer::Writer;
