//! A loaded index.

mod access;

use std::fmt;
use std::path::Path;

use crate::Result;
use crate::format::{Kind, Store};

/// A genome with its suffix array, mapped from a file or held in memory.
///
/// It is `Send + Sync`, and every query takes `&self`. A block's checksum is checked when the
/// block is first used, so any call that reads the index can report damage.
pub struct Index {
    pub(crate) store: Store,
}

impl Index {
    /// Maps an index file. Only its header is read now.
    ///
    /// The file must not be changed in place while it is open; replacing it, as a build does, is
    /// safe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { store: Store::open(path.as_ref(), Kind::Index)? })
    }

    /// Takes the bytes of an index file.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Ok(Self { store: Store::from_bytes(bytes)? })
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
