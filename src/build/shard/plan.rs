//! The files in a sharded build's folder.
//!
//! A plan holds the genome, the anchors, and in its shards section [`maker`] and then the first
//! bucket and first row of each shard and of the end. A shard holds its part of the suffix array
//! and the lookup table, and in its shards section the plan's fingerprint and its own number.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use super::{MAX_SHARDS, ShardError};
use crate::format::{Header, Kind, Section, Store, Writer, genome_sections};
use crate::monitor::Meter;
use crate::pages::Pages;
use crate::sort::{ANCHOR_RULE, SLOT, Settings};
use crate::{Error, FileProblem, Monitor, Phase, Result};

/// Stands for this version of dublex: another may choose other anchors or buckets.
fn maker() -> u64 {
    u64::from(ANCHOR_RULE) << 32 | u64::from(crc32fast::hash(env!("CARGO_PKG_VERSION").as_bytes()))
}

pub(super) fn path(folder: &Path) -> PathBuf {
    folder.join("plan.dbp")
}

/// The header of the plan for an index.
pub(super) fn header(index: &Header, shards: u32) -> Header {
    let slots = index.bases.div_ceil(SLOT as u64);
    let mut sections = genome_sections(&index.census());
    sections.push((Section::Shards, 8 + 16 * (u64::from(shards) + 1)));
    sections.extend([(Section::AnchorPlaces, slots), (Section::AnchorClasses, 4 * slots)]);
    index.with_sections(&sections)
}

/// Cuts between the buckets that come nearest to equal shares. `rows` is where each bucket starts.
pub(super) fn put_cuts(writer: &Writer, rows: &[usize], shards: u32) -> Result<()> {
    writer.put(Section::Shards, 0, &maker().to_le_bytes())?;
    let (buckets, shards) = (rows.len() - 1, shards as usize);
    (0..=shards).try_for_each(|shard| {
        let even = rows[buckets] * shard / shards;
        let above = rows.partition_point(|&row| row < even);
        let nearer_below = above > 0 && even - rows[above - 1] < rows[above] - even;
        let bucket = if shard == shards { buckets } else { above - usize::from(nearer_below) };
        writer.put(
            Section::Shards,
            8 + 16 * shard as u64,
            bytemuck::cast_slice(&[bucket, rows[bucket]]),
        )
    })
}

pub(super) struct Plan {
    folder: PathBuf,
    pub store: Store,
    /// The header of the index to be.
    pub index: Header,
    pub shards: u32,
}

pub(super) struct Shard {
    pub path: PathBuf,
    pub header: Header,
    pub label: [u64; 2],
    pub buckets: Range<usize>,
    pub rows: Range<usize>,
    /// The byte of the index's lookup table at which this shard's part starts.
    pub lookup_start: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Whole,
    Missing,
    Damaged,
    Foreign,
}

fn is_missing(error: &Error) -> bool {
    matches!(error, Error::Io { cause, .. } if cause.kind() == ErrorKind::NotFound)
}

fn bad_plan(folder: &Path, reason: impl Into<String>) -> Error {
    ShardError::BadPlan { path: path(folder), reason: reason.into() }.into()
}

/// Rewords an error in reading the plan, whose mend is not an index's.
fn plan_error(folder: &Path, error: Error) -> Error {
    match error {
        Error::File { problem: FileProblem::Damaged { section, .. }, .. } => {
            bad_plan(folder, format!("damaged in the {section} section"))
        }
        Error::File { problem: FileProblem::Truncated { .. }, .. } => bad_plan(folder, "truncated"),
        Error::File { .. } => bad_plan(folder, "not a plan of this version of dublex"),
        error if is_missing(&error) => ShardError::NoPlan { folder: folder.into() }.into(),
        error => error,
    }
}

impl Plan {
    pub fn open(folder: &Path) -> Result<Self> {
        let opened = Store::open(&path(folder), Kind::Plan).and_then(|store| {
            store.stream(Section::Shards, |_, _| Ok(()))?;
            Ok((store.number(Section::Shards, 0)?, store))
        });
        let (made_by, store) = opened.map_err(|error| plan_error(folder, error))?;
        let index = Header::of_index(&store.header().census(), store.header().entry_bytes == 5);
        let shards =
            (store.len(Section::Shards) / 16).saturating_sub(1).min(MAX_SHARDS as usize) as u32;
        if made_by != maker() || header(&index, shards).sections != store.header().sections {
            return Err(bad_plan(folder, "made by another version of dublex"));
        }
        Ok(Self { folder: folder.into(), store, index, shards })
    }

    /// A section, copied into memory: the sorter reads at random, and the folder may be remote.
    pub fn load<T: Pod>(&self, section: Section) -> Result<Pages<T>> {
        let mut items = Pages::<T>::zeroed(self.store.len(section) / size_of::<T>())?;
        let loaded = self.store.stream(section, |at, bytes| {
            bytemuck::cast_slice_mut(&mut items)[at..][..bytes.len()].copy_from_slice(bytes);
            Ok(())
        });
        loaded.map(|()| items).map_err(|error| plan_error(&self.folder, error))
    }

    pub fn shard(&self, number: u32) -> Result<Shard> {
        if !(1..=self.shards).contains(&number) {
            return Err(ShardError::NoSuchShard { number, shards: self.shards }.into());
        }
        let cut = |at| {
            Ok::<_, Error>(
                self.store.number(Section::Shards, 2 * u64::from(number) - 1 + at)? as usize
            )
        };
        let (buckets, rows) = (cut(0)?..cut(2)?, cut(1)?..cut(3)?);
        let width = u64::from(self.index.entry_bytes);
        let per_bucket = width
            * Settings::new(self.index.bases, self.index.lookup_depth, false).lookups_per_bucket()
                as u64;
        Ok(Shard {
            path: self.folder.join(format!("shard-{number}.dbs")),
            header: self.index.with_sections(&[
                (Section::Shards, 16),
                (Section::Lookup, per_bucket * buckets.len() as u64),
                (Section::SuffixArray, width * rows.len() as u64),
            ]),
            label: [self.store.header().fingerprint.into(), number.into()],
            lookup_start: per_bucket * buckets.start as u64,
            buckets,
            rows,
        })
    }

    /// Checks that a job has counted the buckets as the plan did.
    pub fn check_rows(&self, shard: &Shard, rows: &[usize]) -> Result<()> {
        if (rows.get(shard.buckets.start), rows.get(shard.buckets.end))
            == (Some(&shard.rows.start), Some(&shard.rows.end))
        {
            return Ok(());
        }
        Err(bad_plan(&self.folder, "its buckets are not those of this version of dublex"))
    }

    pub fn check_shards(&self, monitor: &Monitor) -> Result<()> {
        let meter = monitor
            .start(Phase::Checksums, Some(self.index.bases * u64::from(self.index.entry_bytes)))?;
        let mut faults = Vec::new();
        for number in 1..=self.shards {
            let state = self.shard(number)?.state(&meter)?;
            faults.extend((state != State::Whole).then_some((number, state)));
        }
        if faults.is_empty() { Ok(()) } else { Err(self.incomplete(&faults)) }
    }

    pub fn incomplete(&self, faults: &[(u32, State)]) -> Error {
        let those =
            |state| faults.iter().filter(|fault| fault.1 == state).map(|fault| fault.0).collect();
        let (missing, damaged, foreign) =
            (those(State::Missing), those(State::Damaged), those(State::Foreign));
        ShardError::Incomplete { folder: self.folder.clone(), missing, damaged, foreign }.into()
    }
}

impl Shard {
    /// The shard's file, unless that is some other shard.
    pub fn open(&self) -> Result<Option<Store>> {
        let store = Store::open(&self.path, Kind::Shard)?;
        let is_ours = store.header().sections == self.header.sections
            && store.all(Section::Shards)? == bytemuck::cast_slice::<u64, u8>(&self.label);
        Ok(is_ours.then_some(store))
    }

    /// Reads the whole file. The meter counts the bytes of its suffix array.
    pub fn state(&self, meter: &Meter) -> Result<State> {
        let checked = self.open().and_then(|store| {
            let Some(store) = store else { return Ok(State::Foreign) };
            store.check_checksums()?;
            store.stream(Section::Lookup, |_, _| Ok(()))?;
            store.stream(Section::SuffixArray, |_, bytes| meter.advance(bytes.len() as u64))?;
            Ok(State::Whole)
        });
        match checked {
            Err(Error::File { .. }) => Ok(State::Damaged),
            Err(error) if is_missing(&error) => Ok(State::Missing),
            checked => checked,
        }
    }
}
