//! From a name to its record.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::Index;
use crate::Result;
use crate::format::Section;

/// Building the table costs about as much as this many scans.
const SCANS: u32 = 8;

/// A hash table of record numbers, built once it pays.
#[derive(Default)]
pub(super) struct NameTable {
    scans: AtomicU32,
    hasher: RandomState,
    table: OnceLock<HashTable<u32>>,
}

impl NameTable {
    pub fn find(&self, index: &Index, name: &str) -> Result<Option<u64>> {
        if self.table.get().is_none() && self.scans.fetch_add(1, Relaxed) < SCANS {
            let found = all_names(index)?.position(|other| other == Some(name.as_bytes()));
            return Ok(found.map(|number| number as u64));
        }
        let is_it = |&number: &u32| index.name_of(number.into()).is_ok_and(|other| other == name);
        let found = self.table(index)?.find(self.hasher.hash_one(name), is_it);
        Ok(found.map(|&number| number.into()))
    }

    /// Fails if two records have one name.
    pub fn table(&self, index: &Index) -> Result<&HashTable<u32>> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let name_of = |number: &u32| index.name_of((*number).into()).unwrap_or_default();
        let mut table = HashTable::with_capacity(index.record_count() as usize);
        for number in 0..index.record_count() {
            let name = index.name_of(number)?;
            let rehash = |other: &u32| self.hasher.hash_one(name_of(other));
            match table.entry(self.hasher.hash_one(name), |other| name_of(other) == name, rehash) {
                Entry::Vacant(slot) => slot.insert(number as u32),
                Entry::Occupied(_) => {
                    let detail = format!("two records are named {name:?}");
                    return Err(index.store.damaged(Section::Names, detail));
                }
            };
        }
        Ok(self.table.get_or_init(|| table))
    }
}

/// Quicker than `name_of` for each. A name that lies outside its section is `None`.
fn all_names(index: &Index) -> Result<impl Iterator<Item = Option<&[u8]>>> {
    let names = index.store.all(Section::Names)?;
    let (starts, _) = index.store.all(Section::NameStarts)?.as_chunks();
    let bound = |bytes| u64::from_le_bytes(bytes) as usize;
    Ok(starts.windows(2).map(move |span| names.get(bound(span[0])..bound(span[1]))))
}
