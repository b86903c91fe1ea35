//! The names of a genome's records: kept, checked for duplicates, and renamed.

use std::fmt::Write;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;

use crate::pages::Pages;
use crate::{Result, cpu};

/// Names whose slots are fetched together, so that their cache misses overlap.
const IN_FLIGHT: usize = 32;

/// Names on their way into [`Names`].
#[derive(Default)]
pub(super) struct Batch {
    bytes: Vec<u8>,
    starts: Vec<u64>,
    lines: Vec<u8>,
    last_line: u64,
    /// The sizes of all batches so far.
    pub name_bytes: u64,
    pub line_bytes: u64,
}

impl Batch {
    pub fn push(&mut self, name: &str, line: u64) {
        self.starts.push(self.name_bytes);
        self.bytes.extend_from_slice(name.as_bytes());
        self.name_bytes += name.len() as u64;
        // Only messages need lines, so they are kept as steps, seven bits to a byte.
        let mut step = line.wrapping_sub(std::mem::replace(&mut self.last_line, line));
        loop {
            self.lines.push(step as u8 & 0x7f | u8::from(step > 0x7f) << 7);
            self.line_bytes += 1;
            step >>= 7;
            if step == 0 {
                break;
            }
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() >= 64 << 10
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
        self.lines.clear();
    }
}

/// A record whose name an earlier one has.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub record: usize,
    pub first: usize,
}

#[derive(Default)]
pub(super) struct Names {
    bytes: Pages<u8>,
    starts: Pages<u64>,
    lines: Pages<u8>,
    /// An open-addressed table of the first record of each name. A slot holds that record's number
    /// from 1, and bits of the hash above it. A general map would take four times the memory, and
    /// hold two tables while it grows; this one is built anew from the names.
    slots: Pages<u32>,
    hasher: RandomState,
    /// The first record that repeats a name.
    pub repeat: Option<Repeat>,
}

fn slots_for(records: u64) -> u64 {
    (records + records / 3 + 1).next_power_of_two().max(1024)
}

/// The most that `name_bytes` of names of so many records take once renamed.
pub(super) fn renamed_bytes(name_bytes: u64, records: u64) -> u64 {
    name_bytes + records * u64::from((records + 1).ilog10() + 2)
}

/// The size of each array of [`Names`] at its peak, which counts renaming if `rename`.
pub(super) fn array_sizes(batch: &Batch, records: u64, rename: bool) -> impl Iterator<Item = u64> {
    let starts = 8 * (records + 1);
    let kept = [batch.name_bytes, starts, batch.line_bytes, 4 * slots_for(records)];
    let renaming = [renamed_bytes(batch.name_bytes, records), starts, 4 * records];
    kept.into_iter().chain(renaming.into_iter().filter(move |_| rename))
}

impl Names {
    pub fn extend(&mut self, batch: &Batch) -> Result<()> {
        let mut first = self.starts.len();
        self.bytes.extend_from_slice(&batch.bytes)?;
        self.starts.extend_from_slice(&batch.starts)?;
        self.lines.extend_from_slice(&batch.lines)?;
        let slots = slots_for(self.starts.len() as u64) as usize;
        if slots > self.slots.len() {
            self.slots = Pages::default();
            self.slots.grow_to(slots)?;
            first = 0;
        }
        let (list, slots) =
            (List { bytes: &self.bytes, starts: &self.starts }, &mut self.slots[..]);
        for start in (first..list.starts.len()).step_by(IN_FLIGHT) {
            let group = start..list.starts.len().min(start + IN_FLIGHT);
            let mut hashes = [0; IN_FLIGHT];
            for (record, hash) in group.clone().zip(&mut hashes) {
                *hash = hash_of(&self.hasher, list.name(record));
                cpu::prefetch(slots, *hash as usize & (slots.len() - 1));
            }
            for (record, hash) in group.zip(hashes) {
                match list.find(slots, hash, list.name(record)) {
                    Ok(first) => _ = self.repeat.get_or_insert(Repeat { record, first }),
                    Err(free) => slots[free] = tag(slots, hash) | (record as u32 + 1),
                }
            }
        }
        Ok(())
    }

    fn list(&self) -> List<'_> {
        List { bytes: &self.bytes, starts: &self.starts }
    }

    pub fn name(&self, record: usize) -> String {
        String::from_utf8_lossy(self.list().name(record)).into_owned()
    }

    /// The line of a record's header.
    pub fn line(&self, record: usize) -> u64 {
        let steps = self.lines.split_inclusive(|byte| byte & 0x80 == 0).take(record + 1);
        steps
            .map(|step| step.iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f)))
            .fold(0, u64::wrapping_add)
    }

    /// Gives each repeat of a name the next of `name_2`, `name_3` and so on that no record came
    /// with, and returns how many there were. Two new names cannot be equal: the last `_` splits
    /// each into its name and its number. No names can be added afterwards.
    pub fn rename(&mut self) -> Result<u64> {
        let list = self.list();
        let find = |name: &[u8]| list.find(&self.slots, hash_of(&self.hasher, name), name);
        let (mut bytes, mut starts) = (Pages::default(), Pages::default());
        let mut numbers_used = Pages::<u32>::zeroed(list.starts.len())?;
        let (mut new_name, mut renamed) = (String::new(), 0);
        for record in 0..list.starts.len() {
            let mut name = list.name(record);
            if let Ok(first) = find(name)
                && first != record
            {
                loop {
                    numbers_used[first] += 1;
                    let number = u64::from(numbers_used[first]) + 1;
                    new_name.clear();
                    let _ = write!(new_name, "{}_{number}", String::from_utf8_lossy(name));
                    if find(new_name.as_bytes()).is_err() {
                        break;
                    }
                }
                (name, renamed) = (new_name.as_bytes(), renamed + 1);
            }
            starts.push(bytes.len() as u64)?;
            bytes.extend_from_slice(name)?;
        }
        (self.bytes, self.starts) = (bytes, starts);
        Ok(renamed)
    }

    /// The names and their starts, as a genome holds them.
    pub fn into_arrays(mut self) -> Result<(Pages<u8>, Pages<u64>)> {
        self.starts.push(self.bytes.len() as u64)?;
        Ok((self.bytes, self.starts))
    }
}

#[inline]
fn hash_of(hasher: &RandomState, name: &[u8]) -> u64 {
    let mut hasher = hasher.build_hasher();
    hasher.write(name);
    hasher.finish()
}

/// The bits of a slot that hold the record's number.
fn number_bits(slots: &[u32]) -> u32 {
    (slots.len() - 1) as u32
}

fn tag(slots: &[u32], hash: u64) -> u32 {
    (hash >> 32) as u32 & !number_bits(slots)
}

#[derive(Clone, Copy)]
struct List<'a> {
    bytes: &'a [u8],
    starts: &'a [u64],
}

impl<'a> List<'a> {
    #[inline]
    fn name(self, record: usize) -> &'a [u8] {
        let end = self.starts.get(record + 1).map_or(self.bytes.len(), |&end| end as usize);
        &self.bytes[self.starts[record] as usize..end]
    }

    /// The first record called `name`, or else the slot where it belongs.
    #[inline]
    fn find(self, slots: &[u32], hash: u64, name: &[u8]) -> Result<usize, usize> {
        let mut at = hash as usize;
        loop {
            at &= slots.len() - 1;
            let number = (slots[at] & number_bits(slots)) as usize;
            if number == 0 {
                return Err(at);
            } else if slots[at] & !number_bits(slots) == tag(slots, hash)
                && self.name(number - 1) == name
            {
                return Ok(number - 1);
            }
            at += 1;
        }
    }
}
