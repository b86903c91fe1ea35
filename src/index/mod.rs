//! A loaded index.

mod access;
mod bwt;
mod lcp;
mod letters;
mod names;
mod records;
mod suffixes;
mod text;
mod verify;

use std::fmt;
use std::path::Path;

use crate::format::{Kind, Store, VERSION};
use crate::{Monitor, Result};
use names::NameTable;

pub use bwt::Bwt;
pub use lcp::Lcp;
pub use records::Record;
pub(crate) use suffixes::within;

/// A genome with its suffix array, mapped from a file or held in memory.
///
/// It is `Send + Sync`, and every query takes `&self`. A block's checksum is checked when the
/// block is first used, so any call that reads the index can report damage.
pub struct Index {
    pub(crate) store: Store,
    names: NameTable,
}

impl Index {
    /// Maps an index file. Only its header is read now.
    ///
    /// The file must not be changed in place while it is open; replacing it, as a build does, is
    /// safe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { store: Store::open(path.as_ref(), Kind::Index)?, names: NameTable::default() })
    }

    /// Takes the bytes of an index file.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Ok(Self { store: Store::from_bytes(bytes)?, names: NameTable::default() })
    }

    /// Reads the whole file in sequence and checks its blocks, so that queries find it in memory.
    ///
    /// That pays before many queries on Lustre, GPFS or NFS, where scattered page faults are slow.
    pub fn preload(&self, monitor: &Monitor) -> Result<()> {
        self.store.preload(monitor)
    }

    /// The version of the file format.
    pub fn format_version(&self) -> u32 {
        VERSION
    }

    /// The size of the file in bytes.
    pub fn file_size(&self) -> u64 {
        self.store.header().file_len()
    }

    /// The number of stretches: maximal runs of bases within one record.
    pub fn stretch_count(&self) -> u64 {
        self.store.header().stretches
    }

    /// The number of records.
    pub fn record_count(&self) -> u64 {
        self.store.header().records
    }

    /// The number of letters in all records, breaks included.
    pub fn letter_count(&self) -> u64 {
        self.store.header().letters
    }

    /// The number of bases, which is the length of the suffix array.
    pub fn suffix_count(&self) -> u64 {
        self.store.header().bases
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("records", &self.record_count())
            .field("letters", &self.letter_count())
            .finish_non_exhaustive()
    }
}
